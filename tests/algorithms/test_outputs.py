"""Every output is written whole, or nothing is, and nothing of the user's is lost."""

import csv
import json
import resource
import sqlite3
from contextlib import closing

import pytest
import shapely
from gossip_territories.algorithms.write import writers
from gossip_territories.gossip_partition.storage import publishing
from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)

from tests.algorithms import kit
from tests.algorithms.kit import layer_names, opened, saved, snapshot, values

EVERY_LAYER = {"regions", "depots", "history", "run"}
WITHOUT_THE_PLUGIN = """
import sys
from qgis.core import QgsApplication, QgsVectorLayer
application = QgsApplication([], False)
application.initQgis()
regions, depots = map(QgsVectorLayer, sys.argv[1:])
categories = regions.renderer().categories()
print(len({category.symbol().color().name() for category in categories}), depots.labelsEnabled())
del regions, depots, categories
application.exitQgis()
"""


def run(count=4, log=None, **more):
    given = {name: value if hasattr(value, "id") else str(value) for name, value in more.items()}
    return kit.run(log=log, **{"BOUNDARY": kit.territory(), "COUNT": count, "EFFORT": 1} | given)


def table(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def everything(folder):
    """Return one destination of each kind that is written in a way of its own."""
    names = {"REGIONS": "r.shp", "DEPOTS": "d.gpkg", "GEOPACKAGE": "a.gpkg", "REPORT": "a.html"}
    return {key: folder / name for key, name in names.items()}


def test_the_geopackage_alone_has_every_layer_and_opens_styled(tmp_path):
    path = tmp_path / "a.gpkg"
    result = run(GEOPACKAGE=path)
    assert [file.name for file in tmp_path.iterdir()] == ["a.gpkg"]
    assert layer_names(path) == EVERY_LAYER
    colours, labelled = kit.python(
        "-c", WITHOUT_THE_PLUGIN, result["REGIONS"], result["DEPOTS"]
    ).split()
    assert (colours, labelled) == ("4", "True")
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)


@pytest.mark.parametrize(
    "suffix", [".gpkg", ".shp", ".geojson", ".fgb", ".kml", ".tab", ".gml", ".xlsx"]
)
def test_a_sink_in_any_format_is_replaced_by_the_next_run(tmp_path, suffix):
    for count in (5, 3):
        regions = opened(run(count, REGIONS=tmp_path / f"my régions{suffix}")["REGIONS"])
        assert sorted(map(int, values(regions, "region_id"))) == list(range(1, count + 1))
        assert sum(map(float, values(regions, "demand"))) == pytest.approx(32, rel=2e-3)
        del regions


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".kml", ".tab", ".xlsx"])
def test_a_sink_in_any_format_keeps_codes_and_long_ids(tmp_path, suffix):
    fields = {"tract": ("string", ["0101.10"]), "account": ("long", [1234567890123456789])}
    existing = kit.memory("Point", [kit.BOX.centroid], **fields)
    depots = opened(run(1, EXISTING=existing, DEPOTS=tmp_path / f"d{suffix}")["DEPOTS"])
    assert [str(values(depots, name)[0]) for name in fields] == ["0101.10", "1234567890123456789"]


def test_text_that_a_shapefile_cuts_short_is_told(tmp_path):
    existing = kit.memory("Point", [kit.BOX.centroid], note=("string", ["é" * 128]))
    run(1, EXISTING=existing, DEPOTS=tmp_path / "d.shp", log=(log := kit.Log()))
    assert any("'note' of depots is cut" in warning for warning in log.warnings)


@pytest.mark.parametrize("suffix", [".geojson", ".kml"])
def test_a_sink_for_the_web_is_in_degrees_cut_and_counter_clockwise(tmp_path, suffix):
    across = shapely.box(800_000, 8_100_000, 840_000, 8_140_000)  # 180° is near x = 819,000
    path = tmp_path / f"r{suffix}"
    kit.run(BOUNDARY=kit.memory("Polygon", [across], "EPSG:32760"), COUNT=1, REGIONS=str(path))
    west, east = sorted(shapely.get_parts(kit.shapes(opened(path))), key=lambda part: part.bounds)
    assert (west.bounds[0], east.bounds[2]) == (-180, 180)
    assert west.exterior.is_ccw and east.exterior.is_ccw
    assert west.area + east.area == pytest.approx(40 / 106.4 * 40 / 110.7, rel=0.01)
    if suffix == ".geojson":
        assert "crs" not in json.loads(path.read_text())


