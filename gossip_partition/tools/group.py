"""`group`: connected regions made of whole areas."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, squared_norm, sums_by
from ..demand.base import Demand
from ..demand.spreading import spread
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.polygons import polygon_layer
from ..geometry.territory import Territory
from ..gossip.graph.capacity import solve_within_cap
from ..gossip.graph.objective import objective_named
from ..gossip.graph.problem import Problem
from ..gossip.plane.objectives import Objective, objective_of
from ..gossip.plane.problem import points_each
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import weights
from ..inputs.depots import Depots
from ..model.cloud import Cloud
from ..model.data import Geodesy, Layer, Outcome, picked
from ..model.network import Edges, Graph, symmetric
from ..planning import tables
from ..spaces.areas.dissolve import area_regions
from ..spaces.areas.neighbours import neighbours
from ..spaces.figures import Figures
from ..spaces.snapping import distinct_nearest
from .planar import cost_of, log_summary
from .quotas import quota_of, review_quota
from .runner import Settings

CENTRE_STEPS = 40  # towards the median of a region's demand


class Areas(NamedTuple):
    """The distinct polygons of the input, which are the graph's nodes."""

    shapes: Array  # in the input's CRS
    flat: Array  # in the plane
    demand: Array
    centres: Array  # (n, 2) in the plane
    raster: Demand | None


