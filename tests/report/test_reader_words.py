"""A plan is told in its reader's nouns, and its workbook still reads by field name."""

import html
import json
import re
import sqlite3
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import gossip_partition
from gossip_partition.cli import main
from gossip_partition.feedback import Feedback
from gossip_partition.report.columns import format_columns
from gossip_partition.report.page import report
from gossip_partition.report.vocabulary import PLAIN_WORDS, VOCABULARIES, Vocabulary
from gossip_partition.report.wording import format_trips
from gossip_partition.specs.common import WORDING
from tests.editing.test_customers import open_editor
from tests.released.test_formats import STORED
from tests.tools.kit import layer, points, run

HEALTH = VOCABULARIES["health"]
HALVES = layer(shapely.box(0, 0, 4000, 10_000), shapely.box(4000, 0, 10_000, 10_000))
HOMES = points(
    [(1000, 2000), (1000, 8000), (7000, 2000), (7000, 8000)],
    visits=[1000, 1000, 3000, 3000],
    cost=[0.125, 2.5, 3, 4],
)


def read_text(page):
    return html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", page))


def read_shown(cell):
    """Return what a spreadsheet shows for a cell of text."""
    sections = cell.number_format.split(";", 3)
    return sections[3].strip('"') if len(sections) == 4 else cell.value


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("words") / "plan.gpkg"
    run("score", HALVES, HOMES, within=3500, wording="health").to_file(path)
    return path


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    path = tmp_path_factory.mktemp("words") / "plan.xlsx"
    run("score", HALVES, HOMES, weight="visits", against=HALVES, export=path)
    return path


def test_each_choice_has_its_words():
    assert list(VOCABULARIES) == list(dict(WORDING.choices))


@pytest.mark.parametrize(
    "words, expected",
    [
        (PLAIN_WORDS, "Demand is near a depot. Regions hold a demand of 1,200."),
        (HEALTH, "People are near a facility. Catchments hold 1,200 people."),
        (Vocabulary(weight="sales"), "Sales is near a depot. Regions hold 1,200 sales."),
        (Vocabulary(weight=r"depot\1"), r"depot\1 is near a depot. Regions hold 1,200 depot\1."),
    ],
)
def test_a_text_is_reworded(words, expected):
    assert words.say("Demand is near a depot. Regions hold a demand of 1,200.") == expected


def test_the_users_own_text_is_not_reworded():
    warning = "Depots of 'North region depots' are in no region: see depots.csv, or --depots."
    expected = (
        "Facilities of 'North region depots' are in no catchment: see depots.csv, or --depots."
    )
    assert HEALTH.say_message(warning) == expected
    assert HEALTH.name_region("Region 3") == "Catchment 3"
    assert HEALTH.name_region("Region of Murcia") == "Region of Murcia"


def test_ground_is_not_called_people():
    assert Vocabulary.of({"wording": "health"}).say("demand per region") == "demand per catchment"


def test_counts_made_from_a_density_are_still_people():
    towns = HALVES.assign(density=[10, 20])
    page = run(
        "score", HALVES, towns, weight="density", units="per-km2", wording="health"
    ).to_html()
    assert "People per catchment" in page


def test_adjusting_keeps_the_wording(tmp_path):
    editor = open_editor(run("score", HALVES, HOMES, wording="schools"), tmp_path)
    editor.rename(1, "West")
    assert "Pupils per catchment" in report(editor.build_outcome(Feedback()))


def test_the_report_is_in_the_stored_wording(stored):
    text = read_text(gossip_partition.read(stored).to_html())
    assert "People per catchment" in text
    assert "Within 3.5 km" in text
    text = text.replace("From regions", "").replace("Catchments  regions", "")  # the input's name
    assert not re.findall(r"(?i)\b(?:regions?|depots?)\b", text)


def test_legends_are_in_the_stored_wording(stored):
    with closing(sqlite3.connect(stored)) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
    assert 'label="Catchment 1"' in styles["regions"]
    assert not re.findall(r'(?i)label="[^"]*(?:region|depot)', "".join(styles.values()))


