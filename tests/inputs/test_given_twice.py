"""Several roads, depots or candidates are joined. Any other option given twice is refused."""

import json

import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString, box

from gossip_partition import InputError
from gossip_partition.cli import main
from gossip_partition.cli.parser import parse_arguments
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run

WEST = layer(LineString([(0, 0), (3000, 0)]), highway=["primary"])
EAST = layer(LineString([(3000, 0), (6000, 0)]), HIGHWAY=["residential"]).to_crs(3857)
HOSPITALS = points([(2000, 2000)], name=["General"], beds=[70])
CLINICS = pd.DataFrame(
    {"NAME": ["Lost", "Hill"], "lon": [None, 10.1], "lat": [None, 45.07], "Beds": ["5", "40"]}
)


def travel(roads, **options):
    ground = layer(box(-50, -50, 6050, 500))
    places = {"demand": points([(6000, 0)]), "depots": points([(0, 0)])}
    return run("travel", ground, **places, roads=roads, cell_size=200, **options)


def test_roads_in_two_crss_meet_and_keep_their_classes():
    at_50_then_25 = 60 * (3 / 50 + 3 / 25)
    assert travel([WEST, EAST]).summary["mean_min"] == pytest.approx(at_50_then_25, rel=1e-3)


def test_a_layer_of_roads_without_classes_is_travelled_beside_one_with_them():
    result = travel([WEST, EAST[["geometry"]]])
    assert result.summary["mean_min"] == pytest.approx(60 * (3 / 50 + 3 / 20), rel=1e-3)
    assert kit.warned(result, "has no road classes")


def test_a_speed_field_may_be_in_only_one_layer():
    result = travel([WEST, EAST.assign(kmh=100)], speed_field="kmh", mode="drive")
    assert result.summary["mean_min"] == pytest.approx(60 * (3 / 50 + 3 / 100), rel=1e-3)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    layer(SQUARE).to_file("ground.gpkg")
    HOSPITALS.to_file("sites.gpkg", layer="hospitals")
    points([(8000, 1000)], name=["Post"]).to_file("sites.gpkg", layer="posts")
    HOSPITALS.to_file("hospitals.gpkg")
    CLINICS.to_csv("clinics.csv", index=False)


def test_lists_of_depots_are_joined_and_all_are_recorded(files):
    depots = "--depots hospitals.gpkg --depots clinics.csv --capacity-field beds"
    assert main(f"partition ground.gpkg {depots} -o plan.gpkg -q".split()) == 0
    regions = gpd.read_file("plan.gpkg", layer="regions")
    assert dict(zip(regions.name, regions.capacity, strict=True)) == {"General": 70, "Hill": 40}
    aside = gpd.read_file("plan.gpkg", layer="set_aside")
    assert aside[["row", "from_file"]].to_numpy().tolist() == [[1, "clinics.csv"]]
    record = gpd.read_file("plan.gpkg", layer="run").iloc[0]
    assert json.loads(record.options)["existing"] == ["hospitals.gpkg", "clinics.csv"]
    assert "'Lost' in row 1 of clinics.csv" in record.warnings


def test_candidates_come_from_several_layers_of_one_file(files):
    sites = {"candidates": "sites.gpkg", "candidates_layer": ["hospitals", "posts"]}
    assert set(run("partition", "ground.gpkg", count=2, **sites).depots.name) == {"General", "Post"}


@pytest.mark.parametrize("order", [1, -1])
def test_no_joined_file_can_be_overwritten(files, order):
    depots = ["clinics.csv", "hospitals.gpkg"][::order]
    with pytest.raises(InputError, match="input"):
        run("partition", "ground.gpkg", depots=depots, export="clinics.csv")
    assert pd.read_csv("clinics.csv").NAME.tolist() == ["Lost", "Hill"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depots": ["clinics.csv", "./clinics.csv"]}, "clinics.csv twice"),
        ({"depots": []}, "empty list"),
        ({"depots": ["sites.gpkg"] * 2, "depots_layer": ["a", "b", "c"]}, "one for each"),
        ({"demand": ["clinics.csv", "hospitals.gpkg"]}, "'demand' takes one layer, not 2"),
        ({"demand": [HOSPITALS, CLINICS]}, "'demand' takes one layer, not 2"),
        ({"layer": ["a", "b"]}, "'boundary' takes one layer, not 2"),
    ],
)
def test_a_list_with_no_meaning_is_refused(files, options, message):
    with pytest.raises(InputError, match=message):
        run("partition", "ground.gpkg", count=3, **options)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("travel b --barriers a -n 2 --barriers c", "--barriers is given twice, as a and as c"),
        ("partition b -n 2 --count 3", "--count is given twice"),
        ("partition b -o a --output=c", "--output is given twice"),
        ("partition b --effort quick --effort quick", "--effort is given twice"),
        ("partition b --load a --load c", "with commas"),
        ("demo -n 2 -n 3", "--count is given twice"),
    ],
)
def test_a_flag_given_twice_is_refused(line, message):
    with pytest.raises(InputError, match=message):
        parse_arguments(line.split())
