"""Give each of some points a node of its own."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, least_by
from ..errors import InputError


def distinct_nearest(points: Array, nodes: Array, wanted: Array | None = None) -> Array:
    """Return a different one of `nodes` (m, 2) for each of `points` (n, 2).

    Each point gets its `wanted` node, by default the nearest, unless a nearer point wants it too;
    then it gets the nearest that is free.
    """
    if len(points) > len(nodes):
        raise InputError(
            f"There are {len(points):,} depots but only {len(nodes):,} places for them: give fewer."
        )
    tree = cKDTree(nodes, balanced_tree=False)
    if wanted is None:
        _, wanted = tree.query(points)
    chosen = np.full(len(points), -1)
    winners = least_by(wanted, np.linalg.norm(points - nodes[wanted], axis=1))
    chosen[winners] = wanted[winners]
    taken = set(wanted.tolist())
    for point in np.flatnonzero(chosen < 0):
        _, nearby = tree.query(points[point], min(len(taken) + 1, len(nodes)))
        chosen[point] = next(node for node in nearby.tolist() if node not in taken)
        taken.add(chosen[point])
    return chosen
