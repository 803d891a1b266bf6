"""Layer groups, hand-outs, help and search in QGIS."""

import re
import zipfile
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
import shapely
from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsRasterLayer,
)

from tests.algorithms import kit
from tests.algorithms.test_tools import in_dialog, temporary

TITLE = "North [% 1 + 1 %] & <b>"


def customers():
    xy = np.random.default_rng(0).uniform((kit.LEFT, kit.BOTTOM), (kit.RIGHT, kit.TOP), (40, 2))
    return kit.memory("Point", shapely.points(xy), name="customers", sales=("int", range(1, 41)))


def planned(project, path, title):
    algorithm = kit.algorithm("partition")
    inputs = {"DEMAND": project.addMapLayer(customers()), "WEIGHT": "sales", "COUNT": 3}
    in_dialog(algorithm, inputs | temporary(algorithm) | {"TITLE": title, "GEOPACKAGE": str(path)})
    group = project.layerTreeRoot().children()[0]
    return group, {node.name(): node.layer() for node in group.findLayers()}


def test_each_run_is_a_group_of_the_files_layers_that_hides_the_last(project, tmp_path):
    first, _ = planned(project, tmp_path / "a.gpkg", "First")
    second, layers = planned(project, tmp_path / "b.gpkg", TITLE)
    assert [(g.name(), g.isVisible()) for g in (first, second)] == [("First", False), (TITLE, True)]
    assert list(layers) == ["Depots", "Assignments", "Regions"]
    assert all(str(tmp_path / "b.gpkg") in layer.source() for layer in layers.values())
    assert sum(kit.values(layers["Regions"], "demand")) == 820
    assert kit.values(layers["Assignments"], "sales") == list(range(1, 41))


def test_a_run_and_a_stored_result_give_the_same_hand_out(tmp_path):
    path, files = str(tmp_path / "plan.gpkg"), [tmp_path / "a.xlsx", tmp_path / "b.xlsx"]
    kit.run(BOUNDARY=customers(), WEIGHT="sales", COUNT=3, GEOPACKAGE=path, EXPORT=str(files[0]))
    kit.run("export", INPUT=kit.opened(path, "depots"), EXPORT=str(files[1]))
    one, other = (zipfile.ZipFile(file).read("xl/worksheets/sheet4.xml") for file in files)
    assert one == other and kit.opened(files[0], "assignments").featureCount() == 40
    kit.run("export", INPUT=path, EXPORT=str(tmp_path / "plan.kml"))
    assert kit.opened(tmp_path / "plan.kml", "Regions").featureCount() == 3
    with pytest.raises(QgsProcessingException, match="not in a result GeoPackage"):
        kit.run("export", INPUT=customers(), EXPORT=str(files[1]))


def test_a_hand_out_spares_the_plans_list_and_other_files_of_the_users(tmp_path):
    path, shops, notes = (tmp_path / name for name in ("a.gpkg", "shops.csv", "notes.csv"))
    for file in (shops, notes):
        file.write_text("lon,lat\n10,45\n10.1,45.1\n10.2,45\n")
    kit.run(BOUNDARY=str(shops), COUNT=1, GEOPACKAGE=str(path))
    with pytest.raises(QgsProcessingException, match="is an input"):
        kit.run("export", INPUT=str(path), EXPORT=str(shops), OVERWRITE=True)
    with pytest.raises(QgsProcessingException, match="exists.*tick"):
        kit.run("export", INPUT=str(path), EXPORT=str(notes))
    with pytest.raises(QgsProcessingException, match="exists"):
        kit.run(BOUNDARY=str(shops), COUNT=1, EXPORT=str(notes))
    assert notes.read_text() == shops.read_text()
    kit.run("export", INPUT=str(path), EXPORT=str(notes), OVERWRITE=True)
    kit.run("export", INPUT=str(path), EXPORT=str(notes))
    assert notes.read_text().startswith("region_id,") and shops.read_text().startswith("lon,")


def test_a_lone_raster_is_offered_in_the_dialog_alone(project, tmp_path):
    people = project.addMapLayer(QgsRasterLayer(kit.raster(tmp_path / "people.tif"), "people"))
    dialog = AlgorithmDialog(kit.algorithm("partition"))
    assert dialog.createProcessingParameters()["DENSITY"] == people.id()
    assert kit.run(BOUNDARY=kit.territory(), COUNT=2)["DEMAND"] == pytest.approx(32, rel=0.01)


@pytest.mark.parametrize(
    ("word", "tool"),
    [
        ("clinic", "travel"),
        ("sales", "partition"),
        ("redistricting", "group"),
        ("allocation", "partition"),
        ("facility location", "travel"),
    ],
)
def test_the_toolbox_finds_a_tool_by_the_fields_own_word(word, tool):
    assert word in kit.algorithm(tool).tags()


def test_help_opens_offline_and_its_links_lead_somewhere():
    for algorithm in QgsApplication.processingRegistry().providerById("gossip").algorithms()[:]:
        if not algorithm.name().startswith("Example"):
            page = Path(unquote(urlparse(algorithm.helpUrl()).path))
            assert algorithm.displayName() in page.read_text()
    for other in page.parent.glob("*.html"):
        for link in re.findall(r'(?:href|src)="([^"]+\.(?:html|png)[^"]*)"', other.read_text()):
            target = page.parent / unquote(urlparse(link).path)
            assert target.is_file(), (other.name, link)
            anchor = urlparse(link).fragment
            assert not anchor or f'id="{anchor}"' in target.read_text(), (other.name, link)


def test_the_log_ends_with_the_plan_in_the_chosen_words(project, tmp_path):
    log = kit.Log()
    health = 1
    demand = project.addMapLayer(customers())
    path = str(tmp_path / "plan.gpkg")
    kit.run("partition", log, DEMAND=demand, COUNT=2, WORDING=health, GEOPACKAGE=path)
    assert "2 catchments\nHalf of the people are within" in "\n".join(log.lines)
    kit.run("score", log := kit.Log(), INPUT=f"{path}|layername=regions", DEMAND=demand)
    assert "Number of catchments: 2" in "\n".join(log.lines)
