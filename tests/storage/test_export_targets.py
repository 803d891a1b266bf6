"""Which files an export may replace, and which names it refuses before the run."""

import errno
import os
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import gossip_partition
from gossip_partition import InputError, sample
from gossip_partition.cli import main
from gossip_partition.storage import Targets, check
from gossip_partition.storage.handouts import ENDINGS, file_stem
from gossip_partition.tools import runner
from tests.files.made import PARTITION

SHOPS = pd.DataFrame({"lon": [10.0, 10.1, 10.2, 10.05], "lat": [45.0, 45.1, 45.0, 45.05]})

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def result():
    return gossip_partition.partition(SHOPS, count=1, title="shops")


@pytest.mark.parametrize("name", ["shops.csv", "lists/shops.xlsx", "east and west (b).xlsx"])
def test_a_stored_plan_never_replaces_its_input(capsys, name):
    os.mkdir("lists")
    given = Path(name)
    if given.suffix == ".csv":
        SHOPS.to_csv(given, index=False)
    else:
        with pd.ExcelWriter(given) as book:
            SHOPS.to_excel(book, sheet_name="Open", index=False)
            pd.DataFrame({"note": ["none"]}).to_excel(book, sheet_name="Notes", index=False)
    before = given.read_bytes()
    assert main(["partition", name, "-n", "1", "--title", given.stem, "-o", "a.gpkg", "-q"]) == 0
    stored = gossip_partition.read("a.gpkg")
    for target in (name, str(given.parent / given.suffix)):
        with pytest.raises(InputError, match="is an input"):
            stored.export(target, overwrite=True)
        assert main(["export", "a.gpkg", target, "--overwrite"]) == 2
        assert "is an input" in capsys.readouterr().err
    with pytest.raises(InputError, match="is an input"):
        stored.to_html(name)
    assert given.read_bytes() == before
    os.mkdir("out")
    assert main(["export", "a.gpkg", f"out/{given.name}", "-q"]) == 0
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("ending", ENDINGS)
def test_python_replaces_only_an_earlier_handout_that_is_named(result, ending):
    path = Path(f"shops{ending}")
    path.write_text("my notes")
    for target in (path, ending):
        with pytest.raises(InputError, match="exists.*overwrite=True"):
            result.export(target)
    with pytest.raises(InputError, match="exists"):
        gossip_partition.partition(SHOPS, count=1, export=path)
    assert path.read_text() == "my notes"
    result.export(ending, overwrite=True)
    result.export(path)
    with pytest.raises(InputError, match="exists"):
        result.export(ending)


@pytest.mark.parametrize(("tool", "option"), [("partition", "count"), ("sweep", "max_count")])
def test_a_script_can_be_run_twice(tool, option):
    for count in (1, 2):
        getattr(gossip_partition, tool)(sample.BOUNDARY, export="a.csv", **{option: count})
    assert len(pd.read_csv("a.csv")) == 2


@pytest.mark.parametrize("headings", ["region_id,region", "region_id,manager,region", "count,name"])
def test_a_users_table_of_regions_is_no_handout(result, headings):
    Path("a.csv").write_text(f"{headings}\n")
    with pytest.raises(InputError, match="exists"):
        result.export("a.csv")


def test_a_workbook_that_was_saved_again_is_the_users(result):
    result.export("a.xlsx")
    openpyxl.load_workbook("a.xlsx").save("a.xlsx")
    with pytest.raises(InputError, match="not a hand-out as it was exported"):
        result.export("a.xlsx")


@pytest.mark.parametrize("stem", ["a" * 300, "a" * 248])  # the second leaves no room for side files
def test_a_long_name_is_refused_before_the_run(monkeypatch, capsys, stem):
    monkeypatch.setattr(runner, "run", None)
    for flag, ending in [("-o", ".gpkg"), ("--report", ".html"), ("--export", ".csv")]:
        assert main(["partition", str(sample.BOUNDARY), "-n", "2", flag, stem + ending]) == 2
        assert "too long" in capsys.readouterr().err
    with pytest.raises(InputError, match="too long"):
        gossip_partition.partition(sample.BOUNDARY, count=2, export=f"{stem}.csv")
    assert os.listdir() == []


def make_folder(parent, length):
    """Return a new folder whose whole path has so many characters."""
    while length - len(str(parent)) > 200:
        parent /= "d" * 100
    folder = parent / ("d" * (length - len(str(parent)) - 1))
    folder.mkdir(parents=True)
    return folder


@pytest.mark.parametrize(
    ("folder_length", "name_length", "fits"),
    [(219, 31, True), (219, 32, False), (220, 6, False)],  # refused: its journal; its draft's
)
def test_windows_limit_counts_drafts_and_side_files(
    tmp_path, monkeypatch, folder_length, name_length, fits
):
    folder = make_folder(tmp_path, folder_length)
    touch = Path.touch

    def touch_as_on_windows(path, **options):
        if len(str(path)) >= 260:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        touch(path, **options)

    monkeypatch.setattr(Path, "touch", touch_as_on_windows)
    targets = Targets(folder / ".gpkg".rjust(name_length, "a"))
    if fits:
        check(PARTITION, targets, [])
    else:
        with pytest.raises(InputError, match="too long"):
            check(PARTITION, targets, [])
    assert os.listdir(folder) == []


@pytest.mark.skipif(os.name != "posix", reason="makes a very deep folder")
def test_a_geopackage_needs_a_path_that_sqlite_can_open(tmp_path, result):
    result.to_file(make_folder(tmp_path, 472) / "a.gpkg")
    with pytest.raises(InputError, match="too long"):
        check(PARTITION, Targets(make_folder(tmp_path, 473) / "a.gpkg"), [])


def test_any_title_makes_a_name():
    assert file_stem("区" * 100) == "区" * 33
    assert file_stem("Aux") == "Aux_"
