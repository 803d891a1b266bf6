"""What the graph core is asked, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...arrays import Array
from ...model.limits import Quota
from ...model.network import Graph
from ..settle import History
from .objective import Objective


class Effort(NamedTuple):
    nodes: int  # in the coarsest graph, unless there are many regions
    work: float  # of the relocation search, in table entries
    balancing: int  # sweeps on the coarsest graph


EFFORTS = {
    "quick": Effort(2000, 0, 20),
    "normal": Effort(2000, 4e8, 40),
    "thorough": Effort(4000, 4e9, 150),
}


@dataclass(frozen=True)
class Problem:
    """A checked request.

    The graph has enough sites, and no more components with demand and no fixed depot than there
    are new depots. Each such component has a site.
    """

    graph: Graph
    count: int
    fixed: Array  # distinct nodes; these are the first depots
    objective: Objective
    quota: Quota
    effort: str
    seed: int
    connected: bool = True  # if not, regions may come apart where only that meets the quota


@dataclass(frozen=True)
class Solution:
    """A settled partition. A component with no demand and no fixed depot belongs to no region."""

    labels: Array  # each node's region, or -1
    depots: Array
    reach: Array  # each node's shortest distance to its depot, or infinity
    loads: Array
    cost: float
    history: History
