"""The CRS of an input that states none."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from ..arrays import Array
from ..feedback import Feedback
from ..model.data import Crs, Geodesy, Layer
from .bands import StoredBand
from .formats import NETCDF

JSON = (".json", ".geojson", ".geojsonl", ".topojson")
HEAD = 4096  # bytes at each end of a GeoJSON file, in which it would name its CRS


@dataclass(frozen=True)
class MissingCrs:
    """Gives an input the CRS that the user `assumed`, or that its format implies."""

    assumed: Crs | None
    geodesy: Geodesy
    feedback: Feedback

    def place_layer(self, layer: Layer, path: Path | None) -> None:
        if layer.crs and not self.assumed:
            return
        is_json = path is not None and path.suffix.lower() in JSON
        if layer.geometries is None:
            if self.assumed and not layer.crs:
                layer.crs = self.assumed
                self.feedback.info(f"{layer.name}: any x and y are read in {layer.crs.name}.")
        elif layer.crs is None:
            usual = is_json and _are_degrees(shapely.get_coordinates(layer.geometries))
            layer.crs = self._for(f"The layer '{layer.name}'", usual)
        elif path and is_json and layer.crs.turn and _is_projected_unsaid(layer, path):
            layer.crs = self._for(f"The layer '{layer.name}'", usual=False)

    def place_raster(self, raster: StoredBand) -> None:
        if raster.crs is None:
            rows, columns = raster.shape
            centres = np.array([[0.5, 0.5, 1], [columns - 0.5, rows - 0.5, 1]])
            usual = any(path.lower().endswith(NETCDF) for path in raster.files)
            usual &= _are_degrees(centres @ np.reshape(raster.affine, (2, 3)).T)
            raster.crs = self._for(f"The raster '{raster.name}'", usual)

    def _for(self, subject: str, usual: bool) -> Crs | None:
        """Return the CRS to use. `usual` says that format and coordinates both suggest degrees."""
        if self.assumed and (self.assumed.turn or not usual):
            self.feedback.info(f"{subject} states no CRS, and is read in {self.assumed.name}.")
            return self.assumed
        if not usual:
            from ..inputs.coordinates import SET_THE_CRS

            self.feedback.warn(f"{subject} states no CRS. To give it one, {SET_THE_CRS}.")
            return None  # which the tools refuse
        self.feedback.warn(
            f"{subject} states no CRS, and is read as longitude and latitude in WGS 84."
        )
        return self.geodesy.crs("EPSG:4326")


def _are_degrees(points: Array) -> bool:
    slack = 0.01  # for rounding at the poles and the antimeridian
    return bool(((points >= (-180 - slack, -90 - slack)) & (points <= (361, 90 + slack))).all())


def _is_projected_unsaid(layer: Layer, path: Path) -> bool:
    """Tell whether GeoJSON is only in degrees because GDAL says so of any that names no CRS."""
    if _are_degrees(shapely.get_coordinates(layer.shapes)) or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(HEAD)
        file.seek(max(path.stat().st_size - HEAD, 0))
        return b'"crs"' not in head + file.read()
