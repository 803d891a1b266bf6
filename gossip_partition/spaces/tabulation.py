"""A space's clients and sites as a table, on which sites can be chosen."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..location.client_table import ClientTable
from ..model.task import SiteTask

EXACT = 5  # times the clients wanted: up to so many points of demand are each a client
NUDGES_EACH = 24  # places that are tried around a free site

# Sites that stand for "anywhere". More find better places, and take longer.
FREE_SITES_EACH = 60
FEWEST_FREE_SITES = 1500
MOST_FREE_SITES = 20_000
TARGET_DEPOTS = 100  # the count to allow for where a target will set it


class Tabulation(NamedTuple):
    """The sites are a task's fixed depots, and then its candidates or others found for it."""

    table: ClientTable
    client_xy: Array  # (clients, 2) in the plane
    site_xy: Array  # (sites, 2)
    exact: bool  # the clients are the very points of demand, and the trips are theirs
    # For free sites: tabulates some of these sites, the fixed ones first, and then others within a
    # given trip of those that may move.
    tabulate_around: Callable[[Array, float, np.random.Generator], Tabulation] | None = None
    # The demand that some sites cover, where that is quicker to tell than to draw regions.
    sum_covered: Callable[[Array], float] | None = None


def count_free_sites(task: SiteTask) -> int:
    """Return how many sites should stand for all the places where a depot could go."""
    depots = TARGET_DEPOTS if task.target else task.count
    usual = int(np.clip(FREE_SITES_EACH * depots, FEWEST_FREE_SITES, MOST_FREE_SITES))
    return max(usual, 3 * depots)
