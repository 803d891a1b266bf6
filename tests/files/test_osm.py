"""What roads and barriers take from an OpenStreetMap file."""

import pytest

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.reading import Inputs
from gossip_partition.inputs.ways import USED, RoadOptions, read_ways
from gossip_partition.specs import TOOLS
from tests.files.made import frame
from tests.samples import OSM, write_osm_town


def read(**keywords):
    with Inputs(TOOLS["travel"], {"boundary": frame(), **keywords}, Feedback()) as inputs:
        return inputs.read()


@pytest.mark.parametrize("fields", [{}, {"class_field": "highway"}])
def test_roads_come_with_their_gates(tmp_path, fields):
    roads = read(roads=write_osm_town(tmp_path / "a.osm"), **fields)["roads"]
    gates = read_ways(roads, RoadOptions(), Feedback()).gates
    assert [(gate.x, gate.y) for gate in gates.shapes] == [pytest.approx((15.03, 45.17))]


def test_walkers_get_the_squares_and_no_other_polygon(tmp_path):
    roads = read(roads=write_osm_town(tmp_path / "a.osm"), mode="walk")["roads"]
    ways = read_ways(roads, RoadOptions(mode="walk"), Feedback())
    assert sorted(ways.kind[ways.status == USED]) == ["pedestrian", "primary", "primary", "track"]
    assert not len(ways.gates)


def test_the_barriers_are_the_river_the_lake_and_the_fence(tmp_path):
    barriers = read(barriers=write_osm_town(tmp_path / "a.osm"))["barriers"]
    kinds = [shape.geom_type for shape in barriers.shapes]
    assert kinds == ["LineString", "MultiPolygon", "MultiLineString"]


def test_a_file_of_streets_alone_is_refused_as_barriers(tmp_path):
    (tmp_path / "a.osm").write_text(OSM)
    with pytest.raises(InputError, match="has no river"):
        read(barriers=tmp_path / "a.osm")
