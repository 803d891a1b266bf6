"""Screen a user's list of facilities: where each row is, and why some cannot be depots."""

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
from ..model.data import Layer, Transform
from ..model.sizes import MAX_DEPOT_ROWS
from .coordinates import locate_rows

# Of the territory's size. A depot this near counts even if it is nearest to none of the ground.
JUST_OUTSIDE = 0.03
# A depot is too far when further outside than the territory's size. The nearest facility to a
# small territory can be further off: so many sizes, up to so many metres.
FAR_SIZES = 10
FAR_M = 50_000
MIN_SWAPPED_FIT = 0.8  # the share of rows that must be inside once swapped, to refuse the list
BISECTIONS = 20  # of an edge of the boundary, in search of the depots that are nearest to it

# Why a row is set aside, as the user reads it.
BLANK = "no usable coordinates"
SCATTERED = "not one point or outline"
ZERO = "at 0, 0"
FAR = "far from the territory"
IDLE = "outside the territory, and nearest to none of it"
REPEATED = "at the same place as an earlier row"
CLOSED = "a capacity of zero"
TAKEN = "at the same place as an existing depot"
SPARE = "belongs to no region"


def place_keys(xy: Array) -> Array:
    """Return a complex number for each (n, 2) point, equal for those at one place to the mm."""
    return xy.round(3) @ [1, 1j]


