"""The result GeoPackage behind a layer of the project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsCoordinateTransformContext, QgsMapLayer, QgsProviderRegistry

from ...gossip_partition.errors import InputError
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.model.data import Layer, Outcome
from ...gossip_partition.results.reopening import up_to_date
from ...gossip_partition.storage import Targets, publish
from ...gossip_partition.storage.geopackage import result_format
from ...gossip_partition.storage.stored import read_stored
from ..adapters.geodesy import QgisGeodesy
from ..write import writers


def result_path(layer: QgsMapLayer | None) -> Path | None:
    if layer is None or layer.providerType() != "ogr":
        return None
    path = Path(QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).get("path") or "")
    return path if result_format(path) else None


def stored_result(
    layer: QgsMapLayer, context: QgsCoordinateTransformContext
) -> tuple[Outcome, QgisGeodesy]:
    path, geodesy = result_path(layer), QgisGeodesy(context)
    if path is None:
        raise InputError(
            f"'{layer.name()}' is not in a result GeoPackage: run its tool with that output, or"
            " make one from any regions with Score regions."
        )
    return up_to_date(read_stored(path, geodesy), geodesy), geodesy


def write(outcome: Outcome, targets: Targets, geodesy: QgisGeodesy, feedback: Feedback) -> None:
    """Write through the safe writer: every file, or none."""

    def write_layer(layer: Layer, path: Path, options: dict[str, str]) -> None:
        writers.write_layer(layer, path, options, geodesy, feedback)

    publish(outcome, targets, [], write_layer, writers.write_grid, feedback)
