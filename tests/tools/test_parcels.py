"""Areas with streets between them."""

import numpy as np
from shapely import box

from tests.tools.kit import layer, run


def blocks(street):
    """Return 6 × 4 blocks of two parcels, each 20 m wide and 40 m deep."""
    corners = [
        ((40 + street) * column + 20 * half, (40 + street) * row)
        for column in range(6)
        for row in range(4)
        for half in range(2)
    ]
    return layer(*(box(x, y, x + 20, y + 40) for x, y in corners))


def test_parcels_are_shared_equally_across_streets_wider_than_they_are():
    result = run("group", blocks(street=30), count=4, balance=True, effort="quick")
    np.testing.assert_allclose(result.regions.demand, 12)
