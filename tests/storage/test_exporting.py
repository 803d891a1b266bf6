"""An export to a GeoPackage keeps the whole result, and spares the user's files."""

import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

import gossip_partition
from gossip_partition import InputError
from gossip_partition.cli import main
from gossip_partition.storage import geopackage
from tests.tools import kit

HALVES = kit.layer(shapely.box(0, 0, 4000, 10_000), shapely.box(4000, 0, 10_000, 10_000))
CUSTOMERS = kit.points([[x, x] for x in range(500, 9999, 999)])
RUNS = {
    "partition": {"count": 2, "depots": kit.points([[99, 99]]), "within": 900},
    "improve": {"add": 1},
    "score": {"against": HALVES},
    "sweep": {"max_count": 2},
    "group": {"count": 2},
    "simulate": {"count": 2, "max_steps": 3, "snapshot_at": "1", "schedule": "robots"},
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def plan():
    return kit.run("partition", HALVES, count=2, title="Two")


@pytest.fixture(scope="module")
def by_time(tmp_path_factory):
    friction = kit.raster(tmp_path_factory.mktemp("in") / "friction.tif", np.full((20, 20), 0.01))
    return kit.run("travel", HALVES, count=2, friction=friction)


def read_contents(path):
    """Return each result layer's fields, rows and style."""
    contents = {}
    with closing(sqlite3.connect(path)) as database:
        for name in geopackage.result_layers(Path(path)):
            fields = database.execute("SELECT * FROM pragma_table_info(?)", [name]).fetchall()
            rows = geopackage.execute_on_table(database, 'SELECT * FROM "%w"', name).fetchall()
            contents[name] = fields, rows, geopackage.read_style(Path(path), name)
    return contents


@pytest.mark.parametrize("tool", RUNS)
def test_the_kept_result_has_every_field_row_and_style(tool):
    kit.run(tool, HALVES, CUSTOMERS, **RUNS[tool]).to_file("a.gpkg")
    assert main(["export", "a.gpkg", "kept.gpkg", "-q"]) == 0
    original = read_contents("a.gpkg")
    assert "run" in original
    assert read_contents("kept.gpkg") == original


def test_the_raster_goes_beside_it(by_time):
    by_time.export("a.gpkg")
    gossip_partition.read("a.gpkg").export("b.gpkg", "b.csv")
    assert main(["export", "b.gpkg", "c.gpkg", "-q"]) == 0
    assert Path("c_travel_time.tif").read_bytes() == Path("a_travel_time.tif").read_bytes()
    assert read_contents("c.gpkg") == read_contents("a.gpkg")
    gossip_partition.read("a.gpkg").export("b.gpkg")  # replaces its own earlier raster too


def test_a_raster_that_is_gone_is_told(by_time):
    by_time.to_file("a.gpkg", travel_time="elsewhere.tif")
    with pytest.warns(UserWarning, match="not found.*b_travel_time.tif"):
        gossip_partition.read("a.gpkg").export("b.gpkg")


@pytest.mark.parametrize("name", ["b.gpkg", "b_travel_time.tif"])
def test_a_file_of_the_users_in_its_way_needs_overwrite(by_time, name):
    Path(name).write_text("my notes")
    with pytest.raises(InputError, match="exists.*overwrite=True"):
        by_time.export("b.gpkg")
    assert Path(name).read_text() == "my notes"
    by_time.export("b.gpkg", overwrite=True)
    assert len(gossip_partition.read("b.gpkg").regions) == 2


def test_the_users_layers_stay_even_with_overwrite(plan):
    CUSTOMERS.to_file("work.gpkg", layer="shops")
    with pytest.raises(InputError, match="layers or edits of your own"):
        plan.export("work.gpkg")
    plan.export("work.gpkg", overwrite=True)
    assert len(gpd.read_file("work.gpkg", layer="shops")) == len(CUSTOMERS)
    CUSTOMERS.to_file("mine.gpkg", layer="regions")
    with pytest.raises(InputError, match="a layer of your own named 'regions'"):
        plan.export("mine.gpkg", overwrite=True)


def test_an_earlier_export_is_replaced_only_if_named_and_unedited(plan):
    plan.export(".gpkg")
    plan.export("Two.gpkg")
    with pytest.raises(InputError, match="exists"):
        plan.export(".gpkg")
    with closing(sqlite3.connect("Two.gpkg")) as database, database:
        database.execute("DELETE FROM depots WHERE region_id = 1")
    with pytest.raises(InputError, match="edits of your own"):
        plan.export("Two.gpkg")
    with pytest.warns(UserWarning, match="your edits to 'depots'"):
        plan.export("Two.gpkg", overwrite=True)


def test_neither_the_result_itself_nor_the_plan_it_came_from_is_replaced(plan, capsys):
    plan.to_file("old.gpkg")
    kit.run("improve", "old.gpkg", add=1, export="new.gpkg")
    for target, reason in [("new.gpkg", "being exported"), ("old.gpkg", "is an input")]:
        before = Path(target).read_bytes()
        with pytest.raises(InputError, match=reason):
            gossip_partition.read("new.gpkg").export(target, overwrite=True)
        assert main(["export", "new.gpkg", target, "--overwrite"]) == 2
        assert reason in capsys.readouterr().err
        assert Path(target).read_bytes() == before


def test_a_tools_flag_keeps_one_geopackage(capsys):
    HALVES.to_file("halves.gpkg")
    command = ["partition", "halves.gpkg", "-n", "2", "-q", "--export", "a.gpkg"]
    assert main([*command, "-o", "b.gpkg"]) == 2
    assert "name one" in capsys.readouterr().err
    assert main(command) == 0
    assert len(gossip_partition.read("a.gpkg").regions) == 2
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
