"""The sums behind swaps, against making each swap and measuring it."""

import itertools

import numpy as np
import pytest

from gossip_partition.feedback import Feedback
from gossip_partition.location import interchange, sparse_costs
from gossip_partition.location.trips import Tabled
from tests.location.made import SITES, make_instance


@pytest.mark.parametrize("dense", [0, np.inf])
@pytest.mark.parametrize("seed", range(3))
def test_three_sums_give_the_profit_of_every_swap(seed, dense, monkeypatch):
    monkeypatch.setattr(interchange, "DENSE", dense)
    instance = make_instance(np.random.default_rng(seed))
    table = instance.tabulate(Tabled(instance.distances))
    opened = np.arange(4)
    costs = sparse_costs.list_costs(table, np.arange(SITES), opened, Feedback())

    gain, loss, overlaps = interchange._sum_swaps(costs, opened, 0, costs.find_two_cheapest(opened))

    profit = gain[:, None] - loss
    profit[overlaps.site, overlaps.depot] += overlaps.extra
    for depot, site in itertools.product(opened, range(len(opened), SITES)):
        swapped = np.r_[np.delete(opened, depot), site]
        saved = table.cost_with_sites(opened) - table.cost_with_sites(swapped)
        assert profit[site, depot] == pytest.approx(saved)