class DepotList:
    """Each row's place, and the reason why it is set aside, or "". Arrays have a row for each."""

    def __init__(self, layer: Layer, territory: Territory, feedback: Feedback) -> None:
        if len(layer) > MAX_DEPOT_ROWS:
            raise InputError(
                f"'{layer.name}' has {len(layer):,} rows, over the limit of {MAX_DEPOT_ROWS:,} for"
                " a list of depots or candidates: select fewer, such as those in the territory or"
                " one in each village."
            )
        self.territory = territory
        self.layer = locate_rows(layer, territory.projection.geodesy, feedback, lenient=True)
        if not len(self.layer):
            raise InputError(f"The depot layer '{layer.name}' has no rows: give at least one.")
        self.reasons = np.full(len(self.layer), "", object)
        self.same_as = np.full(len(self.layer), -1)  # the row that a repeated one repeats
        self._places = self._read_places(feedback)  # (rows, 2) in the layer's CRS
        self.points, self.xy = self._project(self._places)
        self.outside_m = self._measure_outside(self.xy)
        self.is_near = self.outside_m <= JUST_OUTSIDE * territory.size
        self.set_aside(np.isnan(self._places).any(axis=1), BLANK)
        self.set_aside((self._places == 0).all(axis=1) & ~self.is_near, ZERO)
        self.set_aside(np.isinf(self.outside_m), FAR)
        self._require_unswapped()

    @property
    def usable(self) -> Array:
        """The rows that are not set aside."""
        return np.flatnonzero(self.reasons == "")

    def set_aside(self, rows: Array, reason: str) -> None:
        """Give these rows a reason, unless they have one."""
        self.reasons[rows] = [earlier or reason for earlier in self.reasons[rows]]

    def set_aside_repeats(self) -> None:
        """Keep the first depot at each place, as no border can run between two."""
        rows = self.usable
        keys = place_keys(self.xy[rows])
        _, first_at_place, place = np.unique(keys, return_index=True, return_inverse=True)
        first_row = rows[first_at_place[place]]
        is_repeat = first_row != rows
        self.same_as[rows[is_repeat]] = first_row[is_repeat]
        self.set_aside(self.same_as >= 0, REPEATED)

    def set_aside_idle(self) -> None:
        """Keep a depot that is well outside only if it is the nearest to some of the ground.

        It is then also the nearest to some of the boundary, as the ground nearest to it is convex.
        """
        rows = self.usable
        if self.is_near[rows].all():
            return
        tree = cKDTree(self.xy[rows])
        serves = self.is_near[rows]
        edges = Outlines.of(np.array([self.territory.flat]))
        start = edges.start
        end = edges.end
        for _ in range(BISECTIONS):
            _, depot_at_start = tree.query(start)
            _, depot_at_end = tree.query(end)
            serves[depot_at_start] = True
            # Only an edge whose ends have different depots can have a third between them.
            is_shared = depot_at_start != depot_at_end
            middle = (start[is_shared] + end[is_shared]) / 2
            start = np.vstack([start[is_shared], middle])
            end = np.vstack([middle, end[is_shared]])
        self.set_aside(rows[~serves], IDLE)

    def _read_places(self, feedback: Feedback) -> Array:
        """Return each row's point, or the centre of its outline; NaN where it has neither."""
        shapes = self.layer.shapes
        turn = self.layer.known_crs.turn
        bounds = shapely.bounds(shapes)
        is_finite = np.isfinite(bounds).all(axis=1)
        is_point = (bounds[:, :2] == bounds[:, 2:]).all(axis=1)
        is_outline = (shapely.get_dimensions(shapes) == 2) | shapely.is_closed(shapes)
        is_outline &= is_finite & ~is_point
        self.set_aside(is_finite & ~is_point & ~is_outline, SCATTERED)
        places = np.where(is_point[:, None], bounds[:, :2], np.nan)
        if is_outline.any():
            places[is_outline] = shapely.get_coordinates(shapely.centroid(shapes[is_outline]))
            feedback.info(
                f"'{self.layer.name}': {is_outline.sum():,} outlines are depots at their centres."
            )
        limit = np.array([1.5 * turn, turn / 4]) if turn else np.inf
        on_earth = (np.isfinite(places) & (np.abs(places) <= limit)).all(axis=1)
        if not on_earth.any():
            crs_of(replace(self.layer, geometries=shapes[is_point]))  # raises if the CRS is wrong
        return np.where(on_earth[:, None], places, np.nan)

    def _project(self, places: Array) -> tuple[Array, Array]:
        """Return places of the layer's CRS in the boundary's CRS, and in the working plane."""
        projection = self.territory.projection
        to_boundary = transform_between(projection.geodesy, self.layer.known_crs, projection.source)
        points = _transform_finite(places, to_boundary)
        return points, _transform_finite(points, projection.forward)

    def _measure_outside(self, xy: Array) -> Array:
        """Return how many metres outside the territory each point is; infinity if too far."""
        size = self.territory.size
        limit_m = max(size, min(FAR_SIZES * size, FAR_M))
        lowest, highest = np.reshape(self.territory.flat.bounds, (2, 2))
        in_box = ((xy >= lowest - limit_m) & (xy <= highest + limit_m)).all(axis=1)
        metres = np.full(len(xy), np.inf)
        metres[in_box] = self.territory.distances(xy[in_box])
        return np.where(metres <= limit_m, metres, np.inf)

    def _require_unswapped(self) -> None:
        """Refuse a list that fits the territory far better with its two columns swapped."""
        turn = self.layer.known_crs.turn
        placed = ~np.isin(self.reasons, [BLANK, SCATTERED, ZERO])
        near = self.is_near[placed]
        if not turn or near.all():
            return
        swapped = self._places[placed, ::-1]
        swapped[np.abs(swapped[:, 1]) > turn / 4] = np.nan
        _, swapped_xy = self._project(swapped)
        fits = shapely.intersects_xy(self.territory.flat, *swapped_xy.T)
        gained = np.count_nonzero(fits & ~near)
        lost = np.count_nonzero(near & ~fits)
        fits_far_better = fits.mean() >= MIN_SWAPPED_FIT and gained > 3 * lost + 2
        fits_only_swapped = gained > 0 and not len(self.usable)
        if fits_far_better or fits_only_swapped:
            raise InputError(
                f"The longitude and latitude of '{self.layer.name}' look swapped: {near.sum():,} of"
                f" its depots are in '{self.territory.name}', and {fits.sum():,} would be the other"
                " way round. Swap the two."
            )


def _transform_finite(points: Array, transform: Transform) -> Array:
    """Transform the finite ones of (n, 2) points, and give NaN for the others."""
    moved = np.full((len(points), 2), np.nan)
    is_finite = np.isfinite(points).all(axis=1)
    if is_finite.any():
        moved[is_finite] = transform(points[is_finite])
    return moved
