"""The paper's rule in plain shapely, to test the engine against."""

import numpy as np
import shapely

from gossip_partition.gossip.plane.edge_partition import EdgePartition
from gossip_partition.gossip.plane.field import Field
from gossip_partition.gossip.plane.power_diagram import diagram
from gossip_partition.gossip.plane.views import GridView

FRAME = np.array([0.0, 0.0, 4.0, 3.0])


class Density:
    """Demand on a small uneven grid over the frame."""

    def __init__(self, rng):
        self.xs, self.ys = (np.r_[0, np.sort(rng.uniform(0, side, 4)), side] for side in FRAME[2:])
        self.demand = rng.lognormal(0, 1, (5, 5))
        west, south = np.meshgrid(self.xs[:-1], self.ys[:-1])
        east, north = np.meshgrid(self.xs[1:], self.ys[1:])
        self.cells = shapely.box(west, south, east, north).ravel()

    def demand_and_centroid(self, shape):
        pieces = shapely.intersection(self.cells, shape)
        demand = self.demand.ravel() * shapely.area(pieces) / shapely.area(self.cells)
        centres = shapely.get_coordinates(shapely.centroid(pieces[demand > 0]))
        return demand.sum(), np.average(centres, axis=0, weights=demand[demand > 0])


def half_plane(near, far):
    """Return, as far as the frame goes, the points nearer to `near` than to `far`."""
    middle, back = (near + far) / 2, 20 * (near - far) / np.linalg.norm(near - far)
    side = back[::-1] * [1, -1]
    return shapely.Polygon(
        [middle + side, middle + side + back, middle - side + back, middle - side]
    )


def exchange(regions, i, j, density):
    """Split the union of regions i and j along the bisector of their centroids."""
    first, second = (density.demand_and_centroid(regions[k])[1] for k in (i, j))
    union = shapely.union_all([regions[i], regions[j]], grid_size=1e-12)
    regions[i], regions[j] = union & half_plane(first, second), union & half_plane(second, first)


def polygons(table):
    """Return a table's regions."""
    lines = shapely.linestrings(np.stack([table.start, table.end], axis=1))
    own = (lines[(table.sides == region).any(axis=1)] for region in range(table.count))
    return [shapely.build_area(shapely.union_all(edges, grid_size=1e-12)) for edges in own]


def random_partition(count, density, rng):
    """Return the engine, started on the Voronoi diagram of random points."""
    sites = rng.uniform(FRAME[:2], FRAME[2:], (count, 2))
    view = GridView(Field(density.xs, density.ys, density.demand), density.demand.sum(), count)
    zeros, free = np.zeros(count), np.ones(count, bool)
    partition = EdgePartition(diagram(sites, zeros, FRAME), view, sites, free, np.array)
    partition.recentre(np.arange(count))
    return partition
