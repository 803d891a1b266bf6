"""The map as a run leaves it: its labels, its groups, and what makes way for them."""

import pytest
import shapely
from processing.gui.AlgorithmExecutor import executeIterating
from processing.gui.Postprocessing import handleAlgorithmResults
from qgis.core import (
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QSize
from qgis.utils import iface

from tests.algorithms import kit
from tests.algorithms.kit import BOTTOM, LEFT, RIGHT, TOP

MAINLAND = shapely.box(LEFT, BOTTOM + 1500, RIGHT, TOP)
ISLANDS = [shapely.box(x, BOTTOM, x + 600, BOTTOM + 600) for x in range(LEFT, RIGHT, 1000)]
COUNTRY = shapely.MultiPolygon([MAINLAND, *ISLANDS])


def list_loaded_outputs():
    loaded = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    return dict.fromkeys(("REGIONS", "DEPOTS", "DEMAND_DOTS"), loaded)


def load(log=None, **parameters):
    """Run Partition territory and put its layers on the map, as a dialog or a batch's row does."""
    algorithm, context, log = kit.algorithm("partition"), kit.new_context(), log or kit.Log()
    results, _ = algorithm.run(
        {"EFFORT": 1} | list_loaded_outputs() | parameters, context, log, catchExceptions=False
    )
    assert handleAlgorithmResults(algorithm, context, log)
    return results


def render_labels(layers):
    """Return the text and the box of each label that QGIS places."""
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(1000, 600))
    settings.setExtent(QgsRectangle(*COUNTRY.bounds).scaled(1.1))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    results = job.takeLabelingResults()
    labels = results.labelsWithinRect(settings.visibleExtent())
    return [(label.labelText, shapely.from_wkt(label.labelRect.asWktPolygon())) for label in labels]


def list_groups(project):
    return [(group.name(), group.isVisible()) for group in project.layerTreeRoot().findGroups()]


@pytest.mark.parametrize("count", [3, 32])
def test_a_region_with_islands_has_one_label_in_the_run_and_in_its_file(project, tmp_path, count):
    path = tmp_path / "plan.gpkg"
    load(BOUNDARY=kit.memory("MultiPolygon", [COUNTRY]), COUNT=count, GEOPACKAGE=str(path))
    depots, regions = (kit.opened(path, name) for name in ("depots", "regions"))
    assert count > 3 or min(kit.values(regions, "parts")) > 1
    for layers in (project.layerTreeRoot().checkedLayers(), [depots, regions]):
        labels = render_labels(layers)
        assert sorted(int(text) for text, _ in labels) == list(range(1, count + 1))
        for text, box in labels:
            row = int(text) - 1
            largest_part = max(kit.shapes(regions)[row].geoms, key=shapely.area)
            assert largest_part.contains(box) or 0 < box.distance(kit.shapes(depots)[row]) < 100


def test_a_facilitys_name_stands_once_at_the_facility_and_new_depots_are_boldest(project):
    corner = shapely.Point(LEFT + 300, TOP - 300)
    clinic = kit.memory("Point", [corner], Name=("string", ["St Anne's"]))
    load(BOUNDARY=kit.memory("MultiPolygon", [COUNTRY]), EXISTING=clinic, ADD=2)
    layers = project.layerTreeRoot().checkedLayers()
    labels = render_labels(layers)
    assert len(labels) == 3
    assert dict(labels)["St Anne's"].distance(corner) < 100
    new, existing = layers[0].renderer().categories()
    assert (new.label(), existing.label()) == ("New depot", "Existing depot")
    assert new.symbol().size() > 1.5 * existing.symbol().size()


def test_inputs_are_unticked_and_dots_show_the_demand(project, tmp_path):
    boundary = project.addMapLayer(kit.territory())
    people = project.addMapLayer(QgsRasterLayer(kit.raster(tmp_path / "people.tif"), "people"))
    project.addMapLayer(kit.memory("Polygon", [kit.BOX], name="parks"))
    style_before = people.renderer().type()
    load(BOUNDARY=boundary, DENSITY=people, COUNT=2)
    shown = [layer.name() for layer in project.layerTreeRoot().checkedLayers()]
    assert shown == ["Depots", "Demand", "Regions", "parks"]
    assert (len(project.mapLayers()), people.renderer().type()) == (6, style_before)


def test_a_batch_shows_each_place_under_its_name_with_a_file_of_its_own(project, tmp_path):
    west, middle, east = kit.strips(3)
    (tmp_path / "Eastmark").mkdir()
    boundaries = [
        kit.memory("Polygon", [west], name="Westfold"),
        kit.memory("Polygon", [middle], name="boundary", NAME=("string", ["Mid/land"])),
        kit.saved(kit.memory("Polygon", [east]), tmp_path / "Eastmark" / "boundary.gpkg"),
    ]
    log = kit.Log()
    for boundary in boundaries:
        load(log, BOUNDARY=boundary, COUNT=2, GEOPACKAGE=str(tmp_path / "{name}.gpkg"))
    places = ["Eastmark", "Mid/land", "Westfold"]
    assert list_groups(project) == [(f"{place}: 2 regions", True) for place in places]
    files = sorted(path.stem for path in tmp_path.glob("*.gpkg"))
    assert files == ["Eastmark", "Mid_land", "Westfold"]
    assert iface.mapCanvas().extent().contains(QgsRectangle(*kit.BOX.bounds))

    load(BOUNDARY=boundaries[0], COUNT=2)
    shown = [name for name, is_visible in list_groups(project) if is_visible]
    assert shown == ["Westfold: 2 regions (2)", "Eastmark: 2 regions", "Mid/land: 2 regions"]


def test_an_iterating_run_gives_a_group_and_a_file_for_each_feature(project, tmp_path):
    wards = kit.memory(
        "Polygon",
        kit.strips(2),
        name="wards",
        code=("string", ["E1", "E2"]),
        ward=("string", ["Ely", "Soham"]),
    )
    parameters = {"BOUNDARY": project.addMapLayer(wards).id(), "COUNT": 2, "EFFORT": 1}
    parameters |= list_loaded_outputs() | {"GEOPACKAGE": str(tmp_path / "{name}.gpkg")}
    algorithm = kit.algorithm("partition")
    assert executeIterating(algorithm, parameters, "BOUNDARY", kit.new_context(), kit.Log())
    assert sorted(list_groups(project)) == [("Ely: 2 regions", True), ("Soham: 2 regions", True)]
    assert sorted(path.name for path in tmp_path.glob("*.gpkg")) == ["Ely_0.gpkg", "Soham_1.gpkg"]
    assert wards not in project.layerTreeRoot().checkedLayers()


def test_a_boundary_with_no_name_cannot_name_a_file(tmp_path):
    nameless = kit.memory("Polygon", [kit.BOX], name="boundary")
    with pytest.raises(QgsProcessingException, match="has no name to put for"):
        kit.run(BOUNDARY=nameless, COUNT=2, GEOPACKAGE=str(tmp_path / "{name}.gpkg"))
