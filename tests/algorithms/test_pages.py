"""Printed pages: what they say and show, for a result in the project or one opened later."""

import re
from pathlib import Path

import numpy as np
import processing
import pytest
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayerTree,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsProject,
    QgsRasterLayer,
)

from tests.algorithms import kit
from tests.algorithms.test_handouts import TITLE, planned

DPI = 40
TOWN = (kit.LEFT + 1000, kit.TOP - 1000)
COUNTRYSIDE = (kit.LEFT + 1000, kit.BOTTOM + 700)


def write_town(path, left=kit.LEFT):
    """Write a raster with few people, but for a town in the north-west."""
    people = np.ones((40, 80), np.float32)
    people[3:17, 3:17] = 40
    return kit.raster(path, people, (left, *kit.NORTH_UP[1:]))


def plan_town(tmp_path, **options):
    """Return the regions of a stored result, whose raster is not beside it."""
    (tmp_path / "inputs").mkdir()
    raster = write_town(tmp_path / "inputs" / "people.tif")
    path = tmp_path / "plan.gpkg"
    options = options or {"COUNT": 2}
    kit.run(BOUNDARY=kit.territory(), DENSITY=raster, GEOPACKAGE=str(path), **options)
    return kit.opened(path, "regions"), raster


def lay_out(regions, **parameters):
    kit.run("layout", INPUT=regions, **parameters)
    return QgsProject.instance().layoutManager().layouts()[-1]


def find_items(layout, page, kind):
    return [item for item in layout.items() if isinstance(item, kind) and item.page() == page]


def read_texts(layout, page):
    """Return the labels of a page in the order of reading."""
    labels = find_items(layout, page, QgsLayoutItemLabel)
    return [label.currentText() for label in sorted(labels, key=lambda one: (one.y(), one.x()))]


def read_legend(layout, page):
    (legend,) = find_items(layout, page, QgsLayoutItemLegend)
    model = legend.model()

    def read(group):
        for node in group.children():
            if QgsLayerTree.isGroup(node):
                yield node.name()
                yield from read(node)
            else:
                (row,) = model.layerLegendNodes(node)
                yield row.evaluateLabel() or row.data(0)

    return list(read(model.rootGroup()))


def measure_lightness(layout, *places):
    """Return how light the overview is at some places in UTM, from 0 to 255."""
    frame = layout.itemById("Map 1")
    image = QgsLayoutExporter(layout).renderPageToImage(0, dpi=DPI)
    to_paper, _ = frame.layoutToMapCoordsTransform().inverted()
    utm = QgsCoordinateReferenceSystem(kit.UTM)
    to_map = QgsCoordinateTransform(utm, frame.crs(), layout.project())
    points = [to_map.transform(*place).toQPointF() for place in places]
    pixels = [(to_paper.map(point) * DPI / 25.4).toPoint() for point in points]
    return [image.pixelColor(pixel).lightness() for pixel in pixels]


def test_every_page_has_its_figures_legend_arrow_and_scale_over_the_base_map(project, tmp_path):
    base = project.addMapLayer(QgsRasterLayer(kit.raster(tmp_path / "base.tif"), "friction"))
    _, layers = planned(project, tmp_path / "a.gpkg", TITLE)
    layout = lay_out(layers["Regions"], OUTPUT=str(tmp_path / "a.pdf"))
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) == 4
    assert read_texts(layout, 0)[0] == TITLE and "820" in read_texts(layout, 0)
    for page in range(4):
        frame = layout.itemById(f"Map {page + 1}")
        (arrow,) = find_items(layout, page, QgsLayoutItemPicture)
        (bar,) = find_items(layout, page, QgsLayoutItemScaleBar)
        assert arrow.linkedMap() is frame and bar.linkedMap() is frame
        assert not arrow.isMissingImage()
        assert base in frame.layers() and layers["Assignments"] in frame.layers()
    for page, region in enumerate(layers["Regions"].getFeatures(), 1):
        frame = layout.itemById(f"Map {page + 1}")
        assert frame.extent().contains(region.geometry().boundingBox())
        assert layout.itemById(f"Locator {page + 1}").overview().linkedMap() is frame
        texts = read_texts(layout, page)
        assert texts[0] == f"Region {page}" and f"{region['demand']:.0f}" in texts
        assert {"Depot", "This region", "Other regions"} <= set(read_legend(layout, page))


