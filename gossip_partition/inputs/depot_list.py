"""A list of facilities as people really have it, and which of its rows can be depots."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.cover import Outlines
from ..geometry.polygons import crs_of
from ..geometry.projection import transform_between
from ..geometry.territory import Territory
from ..model.data import Layer
from .coordinates import located

# Of the territory's size. A depot this near counts even if it is nearest to none of the ground.
JUST_OUTSIDE = 0.03
# A depot is out of reach when further outside than the territory's size. The nearest facility to
# a small territory can be further off: so many sizes, up to so many metres.
REACH_SIZES, REACH_M = 10, 50_000
HALVINGS = 20  # of an edge of the boundary, in search of the depots that are nearest to it

BLANK = "no usable coordinates"
SCATTERED = "not one point or outline"
ZERO = "at 0, 0"
FAR = "far from the territory"
IDLE = "outside the territory, and nearest to none of it"
REPEATED = "at the same place as an earlier row"
CLOSED = "a capacity of zero"
TAKEN = "at the same place as an existing depot"
SPARE = "belongs to no region"


class DepotList:
    """Each row's place, and the reason why it is set aside, or "". Arrays have a row for each."""

    def __init__(self, layer: Layer, territory: Territory, feedback: Feedback) -> None:
        projection, self.territory = territory.projection, territory
        self.layer = located(layer, projection.geodesy, lenient=True)
        if not len(self.layer):
            raise InputError(f"The depot layer '{layer.name}' has no rows: give at least one.")
        self.reasons = np.full(len(self.layer), "", object)
        self.same_as = np.full(len(self.layer), -1)  # the row that a repeated one repeats
        self._given = self._places(feedback)  # in the layer's CRS
        self.points, self.xy = self._projected(self._given)
        self.outside_m = self._outside_m(self.xy)
        self.is_near = self.outside_m <= JUST_OUTSIDE * territory.size
        self.set_aside(np.isnan(self._given).any(axis=1), BLANK)
        self.set_aside((self._given == 0).all(axis=1) & ~self.is_near, ZERO)
        self.set_aside(np.isinf(self.outside_m), FAR)
        self._require_unswapped()

    @property
    def usable(self) -> Array:
        """The rows that are not set aside."""
        return np.flatnonzero(self.reasons == "")

    def set_aside(self, rows: Array, reason: str) -> None:
        """Give these rows a reason, unless they have one."""
        self.reasons[rows] = [known or reason for known in self.reasons[rows]]

    def set_aside_repeats(self) -> None:
        """Keep the first depot at each place, as no border can run between two."""
        rows = self.usable
        places = self.xy[rows].round(3) @ [1, 1j]
        _, first, place = np.unique(places, return_index=True, return_inverse=True)
        first = rows[first[place]]
        self.same_as[rows[first != rows]] = first[first != rows]
        self.set_aside(self.same_as >= 0, REPEATED)

    def set_aside_idle(self) -> None:
        """Keep a depot that is well outside only if it is the nearest to some of the ground.

        It is then also the nearest to some of the boundary, as the ground nearest to it is convex.
        """
        rows = self.usable
        if self.is_near[rows].all():
            return
        tree, serves = cKDTree(self.xy[rows]), self.is_near[rows]
        edges = Outlines.of(np.array([self.territory.flat]))
        start, end = edges.start, edges.end
        for _ in range(HALVINGS):
            first, last = tree.query(start)[1], tree.query(end)[1]
            serves[first] = True
            start, end = start[first != last], end[first != last]
            middle = (start + end) / 2
            start, end = np.vstack([start, middle]), np.vstack([middle, end])
        self.set_aside(rows[~serves], IDLE)

    def _places(self, feedback: Feedback) -> Array:
        """Return each row's point, or the centre of its outline; NaN where it has neither."""
        shapes, turn = self.layer.shapes, self.layer.known_crs.turn
        bounds = shapely.bounds(shapes)
        is_point = (bounds[:, :2] == bounds[:, 2:]).all(axis=1)
        is_outline = (shapely.get_dimensions(shapes) == 2) | shapely.is_closed(shapes)
        is_outline &= np.isfinite(bounds).all(axis=1) & ~is_point
        self.set_aside(np.isfinite(bounds).all(axis=1) & ~is_point & ~is_outline, SCATTERED)
        places = np.where(is_point[:, None], bounds[:, :2], np.nan)
        if is_outline.any():
            places[is_outline] = shapely.get_coordinates(shapely.centroid(shapes[is_outline]))
            feedback.info(
                f"'{self.layer.name}': {is_outline.sum():,} outlines are depots at their centres."
            )
        limit = np.array([1.5 * turn, turn / 4]) if turn else np.inf
        on_earth = (np.isfinite(places) & (np.abs(places) <= limit)).all(axis=1)
        if not on_earth.any():
            crs_of(replace(self.layer, geometries=shapes[is_point]))  # which names a wrong CRS
        return np.where(on_earth[:, None], places, np.nan)

    def _projected(self, places: Array) -> tuple[Array, Array]:
        """Return places of the layer's CRS in the boundary's CRS, and in the working plane."""
        projection = self.territory.projection
        to_boundary = transform_between(projection.geodesy, self.layer.known_crs, projection.source)
        points, xy = np.full((2, len(places), 2), np.nan)
        for source, transform, target in (
            (places, to_boundary, points),
            (points, projection.forward, xy),
        ):
            if (known := np.isfinite(source).all(axis=1)).any():
                target[known] = transform(source[known])
        return points, xy

    def _outside_m(self, xy: Array) -> Array:
        """Return how far outside the territory each point is; infinity if it is out of reach."""
        size, box = self.territory.size, np.reshape(self.territory.flat.bounds, (2, 2))
        reach = max(size, min(REACH_SIZES * size, REACH_M))
        close = ((xy >= box[0] - reach) & (xy <= box[1] + reach)).all(axis=1)
        metres = np.full(len(xy), np.inf)
        metres[close] = self.territory.distances(xy[close])
        return np.where(metres <= reach, metres, np.inf)

    def _require_unswapped(self) -> None:
        """Refuse a list that fits the territory far better with its two columns swapped."""
        turn = self.layer.known_crs.turn
        placed = ~np.isin(self.reasons, [BLANK, SCATTERED, ZERO])
        near, swapped = self.is_near[placed], self._given[placed, ::-1]
        if not turn or near.all():
            return
        swapped[np.abs(swapped[:, 1]) > turn / 4] = np.nan
        fits = shapely.intersects_xy(self.territory.flat, *self._projected(swapped)[1].T)
        gained, lost = np.count_nonzero(fits & ~near), np.count_nonzero(near & ~fits)
        if (fits.mean() >= 0.8 and gained > 3 * lost + 2) or (gained and not len(self.usable)):
            raise InputError(
                f"The longitude and latitude of '{self.layer.name}' look swapped: {near.sum():,} of"
                f" its depots are in '{self.territory.name}', and {fits.sum():,} would be the other"
                " way round. Swap the two."
            )
