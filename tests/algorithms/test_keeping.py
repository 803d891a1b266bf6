"""A temporary result is kept by exporting it to a GeoPackage."""

from pathlib import Path

import pytest
from qgis.core import QgsProcessingException

from tests.algorithms import cases, kit
from tests.algorithms.test_tools import in_dialog, results_on_map


def describe_style(layer):
    return layer.renderer().type() if layer.isSpatial() else None


def test_a_temporary_result_is_kept_whole_and_the_map_follows(project, tmp_path):
    inputs, kept = cases.parameters("travel", tmp_path), tmp_path / "kept.gpkg"
    in_dialog(kit.algorithm("travel"), inputs)
    layers = results_on_map()
    styles = [describe_style(layer) for layer in layers]
    (times,) = (layer for layer in layers if layer.customProperty("gossip/output") == "TRAVEL_TIME")
    depots = next(layer for layer in layers if layer.source().endswith("=depots"))
    temporary, temporary_times = depots.source().partition("|")[0], Path(times.source())

    in_dialog(kit.algorithm("export"), {"INPUT": depots, "EXPORT": str(kept)})

    assert kit.layer_names(kept) == kit.layer_names(temporary)
    for name, field in [("run", "options"), ("regions", "demand"), ("depots", "region_id")]:
        copy, original = (kit.values(kit.opened(file, name), field) for file in (kept, temporary))
        assert copy == original
    assert Path(times.source()) == tmp_path / "kept_travel_time.tif"
    assert Path(times.source()).read_bytes() == temporary_times.read_bytes()
    assert depots.source() == f"{kept}|layername=depots"
    assert all(layer.isValid() and str(tmp_path) in layer.source() for layer in layers)
    assert [describe_style(layer) for layer in layers] == styles
    again = {key: inputs[key] for key in ("DENSITY", "FRICTION")}
    scored = kit.run("score", INPUT=str(kept), **again)
    (mean_min,) = kit.values(kit.opened(kept, "run"), "mean_min")
    assert scored["MEAN_MIN"] == pytest.approx(mean_min, rel=0.01)


def test_a_lasting_result_stays_on_the_map_and_the_users_file_is_spared(project, tmp_path):
    plan, mine = tmp_path / "plan.gpkg", kit.saved(kit.territory(), tmp_path / "mine.gpkg")
    own_layers = kit.layer_names(mine)
    kit.run(BOUNDARY=kit.territory(), COUNT=2, GEOPACKAGE=str(plan))
    regions = project.addMapLayer(kit.opened(plan, "regions"))
    with pytest.raises(QgsProcessingException, match="being exported"):
        kit.run("export", INPUT=regions, EXPORT=str(plan), OVERWRITE=True)
    with pytest.raises(QgsProcessingException, match="of your own.*tick"):
        kit.run("export", INPUT=regions, EXPORT=mine)
    kit.run("export", INPUT=regions, EXPORT=mine, OVERWRITE=True)
    assert kit.layer_names(mine) == own_layers | kit.layer_names(plan)
    assert str(plan) in regions.source()
