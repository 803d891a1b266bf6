"""What to call the place that a run is about, so that the results of a batch can be told apart."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

PLACE_OPTIONS = ("boundary", "areas", "input", "demand")  # the first that is given names the place
PLACE_PROPERTY = "gossip/place"  # the custom property in which a result's layers keep that name

# Names that many places share. Processing calls each feature of an iterating run "output".
NAME_OF_NO_PLACE = re.compile(
    r"|boundary|boundaries|border|outline|aoi|territory|(scored )?regions|geopackage|output|layer"
    r"|memory:.*",
    re.IGNORECASE,
)
NAME_FIELDS = ("name", "name_?en", "(name|nom).*", ".*(name|_en)")  # the likeliest first


def name_place(layer: QgsVectorLayer, source: QgsProcessingFeatureSource, path: Path | None) -> str:
    """Return a layer's name or, if that says nothing, that of its one feature, file or folder."""
    texts = _read_only_feature(source)
    feature_name = _choose_name(texts)
    first_text = min(texts.values(), key=_looks_like_code, default="")
    is_one_of_many = bool(layer.subsetString()) or layer.featureCount() > 1
    names = [feature_name, first_text] if is_one_of_many else []
    names += [layer.customProperty(PLACE_PROPERTY) or "", layer.name(), feature_name]
    if path is not None:
        is_temporary = Path(QgsProcessingUtils.tempFolder()) in path.parents
        names += [path.stem] if is_temporary else [path.stem, path.parent.name]
    return next((name for name in [*names, first_text] if not NAME_OF_NO_PLACE.fullmatch(name)), "")


def find_iterated_layers(layer: QgsVectorLayer, project: QgsProject | None) -> list[str]:
    """Return the ids of the layers from which an iterating run may have copied this one feature."""
    is_copy = layer.providerType() == "memory" and layer.featureCount() == 1
    if project is None or not is_copy or project.mapLayer(layer.id()):
        return []
    return [
        other.id()
        for other in project.mapLayers().values()
        if isinstance(other, QgsVectorLayer)
        and other.fields().names() == layer.fields().names()
        and other.wkbType() == layer.wkbType()
        and other.extent().intersects(layer.extent())
    ]


def _read_only_feature(source: QgsProcessingFeatureSource) -> dict[str, str]:
    """Return the texts of a source's one feature, by field; none if it has several."""
    if source.featureCount() != 1:
        return {}
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    return {
        field: value.strip()
        for feature in source.getFeatures(request, unchecked)
        for field, value in zip(source.fields().names(), feature.attributes(), strict=True)
        if isinstance(value, str) and value.strip()
    }


def _looks_like_code(text: str) -> bool:
    return any(map(str.isdigit, text))


def _choose_name(texts: dict[str, str]) -> str:
    names = (
        text
        for pattern in NAME_FIELDS
        for field, text in texts.items()
        if re.fullmatch(pattern, field, re.IGNORECASE)
    )
    return next(names, "")