def run(settings: Settings, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _check_choices(settings)
    objective = objective_named(settings.objective)
    quota = quota_of(settings)
    layer = polygon_layer(settings.areas, feedback)
    first, node = _distinct(layer, feedback)
    territory = Territory.of(layer.take(first), geodesy, settings.crs, feedback)
    territory.projection.report(feedback)
    existing = Depots.read(settings.existing, territory, feedback)
    existing.require_distinct()
    feedback.progress(0.1)
    areas = _areas(settings, layer, first, node, territory, feedback.part(0.1, 0.2))
    count = quota.count(settings.count, float(areas.demand.sum()), len(existing))
    if count > len(first) and (settings.count or not quota.cap):
        raise InputError(
            f"{count:,} regions cannot be made of the {len(first):,} areas in '{layer.name}': ask"
            " for fewer."
        )

    tail, head = neighbours(areas.shapes, areas.flat, territory, settings.tolerance, feedback).T
    metres = np.sqrt(squared_norm(areas.centres[tail] - areas.centres[head]))
    lengths = symmetric(Edges(tail, head, metres), len(first))
    graph = Graph(lengths, areas.demand, areas.demand, np.ones(len(first), bool))
    fixed = _homes(existing, areas, feedback)
    problem = Problem(graph, count, fixed, objective, quota, settings.effort, settings.seed)
    solution = solve_within_cap(problem, settings.count is None, "area", feedback.part(0.3, 0.85))

    labels, count = solution.labels, len(solution.depots)
    polygons = area_regions(territory, areas.shapes, labels, count, feedback)
    members = _members(areas, labels, polygons)
    straight = objective_of(settings.objective, territory.size)
    start = areas.centres[solution.depots]
    sites, points, moved = _depots(straight, members, start, polygons, existing, territory)
    figures = Figures.of(territory, polygons, sites, members)
    ids, history = tables.ids_by_place(sites), tables.history_layer([solution.history])
    depots = tables.Sites(points, moved, existing.layer, existing.first_rows(count))
    layers = tables.new_layers(ids, polygons, territory.crs, figures.columns(), depots, history)
    layers["areas"] = _labelled(layer, picked(ids[labels], node))
    summary = {
        **figures.summary(cost_of(straight, figures)),
        **tables.gossip_summary([solution.history]),
        "crs": territory.projection.crs.name,
    }
    review_quota(quota, figures.demand, feedback)
    if not figures.demand.all():
        feedback.warn(f"{np.count_nonzero(figures.demand == 0):,} regions hold no demand.")
    log_summary(summary, feedback)
    return Outcome(layers, summary, spread=figures.spread())


def _check_choices(settings: Settings) -> None:
    if settings.density is not None and settings.weight is not None:
        raise InputError(
            f"Demand is given twice, as the raster '{settings.density.name}' and as the field"
            f" '{settings.weight}': give one of them."
        )
    if settings.units == "per-km2" and settings.density is None:
        raise InputError(
            "Units of density per km² apply to a demand raster: give one, or use counts."
        )


def _distinct(layer: Layer, feedback: Feedback) -> tuple[Array, Array]:
    """Return the first row of each distinct polygon, and each row's among those; -1 if empty."""
    rows = np.flatnonzero(~shapely.is_empty(layer.shapes))
    known: dict[bytes, int] = {}
    keys = shapely.to_wkb(shapely.normalize(layer.shapes[rows]))
    node = np.full(len(layer), -1)
    node[rows] = [known.setdefault(key, len(known)) for key in keys]
    if len(known) < len(rows):
        feedback.info(
            f"'{layer.name}': {len(rows) - len(known):,} features repeat another's polygon, and go"
            " to the same region."
        )
    return rows[np.unique(node[rows], return_index=True)[1]], node


def _areas(
    settings: Settings,
    layer: Layer,
    first: Array,
    node: Array,
    territory: Territory,
    feedback: Feedback,
) -> Areas:
    shapes = layer.shapes[first]
    flat = territory.flattened(shapes)
    centres = shapely.get_coordinates(shapely.centroid(flat))
    if settings.density is not None:
        source = Settings(density=settings.density, units=settings.units, demand=None, weight=None)
        raster = DemandSource(source, territory, feedback).whole
        cloud = raster.sample(4, shapes)
        demand = sums_by(cloud.owner, cloud.weight, len(shapes))
        moments = sums_by(cloud.owner, cloud.xy * cloud.weight[:, None], len(shapes))
        np.divide(moments, demand[:, None], out=centres, where=demand[:, None] > 0)
        return Areas(shapes, flat, demand, centres, raster)

    if settings.weight is None:
        feedback.info("No demand was given, so each area counts as one.")
    weight = weights(layer, settings.weight, feedback)
    if weight[node < 0].any():
        feedback.warn(
            f"The features of '{layer.name}' that have no area get no region, so their demand of"
            f" {amount(weight[node < 0].sum())} is not counted."
        )
    demand = sums_by(node[node >= 0], weight[node >= 0], len(shapes))
    if not demand.any():
        raise InputError(
            f"The field '{settings.weight}' of '{layer.name}' is zero or empty in every area: give"
            " another, or leave it out."
        )
    return Areas(shapes, flat, demand, centres, None)


def _homes(existing: Depots, areas: Areas, feedback: Feedback) -> Array:
    """Return the area from which each existing depot's region grows."""
    if not len(existing):
        return np.zeros(0, int)
    wanted = shapely.STRtree(areas.flat).nearest(shapely.points(existing.xy))
    homes = distinct_nearest(existing.xy, areas.centres, wanted)
    if (homes != wanted).any():
        feedback.warn(
            f"{np.count_nonzero(homes != wanted):,} existing depots share an area with another."
            " Each serves from the nearest free area, so it lies outside its own region."
        )
    return homes


def _members(areas: Areas, labels: Array, polygons: Array) -> Cloud:
    """Return points that stand for each region's demand."""
    count, points = len(polygons), points_each(len(polygons))
    if areas.raster is not None:
        return areas.raster.sample(points, polygons)
    totals = sums_by(labels, areas.demand, count)[labels]
    share = np.maximum(areas.demand / np.maximum(totals, 1e-300), 1 / np.bincount(labels)[labels])
    cloud = spread(areas.flat, areas.demand, points * share)
    return Cloud(cloud.xy, cloud.weight, labels[cloud.owner])


def _depots(
    objective: Objective,
    members: Cloud,
    start: Array,
    polygons: Array,
    existing: Depots,
    territory: Territory,
) -> tuple[Array, Array, Array]:
    """Put each new depot at the centre of its region's demand, or as near as the region reaches.

    Returns the depots in the plane and in the input's CRS, and how many metres each was moved.
    """
    sites = objective.centres(members, start, CENTRE_STEPS)
    points, moved = territory.unprojected(sites), np.zeros(len(sites))
    fixed = len(existing)
    sites[:fixed], points[:fixed] = existing.xy, existing.points
    astray = ~shapely.contains_xy(polygons, *points.T) & ~shapely.is_empty(polygons)
    for region in np.flatnonzero(astray[fixed:]) + fixed:
        own = territory.part(polygons[region])
        site = own.nearest(sites[[region]])
        moved[region] = np.linalg.norm(site - sites[region])
        sites[region], points[region] = site[0], own.placed(site)[0]
    return sites, points, moved


def _labelled(layer: Layer, ids: Array) -> Layer:
    """Return the input with `region_id` before its own columns."""
    labelled = Layer("areas", {"region_id": ids}, layer.shapes, layer.crs, "MultiPolygon")
    return tables.with_attributes(labelled, layer, np.arange(len(layer)))
