"""Fixtures for all tests: the real data, and the independent judge."""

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
def judge():
    """Return `judge(result, boundary, density, expect)`: it asserts no fault and gives figures."""
    # Not at the top: it imports pyproj, which must stay out of the QGIS tests' process.
    from benchmarks.judge import faults, measure

    def judged(result, boundary, density, expect="centroidal", per_km2=False):
        figures = measure(result, boundary, density, per_km2)
        assert faults(figures, expect) == []
        return figures

    return judged
