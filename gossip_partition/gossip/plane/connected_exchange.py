"""An exchange that keeps both regions connected: the paper's rule, piece by piece."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Array, sums_by
from ...geometry.mosaic import clusters, vertex_ids, winding
from .edge_table import LEFT, RIGHT, Crossings, EdgeTable, Lines
from .field import DEMAND, FIRST_MOMENTS, Field

EVEN_SHARE = 1e-6  # of a pair's demand, imagined to lie evenly, so that empty ground has a side too
PASSES = 2  # over a land mass's pieces, since one that changes hands can clear the way for another


@dataclass(frozen=True)
class LandMasses:
    """The land masses of a territory, in the plane."""

    tree: shapely.STRtree
    indivisible: Array  # which of them are too small to be shared

    def locate(self, xy: Array) -> Array:
        """Return the land mass nearest to each point."""
        return self.tree.query_nearest(shapely.points(xy), all_matches=False)[1]


class PairPieces(NamedTuple):
    """The p pieces into which a line cuts a pair of regions."""

    edges: EdgeTable  # the pair's edges, with the cuts, and with regions on their sides
    piece: Array  # (e, 2) the piece on each side of each edge, or -1 outside the pair
    in_second: Array  # (p,) which pieces are the second region's


class PieceWeights(NamedTuple):
    """What decides where each piece goes."""

    gain: Array  # (p,) in proportion to how much less it costs with the second region
    size: Array  # (p,) its demand, with its share of the even demand
    even_demand: float  # in all the pieces together


def exchange_pieces(
    edges: EdgeTable, pair: Array, line: Lines, field: Field, lands: LandMasses
) -> EdgeTable | None:
    """Return a pair's edges after it exchanges what it can across a line; None if that is nothing.

    The line cuts each region into pieces. A piece on the other's side changes hands if it touches
    the other, or if the other has nothing on that land mass. It takes along whatever it would cut
    off from its owner, so long as the cost still falls; otherwise it stays.
    """
    pieces = _cut_into_pieces(edges, pair, line)
    weights = _weigh_pieces(pieces, line, field)
    piece_land = _locate_pieces(pieces, lands)
    between_pieces = (pieces.piece >= 0).all(axis=1)
    touching = np.unique(pieces.piece[between_pieces], axis=0).tolist()

    in_second = pieces.in_second.copy()
    misplaced = (weights.gain > 0) != in_second
    for land in np.unique(piece_land[misplaced]):
        on_land = np.flatnonzero(piece_land == land)
        if lands.indivisible[land]:
            in_second[on_land] = weights.gain[on_land].sum() > 0
        else:
            _exchange_on_land(on_land.tolist(), touching, weights, in_second)

    if (in_second == pieces.in_second).all():
        return None
    smaller_size = min(weights.size[in_second].sum(), weights.size[~in_second].sum())
    if smaller_size <= weights.even_demand:  # a region would be left with next to nothing
        return None
    piece_region = pair[in_second.astype(int)]
    sides = np.where(pieces.piece >= 0, piece_region[pieces.piece], pieces.edges.sides)
    return replace(pieces.edges, sides=sides).take(sides[:, LEFT] != sides[:, RIGHT])


def _exchange_on_land(
    pieces: list[int], touching: list[list[int]], weights: PieceWeights, in_second: Array
) -> None:
    """Change, in place, which of one land mass's pieces are `in_second`. Large gains go first."""

    def find_components(chosen: set[int]) -> list[set[int]]:
        """Return the connected components of these pieces, with the largest last."""
        components = [{piece} for piece in sorted(chosen)]
        for one, other in touching:
            if one in chosen and other in chosen:
                linked = [group for group in components if one in group or other in group]
                components = [group for group in components if group not in linked]
                components.append(set().union(*linked))
        return sorted(components, key=lambda group: weights.size[list(group)].sum())

    for _ in range(PASSES):
        for piece in sorted(pieces, key=lambda piece: -abs(weights.gain[piece])):
            to_second = weights.gain[piece] > 0
            if in_second[piece] == to_second:
                continue
            giver_pieces = {other for other in pieces if in_second[other] != to_second}
            taker_pieces = set(pieces) - giver_pieces
            cut_off = find_components(giver_pieces - {piece})[:-1]
            parcel = list({piece}.union(*cut_off))

            components_allowed = max(len(find_components(taker_pieces)), 1)
            stays_connected = len(find_components(taker_pieces.union(parcel))) <= components_allowed
            lowers_cost = (weights.gain[parcel].sum() > 0) == to_second
            if stays_connected and lowers_cost:
                in_second[parcel] = to_second


