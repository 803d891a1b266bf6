"""Runs on Processing's worker threads, and under `qgis_process`."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time

import pytest
from gossip_territories.gossip_partition import sample
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QThreadPool

from tests.algorithms import kit

SAMPLE = {"BOUNDARY": str(sample.BOUNDARY), "DENSITY": str(sample.POPULATION)}


class Witness(kit.Log):
    def __init__(self):
        super().__init__()
        self.threads = set()

    def pushInfo(self, text):
        self.threads.add(threading.get_ident())


def test_ten_runs_in_one_process_without_the_file_libraries(tmp_path, plugin):
    assert sample.BOUNDARY.is_relative_to(plugin)
    path, costs = str(tmp_path / "a.gpkg"), set()
    for _ in range(10):
        context, log = kit.new_context(), Witness()
        outputs = {"REGIONS": "memory:", "DEPOTS": path, "GEOPACKAGE": path}
        parameters = SAMPLE | outputs | {"COUNT": 6, "EFFORT": 1, "REPORT": "TEMPORARY_OUTPUT"}
        ran, results = kit.in_task("partition", parameters, context, log)
        assert ran, log.errors
        assert log.threads - {threading.get_ident()}
        assert (
            QgsProcessingUtils.mapLayerFromString(results["REGIONS"], context).featureCount() == 6
        )
        costs.add(results["COST"])
    assert len(costs) == 1
    assert [sys.modules[name] for name in ("rasterio", "geopandas", "pyproj")] == [None] * 3


def test_a_task_reports_progress_and_stops_when_cancelled(tmp_path):
    context, log, percents = kit.new_context(), kit.Log(), []

    def cancel_once_under_way(percent):  # on the main thread, which must therefore be free
        percents.append(percent)
        if percent > 5:
            log.cancel()

    log.progressChanged.connect(cancel_once_under_way)
    outputs = {"REGIONS": str(tmp_path / "a.shp"), "GEOPACKAGE": str(tmp_path / "a.gpkg")}
    ran, _ = kit.in_task("partition", SAMPLE | outputs | {"COUNT": 5000}, context, log)
    assert not ran
    assert percents == sorted(percents) and 5 < percents[-1] < 90
    assert kit.snapshot(tmp_path) == {}


def test_qgis_process_needs_no_sink(tmp_path, tmp_path_factory, plugin):
    # Debian 12's script passes a flag that its program rejects.
    script = shutil.which("qgis_process")
    program = shutil.which(f"{script}.bin") or script
    packages = [path for path in sys.path if path.endswith(("site-packages", "qgis/python"))]
    environment = os.environ | {
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path_factory.mktemp("profile")),
        "QGIS_PLUGINPATH": str(plugin.parent),
        "PYTHONPATH": os.pathsep.join(packages),
    }

    def qgis_process(*words):
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        return subprocess.run([program, *words], **options)

    assert qgis_process("plugins", "enable", plugin.name).returncode == 0
    inputs = [f"{name}={path}" for name, path in SAMPLE.items()]
    command = ["run", "gossip:partition", "--json", "--", *inputs, "GEOPACKAGE=regions.gpkg"]
    refused = qgis_process(*command, "COUNT=0")
    assert refused.returncode != 0 and "at least 1" in refused.stderr
    assert kit.snapshot(tmp_path) == {}
    done = qgis_process(*command, "COUNT=20")
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)["results"]
    regions = kit.opened(tmp_path / "regions.gpkg", "regions")
    assert results["COUNT"] == regions.featureCount() == 20
    assert results["DEMAND"] == pytest.approx(sum(kit.values(regions, "demand")))


@pytest.fixture
def workers_end():
    """Give a function that waits for idle workers to end, as Qt's do after 30 seconds."""
    manager = QgsApplication.taskManager()
    pool = manager.threadPool() if hasattr(manager, "threadPool") else QThreadPool.globalInstance()

    def wait():
        assert pool.waitForDone(10_000)
        time.sleep(0.1)  # a thread frees its PROJ context after Qt has seen it end

    return wait


def test_a_crs_outlives_the_worker_that_first_needed_it(workers_end, project):
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    parameters = {"COUNT": 3, "MAX_STEPS": 5, "REGIONS": "memory:"}
    for _ in range(3):
        context, log = kit.new_context(), kit.Log()
        ran, results = kit.in_task("simulate", parameters, context, log)
        assert ran, log.errors
        regions = QgsProcessingUtils.mapLayerFromString(results["REGIONS"], context)
        assert QgsCoordinateTransform(regions.crs(), degrees, project).isValid()  # as the map does
        workers_end()
        mercator = QgsCoordinateReferenceSystem("EPSG:3857")
        assert QgsCoordinateTransform(regions.crs(), mercator, project).isValid()
