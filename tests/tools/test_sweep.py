import pytest

from gossip_partition import InputError
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run


def test_the_fewest_regions_that_meet_the_target_are_found_between_the_steps():
    # Four discs of radius 3,536 m cover the square; three leave well over 1% uncovered.
    result = run("sweep", layer(SQUARE), max_count=9, step=4, within=3600, target=0.99)
    table = result.sweep.set_index("count")
    assert result.summary["best_count"] == 4
    assert list(table.index) == [1, 3, 4, 5, 9]
    assert table.covered[3] < 0.99 <= table.covered[4]
    assert table.mean_m.is_monotonic_decreasing
    assert table.cost[4] == run("partition", layer(SQUARE), count=4).summary["cost"]


def test_a_target_out_of_reach_is_told():
    result = run("sweep", layer(SQUARE), max_count=2, within=500, target=0.9)
    assert result.summary["best_count"] is None
    assert kit.warned(result, "Even 2 regions put only 1.6%")


def test_the_range_starts_at_the_existing_depots():
    result = run("sweep", layer(SQUARE), max_count=3, depots=points([[1, 1], [900, 5]]))
    assert list(result.sweep["count"]) == [2, 3]
    assert result.sweep.covered.isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 0.9}, "needs a service distance"),
        ({"target": 90, "within": 5}, "at most 1"),
        ({"min_count": 30}, "no range from 30 to 20"),
    ],
)
def test_a_meaningless_sweep_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        run("sweep", layer(SQUARE), **options)
