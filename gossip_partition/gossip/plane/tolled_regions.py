"""Draw the regions in which ground leaves its home only for a gain above a toll.

A region's *catchment* is the ground that gains no more than the toll by leaving its depot for the
nearest one. Ground stays at home inside its home's catchment, and else goes to the nearest depot.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array
from ...feedback import Feedback
from ...geometry.cut import border_lines, cut_into_faces
from ...geometry.mosaic import NOBODY, adopted_by_nearest, dissolve_faces
from ...geometry.territory import Territory
from ...geometry.tiling import Tiling
from .power_diagram import diagram, nearest_sites
from .run import PlaneRun

# More of either follow the curved outline of a catchment better, and take longer.
RAYS = 720  # from each depot
HALVINGS = 26  # of the distance along a ray
RAY_OFFSET = 0.37  # of the angle between rays: it keeps them off the axes, along which borders run


class TolledRegions(NamedTuple):
    """Regions drawn with a toll."""

    polygons: Array  # (N,) in the boundary's CRS
    moved: float  # the exact demand that has changed region


class HomeFaces(NamedTuple):
    """The faces into which the old borders, and any that may be new, cut the territory."""

    polygons: Array  # (f,) in the boundary's CRS
    xy: Array  # (f, 2) a point inside each, in the plane
    home: Array  # (f,) the region that each started in


def draw_tolled_regions(
    run: PlaneRun, before: Array, sites: Array, toll: float, feedback: Feedback
) -> TolledRegions:
    """Return the regions that the polygons `before` become, with these depots and this toll."""
    count = len(sites)
    homes = run.territory.flattened(before)

    # A new border lies on the Voronoi diagram, or on the outline of a catchment within its home.
    voronoi = diagram(sites, np.zeros(count), run.frame).inner
    segments = [np.stack([voronoi.start, voronoi.end], axis=1)]  # each (e, 2 ends, 2)
    catchments = np.full(len(before), None)
    for region in np.flatnonzero(~shapely.is_empty(homes[:count]) & (toll > 0)):
        feedback.check()
        outline = _trace_catchment(run, sites, region, toll, homes[region])
        catchments[region] = shapely.Polygon(outline)
        edges = np.stack([outline[:-1], outline[1:]], axis=1)
        shapely.prepare(homes[region])
        segments.append(edges[shapely.intersects(homes[region], shapely.linestrings(edges))])
    faces, xy, home = _cut_homes(run.territory, before, np.concatenate(segments))

    stays_home = shapely.contains_xy(catchments[home], *xy.T)
    owner = np.where(stays_home, home, nearest_sites(xy, sites))
    if run.task.connected:  # a stray piece goes back home, or else joins a neighbour
        tiling = Tiling.of(faces)
        area = shapely.area(faces)
        owner = np.where(tiling.find_strays(owner, area) & (home < count), home, owner)
        owner = adopted_by_nearest(faces, np.where(tiling.find_strays(owner, area), NOBODY, owner))
    has_moved = owner != home
    moved = run.demand.sums(faces[has_moved]).sum() if has_moved.any() else 0.0
    return TolledRegions(dissolve_faces(faces, owner, count), float(moved))


def _cut_homes(territory: Territory, before: Array, segments: Array) -> HomeFaces:
    """Cut the territory along the borders of `before`, and along segments of the plane."""
    new_lines = border_lines(territory, segments[:, 0], segments[:, 1])
    lines = np.concatenate([shapely.boundary(before), new_lines])
    faces, inner_points = cut_into_faces(territory, lines)
    home = np.full(len(faces), NOBODY)
    region, face = shapely.STRtree(shapely.points(inner_points)).query(before, "intersects")
    home[face] = region
    return HomeFaces(
        polygons=faces,
        xy=territory.projection.forward(inner_points),
        home=adopted_by_nearest(faces, home),
    )


def _trace_catchment(
    run: PlaneRun, sites: Array, region: int, toll: float, home: shapely.Geometry
) -> Array:
    """Return the closed outline of a region's catchment, to well beyond its `home` polygon.

    The gain never falls along a ray from the depot, as the objective is convex. So the outline is
    found on each ray by bisection.
    """
    trip_cost = run.task.objective.smoothed(run.territory.size).f
    tree = cKDTree(sites)
    depot = sites[region]
    angles = (np.arange(RAYS) + RAY_OFFSET) * 2 * np.pi / RAYS
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    ray_length = 2 * np.hypot(*(shapely.get_coordinates(home.envelope) - depot).T).max()

    radius = np.zeros(RAYS)
    for step in ray_length / 2 ** np.arange(1, HALVINGS):
        trip = radius + step
        shortest_trip, _ = tree.query(depot + rays * trip[:, None])
        stays = trip_cost(trip) - trip_cost(shortest_trip) <= toll
        radius = np.where(stays, trip, radius)
    outline = shapely.linearrings(depot + rays * radius[:, None])
    outline = shapely.simplify(outline, ray_length * 1e-6, preserve_topology=False)
    return shapely.get_coordinates(outline)
