"""Gossip in a rectangular frame around the territory, where the coast costs nothing."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, squared_norm
from ...feedback import Feedback
from ...model.history import Stage
from ..settle import Review, settle
from .edge_partition import EdgePartition
from .ground import Ground
from .power_diagram import diagram, nearest_sites
from .views import GridView, View

MAX_STRAIGHTENINGS = 100  # each may unsettle a few regions, which gossip then settles
MANY_REGIONS = 300  # more settle to twice the tolerance: some are always drifting, for little gain
RESEEDINGS = 5  # a depot that arrives may leave another with nobody to serve


class FramedPartition(EdgePartition):
    """A partition of the territory's frame, which starts and ends as the depots' own diagram."""

    def __init__(self, ground: Ground, view: View, sites: Array) -> None:
        self.ground, free = ground, ground.task.free
        sites = ground.move_ashore(sites, free)
        table = diagram(sites, np.zeros(len(sites)), ground.frame)
        super().__init__(table, view, sites, free, ground.territory.nearest)
        view.redrawn(sites, self.prices)
        self.tolerance *= 1 if len(sites) <= MANY_REGIONS else 2

    @property
    def grid(self) -> GridView | None:
        """The grid on which the regions are weighed, if they are."""
        return self.view if isinstance(self.view, GridView) else None

    def settle(self, sweeps: int, feedback: Feedback, awake: Array | None = None) -> bool:
        """Gossip until the depots' diagram is settled too; return False if `sweeps` run out."""
        history = self.ground.history
        history.remeasure(self.read().cost)
        last = history.sweeps + sweeps
        for _ in range(MAX_STRAIGHTENINGS):
            restless = settle(
                self, self.ground.rng, history, feedback, last - history.sweeps, awake
            )
            awake = self.straighten()
            history.record(Stage.STRAIGHTEN, self.read().cost)
            if restless.any() or not awake.any():
                return not restless.any()
        return False

    def review(self) -> Review:
        self.table = self.table.with_frame_merged()
        return super().review()

    def straighten(self) -> Array:
        """Put every border on its bisector; return which depots are then off their centres.

        Gossip leaves a kink where three regions meet, as small as its last move. This is the
        partition that it would reach with the depots held still.
        """
        for _ in range(RESEEDINGS):
            self.redraw()
            idle = self.free & (self.read().demand == 0)
            if not idle.any() or not self._reseed(np.flatnonzero(idle)):
                break
        else:
            self.redraw()
        return self.off_centre(self.tolerance)

    def redraw(self) -> None:
        self.table = diagram(self.sites, self.prices, self.ground.frame)
        self.view.redrawn(self.sites, self.prices)

    def _reseed(self, idle: Array) -> bool:
        """Let depots that serve nobody depart, and arrive at the demand that is served worst."""
        summary = self.ground.summarise(max(1000, 8 * self.count))
        xy, weight = summary.xy, summary.weight
        squared = squared_norm(xy - self.sites[nearest_sites(xy, self.sites, self.prices)])
        for region in idle:
            worst = (weight * squared).argmax()
            if squared[worst] == 0:
                return bool(region != idle[0])
            self.sites[region] = self.constrain(xy[[worst]])[0]
            squared = np.minimum(squared, squared_norm(xy - xy[worst]))
        return True
