"""The one loop that keeps a cap, on a space whose answers are scripted."""

import numpy as np
import pytest

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.model.cloud import Cloud
from gossip_partition.model.history import History
from gossip_partition.model.limits import Limits
from gossip_partition.model.problem import Problem, Solution
from gossip_partition.planning.driver import solved


class Lumpy:
    """A region holds 60 over the count, or the cap if that is more; and `extra` as drawn."""

    def __init__(self, extra=0.0):
        self.extra, self.asked = extra, []

    def counts(self, problem):
        return range(2, 9)

    def settle(self, problem, feedback):
        self.asked.append((problem.count, problem.limits.cap))
        loads = np.full(problem.count, max(60 / problem.count, problem.limits.cap))
        drawn = Cloud(np.zeros((problem.count, 2)), loads + self.extra, np.arange(problem.count))
        return Solution(loads, loads, History(), polygons=loads, members=drawn)


def test_a_count_that_follows_from_the_cap_grows_until_it_is_kept():
    space = Lumpy()
    assert (
        len(solved(space, Problem(1, limits=Limits(cap=10), may_grow=True), Feedback()).loads) == 6
    )
    assert space.asked == [(2, 10), (6, 10)]


def test_regions_that_hold_more_as_drawn_are_solved_under_a_lower_cap():
    space = Lumpy(extra=0.5)
    assert solved(space, Problem(8, limits=Limits(cap=10)), Feedback()).demand.max() == 9.5
    assert space.asked == [(8, 10), (8, 9)]


@pytest.mark.parametrize(("count", "may_grow", "fullest"), [(4, False, "15"), (4, True, "7.5")])
def test_a_cap_that_cannot_be_kept_is_refused_with_the_numbers(count, may_grow, fullest):
    with pytest.raises(InputError, match=f"of 5; the fullest holds {fullest}"):
        solved(Lumpy(), Problem(count, limits=Limits(cap=5), may_grow=may_grow), Feedback())
