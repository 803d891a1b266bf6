"""Regions that the user already has: their ids, their depots, and their gaps and overlaps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array, least_by
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.locating import locate_or_nearest
from ..geometry.mosaic import (
    NOBODY,
    adopt_orphans,
    adopted_by_nearest,
    dissolve_faces,
    faces_of,
    match_vertices,
)
from ..geometry.polygons import polygon_layer, simple_parts, union
from ..geometry.territory import Territory
from ..model.data import Crs, Geodesy, Layer, python_values
from ..model.sizes import MAX_REGIONS
from .demand_layer import polygons_on
from .depot_list import SPARE, DepotList
from .depots import Depots
from .plan_fields import dissolve_by_id, warn_of_plan_fields

SMALL_GAP = 0.01  # of the median region; a larger hole is a lake or an enclave
THIN_GAP = 0.01  # of the median region's width; anything thinner is a gap at any length
MUCH_REPAIRED = 0.01  # of the territory; a larger repair earns a warning


def given_regions(layer: Layer, feedback: Feedback) -> tuple[Layer, Array]:
    """Return the regions that have area, and their ids.

    If the layer's `region_id` holds whole numbers, they are the ids, and features that share one
    are one region. Otherwise the ids are the features' numbers from 1.
    """
    layer = polygon_layer(layer, feedback)
    kept = np.flatnonzero(~shapely.is_empty(layer.shapes))
    layer = layer.take(kept)
    ids = _read_region_ids(layer)
    count = len(layer) if ids is None else len(np.unique(ids))
    if count > MAX_REGIONS:
        raise InputError(
            f"The layer '{layer.name}' has {count:,} regions, over the limit of"
            f" {MAX_REGIONS:,}: select fewer."
        )
    if ids is None:
        warn_of_plan_fields(layer, feedback)
        return layer, kept.astype(np.int64) + 1
    columns = {
        name: values for name, values in layer.columns.items() if name.lower() != "region_id"
    }
    return dissolve_by_id(replace(layer, columns=columns), ids, feedback)


def _read_region_ids(layer: Layer) -> Array | None:
    """Return a layer's `region_id`, if it is a whole number in every feature."""
    for name, column in layer.columns.items():
        if name.lower() == "region_id":
            values = python_values(column)
            if all(map(_is_whole_number, values)):
                return np.array([int(value) for value in values], np.int64)
    return None


def _is_whole_number(value: object) -> bool:
    return (isinstance(value, (int, float)) and value % 1 == 0) or str(value).isdecimal()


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
        depot_list = DepotList(layer, territory, feedback)
        depot_ids = _read_region_ids(layer)
        if depot_ids is None or len(np.unique(depot_ids)) < len(depot_ids):
            depot_ids = np.zeros(0)
        _, region, depot = np.intersect1d(ids, depot_ids, return_indices=True)
        if len(region):
            feedback.info(
                f"{len(region):,} depots of '{layer.name}' pair with regions by region_id."
            )
            depots = Depots.of(depot_list, depot, feedback)
            region = region[depot_list.reasons[depot] == ""]
        else:
            region = _pair_by_place(depot_list, polygons, ids)
            depots = Depots.of(depot_list, np.arange(len(depot_list.layer)), feedback)
        rows[region] = np.arange(len(region))
    if (rows < 0).any() and not find_unserved(depots, rows).any():
        feedback.info(
            f"{np.count_nonzero(rows < 0):,} regions have no depot, and are measured from centres."
        )
    return depots, rows


def find_unserved(depots: Depots, rows: Array) -> Array:
    """Tell which regions have no depot, beside others that have a real one: one that stays."""
    return (rows < 0) & depots.stay(rows).any()


def _pair_by_place(depot_list: DepotList, polygons: Array, ids: Array) -> Array:
    """Return the region of each usable depot, having set aside those that have none."""
    depot_list.set_aside_repeats()
    rows = depot_list.usable
    points = depot_list.points[rows]
    region = locate_or_nearest(points, polygons)
    distance = shapely.distance(polygons[region], shapely.points(points))
    crowded = np.bincount(region[distance == 0], minlength=len(ids)) > 1
    if crowded.any():
        raise InputError(
            f"{crowded.sum():,} regions, such as number {ids[crowded][0]}, hold more than"
            f" one of the depots in '{depot_list.layer.name}': select one for each region, or"
            " pair them by a region_id field in both layers."
        )
    nearest = np.sort(least_by(region, distance))
    depot_list.set_aside(np.delete(rows, nearest), SPARE)
    return region[nearest]


def repaired_regions(
    given: Layer, limit: Layer | None, geodesy: Geodesy, crs: Crs | None, feedback: Feedback
) -> tuple[Territory, Array]:
    """Return the territory, and the regions as an exact partition of it, or of a `limit`."""
    outline = replace(given, geometries=np.array([union(given.shapes)]))
    territory = Territory.of(outline, geodesy, crs, Feedback())
    boundary = None
    if limit is not None:
        layer = polygon_layer(limit, feedback)
        shapes = polygons_on(territory, layer, layer.shapes)
        layer = replace(outline, name=layer.name, geometries=shapes)
        boundary = Territory.of(layer, geodesy, crs, feedback)
        territory = boundary
    territory.projection.report(feedback)
    polygons = _mend_gaps_and_overlaps(given.shapes, boundary, feedback)
    return territory.part(union(polygons)), polygons


