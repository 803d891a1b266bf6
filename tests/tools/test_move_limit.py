"""`improve` under a limit on the demand that moves: on whole areas, and with idle regions."""

import pytest
from shapely import LineString, box

from gossip_partition import InputError
from gossip_partition.model.history import BUDGET_SPENT, SETTLED
from gossip_partition.planning.steps import area_table
from tests.tools.kit import layer, points, run, warned

WARDS = layer(*(box(x, 0, x + 1000, 1000) for x in range(0, 6000, 1000)))
UNEVEN = layer(box(0, 0, 1000, 1000), box(1000, 0, 6000, 1000))
THIRDS = layer(*(box(x, 0, x + 2000, 1000) for x in range(0, 6000, 2000)))
PEOPLE = points([(x, 500) for x in range(500, 6000, 1000)])
ROAD = layer(LineString([(0, 500), (6000, 500)]))


@pytest.mark.parametrize(("limit", "west", "why"), [(0.2, 2, BUDGET_SPENT), (0.9, 3, SETTLED)])
def test_whole_areas_say_whether_the_limit_stopped_them(limit, west, why):
    ends = points([(500, 500), (5500, 500)])
    result = run("improve", UNEVEN, PEOPLE, areas=WARDS, depots=ends, max_moved=limit)
    assert result.regions.demand.tolist() == [west, 6 - west]
    assert (result.summary["converged"], result.summary["stopped"]) == (True, why)


def test_gossip_that_gave_up_is_not_called_converged(monkeypatch):
    improve_on = area_table.improve_on

    def give_up(*arguments):
        solution = improve_on(*arguments)
        solution.history.give_up("time ran out")
        return solution

    monkeypatch.setattr(area_table, "improve_on", give_up)
    result = run("improve", UNEVEN, PEOPLE, areas=WARDS, max_moved=0.2)
    assert result.summary["converged"] is False and warned(result, "time ran out")


def test_whole_areas_move_by_the_time_that_they_save():
    """The slow east's first wards are nearer to their own depot but sooner at the other."""
    roads = layer(
        LineString([(0, 500), (4500, 500)]), LineString([(4500, 500), (6000, 500)]), v=[60, 6]
    )
    halves = layer(box(0, 0, 3000, 1000), box(3000, 0, 6000, 1000))
    ends = points([(500, 500), (5500, 500)])
    ways = {"roads": roads, "speed_field": "v", "cell_size": 250}
    result = run("improve", halves, PEOPLE, areas=WARDS, depots=ends, max_moved=0.2, **ways)
    assert result.areas.region_id.tolist() == [1, 1, 1, 1, 2, 2]


@pytest.mark.parametrize("areas", [None, WARDS])
@pytest.mark.parametrize("ways", [{}, {"roads": ROAD, "cell_size": 250}])
def test_a_region_with_no_demand_need_not_be_filled(areas, ways):
    result = run("improve", THIRDS, PEOPLE[:4], areas=areas, max_moved=0.02, **ways)
    assert result.regions.demand.tolist() == [2, 2, 0]
    assert result.summary["moved"] == 0 and warned(result, "1 of today's regions hold no demand")


@pytest.mark.parametrize("areas", [None, WARDS])
def test_an_added_region_must_be_filled(areas):
    with pytest.raises(InputError, match="Too little demand may move to fill the added regions"):
        run("improve", UNEVEN, PEOPLE, areas=areas, max_moved=0.02, add=1)
