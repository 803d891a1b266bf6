"""Run inside QGIS's own window: drive the Adjust panel with the mouse, and report what it shows."""

import json
import os
import traceback
from pathlib import Path

import processing
import qgis.utils
from qgis.core import QgsPointXY, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

iface, LEFT = qgis.utils.iface, Qt.MouseButton.LeftButton


def pixel(x, y):
    at = iface.mapCanvas().getCoordinateTransform().transform(QgsPointXY(x, y))
    return QPoint(round(at.x()), round(at.y()))


def stroke(*places, button=LEFT):
    """Press at the first place, move through the others, and release."""
    view, plain = iface.mapCanvas().viewport(), Qt.KeyboardModifier.NoModifier
    first, *rest = (pixel(*place) for place in places)
    QTest.mousePress(view, button, plain, first)
    for at in rest:
        moved = QMouseEvent(
            QEvent.Type.MouseMove, QPointF(at), Qt.MouseButton.NoButton, button, plain
        )
        QApplication.sendEvent(view, moved)
    QTest.mouseRelease(view, button, plain, (rest or [first])[-1])


def started():
    """Return the plugin's menu, once it is loaded as QGIS loads any."""
    qgis.utils.updateAvailablePlugins()
    for name in ("processing", "gossip_territories"):
        if name not in qgis.utils.active_plugins:
            assert qgis.utils.loadPlugin(name) and qgis.utils.startPlugin(name)
    iface.mainWindow().resize(1300, 800)
    return qgis.utils.plugins["gossip_territories"].menu


def finish(jobs):
    """Let the window run until a queue's jobs have ended."""
    while jobs.is_busy:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def opened(menu, layer):
    iface.setActiveLayer(layer)
    next(action for action in menu.menu.actions() if action.text() == "Adjust a result").trigger()
    finish(menu.loading)
    finish(menu.panel.jobs)
    QTest.qWait(200)
    iface.mapCanvas().setExtent(
        iface.mapCanvas().mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    )
    return menu.panel


def adjusted(menu, tool, parameters, scoring):
    import shapely  # only now that the plugin has kept its GEOS apart from QGIS's

    project = QgsProject.instance()
    project.clear()
    if "DENSITY" in parameters:
        raster = project.addMapLayer(QgsRasterLayer(parameters["DENSITY"], "People"))
        parameters = parameters | {"DENSITY": raster.id()}
    processing.runAndLoadResults(f"gossip:{tool}", parameters | {"REGIONS": "TEMPORARY_OUTPUT"})
    (regions,) = project.mapLayersByName("Regions")
    project.setCrs(regions.crs())
    panel, seen = opened(menu, regions), {}
    table = panel.table

    def note(step):
        finish(panel.jobs)
        seen[step] = {
            table.item(row, 0).text(): table.item(row, 3).text() for row in range(table.rowCount())
        }

    def press(text):
        QTest.mouseClick(panel.buttons[text], LEFT)
        note(text)

    def cell(row, column):
        return table.visualRect(table.model().index(row, column))

    def inside(row):
        """Return a place in a region that is clear of its depot: a customer, if there are any."""
        editor = panel.adjustment.editor
        draft, listed = editor.draft.regions, editor.setting.stored.layers.get("assignments")
        ground = draft.polygons[row].buffer(-150) - shapely.Point(draft.points[row]).buffer(400)
        points = [] if listed is None else shapely.centroid(listed.shapes)
        return next((p for p in points if ground.contains(p)), ground.point_on_surface()).coords[0]

    note("start")
    QTest.mouseClick(table.viewport(), LEFT, pos=cell(1, 2).center())
    stroke(*shapely.Point(inside(0)).buffer(650, 3).exterior.coords)
    note("lasso")
    press("Undo")
    press("Redo")
    stroke(inside(0), button=Qt.MouseButton.RightButton)
    seen["selected"] = table.selected_region_id
    if tool == "group" or "DEMAND" in parameters:
        stroke(inside(2))
        note("click")
    x, y = panel.adjustment.editor.draft.regions.points[3]
    stroke((x, y), (x - 300, y), (x - 900, y + 500))
    note("drag")
    QTest.mouseClick(panel.buttons["Add region"], LEFT)
    stroke(inside(2))
    note("add")
    QTest.mouseClick(table.viewport(), LEFT, pos=cell(2, 2).center())
    press("Remove region")
    QTest.mouseClick(
        table.viewport(), LEFT, pos=cell(0, 1).topLeft() + QPoint(9, cell(0, 1).height() // 2)
    )
    note("lock")
    QTest.mouseClick(table.viewport(), LEFT, pos=cell(1, 0).center())
    QTest.mouseDClick(table.viewport(), LEFT, pos=cell(1, 0).center())
    QTest.keyClicks(table.indexWidget(table.model().index(1, 0)), "<b>East")
    QTest.keyClick(table.indexWidget(table.model().index(1, 0)), Qt.Key.Key_Return)
    QApplication.processEvents()
    note("rename")
    press("Settle")
    press("Save")
    seen["message"], seen["totals"] = panel.message.text(), [t.demand for t in table.totals]
    scored = processing.run(
        "gossip:score", scoring | {"INPUT": parameters["GEOPACKAGE"], "REGIONS": "memory:"}
    )
    seen["scored"] = [feature["demand"] for feature in scored["REGIONS"].getFeatures()]
    panel.close()
    seen["saved"] = [[feature["name"], feature["locked"]] for feature in regions.getFeatures()]
    seen["layers"] = [layer.name() for layer in project.layerTreeRoot().checkedLayers()]
    return seen


def simulated():
    """Return what the map shows once a simulation has loaded far from the last view."""
    QgsProject.instance().clear()
    processing.runAndLoadResults(
        "gossip:simulate", {"MAX_STEPS": 9, "SNAPSHOTS": "TEMPORARY_OUTPUT"}
    )
    (layer,), canvas = QgsProject.instance().mapLayers().values(), iface.mapCanvas()
    extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    return [canvas.extent().contains(extent), canvas.mapSettings().isTemporal()]


def main():
    path = Path(os.environ["GOSSIP_WINDOW_CASES"])
    try:
        menu = started()
        found = {name: adjusted(menu, *case) for name, case in json.loads(path.read_text()).items()}
        found["simulation"] = simulated()
        found["unloaded"] = qgis.utils.unloadPlugin("gossip_territories")
    except Exception:
        found = {"error": traceback.format_exc()}
    path.with_name("seen.json").write_text(json.dumps(found))
    os._exit(0)


if "GOSSIP_WINDOW_CASES" in os.environ:
    QTimer.singleShot(0, main)
