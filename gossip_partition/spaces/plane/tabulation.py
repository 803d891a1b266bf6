"""Clients and sites with straight lines between them."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, sums_by
from ...demand.base import Demand
from ...geometry.globe import MEAN_RADIUS_M
from ...geometry.territory import Territory
from ...gossip.plane.summary import Summariser
from ...location.client_table import ClientTable
from ...location.trips import Straight
from ...model.cloud import Cloud
from ...model.task import SiteTask
from ..tabulation import EXACT, NUDGES_EACH, Tabulation, count_free_sites

SAMPLE = 12  # points of the demand for each client that sums them up
PAIRED_POINTS = 2000  # of the demand: sites are tried from which two of these are just covered
LIMIT_MARGIN = 0.998  # of the service distance, as the plane may be a little off the ground
REMOTE = 0.9  # of the service distance: under a target, a client farther from every site gets one


class PointClients(NamedTuple):
    """Demand gathered at points."""

    cloud: Cloud
    loads: Array  # (points, loads)


def list_demand_points(demand: Demand) -> PointClients | None:
    """Return the distinct places of the demand and their loads, if all of these lie at points."""
    layers = (demand, *demand.loads)
    if not all(layer.discrete for layer in layers):
        return None
    clouds = [layer.sample(1) for layer in layers]
    points = Cloud.joined([replace(cloud, owner=cloud.owner + k) for k, cloud in enumerate(clouds)])
    _, first, place = np.unique(
        points.xy.round(4) @ [1, 1j], return_index=True, return_inverse=True
    )
    sums = np.bincount(place * len(layers) + points.owner, points.weight, len(first) * len(layers))
    sums = sums.reshape(len(first), len(layers))
    weight = np.maximum(sums[:, 0], 1e-30 * sums[:, 0].max())  # a cloud has no weight of zero
    loads = sums[:, 1:] if demand.loads else sums
    return PointClients(Cloud.whole(points.xy[first], weight), loads)


def tabulate_demand(
    territory: Territory, demand: Demand, task: SiteTask, clients: int
) -> Tabulation:
    """Tabulate the points of demand if they are few, or else about so many `clients` for them."""
    points = list_demand_points(demand)
    if points and len(points.cloud) <= EXACT * clients:
        return tabulate_points(territory, points, task, exact=True)
    sample = demand.support if task.objective.largest else demand.sample
    cloud = Summariser(sample(SAMPLE * clients))(clients)
    tree = cKDTree(cloud.xy)
    loads = []
    for load in demand.loads:
        load_points = load.sample(SAMPLE * clients)
        _, nearest_client = tree.query(load_points.xy)
        loads.append(sums_by(nearest_client, load_points.weight, len(cloud)))
    cloud = cloud.scaled_to(np.array([demand.total]))
    summary = PointClients(cloud, np.column_stack(loads or [cloud.weight]))
    return tabulate_points(territory, summary, task, exact=False)


def tabulate_points(
    territory: Territory, points: PointClients, task: SiteTask, *, exact: bool
) -> Tabulation:
    """Tabulate these clients, with trips along the ground as the figures of a plan measure them."""
    cloud = points.cloud
    if task.candidates is None:
        sites = _propose_sites(territory, cloud, task, exact)
    else:
        sites = task.candidates.xy
    table = ClientTable(
        Straight(cloud.xy, sites), cloud.weight, points.loads, task.objective, fixed=len(task.fixed)
    )
    return put_sites_on_globe(
        territory, Tabulation(table, cloud.xy, sites, exact), task.fixed, sites
    )


def put_sites_on_globe(
    territory: Territory, tabulation: Tabulation, first: Array, others: Array
) -> Tabulation:
    """Return the same clients with the `first` sites, and those `others` that repeat no place."""
    sites = np.vstack([first, others])
    _, distinct = np.unique(sites.round(4) @ [1, 1j], return_index=True)
    sites = np.vstack([first, sites[np.sort(distinct[distinct >= len(first)])]])

    def tabulate_around(rows: Array, metres: float, rng: np.random.Generator) -> Tabulation:
        movable = sites[rows[tabulation.table.fixed :], None]
        area_share, turn = rng.random((2, len(movable), NUDGES_EACH))
        steps = metres * np.sqrt(area_share) * np.exp(2j * np.pi * turn)
        places = (movable + np.stack([steps.real, steps.imag], axis=2)).reshape(-1, 2)
        on_land = shapely.contains_xy(territory.flat, *places.T)
        return put_sites_on_globe(territory, tabulation, sites[rows], places[on_land])

    to_earth = territory.projection.earth
    trips = Straight(to_earth(tabulation.client_xy), to_earth(sites), MEAN_RADIUS_M)
    return tabulation._replace(
        table=replace(tabulation.table, trips=trips), site_xy=sites, tabulate_around=tabulate_around
    )


def _propose_sites(territory: Territory, cloud: Cloud, task: SiteTask, exact: bool) -> Array:
    """Return sites that stand for every place where a depot could go."""
    sites = territory.nearest(Summariser(cloud)(count_free_sites(task)).xy)
    if exact:
        sites = np.vstack([sites, _sites_between_points(territory, cloud.xy, task)])
    if task.target:  # then anybody may have to be covered
        metres, _ = cKDTree(sites).query(cloud.xy)
        remote = metres > REMOTE * (task.objective.service_limit or 0)
        sites = np.vstack([sites, territory.nearest(cloud.xy[remote])])
    return sites


def _sites_between_points(territory: Territory, xy: Array, task: SiteTask) -> Array:
    """Return places from which two points are just covered. Some best site is such a one.

    They are where the two circles of the service distance around the points cross.
    """
    radius = LIMIT_MARGIN * (task.objective.service_limit or 0)
    rng = np.random.default_rng(task.seed)
    xy = rng.permutation(xy)[:PAIRED_POINTS]
    pairs = rng.permutation(cKDTree(xy).query_pairs(2 * radius, output_type="ndarray"))
    one, other = xy[pairs[: count_free_sites(task)].T] @ [1, 1j]  # as complex numbers
    halfway = (other - one) / 2
    aside = 1j * halfway * np.sqrt(np.maximum(radius**2 / np.abs(halfway) ** 2 - 1, 0))
    places = np.r_[one + halfway + aside, one + halfway - aside]
    return territory.nearest(np.column_stack([places.real, places.imag]))
