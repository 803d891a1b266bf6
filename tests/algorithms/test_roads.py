"""Roads in QGIS: as they are downloaded, with text speeds, and drawn so that they can be seen."""

import json

import processing
import pytest
import shapely
from qgis.core import QgsProcessingParameterField, QgsProject
from qgis.PyQt.QtCore import Qt

from tests.algorithms import kit
from tests.samples import write_osm_town

OSM = """<osm version="0.6">
<node id="1" lat="45.17" lon="15.01"/><node id="2" lat="45.17" lon="15.09"/>
<node id="3" lat="45.18" lon="15.05"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/><tag k="oneway" v="yes"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><nd ref="1"/><tag k="highway" v="track"/></way>
</osm>"""


def spot(lon):
    return kit.memory("Point", [shapely.Point(lon, 45.17)], "EPSG:4326")


@pytest.mark.parametrize(("direction", "minutes"), [(0, 26.68), (1, 7.547)])
def test_an_openstreetmap_file_is_driven_by_its_tags(tmp_path, direction, minutes):
    (tmp_path / "town.osm").write_text(OSM)
    places = {"BOUNDARY": kit.territory(), "DEMAND": spot(15.09), "EXISTING": spot(15.01)}
    roads = {"ROADS": str(tmp_path / "town.osm"), "DIRECTION": direction, "CELL_SIZE": 200}
    assert kit.run("travel", **places, **roads)["MEAN_MIN"] == pytest.approx(minutes, rel=2e-3)


def road(speed):
    line = shapely.LineString([(kit.LEFT, kit.BOTTOM + 9), (kit.RIGHT, kit.BOTTOM + 9)])
    return kit.memory("LineString", [line], limit=("string", [speed]))


def test_a_text_field_can_be_chosen_for_speeds():
    algorithm = kit.algorithm("travel")
    chooser = algorithm.parameterDefinition("SPEED_FIELD")
    assert chooser.dataType() == QgsProcessingParameterField.DataType.Any
    ends = [kit.memory("Point", [shapely.Point(x, kit.BOTTOM + 9)]) for x in (kit.LEFT, kit.RIGHT)]
    places = {"BOUNDARY": kit.territory(), "DEMAND": ends[0], "EXISTING": ends[1]}
    results = kit.run("travel", **places, ROADS=road("30 mph"), SPEED_FIELD="limit", CELL_SIZE=200)
    assert results["MEAN_MIN"] == pytest.approx(9.946, rel=2e-3)


@pytest.mark.parametrize("raster", [False, True])
def test_regions_keep_their_colours_beside_their_raster(tmp_path, raster):
    outputs = {"REGIONS": "memory:"} | ({"TRAVEL_TIME": str(tmp_path / "t.tif")} if raster else {})
    inputs = {"BOUNDARY": kit.territory(), "ROADS": road("50"), "COUNT": 2, "CELL_SIZE": 200}
    processing.runAndLoadResults("gossip:travel", inputs | outputs, feedback=kit.Log())
    layers = QgsProject.instance().mapLayers().values()
    regions = next(layer for layer in layers if layer.name() == "Regions")
    category = regions.renderer().categories()[0]
    unfilled = category.symbol().symbolLayer(0).brushStyle() == Qt.BrushStyle.NoBrush
    assert (unfilled, len(layers)) == (False, 1 + raster)


def test_adjust_finds_each_of_the_road_files_that_were_joined(tmp_path, plugin):
    south = kit.BOTTOM + 9
    middle = (kit.LEFT + kit.RIGHT) / 2
    west = kit.memory("LineString", [shapely.LineString([(kit.LEFT, south), (middle, south)])])
    east_line = shapely.LineString([(middle, south), (kit.RIGHT, south)])
    east = kit.memory("LineString", [east_line], kmh=("int", [60]))
    (tmp_path / "other").mkdir()
    beside_plan = kit.saved(west, tmp_path / "roads.gpkg")
    elsewhere = kit.saved(east, tmp_path / "other" / "roads.gpkg")
    ground = kit.saved(kit.territory(), tmp_path / "ground.gpkg")
    roads = ["--roads", beside_plan, "--roads", elsewhere, "--speed-field", "kmh"]
    plan = tmp_path / "plan.gpkg"
    kit.python(
        "-m", "gossip_partition", "travel", ground, *roads, "-n", 2, "--cell-size", 500, "-o", plan
    )

    answers = [kit.opened(elsewhere)]
    adjustment = kit.open_adjustment(plugin, plan, lambda *_: answers.pop())
    joined = adjustment.editor.setting.request.roads
    adjustment.close()
    assert joined.columns["kmh"].tolist() == [None, 60]
    assert not answers


def cross_town(tmp_path, lon, **inputs):
    """Return the minutes from a place on the synthetic town's street to its west end."""
    places = {"BOUNDARY": kit.territory(), "DEMAND": spot(lon), "EXISTING": spot(15.01)}
    inputs = {"ROADS": write_osm_town(tmp_path / "town.osm"), "CELL_SIZE": 200} | inputs
    return kit.run("travel", **places, **inputs)["MEAN_MIN"]


def test_cars_go_round_a_bollard_and_walkers_cross_a_square(tmp_path):
    assert cross_town(tmp_path, 15.05) == pytest.approx(17.78, rel=5e-3)  # 4.4 km of track
    assert cross_town(tmp_path, 15.09, MODE=2) == pytest.approx(75.46, rel=5e-3)  # 6.3 km


def test_of_an_openstreetmap_file_only_the_barriers_close_roads(tmp_path):
    barriers = {"BARRIERS": write_osm_town(tmp_path / "all.osm"), "CLOSE_ROADS": True}
    assert cross_town(tmp_path, 15.09, MODE=2, **barriers) == pytest.approx(75.46, rel=5e-3)


def test_overture_rules_are_read_from_geojson(tmp_path):
    def segment(kind, corners, rules):
        geometry = shapely.geometry.mapping(shapely.LineString(corners))
        fields = {"subtype": "road", "class": kind, "access_restrictions": rules}
        return {"type": "Feature", "geometry": geometry, "properties": fields}

    west, north, east = (15.01, 45.17), (15.05, 45.18), (15.09, 45.17)
    one_way = [{"access_type": "denied", "when": {"heading": "backward", "mode": None}}]
    features = [
        segment("primary", [west, east], one_way),
        segment("track", [west, north, east], None),
    ]
    path = tmp_path / "segments.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert cross_town(tmp_path, 15.09, ROADS=str(path)) == pytest.approx(26.68, rel=2e-3)
