"""How much work each effort buys. More lowers the cost a little, and takes longer."""

from __future__ import annotations

from typing import NamedTuple


class Effort(NamedTuple):
    """What every solver may spend."""

    # In the plane.
    search_starts: int  # times the usual number of starts of the search
    search_trials: float  # times the usual number of trials from each start
    priced_starts: int  # times the usual number of starts under limits; there is always one
    priced_slack: int  # times the usual tolerances: how far off centre many depots then stay

    # On a graph.
    coarse_nodes: int  # of the coarsest graph, on which depots are swapped
    swap_work: float  # entries of the table of costs that those swaps may read, roughly
    balancing_sweeps: int  # on the coarsest graph

    # On a table of clients.
    site_rounds: int  # in which swaps among sites and their bound take turns
    table_work: float  # clients that gossip looks at, over all its copies and sweeps
    site_sweeps: int  # of that gossip at the least, where it also chooses the sites


QUICK = Effort(
    search_starts=1,
    search_trials=0.25,
    priced_starts=0,
    priced_slack=4,
    coarse_nodes=2000,
    swap_work=0,
    balancing_sweeps=20,
    site_rounds=2,
    table_work=1.5e5,
    site_sweeps=40,
)
NORMAL = Effort(
    search_starts=1,
    search_trials=1,
    priced_starts=1,
    priced_slack=1,
    coarse_nodes=2000,
    swap_work=4e8,
    balancing_sweeps=40,
    site_rounds=7,
    table_work=9e5,
    site_sweeps=160,
)
THOROUGH = Effort(
    search_starts=2,
    search_trials=3,
    priced_starts=5,
    priced_slack=1,
    coarse_nodes=4000,
    swap_work=4e9,
    balancing_sweeps=150,
    site_rounds=25,
    table_work=5e6,
    site_sweeps=400,
)
EFFORTS = {"quick": QUICK, "normal": NORMAL, "thorough": THOROUGH}
