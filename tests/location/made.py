"""A small random instance, on which every choice of sites can be tried."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gossip_partition.location.client_table import ClientTable
from gossip_partition.model.objective import SQUARED

CLIENTS = 60
SITES = 16


class Instance(NamedTuple):
    clients: np.ndarray  # (clients, 2)
    sites: np.ndarray  # (sites, 2)
    distances: np.ndarray  # (clients, sites)
    demand: np.ndarray  # (clients,)

    def tabulate(self, trips, fixed=0):
        loads = self.demand[:, None]
        return ClientTable(trips, self.demand, loads, SQUARED, fixed, longest_trip=10.0)


def make_instance(rng):
    clients = rng.random((CLIENTS, 2))
    sites = rng.random((SITES, 2))
    return Instance(clients, sites, cdist(clients, sites), rng.lognormal(0, 1, CLIENTS))
