"""A partition as a table of straight edges, and the geometry of an exchange between two regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, least_by, run_starts, squared_norm, sums_by
from ..schedule import distinct_pairs
from .field import DEMAND, Field

OUTSIDE = -1  # in place of a region, beyond the frame or the coast
LEFT = 0  # the columns of `EdgeTable.sides`
RIGHT = 1


@dataclass(frozen=True)
class Lines:
    """Straight lines. A point q is beyond line k when `normal[k] · (q - through[k]) > 0`."""

    normal: Array  # (m, 2)
    through: Array  # (m, 2)

    @classmethod
    def bisectors(cls, pairs: Array, sites: Array, prices: Array) -> Lines:
        """Return the lines beyond which |q - site|² + price is less for each pair's second.

        With equal prices they are the perpendicular bisectors of the paper.
        """
        first, second = pairs.T
        normal = sites[second] - sites[first]
        shift = (prices[second] - prices[first]) / (2 * squared_norm(normal))
        return cls(normal, through=sites[first] + normal * (0.5 + shift[:, None]))

    def height(self, line: Array, points: Array) -> Array:
        """Return how far each point is beyond its `line`, times the length of the normal."""
        product = (points - self.through.take(line, 0)) * self.normal.take(line, 0)
        return product[:, 0] + product[:, 1]

    def position(self, line: Array, points: Array) -> Array:
        """Return for each point a coordinate that grows along its `line`."""
        product = (points - self.through[line]) * self.normal[line, ::-1]
        return product[:, 1] - product[:, 0]


@dataclass(frozen=True)
class EdgeTable:
    """Every border once, with the region on each side. No gap or overlap can be written in it."""

    start: Array  # (e, 2)
    end: Array  # (e, 2)
    sides: Array  # (e, 2): the region on the left and on the right, or OUTSIDE on the right
    # (e, 4): what each edge adds to the moments of the region on its left; NaN until integrated.
    moments: Array
    count: int  # of regions

    @classmethod
    def of(cls, start: Array, end: Array, sides: Array, count: int) -> EdgeTable:
        """Return a table of edges that are not yet integrated."""
        return cls(start, end, sides, np.full((len(start), 4), np.nan), count)

    def exchanged(self, pairs: Array, lines: Lines, field: Field | None = None) -> EdgeTable:
        """Return the table after each of these disjoint pairs splits its union along its line.

        This is the gossip rule: of v_i ∪ v_j, the pair's second region gets what is beyond the
        line, and its first region the rest. Given the `field`, the new edges are integrated at
        once, which takes less work than later.
        """
        # 1. Pool each pair's ground: keep the outline of its union, and drop the edges within.
        pair_of_region = self.index_pairs(pairs)
        left_pair, right_pair = pair_of_region[self.sides].T
        outline = self.take(left_pair != right_pair)
        uncut_moments = outline.moments
        uncut_edge = np.arange(len(outline.start))  # the edge that each row is a piece of

        # 2. Cut the outline at the line, and give each piece to the region on its side of it.
        #    An edge may have one pair on its left and another on its right.
        crossings = []
        for side in (LEFT, RIGHT):
            cut = outline.cut_at_lines(pair_of_region[outline.sides[:, side]], lines)
            outline = cut.table
            rows = np.flatnonzero(cut.line >= 0)
            outline.sides[rows, side] = pairs[cut.line[rows], cut.beyond[rows].astype(int)]
            uncut_edge = np.append(uncut_edge, uncut_edge[cut.crossings.edge])
            crossings.append(cut.crossings if side == LEFT else cut.crossings.reversed())

        # 3. Draw the new border: the stretches of the line that lie inside the union.
        border = Crossings.concatenate(crossings).find_chords(lines)
        border_edges = EdgeTable.of(border.start, border.end, pairs[border.line], self.count)
        changed = outline.joined(border_edges)

        if field is not None:
            changed._integrate_new_edges(field, uncut_edge, uncut_moments)
        untouched = self.take((left_pair < 0) & (right_pair < 0))
        return untouched.joined(changed.without_empty_edges())

    def cut_at_lines(self, line: Array, lines: Lines) -> CutEdges:
        """Cut each edge where it crosses its `line`, an index into `lines` or -1 for none.

        The first piece of an edge keeps its row, and the second comes after all the old rows.
        """
        start_height = lines.height(line, self.start)
        end_height = lines.height(line, self.end)
        starts_beyond = start_height > 0
        crossed = np.flatnonzero((starts_beyond != (end_height > 0)) & (line >= 0))

        start = self.start[crossed]
        end = self.end[crossed]
        share = (start_height[crossed] / (start_height[crossed] - end_height[crossed]))[:, None]
        points = np.where(share < 1, start + share * (end - start), end)

        table = self.joined(EdgeTable.of(points, end, self.sides[crossed], self.count))
        table.end[crossed] = points
        table.moments[crossed] = np.nan
        ends_beyond = end_height[crossed] > 0
        return CutEdges(
            table=table,
            line=np.concatenate([line, line[crossed]]),
            beyond=np.concatenate([starts_beyond, ends_beyond]),
            crossings=Crossings(points, line[crossed], leaves=ends_beyond, edge=crossed),
        )

    def _integrate_new_edges(self, field: Field, uncut_edge: Array, uncut_moments: Array) -> None:
        """Integrate the new edges, of which the first rows are pieces of an `uncut_edge`.

        Most cuts take a short end off a long edge. So the longest piece is not integrated, but gets
        what the others leave of the `uncut_moments`.
        """
        to_integrate = np.isnan(self.moments[:, DEMAND])
        pieces = np.flatnonzero(to_integrate[: len(uncut_edge)])
        squared_length = squared_norm(self.end.take(pieces, 0) - self.start.take(pieces, 0))
        longest = pieces[least_by(uncut_edge[pieces], -squared_length)]
        to_integrate[longest] = False
        self.moments[longest] = 0
        self.moments[to_integrate] = field.integrate(
            self.start[to_integrate], self.end[to_integrate]
        )
        shorter = sums_by(uncut_edge[pieces], self.moments.take(pieces, 0), len(uncut_moments))
        self.moments[longest] = (uncut_moments - shorter).take(uncut_edge[longest], 0)

    def region_moments(self, field: Field) -> Array:
        """Return each region's moments, (N, 4), integrating the edges that are new."""
        self.integrate(field)
        return self.sum_around_regions(self.moments)

    def integrate(self, field: Field) -> None:
        """Fill in the moments of the edges that have none yet."""
        new = np.flatnonzero(np.isnan(self.moments[:, DEMAND]))
        if len(new):
            self.moments[new] = field.integrate(self.start[new], self.end[new])

    def sum_around_regions(self, values: Array) -> Array:
        """Sum the edges' values anticlockwise around each region, as Green's theorem asks."""
        # Group 0 collects what belongs to OUTSIDE.
        on_left = sums_by(self.sides[:, LEFT] + 1, values, self.count + 1)
        on_right = sums_by(self.sides[:, RIGHT] + 1, values, self.count + 1)
        return (on_left - on_right)[1:]

    def pairs(self) -> Array:
        """Return the adjacent pairs of regions, (m, 2)."""
        return distinct_pairs(self.sides[:, LEFT], self.sides[:, RIGHT], self.count)

    def index_pairs(self, pairs: Array) -> Array:
        """Return each region's row in disjoint `pairs`, or -1. The last entry serves OUTSIDE."""
        pair_of_region = np.full(self.count + 1, -1)
        pair_of_region[pairs] = np.arange(len(pairs))[:, None]
        return pair_of_region

    @property
    def inner(self) -> EdgeTable:
        """The edges between two regions."""
        return self.take(self.sides[:, RIGHT] != OUTSIDE)

    def take(self, rows: Array) -> EdgeTable:
        """Return the edges that an array of indexes or a mask selects."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return EdgeTable(
            start=self.start.take(rows, 0),
            end=self.end.take(rows, 0),
            sides=self.sides.take(rows, 0),
            moments=self.moments.take(rows, 0),
            count=self.count,
        )

    def joined(self, *others: EdgeTable) -> EdgeTable:
        """Return the table with the edges of the others after its own."""
        tables = (self, *others)
        return EdgeTable(
            start=np.concatenate([table.start for table in tables]),
            end=np.concatenate([table.end for table in tables]),
            sides=np.concatenate([table.sides for table in tables]),
            moments=np.concatenate([table.moments for table in tables]),
            count=self.count,
        )

    def without_empty_edges(self) -> EdgeTable:
        """Return the table without edges of no length."""
        same = self.start == self.end
        empty = same[:, 0] & same[:, 1]
        return self.take(~empty) if empty.any() else self

    def with_frame_merged(self) -> EdgeTable:
        """Return the table with one edge for each stretch that a region has of a frame's side."""
        frame = self.take(self.sides[:, RIGHT] == OUTSIDE)
        direction = np.sign(frame.end - frame.start)
        frame_side = (direction @ [1, 3]).astype(int)  # another number for each of the four
        position = (frame.start * direction).sum(axis=1)
        order = np.lexsort((position, frame_side))
        frame = frame.take(order)

        first = run_starts(frame_side[order] * self.count + frame.sides[:, LEFT])
        last = np.r_[first[1:], len(order)] - 1
        moments = np.add.reduceat(frame.moments, first)
        return self.inner.joined(replace(frame.take(first), end=frame.end[last], moments=moments))


