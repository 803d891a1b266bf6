"""Regions that the user already has: their ids, their depots, and their gaps and overlaps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array, least_by
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.mosaic import NOBODY, adopted, adopted_by_nearest, dissolved, faces_of, matched
from ..geometry.polygons import polygon_layer, simple_parts, union
from ..geometry.territory import Territory
from ..model.data import Crs, Geodesy, Layer, python_values
from ..model.sizes import MAX_REGIONS
from .demand_layer import polygons_on
from .depot_list import SPARE, DepotList
from .depots import Depots

SMALL_GAP = 0.01  # of the median region; a larger hole is a lake or an enclave
THIN_GAP = 0.01  # of the median region's width; anything thinner is a gap at any length


def given_regions(layer: Layer, feedback: Feedback) -> tuple[Layer, Array]:
    """Return the features that have area, and their ids.

    The ids are the layer's `region_id` if that is a whole number unique to each, else the
    features' numbers from 1.
    """
    layer = polygon_layer(layer, feedback)
    kept = np.flatnonzero(~shapely.is_empty(layer.shapes))
    if len(kept) > MAX_REGIONS:
        raise InputError(
            f"The layer '{layer.name}' has {len(kept):,} regions, over the limit of"
            f" {MAX_REGIONS:,}: select fewer."
        )
    layer = layer.take(kept)
    ids = region_ids(layer)
    if ids is None:
        return layer, kept.astype(np.int64) + 1
    columns = {
        name: values for name, values in layer.columns.items() if name.lower() != "region_id"
    }
    return replace(layer, columns=columns), ids


def region_ids(layer: Layer) -> Array | None:
    """Return a layer's `region_id`, if it is a whole number unique to each feature."""
    for name, column in layer.columns.items():
        if name.lower() == "region_id":
            values = python_values(column)
            if all(
                isinstance(v, (int, float)) and v % 1 == 0 or str(v).isdecimal() for v in values
            ):
                ids = np.array([int(value) for value in values], np.int64)
                return ids if len(np.unique(ids)) == len(ids) else None
    return None


def given_depots(
    layer: Layer | None, territory: Territory, polygons: Array, ids: Array, feedback: Feedback
) -> tuple[Depots, Array]:
    """Return the depots, and the row of each region's own, or -1.

    Depots pair with regions by `region_id` if they have it. Otherwise each belongs to the region
    that it is in, or nearest to if that has none inside.
    """
    rows = np.full(len(polygons), -1)
    if layer is None:
        depots = Depots.read(None, territory, feedback)
    else:
        listed, own = DepotList(layer, territory, feedback), region_ids(layer)
        _, region, depot = np.intersect1d(ids, [] if own is None else own, return_indices=True)
        if len(region):
            feedback.info(
                f"{len(region):,} depots of '{layer.name}' pair with regions by region_id."
            )
            depots = Depots.of(listed, depot, feedback)
            region = region[listed.reasons[depot] == ""]
        else:
            region = _homes(listed, polygons, ids)
            depots = Depots.of(listed, np.arange(len(listed.layer)), feedback)
        rows[region] = np.arange(len(region))
    if (rows < 0).any():
        feedback.info(
            f"{np.count_nonzero(rows < 0):,} regions have no depot, and are measured from centres."
        )
    return depots, rows


def _homes(listed: DepotList, polygons: Array, ids: Array) -> Array:
    """Return the region of each usable depot, having set aside those that have none."""
    listed.set_aside_repeats()
    rows = listed.usable
    tree, points = shapely.STRtree(polygons), shapely.points(listed.points[rows])
    (depot, region), away = tree.query_nearest(points, return_distance=True, all_matches=False)
    crowded = np.bincount(region[away == 0], minlength=len(ids)) > 1
    if crowded.any():
        raise InputError(
            f"{crowded.sum():,} regions, such as number {ids[crowded][0]}, hold more than"
            f" one of the depots in '{listed.layer.name}': select one for each region, or"
            " pair them by a region_id field in both layers."
        )
    best = np.sort(least_by(region, away))
    listed.set_aside(np.delete(rows, depot[best]), SPARE)
    return region[best]


