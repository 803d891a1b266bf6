"""The travel-time raster that goes with a result, which is redrawn when the result is saved."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Collection
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProject, QgsRasterLayer

from ....gossip_partition.model.data import Outcome
from ....gossip_partition.storage.targets import name_grid_beside, writing
from ...write import writers
from ...write.map_layers import OUTPUT_PROPERTY, RUN_PROPERTY

GRID = "travel_time"  # its key in an outcome


class TimeRaster:
    """The raster that the result's run put on the map, and the one beside its GeoPackage."""

    def __init__(self, result_path: Path, run_ids: Collection[str], new_path: Path) -> None:
        """Saving to a `new_path` leaves these files with the earlier plan, and makes one there."""
        self._project = QgsProject.instance()
        beside = name_grid_beside(result_path, GRID).resolve()
        self._old_files = {  # by layer id
            layer.id(): Path(layer.source()).resolve()
            for layer in self._project.mapLayers().values()
            if isinstance(layer, QgsRasterLayer) and os.path.isfile(layer.source())
            if _is_output_of(layer, run_ids) or Path(layer.source()).resolve() == beside
        }
        files = {*self._old_files.values(), *filter(Path.is_file, [beside])}
        is_moved = new_path.resolve() != result_path.resolve()
        moved = name_grid_beside(new_path, GRID)
        self._new_file_of = {file: moved if is_moved else file for file in files}

    def list_writers(self, outcome: Outcome) -> dict[Path, Callable[[Outcome, Path], object]]:
        """Return what writes the raster of an outcome, by its file."""
        files = self._new_file_of.values() if GRID in outcome.grids else []
        return dict.fromkeys(files, _write_times)

    def release_files(self) -> None:
        """Show the layers from copies, as Windows cannot replace a file that QGIS has open."""
        for layer_id, file in self._old_files.items():
            copy = Path(QgsProcessingUtils.generateTempFilename(file.name))
            with writing(copy):
                shutil.copyfile(file, copy)
            self._show_file(layer_id, copy)

    def show_files(self, *, is_redrawn: bool) -> None:
        """Show the layers from their files again: the new ones, if those were written."""
        for layer_id, file in self._old_files.items():
            self._show_file(layer_id, self._new_file_of[file] if is_redrawn else file)

    def _show_file(self, layer_id: str, file: Path) -> None:
        layer = self._project.mapLayer(layer_id)
        if layer is not None:  # else the user has removed it meanwhile
            layer.setDataSource(str(file), layer.name(), "gdal")
            layer.triggerRepaint()


def _is_output_of(layer: QgsRasterLayer, run_ids: Collection[str]) -> bool:
    is_times = layer.customProperty(OUTPUT_PROPERTY) == GRID.upper()
    return is_times and layer.customProperty(RUN_PROPERTY) in run_ids


def _write_times(outcome: Outcome, draft: Path) -> None:
    writers.write_grid(outcome.grids[GRID], draft)
