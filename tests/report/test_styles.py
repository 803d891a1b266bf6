"""Styles tell neighbours apart, and QGIS draws them from the GeoPackage alone."""

import json
import os
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from gossip_partition import Result
from gossip_partition.model.data import Layer
from gossip_partition.report.colours import EXISTING_DEPOT, NEW_DEPOT
from gossip_partition.report.styles import style
from gossip_partition.results.colours import list_colours
from tests.files.made import PARTITION, outcome, system_python

WHITE = "#ffffff"
NAMES = np.array(["<b>\"A\" & 'B'</b>", "=1+1", "São\x07"], object)


def test_tables_have_no_style_and_ids_stay_text():
    made = outcome(3)
    assert style(made, "history") is None
    made.layers["regions"].columns["region_id"] = NAMES
    categories = ElementTree.fromstring(style(made, "regions")).iter("category")
    assert [category.get("value") for category in categories] == [*NAMES[:2], "São"]


def list_centroids(layer):
    return shapely.get_coordinates(shapely.centroid(layer.geometries)).tolist()


def make_outcome_with_every_layer():
    made = outcome(6)
    regions, depots = made.layers["regions"], made.layers["depots"]
    start = np.datetime64("2000-01-01") + np.repeat([0, 10], 3) * np.timedelta64(24, "h")
    timed = {"region_id": regions.columns["region_id"], "start": start}
    timed["end"] = start + np.timedelta64(240, "h")
    made.layers["areas"] = regions
    made.layers["changes"] = Layer("changes", {}, regions.geometries, regions.crs, "MultiPolygon")
    made.layers["snapshots"] = replace(regions, columns=timed)
    made.layers["robots"] = replace(depots, columns=timed)
    return made


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("styles")
    outcomes = {
        "every": make_outcome_with_every_layer(),
        "few": outcome(9),
        "many": outcome(300),
        "named": outcome(3),
    }
    outcomes["named"].layers["regions"].columns["region_id"] = np.array([*NAMES[:2], "é"], object)
    for name, made in outcomes.items():
        Result(PARTITION, made).to_file(folder / f"{name}.gpkg")

    def request(name, layer, hours=None):
        return [
            str(folder / f"{name}.gpkg"),
            layer,
            list_centroids(outcomes[name].layers[layer]),
            hours,
        ]

    requests = {name: request("every", name) for name in ("regions", "depots", "areas")}
    requests |= {name: request(name, "regions") for name in ("few", "many", "named")}
    for layer in ("snapshots", "robots"):
        requests |= {f"{layer} {hours}": request("every", layer, hours) for hours in (100, 300)}
    across = [[10.05 + step / 8000, 45.05] for step in range(40)]
    requests["changes"] = [str(folder / "every.gpkg"), "changes", across, None]
    home = {"QGIS_CUSTOM_CONFIG_PATH": str(folder), "XDG_RUNTIME_DIR": str(folder)}
    environment = {**os.environ, **home, "QT_QPA_PLATFORM": "offscreen"}
    script = Path(__file__).with_name("render_styles.py")
    found = system_python("qgis.core", script, input=json.dumps(requests), env=environment)
    return outcomes, json.loads(found)


def split_channels(colours):
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours])


@pytest.mark.parametrize("name", ["few", "many", "named"])
def test_qgis_fills_each_region_with_its_colour(drawn, name):
    outcomes, found = drawn
    expected = split_channels(list_colours(outcomes[name].layers["regions"]))
    assert split_channels(found[name]["colours"]) == pytest.approx(
        0.7 * expected + 0.3 * 255, abs=2
    )


def test_qgis_marks_the_fixed_depots_and_leaves_numbers_to_the_regions(drawn):
    assert drawn[1]["depots"] == {"colours": [EXISTING_DEPOT] + [NEW_DEPOT] * 5, "labels": []}


def test_qgis_labels_regions_by_number(drawn):
    assert drawn[1]["few"]["labels"] == list("123456789")


def test_qgis_draws_outlines_over_coloured_areas_and_hatches_changes(drawn):
    outcomes, found = drawn
    colours = split_channels(list_colours(outcomes["every"].layers["regions"]))
    assert split_channels(found["areas"]["colours"]) == pytest.approx(0.7 * colours + 76.5, abs=2)
    assert set(found["regions"]["colours"]) == {WHITE}
    assert {WHITE} < set(found["changes"]["colours"])


@pytest.mark.parametrize("layer", ["snapshots", "robots"])
def test_qgis_plays_a_simulation(drawn, layer):
    early, late = ([c != WHITE for c in drawn[1][f"{layer} {h}"]["colours"]] for h in (100, 300))
    assert early == late[::-1] == [True] * 3 + [False] * 3