def test_the_demand_is_shaded_in_place_of_the_ticked_inputs(project, tmp_path):
    regions, raster = plan_town(tmp_path)
    elsewhere = write_town(tmp_path / "people.tif", left=kit.LEFT + 50_000)
    project.addMapLayer(QgsRasterLayer(elsewhere, "people"))
    people = project.addMapLayer(QgsRasterLayer(raster, "renamed"))
    boundary = project.addMapLayer(kit.territory())
    layout = lay_out(project.addMapLayer(regions))
    town, countryside = measure_lightness(layout, TOWN, COUNTRYSIDE)
    assert 60 < town < countryside - 40
    assert boundary not in layout.itemById("Map 1").layers()
    assert read_legend(layout, 0)[-3:] == ["Demand per km²", "4,000 or more", "about 100"]
    assert people.renderer().type() == "singlebandgray"


def test_a_raster_beside_the_result_is_found_and_kept_with_the_layout(project, tmp_path):
    regions, raster = plan_town(tmp_path)
    Path(raster).rename(tmp_path / "people.tif")
    lay_out(regions.source())
    assert project.write(str(tmp_path / "a.qgs")) and project.read(str(tmp_path / "a.qgs"))
    assert not project.layerTreeRoot().checkedLayers()
    layout = project.layoutManager().layouts()[0]
    town, countryside = measure_lightness(layout, TOWN, COUNTRYSIDE)
    assert town < countryside - 40
    assert "This region" in read_legend(layout, 1)


def test_printing_again_adds_no_more_layers(project, tmp_path):
    regions, raster = plan_town(tmp_path)
    Path(raster).rename(tmp_path / "people.tif")
    lay_out(project.addMapLayer(regions))
    layer_count = project.count()
    lay_out(regions)
    assert project.count() == layer_count


def test_a_lost_raster_is_named_and_the_results_dots_stand_in(project, tmp_path):
    regions, _ = plan_town(tmp_path)
    log = kit.Log()
    kit.run("layout", log, INPUT=project.addMapLayer(regions))
    assert re.search("add 'people.*' to the project", " ".join(log.warnings))
    (layout,) = project.layoutManager().layouts()
    town, countryside = measure_lightness(layout, TOWN, COUNTRYSIDE)
    assert town < countryside - 20 and read_legend(layout, 0)[-1].startswith("1 dot")


@pytest.mark.parametrize("crs", [kit.UTM, "EPSG:4326", "EPSG:3857"])
def test_areas_are_shaded_by_their_density(project, tmp_path, crs):
    west, east = kit.strips(2)
    north = shapely.box(kit.LEFT, kit.BOTTOM + 2000, kit.RIGHT, kit.TOP)
    shapes = [west & north, west - north, east]
    areas = kit.memory("Polygon", shapes, name="wards", **{"it's pop": ("int", [8800, 80, 8800])})
    moved = {"INPUT": areas, "TARGET_CRS": crs, "OUTPUT": "memory:"}
    areas = processing.run("native:reprojectlayer", moved)["OUTPUT"]
    path = tmp_path / "plan.gpkg"
    kit.run("group", AREAS=areas, WEIGHT="it's pop", COUNT=2, GEOPACKAGE=str(path))
    layout = lay_out(project.addMapLayer(kit.opened(path, "regions")))
    town, countryside = measure_lightness(layout, TOWN, COUNTRYSIDE)
    assert town < countryside - 20
    assert read_legend(layout, 0)[-3:] == ["it's pop per km²", "1,000 or more", "from 500"]


