"""The Adjust panel's work in the background: cancelled, interrupted, and saved."""

import threading
from importlib import import_module

import numpy as np
import processing
import pytest
import qgis.utils
import shapely
from osgeo import gdal
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import QThreadPool
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox

from scripts.build_zip import PLUGIN
from tests.algorithms import kit

MIDDLE = (kit.BOTTOM + kit.TOP) / 2
ROAD = shapely.LineString([(kit.LEFT, MIDDLE), (kit.RIGHT, MIDDLE)])
PATIENCE_S = 60  # after which a test that has gone wrong fails, and does not hang


def load(name):
    return import_module(f"{PLUGIN}.{name}")


def finish(panel):
    while panel.jobs.is_busy:
        QTest.qWait(5)


class Gate:
    """Holds a worker just after a method has returned, until it is opened."""

    def __init__(self, monkeypatch, owner, name):
        self.reached, self.opened = threading.Event(), threading.Event()
        method = getattr(owner, name)

        def held(*arguments):
            result = method(*arguments)
            self.reached.set()
            assert self.opened.wait(PATIENCE_S)
            return result

        monkeypatch.setattr(owner, name, held)

    def wait(self):
        for _ in range(100 * PATIENCE_S):
            if self.reached.is_set():
                return
            QTest.qWait(10)
        pytest.fail("no worker came")

    def open_soon(self):
        threading.Timer(0.05, self.opened.set).start()


@pytest.fixture
def hold(monkeypatch):
    return lambda name: Gate(monkeypatch, load("gossip_partition.editing.editor").Editor, name)


@pytest.fixture
def closed(project, tmp_path):
    """A panel, and on the map a plan of two regions along one road, with its raster."""
    roads = project.addMapLayer(kit.memory("LineString", [ROAD], name="road"))
    people = project.addMapLayer(QgsRasterLayer(kit.raster(tmp_path / "people.tif"), "people"))
    inputs = {"BOUNDARY": kit.territory(), "ROADS": roads.id(), "SPEED": 30, "CELL_SIZE": 400}
    inputs |= {"DENSITY": people.id(), "COUNT": 2, "EFFORT": 1}
    outputs = {"GEOPACKAGE": str(tmp_path / "plan.gpkg"), "REGIONS": "TEMPORARY_OUTPUT"}
    outputs["TRAVEL_TIME"] = str(tmp_path / "minutes.tif")
    processing.runAndLoadResults("gossip:travel", inputs | outputs, feedback=kit.Log())
    panel = load("algorithms.gui.adjust.panel").AdjustPanel(qgis.utils.iface)
    yield panel
    panel.shut_down()


@pytest.fixture
def panel(closed):
    closed.open_if_idle(None)
    finish(closed)
    assert closed.adjustment, closed.message.text()
    return closed


def drag(panel, x=kit.LEFT + 200):
    """Drag the western depot along the road."""
    regions = panel.adjustment.editor.draft.regions
    panel.map_tool.depot_dragged.emit(int(regions.ids[regions.points[:, 0].argmin()]), x, MIDDLE)


def read_minutes(path):
    dataset = gdal.Open(str(path))
    values = np.frombuffer(dataset.ReadRaster(), np.float32)
    return values.reshape(dataset.RasterYSize, dataset.RasterXSize)


def find_raster(project):
    (layer,) = project.mapLayersByName("minutes")
    return layer


def has_draft_layers(project):
    return any("adjusting" in layer.name() for layer in project.mapLayers().values())


def test_a_cancelled_edit_changes_nothing_even_if_it_had_ended(panel, hold):
    totals = panel.table.totals
    gate = hold("totals")
    drag(panel)
    panel.table.renamed.emit(1, "Waiting")
    gate.wait()
    assert panel.adjustment.editor.is_saved
    panel.status.cancel_button.click()
    gate.opened.set()
    finish(panel)
    assert panel.message.text() == "Cancelled. Nothing was changed."
    assert panel.table.totals == totals and not panel.adjustment.editor.can_undo


def test_edits_wait_their_turn_on_threads_that_come_and_go(closed):
    pool = QThreadPool.globalInstance()
    closed.open_if_idle(None)
    finish(closed)
    first = closed.table.totals
    pool.waitForDone()  # which ends its threads
    drag(closed)
    closed.table.renamed.emit(1, "Undone")
    closed.buttons["Undo"].setEnabled(True)
    closed.buttons["Undo"].click()
    closed.table.renamed.emit(2, "Second")
    finish(closed)
    assert [row.name for row in closed.table.totals] == ["Region 1", "Second"]
    assert closed.table.totals[0].demand != first[0].demand
    pool.waitForDone()
    closed.save()
    finish(closed)
    assert closed.message.text().startswith("Saved to")


