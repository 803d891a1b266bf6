"""The search for a count that is enough, and the sharing of depots among parts."""

import numpy as np
import pytest

from gossip_partition.model.counting import apportion, bisect_count, raise_count_until_enough


def step_by_ten_until(enough):
    return lambda count: None if count >= enough else count + 10


def test_the_search_stops_at_the_first_count_that_a_trial_accepts():
    assert raise_count_until_enough(step_by_ten_until(17), 1) == 21


@pytest.mark.parametrize("enough", [1, 2, 11, 17, 21])
def test_an_exact_search_goes_back_over_its_last_step(enough):
    assert raise_count_until_enough(step_by_ten_until(enough), 1, exactly=True) == enough


def test_bisection_tries_neither_of_the_counts_that_are_known():
    tried = []

    def is_enough(count):
        tried.append(count)
        return count >= 5

    assert bisect_count(is_enough, 0, 8) == 5
    assert tried == [4, 6, 5]


def test_each_depot_goes_to_the_part_with_the_most_need_for_each_that_it_has():
    # The averages are 100, 50, 33 and 25 for the first part, and 60 and 30 for the second.
    takers = apportion(5, need=np.array([100.0, 60.0, 10.0]), present=np.ones(3))
    assert takers.tolist() == [0, 1, 0, 0, 1]


def test_a_part_with_no_depot_comes_first():
    assert apportion(1, need=np.array([100.0, 1.0]), present=np.array([1, 0])).tolist() == [1]


def test_depots_are_left_over_when_the_room_runs_out():
    takers = apportion(5, np.array([100.0, 60.0]), np.ones(2), room=np.array([1, 2]))
    assert takers.tolist() == [0, 1, 1]
