"""Outputs appear whole or not at all, and never cost the user any data."""

import csv
import multiprocessing
import os
import signal
import sqlite3
from contextlib import closing, suppress
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import rasterio

from gossip_partition import InputError, Result
from gossip_partition.errors import Cancelled
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.writing import write
from gossip_partition.model.data import Grid, Layer
from gossip_partition.specs.model import Sink
from gossip_partition.storage import Source, Targets, check, geopackage, update
from tests.files.made import (
    GEODESY,
    GRID,
    PARTITION,
    assert_valid_geopackage,
    layer_names,
    outcome,
    query,
    read,
    saved,
)
from tests.support import missing

OURS = {"regions", "depots", "history", "run", "layer_styles"}


def publish(path, made=None, feedback=None, sources=()):
    targets = Targets(path, path.with_suffix(".html"))
    write(made or outcome(), targets, sources, feedback or Feedback())
    return path


def snapshot(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def region_count(path):
    return query(path, "SELECT count(*) FROM regions")[0][0]


@pytest.fixture
def earlier(tmp_path, monkeypatch):
    """A GeoPackage with a layer of the user's and a result of three regions."""
    monkeypatch.setattr(geopackage, "LOCK_WAIT_S", 0.1)
    return publish(saved(tmp_path / "work.gpkg", "notes"), outcome(3))


@pytest.mark.parametrize("folder", ["plain", "São Tomé! a;b"])
def test_a_new_geopackage_is_valid_styled_and_version_1_2(tmp_path, folder):
    (tmp_path / folder).mkdir()
    path = publish(tmp_path / folder / "it's.gpkg")
    assert layer_names(path) == OURS
    assert query(path, "PRAGMA user_version") == [(10200,)]
    styles = query(path, "SELECT f_table_name, f_geometry_column, useAsDefault FROM layer_styles")
    assert styles == [("regions", "geom", 1), ("depots", "geom", 1)]
    assert set(snapshot(path.parent)) == {"it's.gpkg", "it's.html"}
    assert_valid_geopackage(path)


def test_the_users_layers_and_styles_stay_and_stale_results_go(tmp_path):
    path, areas = tmp_path / "work.gpkg", outcome().layers["regions"]
    publish(path, outcome(3, areas=areas, changes=areas))
    saved(path, "notes")
    insert = "INSERT INTO layer_styles (f_table_name, styleName, useAsDefault) VALUES (?, ?, 1)"
    query(path, insert, "notes", "mine")
    query(path, insert, "depots", "mine")
    publish(path, outcome(5))
    assert layer_names(path) == OURS | {"notes"}
    assert not query(path, "SELECT name FROM sqlite_master WHERE name LIKE '%areas%'")
    assert len(gpd.read_file(path, layer="regions", bbox=(0, 0, 90, 90))) == 5
    styles = query(path, "SELECT f_table_name, styleName = 'mine', useAsDefault FROM layer_styles")
    assert sorted(styles) == [
        ("depots", 0, 0),
        ("depots", 1, 1),
        ("notes", 1, 1),
        ("regions", 0, 1),
    ]
    assert_valid_geopackage(path)


def test_a_result_layer_that_the_user_renamed_is_the_users(earlier):
    query(earlier, "ALTER TABLE history RENAME TO kept")
    query(
        earlier,
        "UPDATE gpkg_contents SET table_name='kept', identifier='kept' WHERE table_name='history'",
    )
    query(earlier, "DELETE FROM gpkg_ogr_contents WHERE table_name = 'history'")
    for change in ("insert", "delete"):
        query(earlier, f"DROP TRIGGER trigger_{change}_feature_count_history")
    assert layer_names(publish(earlier)) == OURS | {"notes", "kept"}


def test_a_users_layer_with_a_results_name_is_not_replaced(tmp_path):
    path = saved(tmp_path / "work.gpkg", "Depots")
    with pytest.raises(InputError, match="your own named 'Depots'"):
        check(PARTITION, Targets(path), [])


def test_a_reader_in_wal_mode_sees_the_new_result(earlier):
    with closing(sqlite3.connect(earlier)) as other:
        other.execute("PRAGMA journal_mode = WAL")
        other.execute("CREATE TABLE only_in_the_log (a)")
        inode = earlier.stat().st_ino
        publish(earlier, outcome(5))
        assert other.execute("SELECT count(*) FROM regions").fetchall() == [(5,)]
        assert other.execute("SELECT * FROM only_in_the_log").fetchall() == []
        assert other.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert earlier.stat().st_ino == inode


@pytest.mark.parametrize("lock", ["BEGIN IMMEDIATE", "BEGIN EXCLUSIVE", "BEGIN"])
def test_a_locked_file_changes_nothing(earlier, lock):
    before = snapshot(earlier.parent)
    with closing(sqlite3.connect(earlier)) as other:
        other.execute(lock)
        other.execute("SELECT * FROM notes").fetchall()
        with pytest.raises(InputError, match="work.gpkg.*locked"):
            publish(earlier)
    assert snapshot(earlier.parent) == before


def test_an_edit_made_meanwhile_is_not_lost(earlier):
    feedback = Feedback(on_progress=lambda _: query(earlier, "CREATE TABLE IF NOT EXISTS new (a)"))
    with pytest.raises(InputError, match="changed by another program"):
        publish(earlier, feedback=feedback)
    assert (query(earlier, "SELECT * FROM new"), region_count(earlier)) == ([], 3)


def test_cancelling_at_any_moment_changes_nothing(earlier, monkeypatch):
    monkeypatch.setattr(update, "PAGES_PER_STEP", 16)
    before = snapshot(earlier.parent)
    for moment in range(100):
        answers = iter([False] * moment + [True])
        try:
            publish(earlier, feedback=Feedback(is_cancelled=answers.__next__))
        except Cancelled:
            assert snapshot(earlier.parent) == before
        else:
            break
    assert moment > 10
    assert region_count(earlier) == 6


def in_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join()
    return child.exitcode


@pytest.mark.skipif(os.name != "posix", reason="forks")
def test_a_process_killed_in_the_transaction_leaves_the_earlier_result(earlier, monkeypatch):
    monkeypatch.setattr(update, "PAGES_PER_STEP", 1)

    def die_once_writing():
        if earlier.with_name("work.gpkg-journal").exists():
            os.kill(os.getpid(), signal.SIGKILL)

    feedback = Feedback(is_cancelled=die_once_writing)
    assert in_child(lambda: publish(earlier, feedback=feedback)) == -signal.SIGKILL
    assert query(earlier, "PRAGMA integrity_check") == [("ok",)]
    assert region_count(earlier) == 3
    assert region_count(publish(earlier)) == 6


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
@pytest.mark.parametrize("room", [0.01, 0.5, 1.05, 1.5])
def test_a_full_disk_changes_nothing(earlier, room):
    import resource

    before, large = snapshot(earlier.parent), outcome(600)

    def write_with_little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, [int(room * earlier.stat().st_size)] * 2)
        with pytest.raises(InputError, match="cannot be written"):
            write(large, Targets(earlier), [], Feedback())

    assert in_child(write_with_little_room) == 0
    assert snapshot(earlier.parent) == before


