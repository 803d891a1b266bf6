"""Steps that bring regions by travel time within their limits, by sharing out tiles of ground."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...gossip.table.anneal import anneal_regions, mend_bounds, settle_within_bounds
from ...gossip.table.solve import FEWEST_SWEEPS
from ...gossip.table.task import Split, TableTask
from ...location.assignment import assign_clients
from ...location.trips import Tabled
from ...model.history import History, Stage
from ...model.limits import BALANCE_TOLERANCE, Shortfall
from ...model.objective import Objective
from ...model.solution import Solution
from ...model.task import Task
from ...naming import name_option
from ...spaces.travel.space import Travel
from ...spaces.travel.tiles import MOST_REGIONS, Tiles, count_tiles

# In a transport, all that lies behind one junction ties, and would be dealt out at random.
TIE_POWER = 0.05  # added to the objective's, which parts it by how far it is
STRAIGHT_SHARE = (
    0.1  # of a trip: so much of the straight line is added, which parts it by direction
)
MOST_CENTRING = 1e7  # nodes times regions: past that, to centre the depots again outlasts the rest
COARSE_TILES_EACH = 50  # for each region: fewer leave no room for tendrils, and fit loads worse


class Schedule(NamedTuple):
    """How gossip goes on tiles of some size."""

    copies: int  # of the plan, which anneal side by side
    warmth: float  # of the usual heat: more lets regions find another shape, and frays borders
    tension: float  # on borders: less lets them fray, and more lengthens the trips


COARSE = Schedule(copies=4, warmth=1.0, tension=0.7)
FINE = Schedule(copies=1, warmth=0.4, tension=1.4)


class Attempt(NamedTuple):
    """One way to share out the tiles."""

    labels: Array
    shortfall: Shortfall
    history: History


class TileSharing:
    """Tiles on their way to regions, from drawn ones whose depots are about right."""

    def __init__(
        self, tiles: Tiles, task: Task, drawn: Solution, schedule: Schedule, feedback: Feedback
    ) -> None:
        self._tiles = tiles
        self._task = task
        self._drawn = drawn
        self._schedule = schedule
        self._rng = np.random.default_rng(task.seed)
        self.drawn_labels = tiles.label_by(drawn.polygons)
        self._homes = tiles.find_homes(drawn.sites, task.free, self.drawn_labels)
        drawn_loads = sums_by(self.drawn_labels, tiles.loads, task.count)
        self._table_task = TableTask(
            tiles.tabulate(drawn.depots, task.objective, feedback),
            tiles.travel.fit_bounds(task.quota, drawn.depots, drawn_loads),
            free=np.zeros(task.count, bool),
            connected=False,
            homes=self._homes,
            equal=BALANCE_TOLERANCE,
        )

    def assign_by_transport(self, feedback: Feedback) -> Array:
        """Return the cheapest labels that keep the bounds but for rounding, in any pieces."""
        table = self._table_task.table
        tiles = np.arange(len(table))
        minutes = table.trips.between(tiles[:, None], np.arange(self._task.count))
        metres = cdist(self._tiles.xy, self._drawn.sites)
        as_drawn = minutes[tiles, self.drawn_labels]
        usual_minutes = float(as_drawn[np.isfinite(as_drawn)].mean()) or 1.0
        usual_metres = metres[tiles, self.drawn_labels].mean()
        trips = minutes / usual_minutes + STRAIGHT_SHARE * metres / usual_metres
        power = (table.objective.power or 1) + TIE_POWER
        table = replace(
            table,
            trips=Tabled(trips),
            demand=table.demand + 1e-9 * table.demand.mean(),  # so that empty ground has a choice
            objective=Objective(lambda trips: trips**power),
        )
        return assign_clients(table, self._table_task.bounds, feedback).labels

    def measure_miss_in_one_piece(self, labels: Array) -> float:
        """Return how far regions miss their bounds once their stray pieces are given away."""
        labels, _ = self._tiles.connect_regions(labels, self._homes, self._task.free)
        return self._table_task.shortfall(self._make_split(labels)).miss

    def gossip_in_one_piece(self, start: Array, feedback: Feedback) -> Attempt:
        """Return regions within their bounds or near them, none of which has a stray piece."""
        schedule = self._schedule
        labels, homes = self._tiles.connect_regions(start, self._homes, self._task.free)
        table = self._table_task.table
        neighbours = np.hstack([table.neighbours, self._tiles.link_islands(labels, homes)])
        task = replace(
            self._table_task,
            table=replace(table, neighbours=neighbours),
            connected=True,
            homes=homes,
            tension=schedule.tension,
        )
        history = self._fork_history()
        starts = [self._make_split(labels)] * schedule.copies
        sweeps = max(self._task.effort.balancing_sweeps, FEWEST_SWEEPS)
        annealing = feedback.part(0, 0.9)
        splits = anneal_regions(
            task, starts, sweeps, self._rng, history, annealing, schedule.warmth
        )
        split = settle_within_bounds(task, splits[:1], self._rng, history, feedback.part(0.9, 1))
        return Attempt(split.labels, task.shortfall(split), history)

    def mend_in_pieces(self, transported: Array, feedback: Feedback) -> Attempt:
        """Return a transport's regions, after gossip if whole tiles left one out of bounds."""
        task = self._table_task
        labels = transported.copy()
        labels[self._homes] = np.arange(task.count)
        history = self._fork_history()
        history.record(Stage.TRANSPORT, task.cost(self._make_split(labels)))
        split = mend_bounds(task, self._make_split(labels), self._rng, history, feedback)
        history.converged = not self._task.free.any()
        history.stopped = "demand was shared out by transport to depots that were held still"
        return Attempt(split.labels, task.shortfall(split), history)

    def draw(self, attempt: Attempt, feedback: Feedback) -> Solution:
        """Return the regions, with each new depot inside its own, and centred if that is quick."""
        travel = self._tiles.travel
        task = self._task
        solution = self._tiles.draw(replace(self._drawn, history=attempt.history), attempt.labels)
        solution = travel.bring_depots_home(solution, task.free)
        if len(travel.graph) * task.count > MOST_CENTRING:
            return solution
        return travel.centre_depots(solution, task.free, task.objective, feedback)

    def _fork_history(self) -> History:
        history = self._drawn.forked().history
        history.remeasure(self._table_task.cost(self._make_split(self.drawn_labels)))
        return history

    def _make_split(self, labels: Array) -> Split:
        return Split(labels, np.arange(self._task.count))


