"""The wheel holds all that the command needs, and the bundled sample is its generator's."""

import json
import os
import shutil
import subprocess
import sys

import geopandas as gpd
import pytest
import rasterio
from matplotlib.image import imread

from gossip_partition import sample
from scripts import make_sample
from tests.files.made import layer_names
from tests.support import require_module


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_installed_wheel_runs_the_demo_outside_the_checkout(tmp_path, pytestconfig):
    require_module("pip")
    source, site = tmp_path / "source", tmp_path / "site"
    checkout = pytestconfig.rootpath
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(checkout / "gossip_partition", source / "gossip_partition", ignore=ignored)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(checkout / name, source)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    run(*pip, "install", "--no-deps", "--no-compile", "--target", site, *tmp_path.glob("*.whl"))
    shutil.rmtree(source)

    assert (site / "gossip_partition" / "py.typed").is_file()
    assert (site / "gossip_partition" / "api" / "tools.pyi").is_file()

    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    where = "import gossip_partition.sample as sample; print(sample.BOUNDARY)"
    assert run(sys.executable, "-c", where, **outside).startswith(str(site))
    summary = json.loads(run(site / "bin" / "gossip-partition", "demo", "--json", **outside))
    assert (summary["count"], summary["converged"], summary["warnings"]) == (12, True, [])
    assert {"regions", "depots", "layer_styles"} <= layer_names(tmp_path / "demo" / "demo.gpkg")
    assert "<svg" in (tmp_path / "demo" / "demo.html").read_text(encoding="utf-8")
    assert (imread(tmp_path / "demo" / "demo.png")[..., :3] < 0.95).any(axis=2).mean() > 0.3


def test_the_sample_is_what_its_generator_makes(tmp_path):
    make_sample.main(tmp_path)
    made, bundled = (
        gpd.read_file(p).geometry[0] for p in (tmp_path / "island.geojson", sample.BOUNDARY)
    )
    assert made.symmetric_difference(bundled).area < 1e-4 * bundled.area
    with rasterio.open(tmp_path / "population.tif") as new, rasterio.open(sample.POPULATION) as old:
        assert new.transform == old.transform
        assert new.read(masked=True).sum() == pytest.approx(old.read(masked=True).sum(), rel=0.01)
