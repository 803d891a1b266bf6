"""Who meets whom: the schedules, and the robots."""

from collections import Counter
from itertools import islice, takewhile

import numpy as np
import pytest
import shapely
from shapely import box

from gossip_partition.feedback import Feedback
from gossip_partition.simulation.robots import LEG, Robots, draw_point_near
from gossip_partition.simulation.schedules import SCHEDULES
from tests.simulation.made import make_state


def make_three_in_a_row():
    return make_state(*(box(10 * k, 0, 10 * k + 10, 10) for k in range(3)))


def draw_pairs(schedule, count):
    meetings = SCHEDULES[schedule](make_three_in_a_row(), np.random.default_rng(0))
    return [meeting[1:] for meeting in islice(meetings, count)]


def collect_meetings(robots, minutes):
    meetings = robots.generate_meetings(np.random.default_rng(0), Feedback())
    return np.array(list(takewhile(lambda meeting: meeting.seconds < 60 * minutes, meetings)))


def test_round_robin_takes_every_pair_in_turn():
    assert draw_pairs("round-robin", 6) == [(0, 1), (0, 2), (1, 2)] * 2


@pytest.mark.parametrize(
    ("schedule", "pairs"), [("adjacent", [(0, 1), (1, 2)]), ("all-pairs", [(0, 1), (0, 2), (1, 2)])]
)
def test_random_schedules_draw_their_pairs_evenly(schedule, pairs):
    expected = dict.fromkeys(pairs, 3000 / len(pairs))
    assert Counter(draw_pairs(schedule, 3000)) == pytest.approx(expected, rel=0.08)


def test_robots_talk_only_within_range():
    robots = Robots(make_three_in_a_row(), 4, 2)
    seconds, first, second = collect_meetings(robots, 300).T
    places, each = robots.positions_at(seconds), np.arange(len(seconds))
    apart = np.linalg.norm(
        places[each, first.astype(int)] - places[each, second.astype(int)], axis=1
    )
    assert 3.8 < apart.max() <= 4
    assert set(zip(first, second, strict=True)) == {(0, 1), (1, 2)}


def test_contacts_in_range_are_a_poisson_process():
    seconds, first, second = collect_meetings(Robots(make_three_in_a_row(), 1000, 5), 400).T
    waits = np.diff(seconds[(first == 0) & (second == 2)])
    assert (waits.mean(), waits.std()) == pytest.approx((12, 12), rel=0.08)


def test_a_robot_travels_for_one_leg_and_waits_near_its_border_for_one_or_two():
    robots = Robots(make_three_in_a_row(), 4, 2)
    collect_meetings(robots, 500)
    track = robots.positions_at(np.arange(2 * LEG, 490 * LEG))[:, 0]
    still = (track[1:] == track[:-1]).all(axis=1)
    turns = np.flatnonzero(np.diff(still)) + 1
    legs, waiting = np.rint(np.diff(turns) / LEG), still[turns[:-1]]
    assert set(legs[~waiting]) == {1} and set(legs[waiting]) == {1, 2}
    assert legs[waiting].mean() == pytest.approx(1.5, abs=0.1)
    border = shapely.LineString([(10, 0), (10, 10)])
    assert 0.7 < shapely.distance(border, shapely.points(track[1:][still])).max() < 4 / 4


def test_destinations_are_even_however_the_border_is_cut_into_edges():
    xs = np.r_[np.linspace(0, 5, 11), 10]  # ten short edges, then a long one
    corners, rng = np.column_stack([xs, 0 * xs]), np.random.default_rng(0)
    points = np.array([draw_point_near(corners[:-1], corners[1:], 1, rng) for _ in range(2000)])
    areas = np.array([np.pi / 2, 10, 10, np.pi / 2])
    shares = np.histogram(points[:, 0], [-1, 0, 5, 10, 11])[0] / 2000
    np.testing.assert_allclose(shares, areas / areas.sum(), atol=0.03)