def test_an_overview_of_new_sites_leads_with_their_gain_in_the_readers_words(project, tmp_path):
    east = shapely.Point(kit.RIGHT - 1000, kit.BOTTOM + 2000)
    existing = kit.memory("Point", [east], name="old")
    sites = kit.memory("Point", [shapely.Point(TOWN)], name="sites")
    choices = {"EXISTING": existing, "CANDIDATES": sites, "ADD": 1, "WITHIN": 1500, "WORDING": 1}
    regions, _ = plan_town(tmp_path, **choices)
    (reached,) = kit.values(kit.opened(tmp_path / "plan.gpkg", "gains"), "reached")
    layout = lay_out(project.addMapLayer(regions))
    texts = read_texts(layout, 0)
    assert texts[1].startswith("With the new facility") and texts[2] == f"+{reached:,.0f}"
    assert texts.count(f"{reached:,.0f}") == 1 and "New facility" in texts
    for page in range(3):
        said = " ".join(read_texts(layout, page) + read_legend(layout, page))
        assert not re.search("region|depot|demand", said, re.IGNORECASE), said


def test_any_polygons_print_and_the_users_text_stays_text(project):
    names = ("string", ["[% 2 + 3 %]", "$CURRENT_DATE it's"])
    project.addMapLayer(kit.memory("Point", [shapely.Point(TOWN)], name="[% 6 * 7 %]"))
    layer = kit.memory("Polygon", kit.strips(2), name="wards", NAME=names)
    layout = lay_out(layer)
    assert [read_texts(layout, page)[0] for page in range(3)] == ["wards", *names[1]]
    assert "\n".join(names[1]) in read_texts(layout, 0)
    assert any("6 * 7" in row for row in read_legend(layout, 0))


def test_a_base_map_shows_through_the_users_opaque_polygons(project, tmp_path):
    project.addMapLayer(QgsRasterLayer(write_town(tmp_path / "base.tif"), "base"))
    layout = lay_out(project.addMapLayer(kit.territory()))
    town, countryside = measure_lightness(layout, TOWN, COUNTRYSIDE)
    assert town > countryside + 40  # QGIS draws the highest values white


def test_a_filtered_layer_gets_the_figures_of_what_is_left(project, tmp_path):
    regions, _ = plan_town(tmp_path)
    regions.setSubsetString("region_id = 2")
    (demand,) = kit.values(regions, "demand")
    layout = lay_out(project.addMapLayer(regions))
    assert layout.pageCollection().pageCount() == 2
    assert read_texts(layout, 0)[1:3] == ["1", f"{demand:,.0f}"]
    assert [layer.featureCount() for layer in layout.itemById("Locator 2").layers()] == [1, 2]


def test_a_remote_islet_is_left_to_the_locator(project):
    islet = shapely.box(kit.RIGHT + 90_000, kit.BOTTOM, kit.RIGHT + 90_100, kit.BOTTOM + 100)
    layout = lay_out(kit.memory("MultiPolygon", [kit.BOX | islet]))
    assert layout.itemById("Map 2").extent().width() < 10_000
    assert layout.itemById("Locator 2").extent().width() > 98_000
    assert any("outlying" in text for text in read_texts(layout, 1))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_the_pages_are_true_to_scale_across_the_antimeridian(project, crs):
    project.setCrs(QgsCoordinateReferenceSystem(crs))
    halves = [shapely.box(179, 60, 180, 60.1), shapely.box(-180, 60, -179, 60.1)]
    layout = lay_out(kit.memory("Polygon", halves, crs="EPSG:4326"))
    two_degrees = 111_600  # metres, at 60° north
    assert layout.itemById("Map 1").extent().width() == pytest.approx(1.1 * two_degrees, rel=0.01)
