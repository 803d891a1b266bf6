"""The time and the size of printed pages: five new clinics beside Las Palmas' 26 hospitals.

    python -m benchmarks.pages

QGIS is already open. The 32 pages show the population and the people out of reach, and are then
printed again with the city's streets ticked.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from scripts.build_zip import CHECKOUT, PLUGIN, build


def plan_clinics(city: Path, folder: Path) -> None:
    import geopandas as gpd  # not at the top: it must stay out of QGIS

    sites = gpd.read_file(city / "facilities.gpkg")
    for amenity in ("hospital", "school"):
        sites[sites.amenity == amenity].to_file(folder / f"{amenity}.gpkg")
    inputs = [city / "boundary.geojson", city / "population.tif", "--roads", city / "roads.gpkg"]
    lists = ["--depots", folder / "hospital.gpkg", "--candidates", folder / "school.gpkg"]
    choices = ["--mode", "walk", "--within-min", "15", "--add", "5", "--objective", "coverage"]
    command = [sys.executable, "-m", "gossip_partition", "travel", *inputs, *lists, *choices]
    subprocess.run([*command, "-o", folder / "clinics.gpkg", "-q"], cwd=CHECKOUT, check=True)


def print_pages(city: Path, folder: Path) -> None:
    """Run inside QGIS, and print the figures."""
    from qgis.core import (
        QgsApplication,
        QgsProcessingContext,
        QgsProcessingFeedback,
        QgsProject,
        QgsRasterLayer,
        QgsVectorLayer,
    )

    application = QgsApplication([], True, str(folder))
    application.initQgis()
    sys.path.insert(0, str(folder))
    plugin = __import__(PLUGIN).classFactory(None)
    plugin.initProcessing()
    project = QgsProject.instance()
    pdf = folder / "clinics.pdf"
    for case, has_streets in (("As it comes", False), ("With streets", True)):
        project.addMapLayer(QgsRasterLayer(str(city / "population.tif"), "population"))
        if has_streets:
            project.addMapLayer(QgsVectorLayer(str(city / "roads.gpkg"), "Streets"))
        regions = QgsVectorLayer(f"{folder / 'clinics.gpkg'}|layername=regions", "Regions")
        parameters = {"INPUT": project.addMapLayer(regions), "OUTPUT": str(pdf)}
        context = QgsProcessingContext()
        context.setProject(project)
        feedback = QgsProcessingFeedback()
        algorithm = application.processingRegistry().createAlgorithmById("gossip:layout")
        start = time.process_time()
        _, has_run = algorithm.run(parameters, context, feedback)
        seconds = time.process_time() - start
        if not has_run:
            raise SystemExit(feedback.textLog())
        pages = regions.featureCount() + 1
        print(f"{case}: {pages} pages, {seconds:.1f} s of CPU, {pdf.stat().st_size / 1e6:.1f} MB")
        project.clear()
    plugin.unload()
    application.exitQgis()


def main() -> None:
    from .measure import data_folder

    city = data_folder() / "las_palmas"
    with tempfile.TemporaryDirectory() as folder:
        plan_clinics(city, Path(folder))
        with zipfile.ZipFile(build(Path(folder))) as archive:
            archive.extractall(folder)
        offscreen = {"QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": folder}
        offscreen["GDAL_PAM_ENABLED"] = "NO"  # or QGIS leaves statistics beside the raster
        command = [sys.executable, "-m", "benchmarks.pages", "--inside", str(city), folder]
        subprocess.run(command, cwd=CHECKOUT, env=os.environ | offscreen, check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--inside"]:
        print_pages(Path(sys.argv[2]), Path(sys.argv[3]))
    else:
        main()
