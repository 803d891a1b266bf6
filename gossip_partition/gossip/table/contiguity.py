"""The ways to share a few clients, and which of them leave both regions of a pair in one piece.

A set of ways is a row of bits, one for each way, so that one flood tests them all.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...arrays import Array, pack_keys, run_starts

EVERY_WAY = ~np.uint64(0)
NO_WAYS = np.uint64(0)


class PieceGraph(NamedTuple):
    """Each mover is a piece, and so is each connected set of clients that stay in a region."""

    of_client: Array  # (clients,) each one's piece, if it has a seat
    client: Array  # (pieces,) one in each piece. Pieces are in order of seat
    links: Array  # (2, links) pieces that adjoin within a pair


class LinkLayer(NamedTuple):
    """Links along which a flood can pass at once, since no piece is the taker of two."""

    takers: Array  # (links,)
    givers: Array  # (links,)
    together: Array  # (links, words) the ways in which both pieces are in one region


@cache
def ways(movers: int) -> Array:
    """Return which of so many clients change region in each way, (2 ** movers, movers)."""
    return (np.arange(2**movers)[:, None] >> np.arange(movers) & 1).astype(np.float32)


@cache
def separations(movers: int) -> Array:
    """Tell in which ways just one of each two clients moves, ((movers + 1)², ways).

    The extra client never does.
    """
    moves = np.vstack([ways(movers).T, np.zeros(2**movers, np.float32)])
    return np.abs(moves[:, None] - moves).reshape(-1, 2**movers)


def mover_columns(movers: Array, client_count: int) -> Array:
    """Return each client's column in the (pairs, m) `movers`, or m if it is in none."""
    column = np.full(client_count, movers.shape[1])
    is_client = movers >= 0
    column[movers[is_client]] = np.nonzero(is_client)[1]
    return column


def in_one_piece(edges: Array, seat: Array, movers: Array, anchors: Array) -> Array:
    """Tell which ways keep each pair's regions connected, (pairs, ways).

    A client's `seat` is twice its pair's number, plus one in the second region; else negative.
    `movers` are (pairs, m) clients, or -1, and m is at least 6, so that the ways fill whole words.
    Each region has a client among `anchors`, which stays. Each of the `edges` is within a pair.
    """
    mover_count = movers.shape[1]
    column = mover_columns(movers, len(seat))
    pieces = _merge_pieces(edges, seat, stays=column == mover_count)
    piece_seat = seat[pieces.client]

    # Sets of ways, (pieces, words):
    starts_in_second = np.where(piece_seat & 1, EVERY_WAY, NO_WAYS)[:, None]
    ends_in_second = _crossing_bits(mover_count)[column[pieces.client]] ^ starts_in_second
    is_anchored = np.zeros_like(ends_in_second)
    is_anchored[pieces.of_client[anchors]] = EVERY_WAY
    _flood(is_anchored, _layer_links(pieces, ends_in_second))

    all_anchored = np.bitwise_and.reduceat(is_anchored, run_starts(piece_seat >> 1))
    return np.unpackbits(all_anchored.view(np.uint8), axis=1, bitorder="little").view(bool)


@cache
def _crossing_bits(movers: int) -> Array:
    """Return the ways in which each mover crosses, and none for one more: (movers + 1, words)."""
    bits = np.packbits(ways(movers).T.astype(bool, order="C"), axis=1, bitorder="little")
    return np.vstack([bits, np.zeros_like(bits[:1])]).view(np.uint64)


def _merge_pieces(edges: Array, seat: Array, stays: Array) -> PieceGraph:
    """Contract the edges that no way can cut: those between clients that stay in one region."""
    # A mover gets a mark of its own, which no neighbour shares.
    tail_mark, head_mark = np.where(stays, seat, -2 - np.arange(len(seat))).take(edges)
    is_solid = tail_mark == head_mark
    cluster = _cluster_clients(edges.compress(is_solid, axis=1), len(seat))

    members = np.flatnonzero(seat >= 0)
    client_of_cluster = np.full(len(seat), -1)
    client_of_cluster[cluster[members]] = members
    client = client_of_cluster[client_of_cluster >= 0]
    client = client[np.argsort(seat[client], kind="stable")]
    piece_of_cluster = np.zeros(len(seat), int)
    piece_of_cluster[cluster[client]] = np.arange(len(client))
    piece = piece_of_cluster[cluster]
    return PieceGraph(piece, client, links=piece[edges.compress(~is_solid, axis=1)])


def _cluster_clients(edges: Array, count: int) -> Array:
    """Return the connected group of each client. It is quickest if the tails are in order."""
    tail, head = edges
    if (tail[1:] < tail[:-1]).any():
        tail, head = edges.take(tail.argsort(kind="stable"), axis=1)
    row_starts = np.zeros(count + 1, np.int32)
    np.cumsum(np.bincount(tail, minlength=count), out=row_starts[1:])
    links = sparse.csr_matrix((np.ones(len(head)), head.astype(np.int32), row_starts), (count,) * 2)
    return connected_components(links, directed=False)[1]


def _layer_links(pieces: PieceGraph, ends_in_second: Array) -> list[LinkLayer]:
    """Deal the links, once in each direction, into layers."""
    count = len(pieces.client)
    keys = np.unique(pack_keys(pieces.links, pieces.links[::-1], count))
    all_takers, all_givers = np.divmod(keys, count)
    layer_of_link = np.arange(len(keys)) - all_takers.searchsorted(all_takers)
    layers = []
    for layer in range(layer_of_link.max(initial=0) + 1):
        is_in_layer = layer_of_link == layer
        takers = all_takers[is_in_layer]
        givers = all_givers[is_in_layer]
        apart = ends_in_second.take(takers, axis=0) ^ ends_in_second.take(givers, axis=0)
        layers.append(LinkLayer(takers, givers, together=~apart))
    return layers


def _flood(is_anchored: Array, layers: list[LinkLayer]) -> None:
    """Spread the ways in which each piece is joined to its region's anchor, in place."""
    while True:
        before = is_anchored.copy()
        for takers, givers, together in layers:
            through_giver = is_anchored.take(givers, axis=0) & together
            is_anchored[takers] = is_anchored.take(takers, axis=0) | through_giver
        if np.array_equal(is_anchored, before):
            return
