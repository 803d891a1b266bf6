"""Run inside QGIS's own window by `adjust.py`: edit a plan by road, while a timer ticks.

The working folder holds the plan and its inputs, and gets the figures.
"""

from __future__ import annotations

import json
import os
import sys
import time
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

from tests.algorithms.window import finish, started, stroke

TICK_MS = 10
REDRAW_S = 0.5  # after each edit, for the map to be drawn again
CANCEL_AFTER_MS = 300
DRAGS = 3


def read_clocks() -> tuple[float, float, float]:
    return time.perf_counter(), time.thread_time(), time.process_time()


def measure_gaps(menu: Any, act: Callable[[], object]) -> dict[str, float]:
    """Return the seconds that an action takes, and the most that pass between two ticks."""
    ticks = [read_clocks()]
    timer = QTimer(interval=TICK_MS, timeout=lambda: ticks.append(read_clocks()))
    timer.start()
    act()
    finish(menu.loading)
    finish(menu.panel.jobs)
    end = time.perf_counter()
    while time.perf_counter() < end + REDRAW_S:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    timer.stop()
    gaps = [
        max(later - earlier for earlier, later in zip(clock, clock[1:], strict=False))
        for clock in zip(*ticks, strict=True)
    ]
    return {"time": end - ticks[0][0], **dict(zip(("gap", "main", "all"), gaps, strict=True))}


def load_plan() -> QgsVectorLayer:
    project = QgsProject.instance()
    project.addMapLayer(QgsRasterLayer(str(Path("plan_travel_time.tif").resolve()), "Minutes"))
    path = Path("plan.gpkg").resolve()
    layers = [QgsVectorLayer(f"{path}|layername={name}", name) for name in ("regions", "depots")]
    project.addMapLayers(layers)
    QTest.qWait(500)
    project.setCrs(layers[0].crs())
    iface.setActiveLayer(layers[0])
    iface.zoomToActiveLayer()
    QTest.qWait(1000)
    return layers[0]


def drag_depot(panel: Any, row: int) -> None:
    """Drag a depot a third of the way to the middle of them all."""
    points = panel.adjustment.editor.draft.regions.points
    stroke(points[row], (2 * points[row] + points.mean(axis=0)) / 3)


def add_region(panel: Any) -> None:
    panel.buttons["Add region"].click()
    stroke(panel.adjustment.editor.draft.regions.polygons[DRAGS].point_on_surface().coords[0])


def draw_lasso(panel: Any) -> None:
    polygon = panel.adjustment.editor.draft.regions.polygons[DRAGS + 1]
    stroke(*polygon.point_on_surface().buffer(polygon.area**0.5 / 4, 3).exterior.coords)


def cancel_settling(panel: Any) -> None:
    panel.buttons["Settle"].click()
    QTimer.singleShot(CANCEL_AFTER_MS, panel.status.cancel_button.click)


def measure_edits(menu: Any) -> list[dict[str, Any]]:
    load_plan()
    rows = [{"edit": "Open", **measure_gaps(menu, menu.show_adjust_panel)}]
    panel = menu.panel
    edits = [
        *(("Drag a depot", partial(drag_depot, panel, row)) for row in range(DRAGS)),
        ("Lasso", partial(draw_lasso, panel)),
        ("Add a region", partial(add_region, panel)),
        ("Remove a region", panel.buttons["Remove region"].click),
        ("Undo", panel.buttons["Undo"].click),
        (f"Settle, cancelled after {CANCEL_AFTER_MS} ms", partial(cancel_settling, panel)),
        ("Settle", panel.buttons["Settle"].click),
        ("Save", panel.buttons["Save"].click),
    ]
    for name, act in edits:
        before = panel.adjustment.editor.draft
        rows.append({"edit": name, **measure_gaps(menu, act)})
        editor = panel.adjustment.editor
        has_worked = editor.is_saved if name == "Save" else editor.draft is not before
        if not has_worked and "cancelled" not in name:
            raise RuntimeError(f"{name}: {panel.message.text()}")
    return rows


def main() -> None:
    try:
        Path("gaps.json").write_text(json.dumps(measure_edits(started())))
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    os._exit(0)


if "GOSSIP_ADJUST_BENCHMARK" in os.environ:
    QTimer.singleShot(0, main)