class CutEdges(NamedTuple):
    """A table in which no edge crosses its line any more."""

    table: EdgeTable
    line: Array  # (e,) each edge's line, or -1
    beyond: Array  # (e,) whether the edge lies beyond it
    crossings: Crossings


class Chords(NamedTuple):
    """The stretches of lines that lie inside outlines. Each has the near side on its left."""

    start: Array  # (k, 2)
    end: Array  # (k, 2)
    line: Array  # (k,)


@dataclass(frozen=True)
class Crossings:
    """Where outlines, each running with its inside on the left, cross lines."""

    points: Array  # (k, 2)
    line: Array  # (k,)
    leaves: Array  # (k,) whether the outline passes from the near side to beyond
    edge: Array  # (k,) the row of the edge that was cut

    @classmethod
    def concatenate(cls, parts: list[Crossings]) -> Crossings:
        return cls(
            points=np.concatenate([part.points for part in parts]),
            line=np.concatenate([part.line for part in parts]),
            leaves=np.concatenate([part.leaves for part in parts]),
            edge=np.concatenate([part.edge for part in parts]),
        )

    def reversed(self) -> Crossings:
        """Return the crossings of outlines that run the other way."""
        return Crossings(self.points, self.line, ~self.leaves, self.edge)

    def find_chords(self, lines: Lines) -> Chords:
        """Join each place where an outline leaves its line's near side to where it comes back.

        Exits and entries are sorted apart and matched by rank, so outlines stay closed even where
        rounding swaps two crossings.
        """
        order = np.lexsort((lines.position(self.line, self.points), self.line))
        exits = order[self.leaves[order]]
        entries = order[~self.leaves[order]]
        return Chords(start=self.points[exits], end=self.points[entries], line=self.line[exits])
