"""Small synthetic inputs made with QGIS and GDAL, and ways to run an algorithm."""

import hashlib
import os
import subprocess
import sys
from importlib import import_module

import numpy as np
import processing
import shapely
from osgeo import gdal, osr
from qgis.core import (
    NULL,
    QgsApplication,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop

from scripts.build_zip import CHECKOUT

# A territory of 8 km by 4 km in UTM zone 33, under 40 by 80 cells of 100 m.
UTM = "EPSG:32633"
LEFT, BOTTOM, RIGHT, TOP = 500_000, 5_000_000, 508_000, 5_004_000
BOX = shapely.box(LEFT, BOTTOM, RIGHT, TOP)
NORTH_UP = (LEFT, 100, 0, TOP, 0, -100)
PEOPLE = np.random.default_rng(0).integers(1, 50, (40, 80)).astype(np.float32)
TOTAL = float(PEOPLE.sum())


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings, self.errors = [], [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)


def run(tool="partition", log=None, **parameters):
    return processing.run(f"gossip:{tool}", parameters, feedback=log or Log())


def algorithm(tool):
    return QgsApplication.processingRegistry().createAlgorithmById(f"gossip:{tool}")


def new_context():
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


def in_task(tool, parameters, context, log):
    """Run on a worker thread, as the dialog does, and return whether it ran and its results."""
    loop, ended = QEventLoop(), []
    task = QgsProcessingAlgRunnerTask(algorithm(tool), parameters, context, log)
    task.executed.connect(lambda *ending: (ended.extend(ending), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    return ended


def python(*arguments, **environment):
    """Run Python in a process without QGIS, where the library has pyproj, and return its output."""
    command = [sys.executable, *map(str, arguments)]
    if "PYTHONPATH" in environment and "CONDA_PREFIX" in os.environ:  # conda's QGIS is found by it
        environment["PYTHONPATH"] += os.pathsep + os.environ.get("PYTHONPATH", "")
    environment = {**os.environ, **environment}
    done = subprocess.run(command, cwd=CHECKOUT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def memory(kind, shapes, crs=UTM, name="made", **columns):
    """Return a memory layer. Shapes are WKT, shapely or None; a column is (type, values)."""
    fields = "".join(f"&field={field}:{kind}" for field, (kind, _) in columns.items())
    layer = QgsVectorLayer(f"{kind}?crs={crs}{fields}", name, "memory")
    features = []
    for row, shape in enumerate(shapes):
        feature = QgsFeature(layer.fields())
        feature.setAttributes([values[row] for _, values in columns.values()])
        if shape is not None:
            feature.setGeometry(QgsGeometry.fromWkt(str(shape)))
        features.append(feature)
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def territory():
    return memory("Polygon", [BOX], name="territory")


def strips(count):
    """Return the territory cut into upright strips, from west to east."""
    edges = np.linspace(LEFT, RIGHT, count + 1)
    return shapely.box(edges[:-1], BOTTOM, edges[1:], TOP)


def saved(layer, path, name=None, encoding="UTF-8"):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.layerName, options.fileEncoding = name or path.stem, encoding
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.CreateOrOverwriteLayer
    context = QgsCoordinateTransformContext()
    assert QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)[0] == 0
    return str(path)


def raster(path, values=PEOPLE, place=NORTH_UP, crs=UTM, nodata=None, edit=None):
    """Write a GeoTIFF of (rows, columns) or (bands, rows, columns); `edit` gets the dataset."""
    bands = values.reshape(-1, *values.shape[-2:])
    name = "Byte" if values.dtype == np.uint8 else values.dtype.name
    size = (bands.shape[2], bands.shape[1])
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(path), *size, len(bands), gdal.GetDataTypeByName(name))
    if place:
        dataset.SetGeoTransform(place)
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetSpatialRef(reference)
    for number, band in enumerate(bands, 1):
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
        dataset.GetRasterBand(number).WriteRaster(0, 0, *size, band.tobytes())
    if edit:
        edit(dataset)
    del dataset
    return str(path)


def opened(path, name=None):
    layer = QgsVectorLayer(f"{path}|layername={name}" if name else str(path), name or "opened")
    assert layer.isValid(), (path, name)
    return layer


def layer_names(path):
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    names = {dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())}
    return names - {"layer_styles"}


def values(layer, field):
    return [feature[field] for feature in layer.getFeatures()]


def numbers(layer, field):
    return [np.nan if value == NULL else value for value in values(layer, field)]


def shapes(layer):
    return shapely.from_wkb([feature.geometry().asWkb().data() for feature in layer.getFeatures()])


def snapshot(folder):
    """Return every file in a folder, hidden ones too, with a digest of its bytes."""
    return {
        path.name: path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
    }


def finish_job(plugin, job):
    """Run a job of the Adjust panel on this thread, and return what it does."""
    feedback = import_module(f"{plugin.name}.gossip_partition.feedback").Feedback()
    result = None
    try:
        while True:
            result = job.send(result).work(feedback)
    except StopIteration as end:
        return end.value


def open_adjustment(plugin, path, ask_for_layer=None):
    opening = import_module(f"{plugin.name}.algorithms.gui.adjust.opening")
    return finish_job(plugin, opening.open_adjustment(path, ask_for_layer))
