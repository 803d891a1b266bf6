"""A real QGIS with a clean profile, into which the built zip is installed.

rasterio, geopandas and pyproj cannot be imported in this process, so run these tests on their own:
`python -m pytest tests/algorithms`.
"""

import gc
import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest
import qgis.utils
from qgis.core import QgsApplication, QgsLayerTreeModel, QgsProject
from qgis.gui import QgsLayerTreeView, QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtWidgets import QMainWindow

from scripts.build_zip import PLUGIN, build

ABSENT = ("rasterio", "geopandas", "pyproj", "pyogrio", "pandas", "matplotlib", "tqdm")
HOME = Path(tempfile.mkdtemp(prefix="gossip-qgis-"))
PLUGINS = HOME / "plugins"

os.environ.update(
    QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=str(HOME), XDG_RUNTIME_DIR=str(HOME)
)
sys.modules.update(dict.fromkeys(ABSENT))
with zipfile.ZipFile(build(HOME)) as archive:
    archive.extractall(PLUGINS)
sys.path.insert(0, str(PLUGINS))


class Interface:
    """The little that Processing's dialogs ask of QGIS's main window."""

    def __init__(self):
        self.window = QMainWindow()
        self.canvas = QgsMapCanvas(self.window)
        self.bar = QgsMessageBar(self.window)
        self.tree = QgsLayerTreeView(self.window)
        self.model = QgsLayerTreeModel(QgsProject.instance().layerTreeRoot())
        self.tree.setModel(self.model)
        self.plugins = self.window.menuBar().addMenu("Plugins")

    def mainWindow(self):
        return self.window

    def mapCanvas(self):
        return self.canvas

    def messageBar(self):
        return self.bar

    def layerTreeView(self):
        return self.tree

    def pluginMenu(self):
        return self.plugins

    def activeLayer(self):
        return self.tree.currentLayer()

    def __getattr__(self, name):
        return lambda *_: None


# Started at import, since test modules import `processing` and the plugin.
QgsApplication.setOrganizationName("Gossip Territories tests")
APPLICATION = QgsApplication([], True, str(HOME))
APPLICATION.initQgis()
qgis.utils.iface = Interface()
sys.path.append(str(Path(APPLICATION.pkgDataPath(), "python", "plugins")))


@pytest.fixture(scope="session", autouse=True)
def plugin():
    from processing.core.Processing import Processing

    Processing.initialize()
    qgis.utils.plugin_paths = [str(PLUGINS)]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.loadPlugin(PLUGIN)
    assert qgis.utils.startProcessingPlugin(PLUGIN)
    yield PLUGINS / PLUGIN
    assert qgis.utils.unloadPlugin(PLUGIN)
    assert APPLICATION.processingRegistry().providerById("gossip") is None


@pytest.fixture(autouse=True)
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()


def pytest_unconfigure():
    while gc.collect():  # a dialog that is freed later would close its rasters after GDAL has gone
        pass
    APPLICATION.exitQgis()
    shutil.rmtree(HOME)