def suits_tiles(task: Task) -> bool:
    """Tell whether there are regions to share tiles among, and their table fits in memory."""
    return 1 < task.count <= MOST_REGIONS


def cut_fine_tiles(travel: Travel, task: Task, drawn: Solution, feedback: Feedback) -> TileSharing:
    """Return small tiles that follow the drawn borders, which so stay where they need not move."""
    tiles = Tiles(travel, drawn.polygons, count_tiles(task.count), task.fixed, feedback)
    return TileSharing(tiles, task, drawn, FINE, feedback.part(0.5, 1))


def reshape_on_coarse_tiles(
    travel: Travel, task: Task, drawn: Solution, feedback: Feedback
) -> Solution:
    """Return regions roughly within their bounds. Fine tiles move slowly, and grow tendrils."""
    wanted = min(COARSE_TILES_EACH * task.count, count_tiles(task.count))
    tiles = Tiles(travel, np.array([travel.territory.shape]), wanted, task.fixed, feedback)
    if len(tiles) < task.count:
        return drawn
    sharing = TileSharing(tiles, task, drawn, COARSE, feedback.part(0.1, 0.2))
    starts = [sharing.assign_by_transport(feedback.part(0.2, 0.3)), sharing.drawn_labels]
    start = min(starts, key=sharing.measure_miss_in_one_piece)
    attempt = sharing.gossip_in_one_piece(start, feedback.part(0.3, 0.9))
    return sharing.draw(attempt, feedback.part(0.9, 1))


def warn_of_pieces(in_one_piece: Shortfall, feedback: Feedback) -> None:
    feedback.warn(
        "With each region in one piece, the nearest plan missed the limits by"
        f" {in_one_piece.miss:.1%} of a region's share, so some regions are in several pieces. To"
        f" forbid that, set {name_option('connected')}."
    )
