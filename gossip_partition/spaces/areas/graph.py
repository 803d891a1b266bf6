"""Whole areas as solvers see them: a graph whose nodes have places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, least_by, sums_by
from ...gossip.table.task import Split
from ...location.client_table import ClientTable
from ...location.trips import Straight
from ...model.history import History
from ...model.network import Graph, components, kept_apart, nearest, within
from ...model.objective import Objective
from ...model.solution import Solution


@dataclass(frozen=True)
class AreaGraph:
    """As a table, its clients are the areas. Its sites are the fixed depots, and then the areas."""

    graph: Graph
    centres: Array  # (areas, 2) in the plane
    homes: Array  # the area from which the region of each fixed depot grows
    by_time: bool = False  # the graph has minutes, and trips are not straight lines
    # The areas are small cells of our own making. Short borders are then worth some cost.
    are_cells: bool = False

    def __len__(self) -> int:
        return len(self.graph)

    def tabulate(self, fixed_xy: Array, objective: Objective) -> ClientTable:
        """Return the areas as clients, with trips in straight lines."""
        links = self.graph.lengths.tocoo()
        return ClientTable(
            Straight(self.centres, np.vstack([fixed_xy, self.centres])),
            self.graph.demand,
            self.graph.loads,
            Objective(objective.f, objective.power),
            fixed=len(fixed_xy),
            neighbours=np.array([links.row, links.col], int)[:, links.row < links.col],
        )

    def make_split(self, labels: Array, depot_areas: Array) -> Split:
        """Return regions on the table, given the area of each one's depot."""
        fixed = len(self.homes)
        return Split(labels.astype(int), np.r_[:fixed, fixed + depot_areas[fixed:]])

    def make_solution(self, split: Split, history: History) -> Solution:
        """Return regions on the table as regions on the graph."""
        fixed = len(self.homes)
        depots = np.r_[self.homes, split.depots[fixed:] - fixed]
        loads = sums_by(split.labels, self.graph.loads, len(depots))
        return Solution(depots, loads, history, split.labels)

    def find_kept_homes(self, connected: bool) -> Array:
        """Return the homes that regions must keep. On cells, only if they are to be `connected`."""
        return self.homes[:0] if self.are_cells and not connected else self.homes

    def connect_regions(
        self, labels: Array, depot_areas: Array, homes: Array | None = None
    ) -> Array:
        """Return connected regions: each keeps its fullest piece, or else starts near its depot.

        The first regions grow from their `homes` instead, if there are any.
        """
        graph = self.graph
        piece = components(within(graph.lengths, labels))
        piece_load = np.bincount(piece, graph.load + 1e-9 * graph.load.mean())[piece]
        in_fullest_piece = least_by(labels, -piece_load)
        roots = np.full(len(depot_areas), -1)
        roots[labels[in_fullest_piece]] = in_fullest_piece
        if homes is not None:
            roots[np.isin(roots, homes)] = -1
            roots[: len(homes)] = homes
        for region in np.flatnonzero(roots < 0):
            unrooted = np.setdiff1d(np.arange(len(graph)), roots)
            distances = nearest(graph.lengths, depot_areas[[region]]).distance
            roots[region] = unrooted[distances[unrooted].argmin()]
        labels = labels.copy()
        labels[roots] = np.arange(len(roots))
        return kept_apart(graph.lengths, labels, roots).owner.astype(int)