def _mend_gaps_and_overlaps(
    polygons: Array, boundary: Territory | None, feedback: Feedback
) -> Array:
    """Return the regions with no overlap and no small gap, sharing their vertices.

    With a `boundary` they are trimmed and extended to fill it exactly. All outlines together cut
    the ground into faces, and a disputed face goes to the region that has the most border with it.
    """
    count = len(polygons)
    to_fill = _find_gaps(polygons) if boundary is None else np.array([boundary.shape])
    shapes = match_vertices(np.concatenate([polygons, to_fill]))
    faces, inner_points = faces_of(shapely.boundary(shapes))
    feedback.check()
    tree = shapely.STRtree(shapely.points(inner_points))
    # A claim is a pair: a region, and a face that lies in it.
    region, face = tree.query(shapes[:count], predicate="intersects")
    claim_counts = np.bincount(face, minlength=len(faces))
    keep = claim_counts > 0 if boundary is None else np.zeros(len(faces), bool)
    _, faces_to_fill = tree.query(shapes[count:], predicate="intersects")
    keep[faces_to_fill] = True

    owner = np.full(len(faces), NOBODY)
    is_undisputed = claim_counts[face] == 1
    owner[face[is_undisputed]] = region[is_undisputed]
    is_kept_claim = keep[face]
    # A region that lies wholly within others takes its faces first, or it would vanish.
    for enclosed in np.setdiff1d(region[is_kept_claim], owner[keep]):
        unowned = face[(region == enclosed) & is_kept_claim & (owner[face] == NOBODY)]
        owner[unowned] = enclosed
    _report_repairs(shapely.area(faces), claim_counts, keep, feedback)
    if (owner[keep] == NOBODY).all():
        raise InputError(
            "The regions do not overlap the boundary: check both layers and their CRSs."
        )

    index_among_kept = np.cumsum(keep) - 1
    claims = (index_among_kept[face[is_kept_claim]], region[is_kept_claim])
    faces = faces[keep]
    owner = adopt_orphans(faces, owner[keep], claims)
    owner = adopted_by_nearest(faces, owner)
    return dissolve_faces(faces, owner, count)


def _report_repairs(area: Array, claim_counts: Array, keep: Array, feedback: Feedback) -> None:
    """Log how much ground was in overlaps, in gaps and outside. Arrays have a row for each face."""
    total = area[keep].sum()
    for repair, is_repaired in (
        ("lay in two or more regions, and went to one", keep & (claim_counts > 1)),
        ("lay in no region, and went to a neighbour", keep & (claim_counts == 0)),
        ("lay outside the boundary, and was cut off", ~keep & (claim_counts > 0)),
    ):
        if is_repaired.any():
            share = area[is_repaired].sum() / total
            report = feedback.warn if share > MUCH_REPAIRED else feedback.info
            report(f"Ground equal to {100 * share:.3g}% of the territory {repair}.")


def _find_gaps(polygons: Array) -> Array:
    """Return the small holes between regions, and the thin cracks, even those open to the coast.

    A hole in one region alone is meant, unless it is as thin as a crack.
    """
    median_area = np.median(shapely.area(polygons))
    width = THIN_GAP * np.sqrt(median_area)
    covered = union(polygons)
    holes = _find_holes(covered)
    gaps = np.concatenate([holes, _find_cracks(covered, width)])
    touching_gap, _ = shapely.STRtree(polygons).query(gaps, predicate="intersects")
    is_between_regions = np.bincount(touching_gap, minlength=len(gaps)) > 1
    area = shapely.area(gaps)
    is_thin = 2 * area / shapely.length(gaps) < width
    is_small = area < SMALL_GAP * median_area
    is_hole = np.arange(len(gaps)) < len(holes)
    return gaps[np.where(is_hole, is_thin | (is_between_regions & is_small), is_between_regions)]


def _find_holes(covered: shapely.Geometry) -> Array:
    rings, polygon = shapely.get_rings(shapely.get_parts(covered), return_index=True)
    is_inner = np.diff(polygon, prepend=-1) == 0  # each polygon's first ring is its shell
    return shapely.polygons(rings[is_inner])


def _find_cracks(covered: shapely.Geometry, width: float) -> Array:
    """Return the gaps narrower than `width`: what a morphological closing adds."""
    closed = covered.buffer(width / 2, join_style="mitre").buffer(-width / 2, join_style="mitre")
    cracks, _ = simple_parts(np.array([closed - covered]))
    exceeds_rounding = shapely.area(cracks) > 1e-6 * width * shapely.length(cracks)
    # Grown a little, a crack's outline crosses its banks instead of running along them.
    return shapely.buffer(cracks[exceeds_rounding], width / 100, join_style="mitre")
