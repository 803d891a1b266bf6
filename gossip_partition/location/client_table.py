"""The one table under swaps, covering, bounds, transport and the exchange of whole clients."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..model.objective import Objective
from .trips import Straight, TripSource

# A cost is turned back into a trip on a scale of lengths. A finer one lists fewer idle entries.
GRADES = 2000
SHORTEST_GRADE = 1e-7  # of the longest trip


@dataclass(frozen=True, eq=False)
class ClientTable:
    """Clients that each go whole to one region, and their trips to the sites that could serve them.

    A client is a point, an area, a cell or a cluster of nodes. It costs its demand times the
    objective's f of its trip. Arrays have a row for each client, unless they say otherwise.
    """

    trips: TripSource
    demand: Array  # (clients,)
    loads: Array  # (clients, loads) what the limits count
    # Where f jumps at a service limit, no shorter trip is left out of a list of costs.
    objective: Objective
    fixed: int = 0  # so many sites, the first, have depots that stay
    longest_trip: float = np.inf  # no trip counts as longer, not even one that cannot be made
    # (2, pairs) the clients that adjoin. Only gossip needs these.
    neighbours: Array = field(default_factory=lambda: np.zeros((2, 0), int))
    today: Array | None = None  # (clients,) the region in the plan that is being improved

    def __len__(self) -> int:
        return len(self.demand)

    @property
    def site_count(self) -> int:
        return self.trips.shape[1]

    @cached_property
    def is_covering(self) -> bool:
        """Whether all that counts is to be within the service limit."""
        limit = self.objective.service_limit
        return limit is not None and bool(np.ptp(self.objective.f(np.array([0, limit]))) == 0)

    @cached_property
    def ceiling(self) -> Array:
        """Each client's longest possible trip: to a fixed site, if there is one."""
        if not self.fixed:
            return np.full(len(self), self.longest_trip)
        return self.shortest_trips(np.arange(self.fixed))

    def for_covering(self, service_limit: float) -> ClientTable:
        """Return the table on which a client costs its demand if it is beyond the limit."""
        uncovered = Objective(
            lambda trips: 1.0 * (trips > service_limit), service_limit=service_limit
        )
        longest_trip = max(self.longest_trip, 2 * service_limit)
        return replace(self, objective=uncovered, longest_trip=longest_trip)

    def shortest_trips(self, sites: Array) -> Array:
        """Return each client's trip to the nearest of these sites."""
        _, two_shortest = self.trips.nearest(sites)
        return np.minimum(two_shortest[:, 0], self.longest_trip)

    def costs(self, clients: Array | slice, trips: Array) -> Array:
        """Return what these clients cost if they make these trips."""
        return self.demand[clients] * self.objective.f(np.minimum(trips, self.longest_trip))

    def least_costs(self) -> Array:
        """Return what each client costs if its trip has no length."""
        return self.costs(slice(None), np.zeros(len(self)))

    def costs_at_every_site(self, clients: Array) -> Array:
        """Return the cost of serving each of these clients from each site, (clients, sites)."""
        trips = self.trips
        if self.objective.is_squared and isinstance(trips, Straight) and trips.radius is None:
            return trips.squared_to_every_site(clients) * self.demand[clients, None]
        rows = clients[:, None]
        return self.costs(rows, trips.between(rows, np.arange(self.site_count)))

    def cost_with_sites(self, sites: Array) -> float:
        """Return the total cost if each client goes to the nearest of these sites."""
        return float(self.costs(slice(None), self.shortest_trips(sites)).sum())

    def mean_cost(self, site_of_client: Array) -> float:
        """Return the objective of a plan that sends each client to its own site."""
        trips = self.trips.between(np.arange(len(self)), site_of_client)
        return self.objective.total(trips, self.demand)

    def moved_demand(self, labels: Array) -> float:
        """Return the demand that these regions take out of today's."""
        if self.today is None:
            return 0.0
        return float(self.demand[labels != self.today].sum())

    def trips_costing(self, costs: Array) -> Array:
        """Return a trip for each client beyond which none costs it less than this."""
        lengths = self.longest_trip * np.geomspace(SHORTEST_GRADE, 1, GRADES)
        grades = np.unique(np.r_[0, self.objective.service_limit or 0, lengths])
        grade = self.objective.f(grades).searchsorted(costs / self.demand * (1 - 1e-12))
        return grades[np.minimum(grade, len(grades) - 1)]
