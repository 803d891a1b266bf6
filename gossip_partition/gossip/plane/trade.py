"""An exchange that keeps both regions connected: the paper's rule, piece by piece."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ...arrays import Array, sums_by
from ...geometry.mosaic import clusters, vertex_ids
from .coast import winding
from .edge_table import Crossings, EdgeTable, Lines
from .field import Field


@dataclass(frozen=True)
class Lands:
    """The land masses of a territory, in the plane."""

    tree: shapely.STRtree
    whole: Array  # which of them are too small to be shared

    def at(self, xy: Array) -> Array:
        return self.tree.query_nearest(shapely.points(xy), all_matches=False)[1]


def traded(
    edges: EdgeTable, pair: Array, line: Lines, field: Field, lands: Lands
) -> EdgeTable | None:
    """Return a pair's edges after it trades what it can across a line; None if that is nothing.

    The line cuts each region into pieces. A piece on the other's side changes hands if it touches
    the other, or if the other has nothing on that land mass. It takes along whatever it would cut
    off from its owner, so long as the cost still falls; otherwise it stays.
    """
    edges, piece, second = _pieces(edges, pair, line)
    pieces = replace(edges, sides=piece, count=len(second))
    moments = pieces.region_moments(field)
    # How much better off each piece is with the second region. Empty ground follows its area.
    through = line.through[0] - field.origin
    pull = (moments[:, 1:3] - moments[:, :1] * through) @ line.normal[0]
    area, lean = _areas(pieces, line)
    even = 1e-6 * (abs(moments[:, 0].sum()) or 1) / area.sum()
    pull, size = pull + even * lean, moments[:, 0] + even * area

    sample = np.zeros(len(second), int)
    sample[piece[piece >= 0]] = np.nonzero(piece >= 0)[0]
    land = lands.at((edges.start[sample] + edges.end[sample]) / 2)
    links = np.unique(piece[(piece >= 0).all(axis=1)], axis=0).tolist()
    after = second.copy()
    for mass in np.unique(land[(pull > 0) != second]):
        members = np.flatnonzero(land == mass)
        if lands.whole[mass]:
            after[members] = pull[members].sum() > 0
        else:
            _trade_on_land(members.tolist(), links, after, pull, size)
    if (after == second).all() or min(size[after].sum(), size[~after].sum()) <= even * area.sum():
        return None
    sides = np.where(piece >= 0, pair[after.astype(int)][piece], edges.sides)
    return replace(edges, sides=sides).take(sides[:, 0] != sides[:, 1])


def _trade_on_land(
    members: list[int], links: list[list[int]], second: Array, pull: Array, size: Array
) -> None:
    """Change, in place, which of one land mass's pieces the `second` region holds."""

    def groups_of(held: set[int]) -> list[set[int]]:
        groups = [{piece} for piece in sorted(held)]
        for a, b in links:
            if a in held and b in held:
                joined = [group for group in groups if a in group or b in group]
                groups = [group for group in groups if group not in joined] + [set().union(*joined)]
        return sorted(groups, key=lambda group: size[list(group)].sum())

    for _ in range(2):  # one trade can clear the way for another
        for piece in sorted(members, key=lambda piece: -abs(pull[piece])):
            to_second = pull[piece] > 0
            if second[piece] == to_second:
                continue
            givers = {other for other in members if second[other] != to_second}
            takers = set(members) - givers
            parcel = list({piece}.union(*groups_of(givers - {piece})[:-1]))
            connected = len(groups_of(takers.union(parcel))) <= max(len(groups_of(takers)), 1)
            if connected and (pull[parcel].sum() > 0) == to_second:
                second[parcel] = to_second


def _pieces(edges: EdgeTable, pair: Array, line: Lines) -> tuple[EdgeTable, Array, Array]:
    """Cut a pair along a line.

    Returns its edges with the cuts, the piece on each side of each (-1 outside the pair), and
    which pieces are the second region's.
    """
    before = len(edges.start)
    edges, _, beyond, crossings = edges.cut(np.zeros(before, int), line)
    crossed, far_side = edges.sides[before:], np.column_stack([beyond, beyond])
    for region in pair:
        row, side = np.nonzero(crossed == region)
        own = Crossings(
            crossings.points[row], crossings.line[row], crossings.leaves[row] ^ (side == 1), row
        )
        start, end, _ = own.chords(line)
        edges = edges.joined(
            EdgeTable.of(start, end, np.full((len(start), 2), region), edges.count)
        )
        far_side = np.vstack([far_side, np.tile([False, True], (len(start), 1))])
    has_length = (edges.start != edges.end).any(axis=1)
    edges, far_side = edges.take(has_length), far_side[has_length]

    # An outline is a connected set of edge sides that agree in region and in side of the line.
    edge, side = np.nonzero(np.isin(edges.sides, pair))
    kind = 2 * (edges.sides[edge, side] == pair[1]) + far_side[edge, side]
    first, last = 4 * vertex_ids(edges.start, edges.end)[:, edge] + kind
    outline = clusters(first, last, max(first.max(), last.max()) + 1)[first]
    outline = np.unique(outline, return_inverse=True)[1]
    outline = _with_holes_joined(edges, edge, 1 - 2 * side, kind, outline)
    piece, second = np.full(edges.sides.shape, -1), np.zeros(outline.max() + 1, bool)
    piece[edge, side], second[outline] = outline, kind >= 2
    return edges, piece, second


def _with_holes_joined(
    edges: EdgeTable, edge: Array, turn: Array, kind: Array, outline: Array
) -> Array:
    """Give each clockwise outline the number of the smallest outline of its kind around it."""
    start, end = edges.start[edge] - edges.start[0], edges.end[edge] - edges.start[0]
    area = sums_by(outline, turn * ((start * end[:, ::-1]) @ [1, -1]), outline.max() + 1)
    holes, shells = np.flatnonzero(area < 0), np.flatnonzero(area > 0)
    home = np.arange(len(area))
    if len(holes):
        sample = np.unique(outline, return_index=True)[1]
        for shell in shells[np.argsort(-area[shells])]:
            rim = outline == shell
            inside = winding(start[rim], end[rim], turn[rim], start[sample[holes]]) != 0
            home[holes[inside & (kind[sample[holes]] == kind[sample[shell]])]] = shell
    return np.unique(home, return_inverse=True)[1][outline]


def _areas(pieces: EdgeTable, line: Lines) -> tuple[Array, Array]:
    """Return each piece's area, and that times the height of its centroid beyond the line."""
    start, end = pieces.start - line.through[0], pieces.end - line.through[0]
    area = (start * end[:, ::-1]) @ [0.5, -0.5]
    terms = np.column_stack([area, area * ((start + end) @ line.normal[0]) / 3])
    left, right = (sums_by(side + 1, terms, pieces.count + 1)[1:] for side in pieces.sides.T)
    area, lean = (left - right).T
    return area, lean