@pytest.mark.parametrize("tool", ["improve", "score"])
def test_a_stored_wording_is_kept_unless_another_is_chosen(stored, tool):
    assert "2 catchments" in run(tool, stored, HOMES).to_html()
    assert "2 territories" in run(tool, stored, HOMES, wording="sales").to_html()


def test_a_result_with_no_wording_is_plain():
    assert "Demand per region" in gossip_partition.read(STORED).to_html()


def test_the_command_leads_with_the_plan(stored, tmp_path, capsys):
    HOMES.to_file(homes := str(tmp_path / "homes.gpkg"))
    command = ["score", str(stored), homes, "--within", "3500"]
    assert main(command) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[:2] == ["2 catchments", "100% of the people are within 3.5 km of their facility."]
    assert "  Share of people within 3.5 km: 100%" in lines
    assert "  Mean distance to the facility: 3 km" in lines
    assert not any("departure" in line or "Cost" in line for line in lines)
    assert main([*command, "--json"]) == 0
    assert {"cost", "imbalance", "rms_m"} <= json.loads(capsys.readouterr().out).keys()


def test_a_table_has_one_unit_for_times_and_one_for_distances():
    columns = {"mean_min": [179, 267], "max_min": [600, None], "mean_m": [289.4, 1090.2]}
    assert format_columns(columns, PLAIN_WORDS) == [
        ("Mean time (h)", ["2.98", "4.45"]),
        ("Longest time (h)", ["10", "–"]),
        ("Mean distance (m)", ["289", "1,090"]),
    ]
    assert format_trips([20, 400], "min") == ["20 min", "400 min"]


def test_a_users_field_that_is_named_like_ours_stays_theirs():
    assert format_columns({"cost": [0.12345]}, HEALTH, "set_aside") == [("cost", ["0.12345"])]
    assert format_columns({"target": ["north"]}, HEALTH, "regions") == [("target", ["north"])]


def test_a_program_reads_the_workbook_by_field_name(workbook):
    sheets = pd.read_excel(workbook, None)
    assert sheets["regions"].demand.tolist() == [2000, 6000]
    assert sheets["regions"].mean_m.to_numpy() == pytest.approx(3000, rel=1e-3)
    assert dict(sheets["summary"].to_numpy())["Total demand"] == 8000
    assert sheets["comparison"].set_index("figure").plan["count"] == 2
    assert ["regions", "Mean distance (m)", "mean_m"] in sheets["fields"].to_numpy().tolist()


def test_a_person_reads_titles_with_units(workbook):
    book = openpyxl.load_workbook(workbook)
    headings, first, _ = book["regions"]
    shown = {
        read_shown(title): cell.number_format for title, cell in zip(headings, first, strict=True)
    }
    assert shown["Visits"] == shown["Mean distance (m)"] == "#,##0"
    assert shown["Share"] == "0.0%"
    assert {"cost", "Distance to the depot (m)"} <= set(map(read_shown, book["assignments"][1]))
    assert "Total visits" in map(read_shown, book["summary"]["A"])
    assert "Mean distance (m)" in map(read_shown, book["comparison"]["A"])


def test_a_quote_in_the_weight_does_not_end_its_format(tmp_path):
    homes = HOMES.rename(columns={"visits": '5" <pipes>'})
    run("score", HALVES, homes, weight='5" <pipes>', export=tmp_path / "a.xlsx")
    headings = openpyxl.load_workbook(tmp_path / "a.xlsx")["regions"][1]
    assert "5' <pipes>" in map(read_shown, headings)


def test_the_workbooks_depots_are_read_back(workbook):
    result = run("score", HALVES, HOMES, depots=workbook, depots_layer="depots")
    exported = pd.read_excel(workbook, "depots")
    assert np.allclose(result.depots[["lon", "lat"]], exported[["lon", "lat"]])
