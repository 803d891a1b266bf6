import numpy as np
import shapely

from gossip_partition.geometry.mosaic import borders, dissolve_faces, faces_of
from gossip_partition.gossip.plane.coast import regions_at
from gossip_partition.gossip.plane.connected_exchange import LandMasses, exchange_pieces
from gossip_partition.gossip.plane.edge_table import EdgeTable, Lines
from gossip_partition.gossip.plane.field import Field
from tests.gossip.plane.reference import polygons

EVEN = Field(np.array([-20.0, 0, 20]), np.array([-20.0, 0, 20]), np.full((2, 2), 400.0))
box = shapely.box


def exchange(first, second, x, whole=False):
    """Return the regions after an exchange across this x, the second lying east; or None."""
    shapes = np.array([first, second])
    faces, spots = faces_of(shapely.boundary(shapes))
    owner = [shapely.contains_xy(shapes, *spot) @ [1, 2] - 1 for spot in spots]
    table = EdgeTable.of(*borders(dissolve_faces(faces, np.array(owner), 2)), 2)
    masses = shapely.get_parts(first | second)
    lands = LandMasses(shapely.STRtree(masses), whole & (shapely.area(masses) < 3))
    line = Lines(np.array([[1.0, 0.0]]), np.array([[x, 0.0]]))
    after = exchange_pieces(table, np.array([0, 1]), line, EVEN, lands)
    return after and polygons(after)


def test_on_convex_ground_it_is_the_plain_exchange():
    first, second = exchange(box(0, 0, 3, 2), box(3, 0, 4, 2), 2)
    assert first.equals(box(0, 0, 2, 2))
    assert second.equals(box(2, 0, 4, 2))


def test_a_piece_across_a_bay_stays_with_its_owner():
    hook = box(0, 0, 3, 1) | box(0, 0, 1, 3) | box(0, 2, 5, 3)
    first, second = exchange(hook, box(3, 0, 6, 1), 2)
    assert second.equals(box(2, 0, 6, 1))
    assert first.equals(hook - second)


def test_a_small_remnant_goes_along_with_the_piece_that_would_cut_it_off():
    spur = box(0, 0, 5, 1) | box(2.5, 0, 5, 3) | box(1.8, 2.5, 5, 3)
    first, _ = exchange(spur, box(5, 0, 6, 3), 2)
    assert first.equals(box(0, 0, 2, 1))


def test_a_piece_that_would_cut_off_much_stays():
    arch = box(-9, 0, 2.2, 1) | box(2, 0, 2.2, 3) | box(-8, 2, 2.2, 3)
    assert exchange(arch, box(2.2, 0, 6, 3), 1.9) is None


def test_a_small_island_changes_hands_whole():
    island = box(1.8, 4, 3, 5)
    first, second = exchange(box(0, 0, 2, 2) | island, box(2, 0, 4, 2), 2, whole=True)
    assert second.equals(box(2, 0, 4, 2) | island)
    assert first.equals(box(0, 0, 2, 2))


def test_an_enclave_stays_a_hole_in_the_piece_around_it():
    lake = box(2.2, 0.5, 2.6, 1)
    first, second = exchange(box(0, 0, 3, 2) - lake, box(3, 0, 4, 2), 2)
    assert second.equals(box(2, 0, 4, 2) - lake)
    assert first.equals(box(0, 0, 2, 2))


def test_points_are_found_in_their_regions():
    table = EdgeTable.of(*borders(np.array([box(0, 0, 1, 1), box(1, 0, 2, 1)])), 2)
    xy = np.array([[0.5, 0.5], [1.5, 0.2], [-1, 0.5], [3, 0.5], [1.5, 7]])
    assert regions_at(table, xy).tolist() == [0, 1, -1, -1, -1]
