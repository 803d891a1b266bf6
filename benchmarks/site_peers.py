"""The peers of a choice among sites, each as a whole process on a published instance.

    python -m benchmarks.site_peers median|coverage|capacity FILE COUNT LIMIT [SECONDS]

It prints the value that the peer reached.
"""

from __future__ import annotations

import sys

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist


def median(points: pd.DataFrame, count: int, _: float) -> float:
    """Return the best of three starts of FasterPAM."""
    import kmedoids

    xy = points[["px", "py"]].to_numpy()
    apart = np.floor(cdist(xy, xy)).astype(np.float32)
    return min(kmedoids.fasterpam(apart, count, random_state=seed).loss for seed in range(3))


def coverage(points: pd.DataFrame, count: int, reach: float, seconds: float) -> float:
    """Return what HiGHS has covered after so many seconds."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    tree, size = cKDTree(points[["px", "py"]]), len(points)
    near = sparse.csr_matrix(tree.sparse_distance_matrix(tree, reach, output_type="coo_matrix"))
    near.data[:] = 1
    sites = np.r_[np.ones(size), np.zeros(size)]
    result = milp(
        np.r_[np.zeros(size), -points.weight],
        constraints=[
            LinearConstraint(sparse.hstack([near, -sparse.identity(size)]), 0),
            LinearConstraint(sites, count, count),
        ],
        integrality=sites,
        bounds=Bounds(0, 1),
        options={"time_limit": seconds},
    )
    return 0.0 if result.x is None else -result.fun


def capacity(points: pd.DataFrame, count: int, cap: float, seconds: float) -> float:
    """Return what spopt's capacitated p-median has reached with CBC after so many seconds."""
    import pulp
    from spopt.locate import PMedian

    xy, load = points[["px", "py"]].to_numpy(), points.load.to_numpy()
    # It weighs distance by the load, so the distance is divided by that beforehand.
    model = PMedian.from_cost_matrix(
        cdist(xy, xy) / load[:, None], load, count, facility_capacities=np.full(len(xy), cap)
    )
    model.problem.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=seconds))
    return pulp.value(model.problem.objective) if model.problem.sol_status > 0 else np.inf


if __name__ == "__main__":
    name, file, count, *numbers = sys.argv[1:]
    peer = {"median": median, "coverage": coverage, "capacity": capacity}[name]
    print(peer(pd.read_csv(file), int(count), *map(float, numbers)))
