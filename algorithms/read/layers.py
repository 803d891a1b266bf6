"""The features of any QGIS source, as a `Layer`."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import shapely
from osgeo import gdal
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...gossip_partition.arrays import Array
from ...gossip_partition.errors import InputError
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.files.encoding import guess_encoding
from ...gossip_partition.model.data import Crs, Layer
from ..adapters.fields import column

STEP = 5_000  # features between two looks at the Cancel button
PLAIN_TYPES = {  # WKB that shapely reads as it is: from Point to MultiPolygon, in two dimensions
    b"\1" + code.to_bytes(4, "little") for code in range(1, 7)
}
NOT_DECODED = "\ufffd"


@dataclass(frozen=True)
class Features:
    """A source, with what was learnt about its layer on the main thread."""

    source: QgsProcessingFeatureSource
    name: str
    crs: Crs | None
    fields: Collection[str]  # those to read
    selected: bool = False
    shapefile: str | None = None  # the source, if its text can be read again as bytes
    numeric: tuple[str, ...] = ()  # the names of all numeric fields

    def read(self, feedback: Feedback) -> Layer:
        """Read every feature, valid or not: the tools do their own repairs."""
        fields = self.source.fields()
        indexes = [index for index, field in enumerate(fields) if field.name() in self.fields]
        request = QgsFeatureRequest().setSubsetOfAttributes(indexes)
        spatial = self.source.wkbType() != QgsWkbTypes.Type.NoGeometry
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        total = max(self.source.featureCount(), 1)
        ids, shapes = [], []
        attributes: dict[int, list[object]] = {index: [] for index in indexes}
        features = self.source.getFeatures(request, unchecked)
        gdal.ErrorReset()
        for number, feature in enumerate(features):
            if number % STEP == 0:
                feedback.progress(number / total)
            ids.append(feature.id())
            shapes.append(feature.geometry().asWkb().data() if spatial else b"")
            if spatial and not shapes[-1]:
                self._require_no_failure()
            for index, values in attributes.items():
                values.append(feature[index])
        self._require_no_failure()

        columns = {fields[i].name(): column(fields[i], values) for i, values in attributes.items()}
        geometries = self._geometries(shapes, feedback) if spatial else None
        layer = Layer(self.name, self._decoded(columns, ids, feedback), geometries, self.crs)
        layer.numeric_fields = self.numeric
        # A selection comes in the order of a hash table, which differs from run to run.
        return layer.take(np.argsort(ids)) if self.selected else layer

    def _require_no_failure(self) -> None:
        """QGIS passes over what GDAL cannot read, as an empty feature or an early end."""
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise InputError(
                f"The layer {self.name!r} cannot be read to its end ({gdal.GetLastErrorMsg()})."
                " The file is damaged or incomplete: fetch or export it again."
            )

    def _geometries(self, shapes: list[bytes], feedback: Feedback) -> Array:
        geometries = np.full(len(shapes), None, object)
        for start in range(0, len(shapes), 10 * STEP):
            feedback.check()
            rows = slice(start, start + 10 * STEP)
            plain = [wkb if wkb[:5] in PLAIN_TYPES else _linear(wkb) for wkb in shapes[rows]]
            geometries[rows] = shapely.from_wkb(np.array(plain, object), on_invalid="ignore")
        malformed = [row for row in np.flatnonzero(shapely.is_missing(geometries)) if shapes[row]]
        for row in malformed:  # open rings, for the most part
            mended = _geometry(_linear(shapes[row]) or b"").makeValid().asWkb().data()
            geometries[row] = shapely.from_wkb(mended or None, on_invalid="ignore")
            if geometries[row] is None:
                raise InputError(
                    f"{self.name}: the geometry of feature {row + 1} cannot be read. Repair it, or"
                    " convert it to plain points, lines or polygons."
                )
        if malformed:
            feedback.info(f"{self.name}: mended {len(malformed):,} geometries with loose ends.")
        return geometries

    def _decoded(
        self, columns: dict[str, Array], ids: list[int], feedback: Feedback
    ) -> dict[str, Array]:
        """Read again, in the code page that fits, the text that QGIS could not decode."""
        texts = [name for name, values in columns.items() if values.dtype == object]
        if not any(NOT_DECODED in str(value) for name in texts for value in columns[name]):
            return columns
        if self.shapefile is None:
            feedback.warn(
                f"Some text in {self.name!r} is garbled: set the encoding in its properties."
            )
            return columns
        raw = QgsVectorLayer(self.shapefile, self.name, "ogr")
        raw.setProviderEncoding("ISO-8859-1")  # one character for each byte
        rows = {feature.id(): feature.attributes() for feature in raw.getFeatures()}
        places = {name: self.source.fields().indexOf(name) for name in texts}
        stored = {
            name: [(rows[row][place] or "").encode("latin-1", "replace") for row in ids]
            for name, place in places.items()
            if place < raw.fields().count()
        }
        sample = b"\n".join(value for values in stored.values() for value in values)
        encoding = guess_encoding(sample, self.name, None, feedback)
        return columns | {
            name: np.array([value.decode(encoding, "replace") or None for value in values], object)
            for name, values in stored.items()
        }


def _linear(wkb: bytes) -> bytes | None:
    """Return any WKB in two dimensions, with straight segments in place of curves."""
    if not wkb:
        return None
    geometry = _geometry(wkb)
    shape = geometry.constGet().segmentize()
    shape.dropZValue()
    shape.dropMValue()
    return shape.asWkb().data()


def _geometry(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry
