"""The proofs of the best balance, against a trial of every plan."""

from itertools import product

import numpy as np
import pytest

from gossip_partition.model.limits import Limits
from gossip_partition.model.wholes import Wholes
from gossip_partition.planning import best_balance
from gossip_partition.planning.limit_report import LimitReport

BALANCE = Limits(balance=True)


def judge(sizes, labels, limits=BALANCE, find_neighbours=None, district=None):
    wholes = Wholes("area", np.array(sizes, float)[:, None], np.array(labels), find_neighbours)
    loads = np.bincount(labels, sizes)[:, None]
    return LimitReport.of(limits, loads, lambda: wholes, district)


def judge_counts(counts, size=1, **options):
    labels = np.repeat(np.arange(len(counts)), counts)
    return judge([size] * len(labels), labels, **options)


@pytest.mark.parametrize("seed", range(12))
def test_just_the_most_equal_plans_meet_a_balance(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(4, 9, 7) if seed % 2 else rng.uniform(4, 9, 7)
    capacity = np.array([100.0, 150, 200]) if seed % 3 == 0 else np.full(3, 100.0)
    plans = np.array([plan for plan in product(range(3), repeat=7) if len(set(plan)) == 3])
    loads = np.column_stack([(plans == region) @ sizes for region in range(3)])
    off = np.abs(loads / (sizes.sum() * capacity / capacity.sum()) - 1).max(axis=1)
    for row in np.argsort(off)[:60:3]:
        report = judge(sizes, plans[row], Limits(balance=True, capacity=capacity))
        assert report.met == (off[row] <= max(off.min() + 1e-9, 0.002))


@pytest.mark.parametrize("size", [1, 0.3, 250])
def test_wholes_of_one_size_may_differ_by_one(size):
    assert judge_counts([25, 26, 25, 25], size).met
    assert not judge_counts([24, 26, 26, 25], size).met


def test_many_wholes_are_proven_by_their_common_divisor():
    sizes = [20, 30] * 20 + [30]  # 1,030 in all
    assert judge(sizes, [0] * 19 + [1, 0] + [1] * 20).met is False  # 490 and 540
    assert judge(sizes, [0] * 21 + [1] * 20).met  # 520 and 510


@pytest.mark.parametrize(
    "limits",
    [
        Limits(balance=True, tolerance=0.02),
        Limits(balance=True, cap=25.5),
        Limits(balance=True, least=25.01),
        Limits(balance=True, capacity=np.full(4, 25.9)),
    ],
)
def test_no_stated_limit_is_eased_for_the_best_plan(limits):
    assert not judge_counts([25, 26, 25, 25], limits=limits).met


def test_nearly_equal_regions_must_still_hold_the_minimum():
    report = judge_counts([999, 1001], limits=Limits(balance=True, least=1000))
    assert report.kept.tolist() == [False, True]


def test_an_oversized_whole_does_not_excuse_the_other_regions():
    sizes = [100] + [1] * 30
    assert judge(sizes, [0] + [1] * 15 + [2] * 15).met
    assert not judge(sizes, [0] + [1] * 5 + [2] * 25).met


def test_connected_regions_are_compared_with_connected_ones():
    in_a_row = np.array([[0, 1], [1, 2]])
    assert judge([2, 5, 2], [0, 0, 1], find_neighbours=lambda _: in_a_row).met
    assert not judge([2, 5, 2], [0, 0, 1]).met


def test_each_district_is_judged_alone():
    report = judge_counts([3, 4, 2, 5, 9], district=np.array([0, 0, 1, 1, -1]))
    assert report.kept.tolist() == [True, True, False, False, True]


def test_a_search_that_is_given_up_proves_nothing(monkeypatch):
    plan = [3.1, 4.3, 5.9], [0, 0, 1]
    assert judge(*plan).met
    monkeypatch.setattr(best_balance, "SEARCH_STEPS", 1)
    assert not judge(*plan).met
