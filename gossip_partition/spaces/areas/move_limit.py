"""Whole areas under a limit on the demand that may change region."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from ...model.network import Graph, components, induced


def within_move_limit(
    graph: Graph, start: Array, wanted: Array, gain: Array, budget: float, feedback: Feedback
) -> Array:
    """Give areas to the regions that have `wanted` them, those with the most `gain` for each unit
    of demand first, while every region stays in one piece."""
    labels, links = start.copy(), graph.lengths
    waiting = [node for node in np.argsort(-gain) if wanted[node] != start[node] and gain[node] > 0]

    def pieces(nodes: Array) -> int:
        return int(components(induced(links, nodes)).max(initial=-1)) + 1

    def may_move(node: int) -> bool:
        beside = labels[links.indices[links.indptr[node] : links.indptr[node + 1]]]
        if graph.demand[node] > budget or wanted[node] not in beside:
            return False
        own = np.flatnonzero(labels == labels[node])
        return len(own) > 1 and pieces(own[own != node]) <= pieces(own)

    while (node := next(filter(may_move, waiting), None)) is not None:
        feedback.check()
        labels[node], budget = wanted[node], budget - graph.demand[node]
        waiting.remove(node)
    return labels
