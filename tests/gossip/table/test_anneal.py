"""When an anneal ends, and what a cull leaves."""

import numpy as np

from gossip_partition.feedback import Feedback
from gossip_partition.gossip.table import anneal
from gossip_partition.gossip.table.task import Split, TableTask
from gossip_partition.location.client_table import ClientTable
from gossip_partition.location.trips import Straight
from gossip_partition.model.history import History, Stage
from gossip_partition.model.limits import Bounds
from gossip_partition.model.objective import SQUARED

CLIENTS = 40
HALVES = np.arange(CLIENTS) // 20
LOPSIDED = Split((np.arange(CLIENTS) >= 24).astype(int), np.array([10, 30]))


def make_street() -> TableTask:
    """Return a row of clients, of which each of two fixed depots must serve half."""
    xy = np.column_stack([np.arange(CLIENTS), np.zeros(CLIENTS)])
    neighbours = np.array([np.arange(CLIENTS - 1), np.arange(1, CLIENTS)])
    ones = np.ones(CLIENTS)
    table = ClientTable(Straight(xy, xy), ones, ones[:, None], SQUARED, neighbours=neighbours)
    half = np.full((2, 1), 20.0)
    bounds = Bounds(half - 0.5, half, half + 0.5, np.full(2, np.inf))
    return TableTask(table, bounds, free=np.zeros(2, bool), connected=True)


def run(step, *arguments):
    history = History()
    history.record(Stage.SEED, 1)
    return step(make_street(), *arguments, np.random.default_rng(0), history, Feedback()), history


def test_an_easy_anneal_ends_long_before_its_schedule_does():
    splits, history = run(anneal.anneal_regions, [LOPSIDED] * 3, 200)
    assert (splits[0].labels == HALVES).all()
    assert history.sweeps < 100


def test_mending_ends_soon_after_the_bounds_are_kept():
    split, history = run(anneal.mend_bounds, LOPSIDED)
    assert (split.labels == HALVES).all()
    assert history.sweeps < anneal.MENDING_SWEEPS / 2
    assert history.converged


def test_copies_that_are_dropped_still_give_their_best(monkeypatch):
    monkeypatch.setattr(anneal, "MOST_REPLACED", 0)
    splits, _ = run(anneal.anneal_regions, [LOPSIDED] * 5, 14)
    assert len(splits) == 5
    assert (splits[0].labels == HALVES).all()
