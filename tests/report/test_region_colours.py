"""Neighbours differ in colour, and a region keeps its colour in whatever is made from it."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from gossip_partition import sample
from gossip_partition.files.gdal.writing import read_result
from gossip_partition.model.data import Layer
from gossip_partition.report.qml import format_rgba
from gossip_partition.results.colours import PALETTE, colour_regions, list_colours
from tests.files.made import outcome
from tests.released.test_formats import STORED
from tests.tools.kit import SQUARE, layer, run


def index_colours(regions):
    return dict(zip(regions.region_id, regions.colour, strict=True))


@pytest.mark.parametrize("count", [1, 2, 40, 2000])
def test_neighbours_differ(count):
    regions = outcome(count).layers["regions"]
    one, other = shapely.STRtree(regions.shapes).query(regions.shapes, predicate="intersects")
    colours = np.array(list_colours(regions))
    assert np.all((colours[one] != colours[other]) | (one == other))
    assert set(colours) <= set(PALETTE)


def test_more_mutual_neighbours_than_the_palette_has_colours():
    overlapping = shapely.buffer(shapely.points(np.arange(30), 0), 100)
    regions = Layer("regions", {}, np.r_[overlapping, [None, shapely.Polygon()]])
    assert len(set(list_colours(regions)[:30])) == 30


def test_a_users_field_of_that_name_is_kept_beside_ours():
    regions = outcome(2).layers["regions"]
    named = replace(regions, columns={"Colour": np.array(["red", None], object)})
    columns = colour_regions(named).columns
    assert list(columns["Colour_1"]) == ["red", None]
    assert set(columns["colour"]) < set(PALETTE)


def test_colours_last_through_improve_and_a_comparison():
    first = run("partition", layer(SQUARE), count=7, effort="quick").regions
    improved = run("improve", first, drop=["2"], add=1).regions
    before, after = index_colours(first), index_colours(improved)
    assert [after[key] for key in before if key != 2] == [before[key] for key in before if key != 2]
    assert after[8] not in {colour for key, colour in after.items() if key != 8}
    other = first.assign(region_id=first.region_id + 10).drop(columns="colour")[::-1]
    compared = run("score", first, against=other)
    assert index_colours(compared.regions) == before
    assert dict(zip(compared.against.paired_id, compared.against.colour, strict=True)) == before


def test_a_result_of_an_earlier_release_keeps_the_colours_of_its_style():
    with closing(sqlite3.connect(f"{STORED.as_uri()}?immutable=1", uri=True)) as database:
        query = "SELECT styleQML FROM layer_styles WHERE f_table_name = 'regions'"
        style = ElementTree.fromstring(database.execute(query).fetchone()[0])
    fills = [option.get("value") for option in style.iterfind(".//Option[@name='color']")]
    reopened = read_result(STORED).layers["regions"].columns["colour"]
    scored = run("score", STORED, sample.POPULATION).regions.colour
    for colours in (reopened, scored):
        assert [format_rgba(colour).split(",")[:3] for colour in colours] == [
            fill.split(",")[:3] for fill in fills
        ]
