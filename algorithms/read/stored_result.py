"""The result GeoPackage behind a layer of the project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProviderRegistry

from ...gossip_partition.errors import InputError
from ...gossip_partition.model.data import Outcome
from ...gossip_partition.results.reopening import up_to_date
from ...gossip_partition.storage.geopackage import result_format
from ...gossip_partition.storage.stored import read_stored
from ..adapters.geodesy import QgisGeodesy


def find_result_path(layer: QgsMapLayer | None) -> Path | None:
    """Return the result GeoPackage that a layer comes from, if it comes from one."""
    if layer is None or layer.providerType() != "ogr":
        return None
    uri_parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(uri_parts.get("path") or "")
    return path if result_format(path) else None


def require_result_path(layer: QgsMapLayer) -> Path:
    path = find_result_path(layer)
    if path is None:
        raise InputError(
            f"'{layer.name()}' is not in a result GeoPackage: run its tool with that output, or"
            " make one from any regions with Score regions."
        )
    return path


def read_result(layer: QgsMapLayer, geodesy: QgisGeodesy) -> Outcome:
    """Read the whole result of which `layer` is a part."""
    return read_result_file(require_result_path(layer), geodesy)


def read_result_file(path: Path, geodesy: QgisGeodesy) -> Outcome:
    return up_to_date(read_stored(path, geodesy), geodesy)
