"""`improve` under a limit on the demand that may change region."""

import numpy as np
import pytest
import shapely
from shapely import box

from gossip_partition.gossip.plane import move_limit
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run

PAIR = layer(box(0, 0, 1000, 10_000), box(1000, 0, 10_000, 10_000))
DEPOTS = np.array([[500.0, 5000], [9000, 5000]])


@pytest.mark.parametrize(
    ("objective", "power"), [("squared", 2), ("distance", 1), (lambda d: d**3, 3)]
)
def test_the_ground_that_moves_is_that_which_gains_most_by_the_objective(objective, power):
    result = run("improve", PAIR, depots=points(DEPOTS), max_moved=0.1, objective=objective)
    kit.assert_partition(result, SQUARE, 2)
    xy = (np.mgrid[100:1000, :1000].reshape(2, -1).T + 0.5) * 10
    near, far = (np.hypot(*(xy - depot).T) ** power for depot in DEPOTS)
    best = far - near > np.quantile(far - near, 1 - 0.1 / 0.9)
    moved = shapely.contains_xy(result.regions.geometry[0], *xy.T)
    assert (moved != best).sum() < 0.02 * best.sum()
    assert 0.098 < result.summary["moved"] <= 0.1


def test_the_cost_falls_sweep_by_sweep_and_depots_end_at_their_centres():
    result = run("improve", PAIR, max_moved=0.2)
    assert result.summary["converged"] and result.summary["exchanges"] > 1
    assert result.history.cost.diff().max() < 1e-3 * result.summary["cost"]
    centroids = shapely.get_coordinates(result.regions.centroid)
    assert kit.sites(result) == pytest.approx(centroids, abs=2)


def test_a_limit_that_does_not_bind_gives_the_settled_regions():
    result = run("improve", PAIR, max_moved=1)
    assert result.regions.share.to_numpy() == pytest.approx(0.5, abs=0.02)


def test_running_out_of_sweeps_is_not_convergence(monkeypatch):
    monkeypatch.setattr(move_limit, "MAX_SWEEPS", 1)
    result = run("improve", PAIR, max_moved=0.5)
    assert not result.summary["converged"] and kit.warned(result, "still moving")