def _weigh_pieces(pieces: PairPieces, line: Lines, field: Field) -> PieceWeights:
    """Weigh each piece. Its gain is its demand times the height of its centroid beyond the line."""
    table = replace(pieces.edges, sides=pieces.piece, count=len(pieces.in_second))
    normal = line.normal[0]
    through = line.through[0]
    moments = table.region_moments(field)
    demand = moments[:, DEMAND]
    demand_gain = (moments[:, FIRST_MOMENTS] - demand[:, None] * (through - field.origin)) @ normal

    # The same for area, from the triangle that each edge makes with a point of the line.
    start = table.start - through
    end = table.end - through
    triangle_area = (start * end[:, ::-1]) @ [0.5, -0.5]
    triangle_gain = triangle_area * ((start + end) @ normal) / 3
    area, area_gain = table.sum_around_regions(np.column_stack([triangle_area, triangle_gain])).T

    even_density = EVEN_SHARE * (abs(demand.sum()) or 1) / area.sum()
    return PieceWeights(
        gain=demand_gain + even_density * area_gain,
        size=demand + even_density * area,
        even_demand=even_density * area.sum(),
    )


def _locate_pieces(pieces: PairPieces, lands: LandMasses) -> Array:
    """Return the land mass of each piece, by the middle of one of its edges."""
    edge, side = np.nonzero(pieces.piece >= 0)
    one_edge = np.zeros(len(pieces.in_second), int)
    one_edge[pieces.piece[edge, side]] = edge
    return lands.locate((pieces.edges.start[one_edge] + pieces.edges.end[one_edge]) / 2)


def _cut_into_pieces(edges: EdgeTable, pair: Array, line: Lines) -> PairPieces:
    """Cut a pair along a line, and number the pieces."""
    edges, beyond = _add_cuts(edges, pair, line)

    # A half-edge is one side of an edge. It lies in one of four quarters: 0 and 1 are the first
    # region before and beyond the line, and 2 and 3 the second.
    edge, side = np.nonzero(np.isin(edges.sides, pair))
    in_second = edges.sides[edge, side] == pair[1]
    quarter = 2 * in_second + beyond[edge, side]

    # A ring is a connected set of half-edges of one quarter, so each has its own copy of a vertex.
    start_node, end_node = 4 * vertex_ids(edges.start, edges.end)[:, edge] + quarter
    nodes = max(start_node.max(), end_node.max()) + 1
    _, ring = np.unique(clusters(start_node, end_node, nodes)[start_node], return_inverse=True)
    half_edge_piece = _join_holes_to_shells(edges, edge, side, quarter, ring)

    piece = np.full(edges.sides.shape, -1)
    piece[edge, side] = half_edge_piece
    piece_in_second = np.zeros(half_edge_piece.max() + 1, bool)
    piece_in_second[half_edge_piece] = in_second
    return PairPieces(edges, piece, piece_in_second)


def _add_cuts(edges: EdgeTable, pair: Array, line: Lines) -> tuple[EdgeTable, Array]:
    """Return the edges with new ones along the line, and which (e, 2) sides lie beyond it.

    A new edge has the same region on both sides.
    """
    cut = edges.cut_at_lines(np.zeros(len(edges.start), int), line)
    crossings = cut.crossings
    crossed_sides = edges.sides[crossings.edge]
    edges = cut.table
    beyond = np.column_stack([cut.beyond, cut.beyond])
    for region in pair:
        crossing, side = np.nonzero(crossed_sides == region)
        region_crossings = Crossings(
            points=crossings.points[crossing],
            line=crossings.line[crossing],
            # The outline of a region on an edge's right runs against that edge.
            leaves=crossings.leaves[crossing] ^ (side == RIGHT),
            edge=crossings.edge[crossing],
        )
        chords = region_crossings.find_chords(line)
        chord_sides = np.full((len(chords.start), 2), region)
        edges = edges.joined(EdgeTable.of(chords.start, chords.end, chord_sides, edges.count))
        beyond = np.vstack([beyond, np.tile([False, True], (len(chords.start), 1))])
    has_length = (edges.start != edges.end).any(axis=1)
    return edges.take(has_length), beyond[has_length]


def _join_holes_to_shells(
    edges: EdgeTable, edge: Array, side: Array, quarter: Array, ring: Array
) -> Array:
    """Return each half-edge's piece, given its `edge`, `side`, `quarter` and `ring`.

    A clockwise ring is a hole, and belongs to the smallest ring of its quarter around it.
    """
    start = edges.start[edge] - edges.start[0]
    end = edges.end[edge] - edges.start[0]
    direction = np.where(side == LEFT, 1, -1)
    shoelace_terms = direction * ((start * end[:, ::-1]) @ [1, -1])
    signed_area = sums_by(ring, shoelace_terms, ring.max() + 1)
    holes = np.flatnonzero(signed_area < 0)
    shells = np.flatnonzero(signed_area > 0)

    shell_of_ring = np.arange(len(signed_area))
    if len(holes):
        _, first_half_edge = np.unique(ring, return_index=True)
        ring_quarter = quarter[first_half_edge]
        hole_points = start[first_half_edge[holes]]
        for shell in shells[np.argsort(-signed_area[shells])]:  # so the smallest has the last word
            rim = ring == shell
            inside = winding(start[rim], end[rim], direction[rim], hole_points) != 0
            shell_of_ring[holes[inside & (ring_quarter[holes] == ring_quarter[shell])]] = shell
    _, piece_of_ring = np.unique(shell_of_ring, return_inverse=True)
    return piece_of_ring[ring]
