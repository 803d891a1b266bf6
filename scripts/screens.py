"""The jobs of `make_screens.py`, which run inside QGIS, in the folder with their inputs."""

from __future__ import annotations

import os
import sys
import traceback
from pathlib import Path
from typing import Any

import processing
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsLineSymbol,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QMessageBox
from qgis.utils import iface

from tests.algorithms.window import finish, opened, started, stroke

DATA, PROJECT = Path(os.environ["GOSSIP_PARTITION_DATA"]), QgsProject.instance()
PATIENCE_MS = 90_000  # for a run
CITY, HERE = DATA / "las_palmas", Path.cwd()


def picture(name: str) -> None:
    iface.messageBar().clearWidgets()
    for dock in iface.mainWindow().findChildren(QDockWidget):
        if dock.objectName() not in ("Layers", "GossipAdjust", "Temporal Controller"):
            dock.hide()
    QTest.qWait(500)
    iface.mapCanvas().refresh()
    QTest.qWait(300)
    iface.mapCanvas().waitWhileRendering()
    QTest.qWait(200)
    iface.mainWindow().grab().save(f"{name}.png")


def run(tool: str, shown: str = "", **parameters: Any) -> None:
    """Fill in a tool's dialog, and press Run."""
    dialog, loop = processing.createAlgorithmDialog(f"gossip:{tool}", parameters), QEventLoop()
    dialog.resize(1000, 900)
    dialog.show()
    QTest.qWait(300)
    if shown:
        dialog.grab().save(f"{shown}.png")
    dialog.algorithmFinished.connect(
        lambda _, found: (print(found, file=sys.__stdout__), loop.quit())
    )
    QTimer.singleShot(0, dialog.runAlgorithm)
    QTimer.singleShot(PATIENCE_MS, loop.quit)
    loop.exec()
    dialog.close()


def added(path: Path, name: str, shown: bool = False) -> str:
    kind = QgsRasterLayer if path.suffix == ".tif" else QgsVectorLayer
    layer = PROJECT.addMapLayer(kind(str(path), name))
    if name == "Streets":
        layer.renderer().setSymbol(QgsLineSymbol.createSimple({"color": "#888", "width": "0.15"}))
    QTest.qWait(50)
    PROJECT.layerTreeRoot().findLayer(layer.id()).setItemVisibilityChecked(shown)
    return layer.id()


def regions(crs: str) -> QgsVectorLayer:
    """Return the latest run's regions, having zoomed to them."""
    nodes = PROJECT.layerTreeRoot().children()[0].findLayers()
    layer = next(node.layer() for node in nodes if node.name().startswith("Regions"))
    PROJECT.setCrs(QgsCoordinateReferenceSystem(crs))
    zoom_to(layer)
    return layer


def printed(layer: QgsVectorLayer, name: str, page: int = -1) -> None:
    processing.run("gossip:layout", {"INPUT": layer, "OUTPUT": str(HERE / f"{name}.pdf")})
    if page >= 0:
        exporter = QgsLayoutExporter(PROJECT.layoutManager().layouts()[0])
        exporter.renderPageToImage(page, dpi=70).save(f"{name}-page.png")


def files(name: str) -> dict[str, str]:
    endings = {"GEOPACKAGE": "gpkg", "REPORT": "html", "EXPORT": "xlsx"}
    return {key: str(HERE / f"{name}.{ending}") for key, ending in endings.items()}


def italy(_: Any) -> None:
    layers = {
        "DENSITY": added(DATA / "italy" / "population.tif", "Population", True),
        "BOUNDARY": added(DATA / "italy" / "boundary.geojson", "Italy", True),
    }
    run("partition", **layers, COUNT=20, **files("italy"))
    regions("EPSG:7794")
    PROJECT.layerTreeRoot().findLayer(layers["DENSITY"]).setExpanded(False)
    picture("italy")


