import numpy as np
import pytest
import shapely

from gossip_partition.gossip.plane.field import Field
from gossip_partition.gossip.plane.power_diagram import diagram, nearest_sites
from gossip_partition.gossip.plane.summary import Summariser
from gossip_partition.model.cloud import Cloud
from tests.gossip.plane.reference import FRAME, polygons

LINES = np.array([-1.0, 0.0, 2.0])
FIELD = Field(LINES, LINES, np.array([[1.0, 4.0], [6.0, 20.0]]))  # densities 1, 2, 3 and 5


def moments(*corners):
    ring = np.array(corners, float)
    return FIELD.integrate(ring, np.roll(ring, -1, axis=0)).sum(axis=0)


def test_a_triangle_smaller_than_a_cell_is_exact():
    # Density 5 on a right triangle with legs of 1 at the origin: ∫x = ∫y = 1/6, ∫x² + y² = 1/6.
    assert moments((0, 0), (1, 0), (0, 1)) == pytest.approx([5 / 2, 5 / 6, 5 / 6, 5 / 6])


def test_an_outline_beyond_the_grid_holds_all_of_it():
    demand, x, y, _ = moments((-9, -7), (30, -8), (2, 40))
    assert (demand, x, y) == pytest.approx((31, -3.5 + 24, -2.5 + 26))


def test_density_along_an_edge_balances_where_it_should():
    demand, middle = FIELD.weigh_edges(np.array([[-1.0, 1.0]]), np.array([[1.0, 1.0]]))
    assert demand == pytest.approx([8])
    assert middle[0] == pytest.approx([(-1.5 + 2.5) / 8, 1])


def test_gridding_points_keeps_their_demand_and_centroid():
    rng = np.random.default_rng(0)
    cloud = Cloud.whole(rng.uniform(1, 2, (500, 2)), rng.random(500))
    field = Field.of(cloud, np.array([0, 0.4, 1.1, 1.3, 2, 3]), np.linspace(0, 3, 9))
    total = diagram(np.ones((1, 2)), np.zeros(1), FRAME).region_moments(field)
    assert total[0, :3] == pytest.approx(field.moments_of(cloud, 1)[0, :3])


def test_a_summary_keeps_demand_and_centroid_and_stops_at_the_distinct_points():
    rng = np.random.default_rng(0)
    cloud = Cloud.whole(np.tile(rng.normal(size=(300, 2)), (3, 1)), rng.random(900))
    summarise = Summariser(cloud)
    summary = summarise(40)
    assert len(summary) == 40
    assert summary.weight @ summary.xy == pytest.approx(cloud.weight @ cloud.xy)
    assert len(summarise(5000)) == 300


@pytest.mark.parametrize(
    "sites",
    [
        np.random.default_rng(0).uniform(0, 3, (20, 2)),
        np.array([[1, 1], [2, 1], [3, 1]]),
        np.array([[x, y] for x in (1, 2, 3) for y in (1, 2)]),
    ],
    ids=["random", "collinear", "cocircular"],
)
@pytest.mark.parametrize("spread", [0, 0.3])
def test_the_diagram_gives_each_point_to_its_site(sites, spread):
    rng = np.random.default_rng(1)
    prices, xy = rng.uniform(0, spread, len(sites)), rng.uniform(FRAME[:2], FRAME[2:], (500, 2))
    expected = (((xy[:, None] - sites) ** 2).sum(axis=2) + prices).argmin(axis=1)
    regions = np.array(polygons(diagram(sites.astype(float), prices, FRAME)))
    assert shapely.contains_xy(regions[expected], *xy.T).all()
    assert (nearest_sites(xy, sites, prices) == expected).all()
