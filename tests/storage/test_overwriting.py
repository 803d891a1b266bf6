"""Writing over files: lost edits are told, and a file that Windows holds is found before a run."""

import os
import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pytest

from gossip_partition import InputError, Result, sample
from gossip_partition.cli import main
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.writing import write
from gossip_partition.storage import Targets, check
from gossip_partition.tools import runner
from tests.files.made import PARTITION, assert_valid_geopackage, outcome, query

RELEASED = Path(__file__).parents[1] / "released" / "format-1.gpkg"


def written(path):
    lines = []
    feedback = Feedback(on_info=lines.append)
    write(outcome(3), Targets(path), [], feedback)
    return lines, feedback.warnings


def edit(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):  # for the index
            database.create_function(name, 1, lambda _: 0)
        database.execute(statement)


def test_an_untouched_result_is_replaced_without_a_warning(tmp_path):
    path = tmp_path / "a.gpkg"
    assert written(path) == ([], [])
    edit(path, "UPDATE gpkg_contents SET last_change = '2999' WHERE table_name = 'regions'")
    for _ in range(2):
        assert written(path) == ([f"Wrote over regions, depots, history, run in {path}."], [])
    assert query(path, "SELECT count(*) FROM gpkg_metadata") == [(4,)]
    assert_valid_geopackage(path)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE regions SET demand = demand + 1 WHERE fid = 2",
        "UPDATE regions SET geom = (SELECT geom FROM regions WHERE fid = 1)",
        "UPDATE regions SET demand = CAST(x'ff' AS TEXT)",
        "DELETE FROM regions WHERE fid = 3",
        "ALTER TABLE regions ADD COLUMN manager TEXT",
    ],
)
def test_lost_edits_are_told(tmp_path, statement):
    path = tmp_path / "a.gpkg"
    written(path)
    edit(path, statement)
    assert ["your edits to 'regions' went" in line for line in written(path)[1]] == [True]


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_result_without_digests_is_judged_by_its_times(tmp_path, is_edited):
    path = Path(shutil.copy(RELEASED, tmp_path))
    if is_edited:
        gpd.read_file(path, layer="depots")[:1].to_file(path, layer="depots", mode="a")
    assert ["edits to 'depots' went" in line for line in written(path)[1]] == [True] * is_edited


def test_python_and_the_command_both_warn(tmp_path, capsys):
    path, result = tmp_path / "a.gpkg", Result(PARTITION, outcome(3))
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        result.to_file(path)
        result.to_file(path)
    edit(path, "DELETE FROM depots")
    with pytest.warns(UserWarning, match="edits to 'depots'"):
        result.to_file(path)
    edit(path, "DELETE FROM depots")
    main(["partition", str(sample.BOUNDARY), "-n", "2", "-o", str(path), "--overwrite", "-q"])
    assert "edits to 'depots'" in capsys.readouterr().err


def hold_open(monkeypatch, held):
    """Mock Windows, which refuses to rename a file that a program has open."""
    held.touch()

    def rename(source, _):
        if source == held:
            error = PermissionError(13, "The file is being used by another process")
            error.winerror = 32
            raise error

    monkeypatch.setattr(os, "rename", rename)


@pytest.mark.parametrize(
    ("output", "held"), [("a.tif", "a.tif"), ("a.tif", "a.tif.ovr"), ("a.shp", "a.dbf")]
)
def test_an_open_file_is_refused(tmp_path, monkeypatch, output, held):
    hold_open(monkeypatch, tmp_path / held)
    with pytest.raises(InputError, match=f"{held} cannot be written.*remove its layer from QGIS"):
        check(PARTITION, Targets(others={tmp_path / output: print}), [])


def test_that_is_before_the_run(tmp_path, monkeypatch, capsys):
    hold_open(monkeypatch, report := tmp_path / "a.html")
    monkeypatch.setattr(runner, "run", None)
    command = ["partition", str(sample.BOUNDARY), "-n", "2", "--report", str(report), "--overwrite"]
    assert main(command) == 2
    assert "another process" in capsys.readouterr().err


def test_an_open_geopackage_is_changed_in_place(tmp_path, monkeypatch):
    written(path := tmp_path / "a.gpkg")
    hold_open(monkeypatch, path)
    check(PARTITION, Targets(path), [])
    written(path)
