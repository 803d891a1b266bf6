"""Inputs past the stated limits are refused before they can use much memory."""

import subprocess
import sys

import pytest
import shapely

from gossip_partition import InputError
from gossip_partition.geometry import polygons
from gossip_partition.inputs import depot_list
from tests.tools.kit import LOCAL, SQUARE, layer, points, run

CAPPED = """
import sys
if sys.platform != "win32":  # which has no such cap; the refusal is the same
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (1500 * 2**20,) * 2)
from gossip_partition.cli import main
sys.exit(main(sys.argv[1:]))
"""
HUGE_RASTER = f"""<VRTDataset rasterXSize="100000000" rasterYSize="100000000">
<SRS>{LOCAL}</SRS><GeoTransform>0, 0.0001, 0, 10000, 0, -0.0001</GeoTransform>
<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>"""


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("partition square.gpkg huge.vrt -n 4", "cells of the raster 'huge.vrt', over the limit"),
        ("partition square.gpkg -n 1000000000", "at most 20,000"),
        ("partition square.gpkg --max-demand 0.000001", "over the limit of 20,000"),
        ("travel square.gpkg --friction huge.vrt -n 4", "over the limit"),
    ],
)
def test_too_large_a_run_is_refused_under_a_memory_cap(words, message, tmp_path):
    layer(SQUARE).to_file(tmp_path / "square.gpkg")
    (tmp_path / "huge.vrt").write_text(HUGE_RASTER)
    command = [sys.executable, "-c", CAPPED, *words.split(), "-o", "regions.gpkg"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert message in done.stderr
    assert not (tmp_path / "regions.gpkg").exists()


def test_too_many_vertices_are_refused_with_their_number(monkeypatch):
    monkeypatch.setattr(polygons, "MAX_VERTICES", 400)
    with pytest.raises(InputError, match="has 401 vertices, over the limit of 400"):
        run("partition", layer(shapely.segmentize(SQUARE, 100)), count=2)


@pytest.mark.parametrize("options", [{}, {"max_demand": 50}])
def test_too_long_a_sweep_is_refused_with_its_size(options):
    with pytest.raises(InputError, match="regions in all, over the limit of 400,000: raise"):
        run("sweep", layer(SQUARE), max_count=20_000, step=1, **options)


@pytest.mark.parametrize("tool", ["partition", "travel", "group", "improve", "sweep"])
def test_too_many_candidates_are_refused_with_their_number(tool, monkeypatch):
    monkeypatch.setattr(depot_list, "MAX_DEPOT_ROWS", 2)
    options = {"candidates": points([(1, 1), (2, 2), (3, 3)])}
    options |= {} if tool in ("improve", "sweep") else {"count": 1}
    options |= {"roads": layer(SQUARE.exterior)} if tool == "travel" else {}
    with pytest.raises(InputError, match="has 3 rows, over the limit of 2 for a list"):
        run(tool, layer(SQUARE), **options)
