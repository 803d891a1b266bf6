"""The projection of the pages, and the ground that each one shows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsDistanceArea,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsRectangle,
    QgsUnitTypes,
)

from .plan import PrintedPlan

WGS84 = "EPSG:4326"
MAX_SCALE_ERROR = 0.01  # of a projection: with more, the scale bar would mislead
PROBE_DEGREES = 0.01  # the length of the lines on which that is measured
# A region's frame leaves out its smallest parts, up to this share of its area, ...
ISLET_SHARE = 0.03
MIN_ZOOM_GAIN = 1.5  # ... if that shows the rest at least this many times as large.


class Frame(NamedTuple):
    """A region's extents, in the projection of the pages."""

    shown: QgsRectangle
    whole: QgsRectangle


def choose_crs(plan: PrintedPlan) -> QgsCoordinateReferenceSystem:
    """Return the project's CRS if it is true to scale here, or else one centred on the regions."""
    own_crs = plan.regions.crs()
    degrees = QgsCoordinateReferenceSystem(WGS84)
    to_degrees = QgsCoordinateTransform(own_crs, degrees, plan.project)
    if not to_degrees.isValid():
        return own_crs
    inner_points = [feature.geometry().pointOnSurface() for feature in plan.features]
    places = [to_degrees.transform(point.asPoint()) for point in inner_points if not point.isNull()]
    if not places:
        return own_crs
    centre = _find_centre(places)
    for crs in (plan.project.crs(), own_crs):
        is_projected = crs.isValid() and not crs.isGeographic()
        if is_projected and _is_true_at(centre, QgsCoordinateTransform(degrees, crs, plan.project)):
            return crs
    return QgsCoordinateReferenceSystem.fromProj(
        f"+proj=laea +lat_0={centre.y():.2f} +lon_0={centre.x():.2f} +datum=WGS84"
    )


def frame_regions(plan: PrintedPlan, crs: QgsCoordinateReferenceSystem) -> list[Frame]:
    """Return the frame of each region, which has its depot in it."""
    to_map = QgsCoordinateTransform(plan.regions.crs(), crs, plan.project)

    def project(feature: QgsFeature) -> QgsGeometry:
        geometry = QgsGeometry(feature.geometry())
        geometry.transform(to_map)
        return geometry

    depot_layer = plan.find_layer("depots")
    depots = depot_layer.getFeatures() if depot_layer else []
    depot_of_id = {
        depot["region_id"]: project(depot) for depot in depots if not depot.geometry().isEmpty()
    }
    return [
        _frame_region(
            project(feature), depot_of_id.get(feature["region_id"]) if depot_of_id else None
        )
        for feature in plan.features
    ]


def _frame_region(geometry: QgsGeometry, depot: QgsGeometry | None) -> Frame:
    parts = sorted(geometry.asGeometryCollection(), key=QgsGeometry.area, reverse=True)
    kept_boxes = [depot.boundingBox()] if depot else []
    whole = join_extents([geometry.boundingBox(), *kept_boxes])
    area_left = geometry.area()
    least_area = ISLET_SHARE * area_left
    for part in parts:
        kept_boxes.append(part.boundingBox())
        area_left -= part.area()
        if area_left <= least_area:
            break
    main = join_extents(kept_boxes)
    is_worth_it = _measure_size(whole) >= MIN_ZOOM_GAIN * _measure_size(main)
    return Frame(main if is_worth_it else whole, whole)


def join_extents(extents: Iterable[QgsRectangle]) -> QgsRectangle:
    boxes = list(extents)
    return QgsRectangle(
        min(box.xMinimum() for box in boxes),
        min(box.yMinimum() for box in boxes),
        max(box.xMaximum() for box in boxes),
        max(box.yMaximum() for box in boxes),
    )


def measure_unit(crs: QgsCoordinateReferenceSystem) -> float:
    """Return the metres in a projection's unit."""
    metres = QgsUnitTypes.DistanceUnit.DistanceMeters
    return float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), metres))


def _measure_size(extent: QgsRectangle) -> float:
    return max(extent.width(), extent.height())


def _find_centre(places: list[QgsPointXY]) -> QgsPointXY:
    """Return the middle of some longitudes and latitudes, which may span the antimeridian."""
    first = places[0].x()
    longitudes = [first + (place.x() - first + 180) % 360 - 180 for place in places]
    latitudes = [place.y() for place in places]
    longitude = (min(longitudes) + max(longitudes)) / 2
    return QgsPointXY((longitude + 180) % 360 - 180, (min(latitudes) + max(latitudes)) / 2)


def _is_true_at(place: QgsPointXY, from_degrees: QgsCoordinateTransform) -> bool:
    """Whether a projection keeps lengths at a place, both east and north."""
    ground = QgsDistanceArea()
    ground.setSourceCrs(from_degrees.sourceCrs(), from_degrees.context())
    ground.setEllipsoid("EPSG:7030")
    metres_per_unit = measure_unit(from_degrees.destinationCrs())
    for east, north in ((PROBE_DEGREES, 0), (0, PROBE_DEGREES)):
        end = QgsPointXY(place.x() + east, place.y() + north)
        try:
            length = from_degrees.transform(place).distance(from_degrees.transform(end))
        except QgsCsException:
            return False
        if not abs(length * metres_per_unit / ground.measureLine(place, end) - 1) < MAX_SCALE_ERROR:
            return False
    return True
