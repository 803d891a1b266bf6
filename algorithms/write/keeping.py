"""The project's side of keeping a result: where its rasters are, and what its layers then show."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProcessingUtils, QgsProject, QgsProviderRegistry

from ...gossip_partition.specs.model import Tool
from ...gossip_partition.storage.exporting import StoredFiles
from ...gossip_partition.storage.geopackage import result_layers
from ...gossip_partition.storage.targets import name_grid_beside
from ..read.stored_result import find_result_path
from .map_layers import OUTPUT_PROPERTY, RUN_PROPERTY


def find_stored_files(path: Path, tool: Tool, project: QgsProject) -> StoredFiles:
    """Return a result's files. A raster is the one that its run put on the map, if there is one."""
    stored = StoredFiles.beside(path, tool)
    run_ids = {layer.customProperty(RUN_PROPERTY) for layer in _list_layers_of(path, project)}
    grid_of_output = {tool.output_name(name): name for name, _ in tool.grids}
    rasters = dict(stored.rasters)
    for layer in project.mapLayers().values():
        grid = grid_of_output.get(layer.customProperty(OUTPUT_PROPERTY))
        run_id = layer.customProperty(RUN_PROPERTY)
        if grid and run_id and run_id in run_ids and Path(layer.source()).is_file():
            rasters[grid] = Path(layer.source())
    return stored._replace(rasters=rasters)


def is_temporary(path: Path) -> bool:
    """Tell whether QGIS deletes a file when it closes."""
    return Path(QgsProcessingUtils.tempFolder()) in path.parents


def show_from_kept_files(stored: StoredFiles, kept: Path, project: QgsProject) -> None:
    """Point a result's layers at its copy in `kept`, so that a saved project finds them again."""
    tables = result_layers(kept)
    for layer in _list_layers_of(stored.geopackage, project):
        uri_parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        if uri_parts.get("layerName") in tables:  # else it is a layer of the user's
            source = QgsProviderRegistry.instance().encodeUri(
                "ogr", uri_parts | {"path": str(kept)}
            )
            layer.setDataSource(source, layer.name(), "ogr")
    for name, raster in stored.rasters.items():
        for layer in project.mapLayers().values():
            if layer.providerType() == "gdal" and Path(layer.source()) == raster:
                layer.setDataSource(str(name_grid_beside(kept, name)), layer.name(), "gdal")


def _list_layers_of(path: Path, project: QgsProject) -> list[QgsMapLayer]:
    return [layer for layer in project.mapLayers().values() if find_result_path(layer) == path]
