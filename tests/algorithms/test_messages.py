"""What the log and errors tell a user of the dialog."""

import os
from pathlib import Path

import pytest
import shapely
from qgis.core import QgsProcessingException, edit

from tests.algorithms import kit


def test_a_warning_names_the_dialogs_field_in_the_log_and_the_report(tmp_path):
    places = [shapely.Point(kit.LEFT + east, kit.BOTTOM + 500) for east in (-50, 500, 5000)]
    log, report = kit.Log(), tmp_path / "a.html"
    parameters = {"BOUNDARY": kit.territory(), "DEMAND": kit.memory("Point", places), "COUNT": 2}
    ran, _ = kit.in_task("partition", parameters | {"REPORT": str(report)}, kit.new_context(), log)
    assert ran, log.errors
    title = "Demand: Also count demand this far outside (m)"
    assert any(f"as '{title}'" in warning for warning in log.warnings)
    assert title in report.read_text(encoding="utf-8").partition("give a distance as")[2][:70]


@pytest.mark.parametrize("output", ["GEOPACKAGE", "REGIONS"])
def test_edits_saved_in_qgis_are_told_when_they_are_lost(tmp_path, output):
    def warned():
        log = kit.Log()
        kit.run(log=log, BOUNDARY=kit.territory(), COUNT=2, **{output: str(tmp_path / "a.gpkg")})
        return any("your edits to 'regions'" in warning for warning in log.warnings)

    assert not warned()
    layer = kit.opened(tmp_path / "a.gpkg", "regions")
    layer.saveStyleToDatabase("mine", "", True, "")
    assert not warned()
    layer = kit.opened(tmp_path / "a.gpkg", "regions")
    with edit(layer):
        assert layer.changeAttributeValue(1, layer.fields().indexOf("demand"), 7)
    assert warned()


def test_an_output_that_windows_holds_open_is_refused_before_the_run(tmp_path, monkeypatch):
    parameters = {"BOUNDARY": kit.territory(), "COUNT": 2, "REGIONS": str(tmp_path / "a.shp")}
    kit.run(**parameters)

    def refuse(source, _):
        error = PermissionError(13, f"{Path(source).name} is being used by another process")
        error.winerror = 32
        raise error

    monkeypatch.setattr(os, "rename", refuse)
    log = kit.Log()
    with pytest.raises(QgsProcessingException, match="a.shp .*remove its layer from QGIS"):
        kit.run(log=log, **parameters)
    assert not any("Working CRS" in line for line in log.lines)
