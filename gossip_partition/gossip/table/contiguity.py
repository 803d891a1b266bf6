"""Which ways to share a few clients leave both regions of a pair in one piece.

A set of ways is a row of bits, one for each way, so that one flood tests them all.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from ...arrays import Array, run_starts
from ...geometry.mosaic import clusters

EVERY = ~np.uint64(0)


@cache
def ways(movers: int) -> Array:
    """Return which of so many clients change region in each way, (2 ** movers, movers)."""
    return (np.arange(2**movers)[:, None] >> np.arange(movers) & 1).astype(np.float32)


@cache
def parted(movers: int) -> Array:
    """Tell in which ways just one of each two clients moves, ((movers + 1)², ways).

    The extra client never does.
    """
    moves = np.vstack([ways(movers).T, np.zeros(2**movers, np.float32)])
    return np.abs(moves[:, None] - moves).reshape(-1, 2**movers)


def in_one_piece(edges: Array, slot: Array, movers: Array, anchors: Array) -> Array:
    """Tell which ways keep each pair's regions connected, (pairs, ways).

    A client's `slot` is twice its pair's number, plus one in the second region; else negative.
    `movers` are (pairs, m) clients, or -1. Each region has a client among `anchors`, which stays.
    """
    column = np.full(len(slot), -1)
    column[movers[movers >= 0]] = np.nonzero(movers >= 0)[1]
    tail, head = edges.compress(
        (slot[edges[0]] >> 1 == slot[edges[1]] >> 1) & (slot[edges[0]] >= 0), 1
    )
    solid = (slot[tail] == slot[head]) & (column[tail] < 0) & (column[head] < 0)
    # What stays is merged into its connected pieces, and each mover is a piece of its own.
    piece, pooled = clusters(tail[solid], head[solid], len(slot)), np.flatnonzero(slot >= 0)
    member = np.full(len(slot), -1)
    member[piece[pooled]] = pooled
    member = member[member >= 0]
    member = member[np.argsort(slot[member], kind="stable")]
    number = np.zeros(len(slot), int)
    number[piece[member]] = np.arange(len(member))

    bits = np.packbits(ways(movers.shape[1]).T.astype(bool, order="C"), axis=1, bitorder="little")
    moves = np.vstack([bits, 0 * bits[:1]]).view(np.uint64)
    second = moves[column[member]] ^ np.where(slot[member] & 1, EVERY, np.uint64(0))[:, None]
    ends = number[piece[np.array([tail[~solid], head[~solid]])]]
    taker, giver = np.divmod(np.unique(ends * len(member) + ends[::-1]), len(member))
    # Links are taken in layers, in each of which a piece has at most one.
    layer = np.arange(len(taker)) - taker.searchsorted(taker)
    layers = [(taker[layer == k], giver[layer == k]) for k in range(layer.max(initial=0) + 1)]
    together = [~(second.take(one, 0) ^ second.take(other, 0)) for one, other in layers]

    reached, before = np.zeros_like(second), None
    reached[number[piece[anchors]]] = EVERY
    while before is None or not np.array_equal(reached, before):
        before = reached.copy()
        for (one, other), same in zip(layers, together, strict=True):
            reached[one] = reached.take(one, 0) | reached.take(other, 0) & same
    whole = np.bitwise_and.reduceat(reached, run_starts(slot[member] >> 1))
    return np.unpackbits(whole.view(np.uint8), axis=1, bitorder="little").view(bool)
