"""States made from polygons of the plane, and the paper's maps written with shapely alone."""

import numpy as np
import shapely

from gossip_partition.geometry.mosaic import borders, dissolve_faces, faces_of
from gossip_partition.gossip.plane.coast import regions_at
from gossip_partition.gossip.plane.edge_table import EdgeTable
from gossip_partition.simulation.state import SimulationState


def make_state(*polygons, demand=None):
    faces, spots = faces_of(shapely.boundary(polygons))
    inside = shapely.contains_xy(np.array(polygons)[:, None], *spots.T)
    owner = np.where(inside.any(axis=0), inside.argmax(axis=0), -1)
    return SimulationState(
        EdgeTable.of(*borders(dissolve_faces(faces, owner, len(polygons))), len(polygons)), demand
    )


def extract_polygons(state):
    table = state.table
    faces, spots = faces_of(shapely.linestrings(np.stack([table.start, table.end], axis=1)))
    return dissolve_faces(faces, regions_at(table, spots), state.count)


def draw_ragged_regions(seed, count=4):
    """Return regions of a 10 by 10 square, each a random handful of random cells."""
    rng = np.random.default_rng(seed)
    square = shapely.box(0, 0, 10, 10)
    points = shapely.multipoints(rng.uniform(0, 10, (3 * count, 2)))
    lines = shapely.voronoi_polygons(points, extend_to=square, only_edges=True)
    faces, spots = faces_of(np.array([lines, square.boundary]))
    faces = faces[shapely.contains_xy(square, *spots.T)]
    return dissolve_faces(faces, rng.permutation(len(faces)) % count, count)


def assert_same(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert shapely.symmetric_difference(one, other, grid_size=1e-9).area < 1e-6


def centroid(polygon):
    return np.array(polygon.centroid.coords[0])


def half_plane(own, other, shift=0.0):
    """Return the points nearer to `other` than to `own`, and over `shift` from their bisector."""
    normal = (other - own) / np.linalg.norm(other - own)
    foot = (own + other) / 2 + shift * normal
    ahead = 99 * normal
    aside = normal[::-1] * [-99, 99]
    return shapely.Polygon([foot - aside, foot + aside, foot + aside + ahead, foot - aside + ahead])


def apply_plain_modified(one, other, delta):
    """Return β and the two regions after T^δ."""
    a, b = centroid(one), centroid(other)
    beta = min(np.linalg.norm(a - b) / delta, 1) * (1 - min(one.distance(other) / delta, 1))
    gifts = []
    for region, own, theirs in ((one, a, b), (other, b, a)):
        wrong = shapely.get_coordinates(region & half_plane(own, theirs))
        width = ((wrong - (a + b) / 2) @ (theirs - own)).max(initial=0) / np.linalg.norm(a - b)
        gifts.append((region & half_plane(own, theirs, (1 - beta) * width)).buffer(0))
    after = (one - gifts[0]) | gifts[1], (other - gifts[1]) | gifts[0]
    return beta, *shapely.buffer(after, 0)  # which drops stray lines


def apply_plain_gossip(one, other):
    a, b = centroid(one), centroid(other)
    return (one | other) & half_plane(b, a), (one | other) & half_plane(a, b)


def build_plain_voronoi(ground, sites):
    return [
        shapely.intersection_all(
            [ground, *(half_plane(other, own) for other in np.delete(sites, index, axis=0))]
        )
        for index, own in enumerate(sites)
    ]
