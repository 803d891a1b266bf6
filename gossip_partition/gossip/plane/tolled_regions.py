"""Draw the regions in which ground leaves its home only for a gain above a toll."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array
from ...feedback import Feedback
from ...geometry.cut import border_lines
from ...geometry.mosaic import NOBODY, adopted_by_nearest, dissolved, faces_of, strays
from .ground import Ground
from .power_diagram import diagram, nearest_sites

RAYS = 720  # from each depot, to find the curved border of the ground that stays with it
HALVINGS = 26  # of the distance along a ray


def tolled_regions(
    ground: Ground, before: Array, sites: Array, toll: float, feedback: Feedback
) -> tuple[Array, float]:
    """Return the regions, and the exact demand that has changed hands."""
    territory, count = ground.territory, len(sites)
    flat, voronoi = territory.flattened(before), diagram(sites, np.zeros(count), ground.frame).inner
    segments, kept = [np.stack([voronoi.start, voronoi.end], axis=1)], np.full(len(before), None)
    for region in np.flatnonzero(~shapely.is_empty(flat[:count]) & (toll > 0)):
        feedback.check()
        outline = _staying(ground, sites, region, toll, flat[region])
        kept[region], sides = (
            shapely.Polygon(outline),
            np.stack([outline[:-1], outline[1:]], axis=1),
        )
        shapely.prepare(flat[region])
        segments.append(sides[shapely.intersects(flat[region], shapely.linestrings(sides))])
    lines = border_lines(territory, *np.concatenate(segments).transpose(1, 0, 2))
    faces, spots = faces_of(np.concatenate([shapely.boundary(before), lines]))
    was = np.full(len(faces), NOBODY)
    region, face = shapely.STRtree(shapely.points(spots)).query(before, "intersects")
    was[face] = region
    on_land = shapely.intersects_xy(territory.shape, *spots.T)
    faces, xy = faces[on_land], territory.projection.forward(spots[on_land])
    was = adopted_by_nearest(faces, was[on_land])

    owner = np.where(shapely.contains_xy(kept[was], *xy.T), was, nearest_sites(xy, sites))
    if ground.task.connected:  # a stray piece stays with its owner, or else joins a neighbour
        owner = np.where(strays(faces, owner) & (was < count), was, owner)
        owner = adopted_by_nearest(faces, np.where(strays(faces, owner), NOBODY, owner))
    moved = ground.demand.sums(faces[owner != was]).sum() if (owner != was).any() else 0.0
    return dissolved(faces, owner, count), float(moved)


def _staying(
    ground: Ground, sites: Array, region: int, toll: float, home: shapely.Geometry
) -> Array:
    """Return the closed outline of the ground that gains less than the toll by leaving a depot.

    The gain never falls along a ray from the depot, as the objective is convex.
    """
    f, tree = ground.task.objective.smoothed(ground.territory.size).f, cKDTree(sites)
    angle = (np.arange(RAYS) + 0.37) * 2 * np.pi / RAYS  # off the axes, along which borders run
    rays = np.column_stack([np.cos(angle), np.sin(angle)])
    span = 2 * np.hypot(*(shapely.get_coordinates(home.envelope) - sites[region]).T).max()
    reach = np.zeros(RAYS)
    for step in span / 2 ** np.arange(1, HALVINGS):
        nearest = tree.query(sites[region] + rays * (reach + step)[:, None])[0]
        reach += step * (f(reach + step) - f(nearest) <= toll)
    outline = shapely.linearrings(sites[region] + rays * reach[:, None])
    return shapely.get_coordinates(shapely.simplify(outline, span * 1e-6, preserve_topology=False))
