"""Capacities that a list marks as unknown."""

import numpy as np
import pytest

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.inputs.capacities import read_capacities
from gossip_partition.model.data import Layer


def read(second, feedback):
    beds = np.array(["40", second], object) if isinstance(second, str) else np.array([40, second])
    layer = Layer("sites", {"name": np.array(["Hill", "Quay"], object), "beds": beds})
    return read_capacities(layer, "beds", np.arange(2), feedback)


@pytest.mark.parametrize("code", [-999, -9999.9, -1, -9, -98, -888, -32768, "-999", "Unknown", "?"])
def test_a_code_for_unknown_is_no_capacity(code):
    feedback = Feedback()
    np.testing.assert_array_equal(read(code, feedback), [40, np.nan])
    assert "'Quay' in row 2" in feedback.warnings[0]


@pytest.mark.parametrize("value", [-40, -100, -990, "many"])
def test_anything_else_that_is_no_capacity_is_refused(value):
    with pytest.raises(InputError, match="beds"):
        read(value, Feedback())


def test_nines_far_above_the_rest_count_but_are_named():
    feedback = Feedback()
    assert read(9999, feedback).tolist() == [40, 9999]
    assert "'Quay' in row 2" in feedback.warnings[0]
