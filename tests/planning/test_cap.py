"""The one loop that keeps a cap, on a space whose answers are scripted."""

import numpy as np
import pytest

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.model.cloud import Cloud
from gossip_partition.model.history import History
from gossip_partition.model.limits import Limits
from gossip_partition.model.solution import Solution
from gossip_partition.model.task import Quota, Task
from gossip_partition.planning.retries import solve_with_retries


class Lumpy:
    """The first region holds 60 over the count, or all that it may if that is more.

    As it is drawn, it holds `extra` too. The other regions hold 1.
    """

    def __init__(self, extra=0.0):
        self.extra, self.asked = extra, []

    def possible_counts(self, task, may_grow):
        return range(2, 9)

    def route(self, task, feedback):
        most = task.quota.bounds(np.array([16.0])).upper[0, 0]
        self.asked.append((task.count, most))
        loads = np.r_[max(60 / task.count, most), np.ones(task.count - 1)]
        drawn = loads + self.extra * (np.arange(task.count) == 0)
        members = Cloud(np.zeros((task.count, 2)), drawn, np.arange(task.count))
        return Solution(loads, loads[:, None], History(), polygons=loads, members=members)

    def region_loads(self, solution):
        return solution.demand[:, None]

    def describe_obstacle(self, task):
        return "It is lumpy."


def solve(space, count, cap, may_grow=False):
    task = Task(Quota(count, Limits(cap=cap)))
    return solve_with_retries(space, task, space.route, Feedback(), may_grow=may_grow)


def test_a_count_that_follows_from_the_cap_grows_until_it_is_kept():
    space = Lumpy()
    solution = solve(space, 1, cap=10, may_grow=True)
    assert len(solution.loads) == 6
    assert space.asked == [(2, 10), (4, 10), (5, 10), (6, 10)]


def test_regions_that_hold_more_as_drawn_are_solved_under_a_lower_cap():
    space = Lumpy(extra=0.5)
    solution = solve(space, 8, cap=10)
    assert solution.demand.max() == pytest.approx(9.5, abs=0.1)
    assert space.asked == [(8, 10), (8, pytest.approx(9, abs=0.1))]


@pytest.mark.parametrize(("count", "may_grow", "fullest"), [(4, False, "15"), (4, True, "7.5")])
def test_a_cap_that_cannot_be_kept_is_refused_with_the_numbers(count, may_grow, fullest):
    with pytest.raises(InputError, match=f"of 5; the fullest holds {fullest}. It is lumpy"):
        solve(Lumpy(), count, cap=5, may_grow=may_grow)
