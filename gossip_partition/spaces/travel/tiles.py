"""The ground of a travel surface as small tiles, which go whole to regions.

Roads and cells say how long a trip takes, but not what a region looks like on the map. Tiles are
neighbours by the ground, hold exactly the demand under them, and may be far smaller than a cell.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array, least_by, squared_norm, sums_by
from ...demand.base import loads_in, points_each
from ...feedback import Feedback
from ...geometry.locating import locate_or_nearest
from ...geometry.tiling import Tiling
from ...location.client_table import ClientTable
from ...location.trips import Tabled
from ...model.objective import Objective
from ...model.solution import Solution
from ..snapping import distinct_nearest
from ..voronoi_cells import count_cells, draw_cell_borders
from .mean_trips import MeanTrips
from .space import Travel

LARGEST_TABLE = 1e8  # tiles times regions
FEWEST_TILES_EACH = 10
MOST_REGIONS = int(np.sqrt(LARGEST_TABLE / FEWEST_TILES_EACH))
TRACE = 1e-9  # of all the demand: what all the ground weighs, so that empty pieces differ


def count_tiles(regions: int) -> int:
    """Return about how many tiles so many regions should be made of."""
    return min(count_cells(regions), int(LARGEST_TABLE / regions))


class Tiles:
    """About so many Voronoi cells, cut again by some regions and any `borders`.

    Each of the `depots`, points of the plane, has a cell to itself.
    """

    def __init__(
        self,
        travel: Travel,
        polygons: Array,
        wanted: int,
        depots: Array,
        feedback: Feedback,
        borders: Array | None = None,
    ) -> None:
        self.travel = travel
        territory = travel.territory
        lines = [shapely.boundary(polygons)]
        lines.append(draw_cell_borders(territory, travel.demand, wanted, depots))
        if borders is not None:
            lines.append(borders)
        feedback.check()
        tiling = Tiling.cut(territory, np.concatenate(lines))
        feedback.check()
        self.demand = travel.demand.sums(tiling.shapes)
        self.loads = loads_in(travel.demand, tiling.shapes, self.demand)
        self.xy = territory.projection.forward(tiling.inner_points)
        self._trips = MeanTrips(travel, travel.surface.shares(np.zeros(0), tiling.shapes), self.xy)
        self.tiling = tiling.parted(self._trips.network).without_threads()

    def __len__(self) -> int:
        return len(self.tiling)

    def label_by(self, polygons: Array) -> Array:
        """Return the polygon that each tile lies in."""
        return locate_or_nearest(self.tiling.inner_points, polygons)

    def find_homes(self, sites: Array, free: Array, labels: Array) -> Array:
        """Return a different tile for each depot, which its region must keep.

        A fixed depot in the territory has the one that it is in, and others their region's nearest.
        """
        points = shapely.points(self.travel.territory.unprojected(sites))
        wanted = shapely.STRtree(self.tiling.shapes).nearest(points)
        nearest_own = least_by(labels, squared_norm(self.xy - sites[labels]))
        regions = labels[nearest_own]
        may_leave = free | (self.travel.territory.distances(sites) > 0)
        is_abroad = (labels[wanted[regions]] != regions) & may_leave[regions]
        wanted[regions[is_abroad]] = nearest_own[is_abroad]
        return distinct_nearest(sites, self.xy, wanted)

    def find_strays(self, labels: Array, homes: Array | None = None) -> Array:
        """Tell which tiles are cut off from their home, or else from most of their demand."""
        area = shapely.area(self.tiling.shapes)
        weight = self.demand / self.demand.sum() + TRACE * area / area.sum()
        if homes is not None:
            weight[homes] = 2  # more than all the others together
        return self.tiling.find_strays(labels, weight)

    def connect_regions(self, labels: Array, homes: Array, free: Array) -> tuple[Array, Array]:
        """Return labels and homes by which each region is one piece on each land mass.

        Where most of a region is cut off from its home, a `free` depot's home moves there. Any
        other is joined to it by a path.
        """
        labels = labels.copy()
        homes = homes.copy()
        labels[homes] = np.arange(len(homes))
        is_main = ~self.find_strays(labels)
        land_mass = self.tiling.land_mass
        for region in np.flatnonzero(~is_main[homes]):
            home = homes[region]
            main = np.flatnonzero(is_main & (labels == region) & (land_mass == land_mass[home]))
            if not len(main):  # the paths of other regions have taken it
                continue
            if free[region]:
                homes[region] = main[squared_norm(self.xy[main] - self.xy[home]).argmin()]
            else:
                labels[self.tiling.find_path(home, main, barred=homes)] = region
        return self.tiling.absorb_strays(labels, self.find_strays(labels, homes)), homes

    def link_islands(self, labels: Array, homes: Array) -> Array:
        """Return (2, links) from each region's home to its pieces on other land masses."""
        piece = self.tiling.number_pieces(labels)
        fullest = least_by(piece, -self.demand)
        overseas = fullest[~np.isin(piece[fullest], piece[homes])]
        return np.array([homes[labels[overseas]], overseas])

    def tabulate(self, depots: Array, objective: Objective, feedback: Feedback) -> ClientTable:
        """Return the tiles as clients, with their mean trips to the depots on these nodes."""
        trips = self._trips.measure(depots, feedback)
        mean = Objective(objective.f, objective.power)
        return ClientTable(
            Tabled(trips), self.demand, self.loads, mean, neighbours=self.tiling.neighbours
        )

    def draw(self, solution: Solution, labels: Array) -> Solution:
        """Return the solution with these tiles for its regions."""
        count = len(solution.depots)
        polygons = self.tiling.dissolve(labels, count)
        return replace(
            solution,
            loads=sums_by(labels, self.loads, count),
            labels=np.zeros(0, int),  # so that clients go by the polygons
            polygons=polygons,
            members=self.travel.demand.sample(points_each(count), polygons),
        )
