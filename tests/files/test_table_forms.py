"""Customers, depots, candidates and speeds are all read in the forms in which people save them."""

import zipfile

import pytest

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.reading import Inputs
from gossip_partition.inputs.numerals import numbers
from gossip_partition.inputs.speeds import read_class_speeds
from gossip_partition.model.data import python_values
from gossip_partition.specs import TOOLS
from tests.files.made import frame
from tests.samples import workbook, zipped

PLACES = [["name", "lon", "lat"], ["Küste", 10.05, 45.02], ["Old town", 10.15, 45.08]]
SPEEDS = [["class", "kmh"], ["chaussée", 55], ["dirt track", 12.5]]
KMH = {"chaussée": 55, "dirt track": 12.5}
INPUTS = {"demand": "demand", "depots": "existing", "candidates": "candidates", "speeds": "speeds"}
FORMS = {
    "title": lambda head, *rows: [["Survey of 2024"], [], head, *rows],
    "title that names the columns": lambda head, *rows: [["By " + head[0], *head[1:]], head, *rows],
    "details": lambda head, *rows: [["Region", "North"], ["Year", 2024], head, *rows],
    "hashtags": lambda head, *rows: [head, [f"#geo +{name}" for name in head], *rows],
    "hashtags above": lambda head, *rows: [[f"#geo+{name}" for name in head], head, *rows],
    "units": lambda head, *rows: [head, ["(text)", *["(a unit)"] * len(head[1:])], *rows],
    "blank rows": lambda head, *rows: [[], head, [], rows[0], [" "], rows[1], []],
    "footnotes": lambda *rows: [*rows, [], ["Source: survey, 2024"], ["* provisional"]],
    "far from the corner": lambda *rows: [[None] * 40 + row for row in rows],
}


def read_input(keyword, path, feedback=None, **keywords):
    keywords |= {"boundary": frame(), keyword: path}
    with Inputs(TOOLS["travel"], keywords, feedback or Feedback()) as inputs:
        return inputs.read()[INPUTS[keyword]]


def save(path, rows):
    if path.suffix != ".csv":
        return workbook(path, notes=[["Ask"], ["Ann"]], data=rows)
    lines = (";".join("" if cell is None else str(cell) for cell in row) for row in rows)
    path.write_bytes("\r\n".join(lines).encode("utf-16"))
    return path


def read_speeds(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    return read_class_speeds("drive", read_input("speeds", tmp_path / "a.csv"))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "ods"])
@pytest.mark.parametrize("form", FORMS)
def test_every_table_is_read_in_every_form(tmp_path, form, ending):
    for keyword in INPUTS:
        rows = SPEEDS if keyword == "speeds" else PLACES
        layer = read_input(keyword, save(tmp_path / f"a.{ending}", FORMS[form](*rows)))
        records = zip(*map(python_values, layer.columns.values()), strict=True)
        assert [list(layer.columns), *map(list, records)] == rows


@pytest.mark.parametrize(
    "text",
    [
        "CLASS;KMH\nCHAUSSÉE;55\nDirt Track;12,5\n",
        "Road class\tSpeed (km/h)\nchaussée\t55 km/h\ndirt track\t12.5 km/h\n",
        "Speeds by class, kmh\nkmh|class\n55|chausse\u0301e\n12.5|dirt\xa0track\n",
        "class,kmh\n,km/h\nchaussée\0\0,55\ndirt track,12.5",
    ],
)
def test_speeds_as_they_are_typed(tmp_path, text):
    assert read_speeds(tmp_path, text) == KMH


@pytest.mark.parametrize("speed", ["n/a", "fast"])
def test_a_first_row_without_a_speed_is_not_taken_for_units(tmp_path, speed):
    with pytest.raises(InputError, match="'tarmac' has no speed|row 1: kmh is 'fast'"):
        read_speeds(tmp_path, f"class,kmh\ntarmac,{speed}\ngravel,30\n")


def test_each_input_finds_its_own_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", places=PLACES, speeds=SPEEDS)
    assert read_class_speeds("drive", read_input("speeds", path)) == KMH
    assert list(read_input("depots", path).columns) == PLACES[0]


def test_thousands_are_told_from_decimals_or_warned_of(tmp_path):
    feedback = Feedback()
    (tmp_path / "a.csv").write_text("x;y;beds;staff\n1;2;1,500;1.500\n3;4;900;900\n")
    layer = read_input("demand", tmp_path / "a.csv", feedback, weight="staff")
    assert list(numbers(layer, "beds")) == [1500, 900]
    assert "staff has numbers such as 1.500" in feedback.warnings[0]


def test_relationships_say_where_the_parts_of_a_workbook_are(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path / "a.xlsx", data=PLACES)) as book:
        parts = {
            name.replace("xl/", "my data/").replace("workbook", "Main"): book.read(name).decode()
            for name in book.namelist()
        }
    parts["_rels/.rels"] = (
        '<Relationships><Relationship Id="a" Target="/my%20data/main.xml"'
        ' Type="http://purl.oclc.org/ooxml/officeDocument/relationships/officeDocument"/>'
        "</Relationships>"
    )
    layer = read_input("depots", zipped(tmp_path / "b.xlsx", parts))
    assert list(layer.columns["name"]) == ["Küste", "Old town"]
