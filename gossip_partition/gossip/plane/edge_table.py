"""A partition as a table of straight edges, and the exchange between two of its regions."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, least_by, run_starts, squared_norm, sums_by
from ..schedule import distinct_pairs
from .field import Field

OUTSIDE = -1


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
        return cls(normal, sites[first] + normal * (0.5 + shift[:, None]))

    def height(self, line: Array, points: Array) -> Array:
        """Return how far each point is beyond its line, times the length of the normal."""
        product = (points - self.through.take(line, 0)) * self.normal.take(line, 0)
        return product[:, 0] + product[:, 1]

    def along(self, line: Array, points: Array) -> Array:
        """Return a coordinate that grows along each line."""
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
    count: int

    @classmethod
    def of(cls, start: Array, end: Array, sides: Array, count: int) -> EdgeTable:
        return cls(start, end, sides, np.full((len(start), 4), np.nan), count)

    def take(self, rows: Array) -> EdgeTable:
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        columns = (self.start, self.end, self.sides, self.moments)
        start, end, sides, moments = (column.take(rows, 0) for column in columns)
        return EdgeTable(start, end, sides, moments, self.count)

    def joined(self, *others: EdgeTable) -> EdgeTable:
        columns = [(t.start, t.end, t.sides, t.moments) for t in (self, *others)]
        start, end, sides, moments = (np.concatenate(parts) for parts in zip(*columns, strict=True))
        return EdgeTable(start, end, sides, moments, self.count)

    @property
    def inner(self) -> EdgeTable:
        """The edges between two regions."""
        return self.take(self.sides[:, 1] != OUTSIDE)

    def pairs(self) -> Array:
        """Return the adjacent pairs of regions."""
        return distinct_pairs(self.sides[:, 0], self.sides[:, 1], self.count)

    def pair_index(self, pairs: Array) -> Array:
        """Return each region's row in disjoint `pairs`, or -1. The last entry serves OUTSIDE."""
        index = np.full(self.count + 1, -1)
        index[pairs] = np.arange(len(pairs))[:, None]
        return index

    def region_moments(self, field: Field) -> Array:
        """Return each region's moments, (N, 4), integrating the edges that are new."""
        new = np.flatnonzero(np.isnan(self.moments[:, 0]))
        if len(new):
            self.moments[new] = field.integrate(self.start[new], self.end[new])
        left, right = (sums_by(side + 1, self.moments, self.count + 1) for side in self.sides.T)
        return (left - right)[1:]

    def exchanged(self, pairs: Array, lines: Lines, field: Field | None = None) -> EdgeTable:
        """Return the table after each of these disjoint pairs splits its union along its line.

        This is the gossip rule. The edges between a pair are dropped; its other edges are cut at
        the line and given to the second region if beyond it, else to the first; and new edges run
        along the line, from where the first region's outline leaves it to where it comes back.
        Given the `field`, the new edges are integrated at once, which takes less work than later.
        """
        index = self.pair_index(pairs)
        left, right = index[self.sides].T
        outline = self.take(left != right)
        crossings, whole, parent = [], outline.moments, np.arange(len(outline.start))
        for side in (0, 1):
            line = index[outline.sides[:, side]]
            outline, line, beyond, crossing = outline.cut(line, lines)
            rows, parent = np.flatnonzero(line >= 0), np.append(parent, parent[crossing.edge])
            outline.sides[rows, side] = pairs[line[rows], beyond[rows].astype(int)]
            crossings.append(replace(crossing, leaves=crossing.leaves ^ bool(side)))
        start, end, line = Crossings.joined(crossings).chords(lines)
        changed = outline.joined(EdgeTable.of(start, end, pairs[line], self.count))
        if field is not None:
            changed._integrate_pieces(field, parent, whole)
        return self.take((left < 0) & (right < 0)).joined(changed.without_points())

    def _integrate_pieces(self, field: Field, parent: Array, whole: Array) -> None:
        """Integrate the new edges. The first ones are pieces of a `parent`, with `whole` moments.

        Most cuts take a short end off a long edge, so the longest piece gets what the rest leave.
        """
        new = np.isnan(self.moments[:, 0])
        pieces = np.flatnonzero(new[: len(parent)])
        length = squared_norm(self.end.take(pieces, 0) - self.start.take(pieces, 0))
        longest = pieces[least_by(parent[pieces], -length)]
        new[longest], self.moments[longest] = False, 0
        self.moments[new] = field.integrate(self.start[new], self.end[new])
        rest = sums_by(parent[pieces], self.moments.take(pieces, 0), len(whole))
        self.moments[longest] = (whole - rest).take(parent[longest], 0)

    def cut(self, line: Array, lines: Lines) -> tuple[EdgeTable, Array, Array, Crossings]:
        """Cut each edge where it crosses its `line` (-1 for none).

        Returns the new table, each of its edges' line, whether the edge is beyond it, and the
        crossings.
        """
        first, last = lines.height(line, self.start), lines.height(line, self.end)
        rows = np.flatnonzero(((first > 0) != (last > 0)) & (line >= 0))
        start, end = self.start[rows], self.end[rows]
        share = (first[rows] / (first[rows] - last[rows]))[:, None]
        points = np.where(share < 1, start + share * (end - start), end)
        table = self.joined(EdgeTable.of(points, end, self.sides[rows], self.count))
        table.end[rows], table.moments[rows] = points, np.nan
        leaves = last[rows] > 0
        beyond = np.concatenate([first > 0, leaves])
        return (
            table,
            np.concatenate([line, line[rows]]),
            beyond,
            Crossings(points, line[rows], leaves, rows),
        )

    def without_points(self) -> EdgeTable:
        """Return the table without edges of no length."""
        same = self.start == self.end
        empty = same[:, 0] & same[:, 1]
        return self.take(~empty) if empty.any() else self

    def with_frame_merged(self) -> EdgeTable:
        """Join the edges that a region has in a row on a side of a rectangular frame."""
        frame = self.take(self.sides[:, 1] == OUTSIDE)
        direction = np.sign(frame.end - frame.start)
        side = (direction @ [1, 3]).astype(int)
        order = np.lexsort(((frame.start * direction).sum(axis=1), side))
        frame = frame.take(order)
        first = run_starts(side[order] * self.count + frame.sides[:, 0])
        last = np.r_[first[1:], len(order)] - 1
        moments = np.add.reduceat(frame.moments, first)
        return self.inner.joined(replace(frame.take(first), end=frame.end[last], moments=moments))


@dataclass(frozen=True)
class Crossings:
    """Where outlines, each running with its inside on the left, cross lines."""

    points: Array  # (n, 2)
    line: Array
    leaves: Array  # the outline passes from the near side to beyond
    edge: Array  # the row of the edge that was cut

    @classmethod
    def joined(cls, parts: list[Crossings]) -> Crossings:
        return cls(
            *(np.concatenate([getattr(p, name) for p in parts]) for name in cls.__annotations__)
        )

    def chords(self, lines: Lines) -> tuple[Array, Array, Array]:
        """Return the start, end and line of each stretch inside, with the near side on its left.

        Exits and entries are sorted apart and matched by rank, so outlines stay closed even where
        rounding swaps two crossings.
        """
        order = np.lexsort((lines.along(self.line, self.points), self.line))
        exits, entries = order[self.leaves[order]], order[~self.leaves[order]]
        return self.points[exits], self.points[entries], self.line[exits]