def test_an_output_never_overwrites_an_input(earlier, tmp_path):
    check(PARTITION, Targets(earlier), [Source(earlier, "notes")])
    shapefile = saved(tmp_path / "a.shp")
    for targets, source in [
        (Targets(earlier), Source(earlier, "regions")),
        (Targets(earlier), Source(earlier)),
        (Targets(report=earlier), Source(earlier, "notes")),
        (Targets(report=tmp_path / "a.dbf"), Source(shapefile)),
    ]:
        with pytest.raises(InputError, match="is an input"):
            check(PARTITION, targets, [source])


def test_an_output_never_overwrites_an_input_through_a_link(tmp_path):
    shapefile, link = saved(tmp_path / "a.shp"), tmp_path / "link.html"
    with suppress(OSError):  # Windows asks for a privilege, and Wine does nothing
        link.symlink_to(shapefile)
    if not link.is_symlink():
        missing("this system makes no symbolic links")
    with pytest.raises(InputError, match="is an input"):
        check(PARTITION, Targets(report=link), [Source(shapefile)])


def test_impossible_targets_are_refused_before_the_run(earlier, tmp_path):
    for targets, message in [
        (Targets(tmp_path / "no" / "a.gpkg"), "folder does not exist"),
        (Targets(report=tmp_path), "not an ordinary file"),
        (Targets(tmp_path / "a.gpkg", tmp_path / "a.gpkg"), "two outputs"),
        (Targets(tmp_path / f"{'a' * 300}.gpkg"), "cannot be written"),
        (Targets(report=earlier), "would be lost"),
    ]:
        with pytest.raises(InputError, match=message):
            check(PARTITION, targets, [])


