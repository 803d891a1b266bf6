"""How much gossip on whole clients an effort buys."""

from __future__ import annotations

import numpy as np

from ...feedback import Feedback
from ...model.history import History
from .anneal import annealed, settled
from .clients import Clients, Split

# Each of these trades time for cost. Work is counted in clients looked at.
WORK = {"quick": 1.5e5, "normal": 9e5, "thorough": 5e6}
REGION_WORK = 30  # of a region's exchanges in one sweep
SWEEPS, FEWEST_SWEEPS = 100, 40
FINALISTS = 4  # copies that go on to the last stage


def improved(
    clients: Clients,
    starts: list[Split],
    effort: str,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
    fewest_sweeps: int = 0,
) -> Split:
    """Return the best regions that copies of these starts come to."""
    copies, sweeps = affordable(clients, WORK[effort])
    sweeps = max(sweeps, fewest_sweeps)
    starts = [starts[k % len(starts)] for k in range(max(copies, len(starts)))]
    found = annealed(clients, starts, sweeps, rng, history, feedback.part(0, 0.9))
    return settled(clients, found[:FINALISTS], rng, history, feedback.part(0.9, 1))


def affordable(clients: Clients, work: float) -> tuple[int, int]:
    """Return how many copies can gossip for how many sweeps."""
    sweeps = work / (len(clients) + REGION_WORK * len(clients.free))
    copies = int(np.clip(sweeps / SWEEPS, 1, len(clients)))
    return copies, int(np.clip(sweeps, FEWEST_SWEEPS, SWEEPS))