@pytest.mark.parametrize(
    ("output", "suffix"), [("REGIONS", ".shp"), ("DEPOTS", ".gpkg"), ("EXPORT", ".xlsx")]
)
def test_a_long_name_is_refused_before_the_run(tmp_path, monkeypatch, output, suffix):
    monkeypatch.setattr("gossip_territories.algorithms.processing.tool_run.run", None)
    with pytest.raises(QgsProcessingException, match="too long"):
        run(1, **{output: tmp_path / ("a" * 300 + suffix)})


def test_a_cancel_that_comes_too_late_is_told(tmp_path, monkeypatch):
    log, put_in_place = kit.Log(), publishing._put_in_place
    monkeypatch.setattr(
        publishing, "_put_in_place", lambda *arguments: (put_in_place(*arguments), log.cancel())
    )
    run(1, GEOPACKAGE=tmp_path / "a.gpkg", EXPORT=tmp_path / "a.csv", log=log)
    assert set(snapshot(tmp_path)) == {"a.gpkg", "a.csv"}
    assert publishing.TOO_LATE in log.warnings


def test_a_csv_sink_keeps_places_and_holds_no_formula(tmp_path):
    existing = kit.memory("Point", [kit.BOX.centroid], label=("string", ["=1+1"]))
    run(1, EXISTING=existing, DEPOTS=tmp_path / "d.csv")
    (row,) = csv.DictReader((tmp_path / "d.csv").read_text().splitlines())
    assert row["label"] == "'=1+1"
    assert shapely.Point(float(row["x"]), float(row["y"])) == kit.BOX.centroid


@pytest.mark.parametrize("also", [False, True], ids=["sinks", "sinks and GEOPACKAGE"])
def test_both_layers_survive_in_one_geopackage(tmp_path, also):
    path = tmp_path / "a.gpkg"
    for count in (5, 3):
        result = run(count, REGIONS=path, DEPOTS=path, GEOPACKAGE=path if also else "")
        assert layer_names(path) == (EVERY_LAYER if also else {"regions", "depots"})
        assert len(opened(result["REGIONS"]).renderer().categories()) == count
        assert shapely.get_type_id(kit.shapes(opened(result["DEPOTS"]))).tolist() == [0] * count


@pytest.mark.parametrize("also", [False, True], ids=["sinks", "sinks and GEOPACKAGE"])
def test_named_tables_join_the_users_layers(tmp_path, also):
    path = tmp_path / "a.gpkg"
    boundary = saved(kit.territory(), path, "county") + "|layername=county"
    for name, count in (("north", 2), ("south's", 3), ("north", 5)):
        shared = path if also else ""
        run(count, BOUNDARY=boundary, REGIONS=table(path, name), DEPOTS=path, GEOPACKAGE=shared)
    assert layer_names(path) == {"county", "north", "south's"} | (
        EVERY_LAYER if also else {"depots"}
    )
    assert [opened(path, name).featureCount() for name in ("county", "north", "south's")] == [
        1,
        5,
        3,
    ]
    assert len(opened(path, "north").renderer().categories()) == 5


def test_layers_on_the_map_follow_their_file(tmp_path, project):
    path = tmp_path / "a.gpkg"
    regions = project.addMapLayer(opened(run(5, GEOPACKAGE=path)["REGIONS"]))
    assert len(values(regions, "region_id")) == 5
    run(3, GEOPACKAGE=path)
    assert values(regions, "region_id") == [1, 2, 3]
    assert regions.featureCount() == 3


def test_an_output_never_replaces_an_input(tmp_path):
    shapefile = saved(kit.territory(), tmp_path / "a.shp")
    package = saved(kit.territory(), tmp_path / "a.gpkg", "county")
    earlier = run(GEOPACKAGE=tmp_path / "b.gpkg")
    (tmp_path / "link.shp").symlink_to(shapefile)
    before = snapshot(tmp_path)
    for clash in (
        {"BOUNDARY": shapefile, "REGIONS": shapefile},
        {"BOUNDARY": shapefile, "DEPOTS": tmp_path / "link.shp"},
        {"BOUNDARY": package, "REGIONS": table(package, "County")},
        {"BOUNDARY": package, "REGIONS": table(package, "county"), "GEOPACKAGE": package},
        {"BOUNDARY": earlier["REGIONS"], "GEOPACKAGE": earlier["GEOPACKAGE"]},
        {"BOUNDARY": earlier["REGIONS"], "REGIONS": earlier["GEOPACKAGE"]},
    ):
        with pytest.raises(QgsProcessingException, match="is an input of this run"):
            run(**clash)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("output", ["REGIONS", "GEOPACKAGE"])
def test_a_layer_of_the_users_is_not_replaced_unasked(tmp_path, output):
    path = saved(kit.territory(), tmp_path / "a.gpkg", "regions")
    with pytest.raises(QgsProcessingException, match="layer of your own named 'regions'"):
        run(**{output: path})


