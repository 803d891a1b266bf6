import numpy as np
import pytest

from gossip_partition.geometry.globe import earth_centred
from gossip_partition.geometry.interpolation import interpolate_transform

POINTS = np.random.default_rng(0).uniform((6, 36), (19, 47), (20_000, 2))


def test_a_smooth_transform_is_asked_of_few_points_and_is_right_to_a_centimetre():
    asked = []
    found = interpolate_transform(lambda xy: asked.append(len(xy)) or earth_centred(xy), POINTS)
    assert sum(asked) < 500
    assert np.abs(found - earth_centred(POINTS)).max() < 0.01


@pytest.mark.parametrize("rough", [lambda xy: xy % 10, lambda xy: np.where(xy > 46.99, np.inf, xy)])
def test_a_transform_with_a_seam_or_an_edge_is_taken_exactly(rough):
    assert np.array_equal(interpolate_transform(rough, POINTS), rough(POINTS))
