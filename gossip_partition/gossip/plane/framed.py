"""Gossip in a rectangular frame around the territory, so that the coast needs no edges."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, squared_norm
from ...feedback import Feedback
from ...model.history import Stage
from ..settle import Review, settle
from .edge_partition import EdgePartition
from .power_diagram import diagram, nearest_sites
from .run import PlaneRun
from .views import GridView, View

MAX_STRAIGHTENINGS = 100  # each may unsettle a few regions, which gossip then settles
MANY_REGIONS = 300  # more settle to twice the tolerance: some are always drifting, for little gain
RESEEDINGS = 5  # a depot that arrives may leave another with nobody to serve
# The summary on which a depot that serves nobody looks for demand. Larger is surer, and slower.
RESEEDING_POINTS_EACH = 8
RESEEDING_LEAST_POINTS = 1000


class FramedPartition(EdgePartition):
    """A partition of the territory's frame, which starts and ends as the depots' own diagram."""

    def __init__(self, run: PlaneRun, view: View, sites: Array) -> None:
        self.run = run
        free = run.task.free
        sites = run.move_ashore(sites, free)
        table = diagram(sites, np.zeros(len(sites)), run.frame)
        super().__init__(table, view, sites, free, constrain=run.territory.nearest)
        view.redrawn(sites, self.prices)
        if len(sites) > MANY_REGIONS:
            self.tolerance *= 2

    @property
    def grid(self) -> GridView | None:
        """The grid on which the regions are weighed, if they are."""
        return self.view if isinstance(self.view, GridView) else None

    def settle(self, sweeps: int, feedback: Feedback, awake: Array | None = None) -> bool:
        """Gossip until the depots' diagram is settled too; return False if `sweeps` run out."""
        history = self.run.history
        history.remeasure(self.read().cost)
        last_sweep = history.sweeps + sweeps
        for _ in range(MAX_STRAIGHTENINGS):
            sweeps_left = last_sweep - history.sweeps
            still_awake = settle(self, self.run.rng, history, feedback, sweeps_left, awake)
            awake = self.straighten()
            history.record(Stage.STRAIGHTEN, self.read().cost)
            if still_awake.any():
                return False
            if not awake.any():
                return True
        return False

    def review(self) -> Review:
        self.table = self.table.with_frame_merged()
        return super().review()

    def straighten(self) -> Array:
        """Put every border on its bisector; return which depots are then off their centres.

        Gossip leaves a kink where three regions meet, as small as its last move. This is the
        partition that it would reach with the depots held still.
        """
        self.redraw()
        for _ in range(RESEEDINGS):
            if not self._reseed_idle_depots():
                break
            self.redraw()
        return self.are_off_centre(self.tolerance)

    def redraw(self) -> None:
        """Replace the partition by the diagram of its depots."""
        self.table = diagram(self.sites, self.prices, self.run.frame)
        self.view.redrawn(self.sites, self.prices)

    def _reseed_idle_depots(self) -> bool:
        """Move depots that serve nobody to the demand that is served worst; return if any moved."""
        idle = np.flatnonzero(self.free & (self.read().demand == 0))
        if not len(idle):
            return False
        points = max(RESEEDING_LEAST_POINTS, RESEEDING_POINTS_EACH * self.count)
        summary = self.run.summarise(points)
        owner = nearest_sites(summary.xy, self.sites, self.prices)
        squared_trips = squared_norm(summary.xy - self.sites[owner])
        any_moved = False
        for region in idle:
            worst = (summary.weight * squared_trips).argmax()
            if squared_trips[worst] == 0:  # every point has a depot on it
                break
            self.sites[region] = self.constrain(summary.xy[[worst]])[0]
            squared_trips = np.minimum(squared_trips, squared_norm(summary.xy - summary.xy[worst]))
            any_moved = True
        return any_moved