def repaired_regions(
    given: Layer, limit: Layer | None, geodesy: Geodesy, crs: Crs | None, feedback: Feedback
) -> tuple[Territory, Array]:
    """Return the territory, and the regions as an exact partition of it, or of a `limit`."""
    outline = replace(given, geometries=np.array([union(given.shapes)]))
    territory = Territory.of(outline, geodesy, crs, Feedback())
    boundary = None
    if limit is not None:
        layer = polygon_layer(limit, feedback)
        layer = replace(
            outline, name=layer.name, geometries=polygons_on(territory, layer, layer.shapes)
        )
        boundary = territory = Territory.of(layer, geodesy, crs, feedback)
    territory.projection.report(feedback)
    polygons = _tidied(given.shapes, boundary, feedback)
    return territory.part(union(polygons)), polygons


def _tidied(polygons: Array, boundary: Territory | None, feedback: Feedback) -> Array:
    """Return the regions with no overlap and no small gap, sharing their vertices.

    With a `boundary` they are trimmed and extended to fill it exactly. Disputed ground goes to the
    region that has the most border with it.
    """
    ground = _gaps(polygons) if boundary is None else np.array([boundary.shape])
    shapes = matched(np.concatenate([polygons, ground]))
    polygons, ground = shapes[: len(polygons)], shapes[len(polygons) :]
    faces, spots = faces_of(shapely.boundary(shapes))
    feedback.check()
    tree = shapely.STRtree(shapely.points(spots))
    region, face = tree.query(polygons, predicate="intersects")
    claims, area = np.bincount(face, minlength=len(faces)), shapely.area(faces)
    keep = (claims > 0) & (boundary is None)
    keep[tree.query(ground, predicate="intersects")[1]] = True
    owner = np.full(len(faces), NOBODY)
    owner[face[claims[face] == 1]] = region[claims[face] == 1]
    for lost in np.setdiff1d(region[keep[face]], owner[keep]):  # it lies wholly within others
        free = face[(region == lost) & keep[face] & (owner[face] == NOBODY)]
        owner[free] = lost
    total = area[keep].sum()
    for what, chosen in (
        ("lay in two or more regions, and went to one", keep & (claims > 1)),
        ("lay in no region, and went to a neighbour", keep & (claims == 0)),
        ("lay outside the boundary, and was cut off", ~keep & (claims > 0)),
    ):
        if chosen.any():
            share = area[chosen].sum() / total
            (feedback.warn if share > 0.01 else feedback.info)(
                f"Ground equal to {100 * share:.3g}% of the territory {what}."
            )
    if not (owner[keep] != NOBODY).any():
        raise InputError(
            "The regions do not overlap the boundary: check both layers and their CRSs."
        )
    index = np.cumsum(keep) - 1
    owner = adopted(faces[keep], owner[keep], (index[face[keep[face]]], region[keep[face]]))
    return dissolved(faces[keep], adopted_by_nearest(faces[keep], owner), len(polygons))


def _gaps(polygons: Array) -> Array:
    """Return the small holes between regions, and the thin cracks, even those open to the coast.

    A hole in one region alone is meant, unless it is as thin as a crack.
    """
    typical = np.median(shapely.area(polygons))
    width = THIN_GAP * np.sqrt(typical)
    covered = union(polygons)
    rings, part = shapely.get_rings(shapely.get_parts(covered), return_index=True)
    holes = shapely.polygons(rings[np.diff(part, prepend=-1) == 0])
    closed = covered.buffer(width / 2, join_style="mitre").buffer(-width / 2, join_style="mitre")
    cracks = simple_parts(np.array([closed - covered]))[0]
    cracks = cracks[shapely.area(cracks) > 1e-6 * width * shapely.length(cracks)]
    # Grown a little, a crack's outline crosses its banks instead of running along them.
    gaps = np.concatenate([holes, shapely.buffer(cracks, width / 100, join_style="mitre")])
    gap, _ = shapely.STRtree(polygons).query(gaps, predicate="intersects")
    between = np.bincount(gap, minlength=len(gaps)) > 1
    area, is_hole = shapely.area(gaps), np.arange(len(gaps)) < len(holes)
    thin = 2 * area / shapely.length(gaps) < width
    return gaps[np.where(is_hole, thin | (between & (area < SMALL_GAP * typical)), between)]
