"""The CRS of an input that states none."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from ..arrays import Array
from ..feedback import Feedback
from ..model.data import Crs, Geodesy, Layer, advise_assuming_crs
from .bands import StoredBand
from .formats import NETCDF

JSON = (".json", ".geojson", ".geojsonl", ".topojson")
CRS_SEARCH_BYTES = 4096  # at each end of a GeoJSON file, in which it would name its CRS


@dataclass(frozen=True)
class MissingCrs:
    """Gives an input the CRS that the user `assumed`, or that its format implies."""

    assumed: Crs | None
    geodesy: Geodesy
    feedback: Feedback

    def fill_in_layer(self, layer: Layer, path: Path | None) -> None:
        is_json = path is not None and path.suffix.lower() in JSON
        subject = f"The layer '{layer.name}'"
        if layer.geometries is None:
            if self.assumed and not layer.crs:
                layer.crs = self.assumed
                self.feedback.info(f"{layer.name}: any x and y are read in {layer.crs.name}.")
        elif layer.crs is None:
            likely_degrees = is_json and _are_degrees(shapely.get_coordinates(layer.geometries))
            layer.crs = self._choose_crs(subject, likely_degrees)
        elif path and is_json and layer.crs.turn and _is_projected_without_crs(layer, path):
            layer.crs = self._choose_crs(subject, likely_degrees=False)

    def fill_in_raster(self, raster: StoredBand) -> None:
        if raster.crs is None:
            rows, columns = raster.shape
            corner_cells = np.array([[0.5, 0.5, 1], [columns - 0.5, rows - 0.5, 1]])
            corners = corner_cells @ np.reshape(raster.affine, (2, 3)).T
            is_netcdf = any(path.lower().endswith(NETCDF) for path in raster.files)
            likely_degrees = is_netcdf and _are_degrees(corners)
            raster.crs = self._choose_crs(f"The raster '{raster.name}'", likely_degrees)

    def _choose_crs(self, subject: str, likely_degrees: bool) -> Crs | None:
        """Return the CRS to use. Degrees are likely if format and coordinates both suggest them."""
        if self.assumed and (self.assumed.turn or not likely_degrees):
            self.feedback.info(f"{subject} states no CRS, and is read in {self.assumed.name}.")
            return self.assumed
        if not likely_degrees:
            self.feedback.warn(f"{subject} states no CRS. To give it one, {advise_assuming_crs()}.")
            return None  # which the tools refuse
        self.feedback.warn(
            f"{subject} states no CRS, and is read as longitude and latitude in WGS 84."
        )
        return self.geodesy.crs("EPSG:4326")


def _are_degrees(points: Array) -> bool:
    slack = 0.01  # for rounding at the poles and the antimeridian
    lowest = (-180 - slack, -90 - slack)
    highest = (361, 90 + slack)
    return bool(((points >= lowest) & (points <= highest)).all())


def _is_projected_without_crs(layer: Layer, path: Path) -> bool:
    """Tell whether GeoJSON is only in degrees because GDAL says so of any that names no CRS."""
    if _are_degrees(shapely.get_coordinates(layer.shapes)) or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(CRS_SEARCH_BYTES)
        file.seek(max(path.stat().st_size - CRS_SEARCH_BYTES, 0))
        return b'"crs"' not in head + file.read()