def test_awkward_attributes_survive(tmp_path):
    made = outcome(2)
    texts = {name: np.array([name, name], object) for name in ("geom", "Name", "NAME", 'a"b')}
    opened = np.array(["2020-01-02T03:04:05", "NaT"], "datetime64[s]")
    beds = np.ma.array([1, 2], mask=[True, False])
    made.layers["depots"].columns |= {**texts, "fid": np.array([7, 7]), "at": opened, "beds": beds}
    path = publish(tmp_path / "a.gpkg", made)
    rows = query(
        path, 'SELECT fid, geom, Name, NAME_2, "a""b", substr(at, 1, 19), beds FROM depots'
    )
    assert rows == [
        (7, "geom", "Name", "NAME", 'a"b', "2020-01-02T03:04:05", None),
        (7, "geom", "Name", "NAME", 'a"b', None, 2),
    ]
    assert query(path, "SELECT f_geometry_column FROM layer_styles")[1] == ("geom_2",)
    assert_valid_geopackage(path)


def test_a_results_own_layer_is_taken_unless_its_format_is_newer(earlier):
    saved(earlier, "clinics", outcome().layers["depots"].geometries)
    assert read(depots=earlier)["existing"].name == "work.gpkg (depots)"
    query(earlier, "UPDATE run SET format = 99")
    with pytest.raises(InputError, match="format 99"):
        read(depots=earlier)


def test_a_table_as_csv_keeps_formulas_as_text(tmp_path):
    columns = {"name": np.array(["=1+1", "São", None], object), "gain": np.array([-1.5, np.nan, 2])}
    tool = replace(PARTITION, sinks=(Sink("table", "Table", "", None),))
    Result(tool, outcome(table=Layer("table", columns))).to_file(tmp_path / "a.csv")
    with open(tmp_path / "a.csv", encoding="utf-8-sig") as file:
        assert list(csv.reader(file)) == [
            ["name", "gain"],
            ["'=1+1", "-1.5"],
            ["São", ""],
            ["", "2.0"],
        ]


def test_a_grid_goes_beside_the_geopackage_or_where_it_is_sent(tmp_path):
    made, values = outcome(), np.array([[1, np.nan], [3, 4]])
    made.grids["times"] = Grid(values, GRID[:6], GEODESY.crs("EPSG:4326"))
    result = Result(replace(PARTITION, grids=(("times", "Times"),)), made)
    result.to_file(tmp_path / "a.gpkg")
    result.to_file(tmp_path / "b.gpkg", times=tmp_path / "t.tif")
    assert set(snapshot(tmp_path)) == {"a.gpkg", "a_times.tif", "b.gpkg", "t.tif"}
    with rasterio.open(tmp_path / "t.tif") as dataset:
        assert (dataset.transform, dataset.crs.to_epsg()) == (GRID, 4326)
        assert dataset.read(1, masked=True).tolist() == [[1, None], [3, 4]]
