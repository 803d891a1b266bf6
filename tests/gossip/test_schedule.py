import numpy as np
import pytest

from gossip_partition.errors import Cancelled
from gossip_partition.feedback import Feedback
from gossip_partition.gossip.schedule import distinct_pairs, matchings
from gossip_partition.gossip.settle import Review, settle
from gossip_partition.model.history import History, Stage


class Chain:
    """Five regions in a row, whose wakefulness after each sweep is scripted."""

    count, stage = 5, Stage.GOSSIP

    def __init__(self, *awake):
        self.script, self.met = list(awake), [[]]

    def pairs(self):
        return np.array([[0, 1], [1, 2], [2, 3], [3, 4]])

    def exchange(self, pairs):
        self.met[-1] += map(tuple, pairs.tolist())
        return len(pairs)

    def review(self):
        self.met.append([])
        return Review(1.0, 0.0, np.isin(np.arange(5), self.script.pop(0)))


def test_pairs_are_listed_once_without_the_outside():
    left, right = np.array([[2, 0], [0, 2], [1, -1], [1, 1], [1, 2]]).T
    assert distinct_pairs(left, right, 3).tolist() == [[0, 2], [1, 2]]


def test_every_pair_meets_once_and_no_region_twice_in_a_round():
    rng = np.random.default_rng(0)
    pairs = distinct_pairs(*rng.integers(0, 30, (2, 200)), 30)
    rounds = matchings(pairs, 30, rng)
    assert sorted(np.concatenate(rounds).tolist()) == pairs.tolist()
    assert all(len(np.unique(matching)) == matching.size for matching in rounds)


def test_settled_pairs_are_skipped_and_gossip_stops_when_none_is_awake():
    chain, history = Chain([4], []), History()
    assert not settle(chain, np.random.default_rng(0), history, Feedback()).any()
    assert [step.exchanges for step in history.steps] == [4, 1]
    assert chain.met[1] == [(3, 4)]


def test_running_out_of_sweeps_is_told():
    assert settle(Chain([0], [0]), np.random.default_rng(0), History(), Feedback(), 2)[0]


def test_cancelling_stops_before_the_next_exchange():
    chain = Chain([])
    with pytest.raises(Cancelled):
        settle(chain, np.random.default_rng(0), History(), Feedback(is_cancelled=lambda: True))
    assert chain.met == [[]]
