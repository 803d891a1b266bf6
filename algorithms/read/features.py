"""The features of any QGIS source, as a `Layer`."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import shapely
from osgeo import gdal
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...gossip_partition.arrays import Array
from ...gossip_partition.errors import InputError
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.files.encoding import guess_encoding
from ...gossip_partition.model.data import Crs, Layer
from ..adapters.fields import geometry_from_wkb, to_column

# How much is done between two looks at the Cancel button. Less is slower, and quicker to stop.
FEATURES_PER_REPORT = 5_000
GEOMETRIES_PER_BATCH = 50_000
# The first five bytes of WKB that shapely reads as it is: Point to MultiPolygon, in two dimensions.
PLAIN_WKB_HEADERS = {b"\1" + code.to_bytes(4, "little") for code in range(1, 7)}
REPLACEMENT_CHARACTER = "\ufffd"  # which QGIS puts for a byte that it cannot decode


@dataclass(frozen=True)
class FeatureReader:
    """A source, with what was learnt about its layer on the main thread."""

    source: QgsProcessingFeatureSource
    name: str
    crs: Crs | None
    fields: Collection[str]  # those to read
    is_selection: bool = False
    shapefile: str | None = None  # the source, if its text can be read again as bytes
    numeric_fields: tuple[str, ...] = ()  # all of them, whether they are read or not

    def read(self, feedback: Feedback) -> Layer:
        """Read every feature, valid or not: the tools do their own repairs."""
        fields = self.source.fields()
        indexes = [index for index, field in enumerate(fields) if field.name() in self.fields]
        request = QgsFeatureRequest().setSubsetOfAttributes(indexes)
        is_spatial = self.source.wkbType() != QgsWkbTypes.Type.NoGeometry
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        total = max(self.source.featureCount(), 1)
        feature_ids = []
        wkbs = []
        attributes: dict[int, list[object]] = {index: [] for index in indexes}
        features = self.source.getFeatures(request, unchecked)
        gdal.ErrorReset()
        for number, feature in enumerate(features):
            if number % FEATURES_PER_REPORT == 0:
                feedback.progress(number / total)
            feature_ids.append(feature.id())
            wkbs.append(feature.geometry().asWkb().data() if is_spatial else b"")
            if is_spatial and not wkbs[-1]:
                self._require_no_failure()
            for index, values in attributes.items():
                values.append(feature[index])
        self._require_no_failure()

        columns = {
            fields[index].name(): to_column(fields[index], values)
            for index, values in attributes.items()
        }
        geometries = self._parse_geometries(wkbs, feedback) if is_spatial else None
        columns = self._mend_garbled_text(columns, feature_ids, feedback)
        layer = Layer(self.name, columns, geometries, self.crs, numeric_fields=self.numeric_fields)
        # A selection comes in the order of a hash table, which differs from run to run.
        return layer.take(np.argsort(feature_ids)) if self.is_selection else layer

    def _require_no_failure(self) -> None:
        """QGIS passes over what GDAL cannot read, as an empty feature or an early end."""
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise InputError(
                f"The layer {self.name!r} cannot be read to its end ({gdal.GetLastErrorMsg()})."
                " The file is damaged or incomplete: fetch or export it again."
            )

    def _parse_geometries(self, wkbs: list[bytes], feedback: Feedback) -> Array:
        """Return a shapely geometry for each WKB, or None for an empty one."""
        geometries = np.full(len(wkbs), None, object)
        for start in range(0, len(wkbs), GEOMETRIES_PER_BATCH):
            feedback.check()
            rows = slice(start, start + GEOMETRIES_PER_BATCH)
            plain = [wkb if wkb[:5] in PLAIN_WKB_HEADERS else _linearise(wkb) for wkb in wkbs[rows]]
            geometries[rows] = shapely.from_wkb(np.array(plain, object), on_invalid="ignore")
        malformed = [row for row in np.flatnonzero(shapely.is_missing(geometries)) if wkbs[row]]
        for row in malformed:  # open rings, for the most part
            geometry = geometry_from_wkb(_linearise(wkbs[row]) or b"")
            mended_wkb = geometry.makeValid().asWkb().data()
            geometries[row] = shapely.from_wkb(mended_wkb or None, on_invalid="ignore")
            if geometries[row] is None:
                raise InputError(
                    f"{self.name}: the geometry of feature {row + 1} cannot be read. Repair it, or"
                    " convert it to plain points, lines or polygons."
                )
        if malformed:
            feedback.info(f"{self.name}: mended {len(malformed):,} geometries with loose ends.")
        return geometries

    def _mend_garbled_text(
        self, columns: dict[str, Array], feature_ids: list[int], feedback: Feedback
    ) -> dict[str, Array]:
        """Read again, in the code page that fits, the text that QGIS could not decode."""
        text_fields = [name for name, values in columns.items() if values.dtype == object]
        texts = (str(value) for name in text_fields for value in columns[name])
        if not any(REPLACEMENT_CHARACTER in text for text in texts):
            return columns
        if self.shapefile is None:
            feedback.warn(
                f"Some text in {self.name!r} is garbled: set the encoding in its properties."
            )
            return columns
        raw_columns = self._read_text_as_bytes(text_fields, feature_ids)
        sample = b"\n".join(value for values in raw_columns.values() for value in values)
        encoding = guess_encoding(sample, self.name, None, feedback)
        return columns | {
            name: np.array([value.decode(encoding, "replace") or None for value in values], object)
            for name, values in raw_columns.items()
        }

    def _read_text_as_bytes(
        self, text_fields: list[str], feature_ids: list[int]
    ) -> dict[str, list[bytes]]:
        """Return the bytes of those text fields that are stored in the shapefile."""
        layer = QgsVectorLayer(self.shapefile, self.name, "ogr")
        layer.setProviderEncoding("ISO-8859-1")  # one character for each byte
        rows_by_id = {feature.id(): feature.attributes() for feature in layer.getFeatures()}
        raw_columns = {}
        for name in text_fields:
            index = self.source.fields().indexOf(name)
            if index < layer.fields().count():  # joined and virtual fields come after
                texts = (rows_by_id[feature_id][index] or "" for feature_id in feature_ids)
                raw_columns[name] = [text.encode("latin-1", "replace") for text in texts]
        return raw_columns


def _linearise(wkb: bytes) -> bytes | None:
    """Return any WKB in two dimensions, with straight segments in place of curves."""
    if not wkb:
        return None
    geometry = geometry_from_wkb(wkb)  # named, to outlive the pointer that `constGet` gives
    shape = geometry.constGet().segmentize()
    shape.dropZValue()
    shape.dropMValue()
    return shape.asWkb().data()