def tutorial(_: Any) -> None:
    run("sample")
    iface.zoomFull()
    picture("tutorial-sample")
    run("partition", "tutorial-dialog", COUNT=8)
    picture("tutorial-regions")
    run("partition", COUNT=8, BALANCE_WITHIN=0.05)
    picture("tutorial-balanced")
    run("simulate", SNAPSHOT_EVERY=10)
    iface.mapCanvas().temporalController().setCurrentFrameNumber(20)
    iface.mainWindow().findChild(QDockWidget, "Temporal Controller").show()
    picture("tutorial-simulation")
    iface.mainWindow().findChild(QDockWidget, "Temporal Controller").hide()


def sales(_: Any) -> None:
    added(CITY / "roads.gpkg", "Streets", True)
    demand = {"DEMAND": added(HERE / "customers.xlsx", "customers"), "WEIGHT": "sales"}
    run("partition", **demand, COUNT=5, BALANCE_WITHIN=0.05, TITLE="Sales areas", **files("sales"))
    layer = regions("EPSG:32628")
    picture("example-sales")
    printed(layer, "example-sales", 2)


def clinics(_: Any) -> None:
    layers = {
        "BOUNDARY": added(CITY / "boundary.geojson", "City"),
        "DENSITY": added(CITY / "population.tif", "Population"),
        "EXISTING": added(HERE / "hospitals.gpkg", "Hospitals"),
        "CANDIDATES": added(HERE / "schools.gpkg", "Schools"),
        "ROADS": added(CITY / "roads.gpkg", "Streets", True),
    }
    choices = {"MODE": 2, "OBJECTIVE": 3, "WITHIN_MIN": 15, "ADD": 5, "TITLE": "Five new clinics"}
    run("travel", **layers, **choices, **files("clinics"))
    layer = regions("EPSG:32628")
    picture("example-clinics")
    printed(layer, "example-clinics", 0)


def districts(menu: Any) -> None:
    counties = added(DATA / "benchmarks" / "IA_county.gpkg", "Counties")
    choices = {"WEIGHT": "pop", "COUNT": 4, "BALANCE_WITHIN": 0.01, "TITLE": "Iowa in four"}
    run("group", AREAS=counties, **choices, **files("iowa"))
    layer = regions("EPSG:26915")
    printed(layer, "example-districts")
    PROJECT.setCrs(layer.crs())
    panel = opened(menu, layer)
    editor = panel.adjustment.editor
    shapes, draft = editor.setting.areas.shapes, editor.draft
    beside = [s for s in shapes[draft.labels != 1] if (s & draft.regions.polygons[0]).length > 0]
    for county in beside[:2]:
        stroke(county.point_on_surface().coords[0])
    finish(panel.jobs)
    PROJECT.setCrs(QgsCoordinateReferenceSystem("EPSG:26915"))
    zoom_to(layer)
    picture("example-districts")
    print(panel.table.totals, file=sys.__stdout__)
    for text in ("Settle", "Save"):
        QTest.mouseClick(panel.buttons[text], Qt.MouseButton.LeftButton)
        finish(panel.jobs)
        print(panel.table.totals, panel.message.text(), file=sys.__stdout__)
    panel.close()


def zoom_to(layer: QgsVectorLayer) -> None:
    QTest.qWait(300)
    iface.setActiveLayer(layer)
    iface.zoomToActiveLayer()


def refuse_questions() -> None:
    if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
        print("A dialog refused:", box.text(), file=sys.__stderr__, flush=True)
        os._exit(1)


def main() -> None:
    watch = QTimer(interval=1000, timeout=refuse_questions)
    watch.start()
    sys.excepthook = lambda *error: traceback.print_exception(*error, file=sys.__stderr__)
    try:
        menu = started()
        for job in (italy, tutorial, sales, clinics, districts):
            if job.__name__ in (os.environ["GOSSIP_SCREENS"] or job.__name__):
                PROJECT.clear()
                iface.mainWindow().resize(1300, 980 if job in (italy, clinics) else 800)
                job(menu)
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
        os._exit(1)
    os._exit(0)


QTimer.singleShot(0, main)
