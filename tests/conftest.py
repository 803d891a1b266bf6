"""Fixtures for all tests: the real data, and the independent judge that lies beside it."""

import importlib.util
import os
from pathlib import Path

import pytest

from tests.support import missing


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GOSSIP_PARTITION_DATA")
    if not folder or not Path(folder).is_dir():
        missing("GOSSIP_PARTITION_DATA does not name the folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def judge(data):
    """Return `judge(result, boundary, density, expect)`: it asserts no fault and gives figures."""
    spec = importlib.util.spec_from_file_location("judge", data.parent / "check_partition.py")
    checker = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(checker)

    def judged(result, boundary, density, expect="centroidal", per_km2=False):
        figures = checker.measure(str(result), str(boundary), str(density), per_km2)
        assert checker.faults(figures, expect) == []
        return figures

    return judged
