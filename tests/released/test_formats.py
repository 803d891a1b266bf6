"""What users stored with a release opens whole. The files here are never made again.

format-1.gpkg is the synthetic sample in five regions, around one existing depot named "Clinic".
"""

import shutil
from pathlib import Path

import geopandas as gpd
import pytest

from gossip_partition import sample
from gossip_partition.cli import main
from tests.tools.kit import run

STORED = Path(__file__).with_name("format-1.gpkg")


@pytest.fixture
def stored(tmp_path):
    return shutil.copy(STORED, tmp_path)


def test_format_1_scores_as_it_was_stored(stored):
    assert gpd.read_file(stored, layer="run").format[0] == 1
    regions, depots = (gpd.read_file(stored, layer=name) for name in ("regions", "depots"))
    result = run("score", stored, sample.POPULATION, depots=stored)
    assert result.regions.geom_equals(regions.geometry).all()
    assert result.depots.geom_equals(depots.geometry).all()
    assert list(result.depots["name"].dropna()) == ["Clinic"]
    for name in regions.columns.drop("geometry"):
        assert result.regions[name].to_numpy() == pytest.approx(regions[name].to_numpy(), rel=5e-3)


def test_format_1_is_improved_with_its_ids(stored, tmp_path):
    output = tmp_path / "next.gpkg"
    assert main(["improve", stored, str(sample.POPULATION), "--add", "1", "-o", str(output)]) == 0
    assert list(gpd.read_file(output, layer="regions").region_id) == [1, 2, 3, 4, 5, 6]
    before, after = (gpd.read_file(path, layer="run").iloc[0] for path in (stored, output))
    assert after.demand == pytest.approx(before.demand)
    assert after.cost < before.cost
