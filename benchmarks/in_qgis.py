"""A run inside QGIS beside the same run on the command line.

    python -m benchmarks.in_qgis [BOUNDARY DEMAND] [--count N] [--repeats R]

The command is timed as a whole process. QGIS is already open, as it is for a user: the run is timed
from the start of its task, with the plugin's first imports, to the written GeoPackage and loaded
layers. A timer on the main thread shows how long the window goes unanswered, and further runs are
cancelled part of the way through.
"""

from __future__ import annotations

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from typing import Any

from scripts.build_zip import CHECKOUT, PLUGIN, build

TICK_MS = 10
CANCEL_AT = (0.1, 0.3, 0.5, 0.7, 0.9)  # of a whole run's time


def run_task(parameters: dict[str, Any], cancel_after: float | None = None) -> dict[str, float]:
    """Run `partition` on a worker thread, and return seconds."""
    from qgis.core import (
        QgsApplication,
        QgsProcessingAlgRunnerTask,
        QgsProcessingContext,
        QgsProcessingFeedback,
    )
    from qgis.PyQt.QtCore import QEventLoop, QTimer

    context, feedback, loop, timer = (
        QgsProcessingContext(),
        QgsProcessingFeedback(),
        QEventLoop(),
        QTimer(),
    )
    ticks, ran = [time.perf_counter()], []

    def tick() -> None:
        ticks.append(time.perf_counter())
        if cancel_after is not None and ticks[-1] - ticks[0] >= cancel_after:
            feedback.cancel()

    timer.timeout.connect(tick)
    timer.start(TICK_MS)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("gossip:partition")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda ok, _: (ran.append(ok), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    timer.stop()
    ticks.append(time.perf_counter())
    if cancel_after is None and not ran[0]:
        raise SystemExit(feedback.textLog())
    stall = max(after - before for before, after in zip(ticks, ticks[1:], strict=False))
    return {"run": ticks[-1] - ticks[0], "stall": stall}


def inside_qgis(request: dict[str, Any]) -> None:
    """Print the figures of one QGIS process."""
    from qgis.core import QgsApplication

    application = QgsApplication([], False, request["folder"])
    application.initQgis()
    sys.path.insert(0, request["folder"])
    plugin = __import__(PLUGIN).classFactory(None)
    plugin.initProcessing()
    figures = run_task(request["parameters"])
    figures["peak"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    delays = [share * figures["run"] for share in CANCEL_AT] if request["cancel"] else []
    waits = [run_task(request["parameters"], delay)["run"] - delay for delay in delays]
    print(json.dumps(figures | {"cancel": max(waits, default=0)}))
    plugin.unload()
    application.exitQgis()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("boundary", type=Path, nargs="?", help="Italy by default")
    parser.add_argument(
        "demand", type=Path, nargs="?", help="a GeoTIFF, or a layer of points or polygons"
    )
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    if args.demand is None:
        from .plane import files  # not at the top: it imports what must stay out of QGIS

        args.boundary, args.demand = files("italy")
    boundary, demand = str(args.boundary.resolve()), str(args.demand.resolve())
    quietly: dict[str, Any] = {"cwd": CHECKOUT, "check": True, "stdout": subprocess.PIPE}
    command_line, in_qgis = [], []
    for repeat in range(args.repeats):
        with tempfile.TemporaryDirectory() as folder:
            with zipfile.ZipFile(build(Path(folder))) as archive:
                archive.extractall(folder)
            subprocess.run([sys.executable, "-m", "compileall", "-q", folder], **quietly)
            words = ["partition", boundary, demand, "-n", str(args.count), "-o", f"{folder}/a.gpkg"]
            start = time.perf_counter()
            subprocess.run([sys.executable, "-m", "gossip_partition", *words, "--quiet"], **quietly)
            command_line.append(time.perf_counter() - start)
            parameters = {
                "BOUNDARY": boundary,
                "DENSITY" if demand.lower().endswith(".tif") else "DEMAND": demand,
                "COUNT": args.count,
                "REGIONS": "memory:",
                "DEPOTS": "memory:",
                "GEOPACKAGE": f"{folder}/b.gpkg",
            }
            request = {"folder": folder, "parameters": parameters, "cancel": repeat == 0}
            command = [sys.executable, "-m", "benchmarks.in_qgis", "--inside", json.dumps(request)]
            offscreen = {"QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": folder}
            offscreen["GDAL_PAM_ENABLED"] = "NO"  # or QGIS leaves statistics beside the raster
            done = subprocess.run(command, env=os.environ | offscreen, **quietly)
            in_qgis.append(json.loads(done.stdout))
    outside = statistics.median(command_line)
    inside = statistics.median(run["run"] for run in in_qgis)
    print(f"Command line {outside:.2f} s, QGIS {inside:.2f} s, ratio {inside / outside:.2f}")
    print(f"Peak memory of QGIS {max(s['peak'] for s in in_qgis):,.0f} MB")
    print(f"Longest stall of the main thread {max(s['stall'] for s in in_qgis):.2f} s")
    print(f"Longest wait after Cancel {in_qgis[0]['cancel']:.2f} s")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--inside"]:
        inside_qgis(json.loads(sys.argv[2]))
    else:
        main()