@pytest.mark.parametrize("ending", ["close", "clear", "unload"])
def test_the_result_can_be_closed_during_an_edit(panel, hold, project, ending):
    gate = hold("move_depot")
    drag(panel)
    gate.wait()
    gate.open_soon()
    if ending == "unload":
        panel.close_result()
        panel.jobs.shut_down()
        assert not panel.jobs.is_busy
    else:
        {"close": panel.close, "clear": project.clear}[ending]()
    finish(panel)
    assert panel.adjustment is None and not has_draft_layers(project)
    assert panel.message.text().startswith("Select any layer")


def test_every_layer_can_be_removed_during_an_edit(panel, hold, project):
    gate = hold("move_depot")
    drag(panel)
    gate.wait()
    project.removeAllMapLayers()
    gate.opened.set()
    finish(panel)
    (regions,) = project.mapLayersByName("Regions (adjusting)")
    assert regions.featureCount() == 2 and panel.adjustment.editor.can_undo


def test_an_input_that_is_being_read_outlives_the_reading(closed, monkeypatch, project):
    gate = Gate(monkeypatch, load("algorithms.read.features").FeatureReader, "read")
    closed.open_if_idle(None)
    gate.wait()
    gate.open_soon()
    project.removeMapLayer(project.mapLayersByName("road")[0].id())
    assert gate.opened.is_set()
    finish(closed)
    assert closed.adjustment is None and not has_draft_layers(project)
    assert closed.message.text().startswith("Cancelled")


def test_saving_redraws_the_time_raster(panel, project, tmp_path, monkeypatch):
    layer = find_raster(project)
    renderer = layer.renderer().type()
    first = read_minutes(tmp_path / "minutes.tif")
    drag(panel)
    panel.save()
    finish(panel)
    second = read_minutes(tmp_path / "minutes.tif")
    assert np.nanmin(second[:, :3]) < 1 + np.nanmin(second) < np.nanmin(first[:, :3])
    assert (layer.source(), layer.renderer().type()) == (str(tmp_path / "minutes.tif"), renderer)

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "other"), ""))
    drag(panel, kit.LEFT + 3000)
    panel.save(elsewhere=True)
    finish(panel)
    np.testing.assert_array_equal(read_minutes(tmp_path / "minutes.tif"), second)
    assert layer.source() == str(tmp_path / "other_travel_time.tif")
    assert np.nanmin(read_minutes(layer.source())[:, :3]) > np.nanmin(first[:, :3])


def test_a_cancelled_save_leaves_the_files(panel, hold, project, tmp_path):
    drag(panel)
    finish(panel)
    files = [tmp_path / "plan.gpkg", tmp_path / "minutes.tif"]
    contents = [file.read_bytes() for file in files]
    gate = hold("build_outcome")
    panel.save()
    gate.wait()
    panel.jobs.cancel()
    gate.opened.set()
    finish(panel)
    assert [file.read_bytes() for file in files] == contents
    assert not panel.adjustment.editor.is_saved and find_raster(project).source() == str(files[1])


@pytest.mark.parametrize("ending", ["close", "unload"])
def test_a_save_is_finished_before_the_result_closes(panel, project, monkeypatch, ending):
    panel.table.renamed.emit(1, "Kept")
    finish(panel)
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Save)
    if ending == "close":
        assert not panel.close()
        finish(panel)
    else:
        panel.save()
        panel.close_result()
        panel.jobs.shut_down()
    assert panel.adjustment is None and not has_draft_layers(project)
    assert kit.values(project.mapLayersByName("Regions")[0], "name")[0] == "Kept"


def test_a_bar_is_green_only_within_a_limit():
    table = load("algorithms.gui.adjust.table")
    unlimited = load("gossip_partition.editing.totals").LoadTotal("people", amount=5, target=5)
    capped = unlimited._replace(upper=6)
    loads = [unlimited, capped, capped._replace(amount=7, is_within_limits=False)]
    grey, green, red = map(table.choose_bar_colour, loads)
    assert grey.saturation() < 20 and green.green() > green.red() and red.red() > red.green()