def test_two_outputs_cannot_share_a_layer(tmp_path):
    for place in (tmp_path / "a.shp", table(tmp_path / "a.gpkg", "both")):
        with pytest.raises(QgsProcessingException, match="(?i)two outputs"):
            run(REGIONS=place, DEPOTS=place)
    assert snapshot(tmp_path) == {}


class Impatient(kit.Log):
    """Cancels at the given look at the Cancel button, and counts those looks."""

    def __init__(self, patience=None):
        super().__init__()
        self.patience, self.looks = patience, 0

    def isCanceled(self):
        self.looks += 1
        return self.patience is not None and self.looks > self.patience


@pytest.mark.parametrize("earlier", [False, True], ids=["no files", "earlier files"])
def test_cancelling_at_any_moment_changes_nothing(tmp_path_factory, earlier):
    trial, folder, log = tmp_path_factory.mktemp("a"), tmp_path_factory.mktemp("b"), Impatient()
    if earlier:
        run(3, **everything(trial))
        run(3, **everything(folder))
    run(2, log, **everything(trial))
    before = snapshot(folder)
    for patience in (0, log.looks // 2, *range(log.looks - 15, log.looks - 1)):
        with pytest.raises(QgsProcessingException, match="cancelled"):
            run(2, Impatient(patience), **everything(folder))
        assert snapshot(folder) == before, patience

    run(2, Impatient(log.looks - 1), **everything(folder))  # the last look comes after the writing
    assert snapshot(folder) != before


@pytest.mark.parametrize("failing", range(6))
def test_a_full_disk_changes_nothing(tmp_path, monkeypatch, failing):
    run(3, **everything(tmp_path))
    before, fill, layers = snapshot(tmp_path), writers.fill_sink, iter(range(9))

    def until_full(*arguments):
        if next(layers) == failing:
            raise OSError("No space left on device")
        fill(*arguments)

    monkeypatch.setattr(writers, "fill_sink", until_full)
    with pytest.raises(QgsProcessingException, match="cannot be written .No space"):
        run(2, **everything(tmp_path))
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("locked", ["DEPOTS", "GEOPACKAGE"])
def test_a_locked_file_changes_nothing(tmp_path, locked):
    run(3, **everything(tmp_path))
    before = snapshot(tmp_path)
    with closing(sqlite3.connect(everything(tmp_path)[locked])) as database:
        database.execute("BEGIN IMMEDIATE")
        with pytest.raises(QgsProcessingException, match="locked"):
            run(2, **everything(tmp_path))
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("suffix", [".geojson", ".kml", ".shp", ".gpkg"])
def test_a_file_that_the_system_cuts_short_is_not_published(tmp_path, suffix):
    path, limits = tmp_path / f"r{suffix}", resource.getrlimit(resource.RLIMIT_FSIZE)
    run(3, REGIONS=path)
    before, boundary = snapshot(tmp_path), kit.memory("Polygon", [kit.BOX.segmentize(2)])
    resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, limits[1]))
    try:
        with pytest.raises(QgsProcessingException, match="cannot be written"):
            run(2, BOUNDARY=boundary, REGIONS=path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert snapshot(tmp_path) == before


def test_depots_can_be_appended_to_a_layer(tmp_path):
    path = saved(kit.memory("Point", [kit.BOX.centroid], n=("long", [0])), tmp_path / "a.gpkg")
    target, remapping = opened(path), QgsRemappingSinkDefinition()
    remapping.setDestinationFields(target.fields())
    remapping.setDestinationCrs(target.crs())
    remapping.setDestinationWkbType(target.wkbType())
    remapping.addMappedField("n", QgsProperty.fromField("region_id"))
    appended = QgsProcessingOutputLayerDefinition(path)
    appended.setRemappingDefinition(remapping)
    kit.run(BOUNDARY=kit.territory(), COUNT=2, DEPOTS=appended)
    assert values(opened(path), "n") == [0, 1, 2]


def test_a_delimited_text_layer_is_read_and_its_file_is_safe(tmp_path):
    path = tmp_path / "my clinics.csv"
    path.write_text("e,n\n501000,5001000\n507000,5003000\n")
    address = f"{path.as_uri()}?type=csv&xField=e&yField=n&crs={kit.UTM}"
    clinics = QgsVectorLayer(address, "clinics", "delimitedtext")
    assert sorted(values(run(2, EXISTING=clinics, DEPOTS="memory:")["DEPOTS"], "e")) == [
        501000,
        507000,
    ]
    with pytest.raises(QgsProcessingException, match="is an input of this run"):
        run(2, EXISTING=clinics, DEPOTS=path)
