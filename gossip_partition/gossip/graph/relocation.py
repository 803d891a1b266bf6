"""The p-median search of `location`, on a full matrix of costs and with any depots staying."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from ...location.choice import SwapSearch
from ...location.client_table import ClientTable
from ...location.trips import Tabled
from ...model.effort import Effort
from ...model.objective import SQUARED

# What a round of the search reads, in clients times sites for each depot. Less buys more rounds.
ROUND_WORK = 250
RETRIES = 8  # of a descent that strays, as by emptying an island; each lists the costs anew


@dataclass(frozen=True)
class Relocation:
    """Moves of some depots among the columns of a matrix of costs, (clients, sites)."""

    stays: Array  # (depots,) whether each must keep its site
    effort: Effort
    rng: np.random.Generator
    feedback: Feedback

    def lower_cost(self, costs: Array, opened: Array, work: float) -> Array:
        """Return each depot's site, reading about `work` entries after a first descent.

        A cost may be infinite, but every client can be served from the `opened` sites.
        """
        total = costs[:, opened].min(axis=1).sum()
        if total == 0 or self.stays.all():
            return opened
        depots = np.argsort(~self.stays, kind="stable")  # a table has its fixed sites first
        sites = np.r_[opened[depots], np.setdiff1d(np.arange(costs.shape[1]), opened)]
        # No better choice pays more than the total for one client, so none is left unserved.
        table = _tabulate(costs, sites, np.count_nonzero(self.stays), dearest=2 * total)

        search = SwapSearch(table, np.arange(len(opened)), self.rng, RETRIES)
        affordable = int(work / (ROUND_WORK * costs.size / len(opened)))
        rounds = min(affordable, self.effort.site_rounds)
        if rounds:
            search.run(self.effort._replace(site_rounds=rounds), self.feedback.part(0, 0))
        else:
            search.descend(self.feedback)
        moved = opened.copy()
        moved[depots] = sites[search.best]
        return moved


def _tabulate(costs: Array, sites: Array, fixed: int, dearest: float) -> ClientTable:
    """Return a table of these `sites`, on which no client costs more than the `dearest`.

    Its trips are the roots of the costs, as the search lists those within a margin of a trip.
    """
    trips = costs.take(sites, axis=1)
    np.minimum(trips, dearest, out=trips)
    np.sqrt(trips, out=trips)
    demand = np.ones(len(costs))
    return ClientTable(Tabled(trips), demand, demand[:, None], SQUARED, fixed, np.sqrt(dearest))
