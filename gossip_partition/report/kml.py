"""A plan as KML, for Google Earth and the map apps of a field team."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..geometry.projection import transform_between
from ..geometry.rings import densified
from ..inputs.depots import names_of
from ..model.data import Layer, Outcome, python_values
from .colours import BORDER, region_colours
from .headline import title
from .markup import Markup, tag
from .wording import region_names

FILL = "80"  # the opacity, in hexadecimal
EDGES = 200  # across a projected map, at the least: a longer edge would bend in degrees


def kml(outcome: Outcome) -> str:
    """Return the regions, the depots and any demand points, in their regions' colours."""
    regions, geodesy = outcome.layers.get("regions"), outcome.geodesy
    if regions is None or geodesy is None:
        raise InputError("This result has no regions to draw: export it as .xlsx or .csv.")
    ids, names = python_values(regions.columns["region_id"]), region_names(regions)
    row = {key: index for index, key in enumerate(ids)}
    folders, crs = [], regions.known_crs
    to_lonlat = transform_between(geodesy, crs, geodesy.crs("EPSG:4326"))
    for key in ("regions", "depots", "assignments"):
        layer = outcome.layers.get(key)
        if layer is None or (key == "assignments" and layer.geometry_type == "MultiPolygon"):
            continue
        shapes, own = layer.shapes, [row.get(k) for k in python_values(layer.columns["region_id"])]
        if key == "regions" and not crs.turn:
            west, south, east, north = shapely.total_bounds(shapes)
            shapes = densified(shapes, max(east - west, north - south) / EDGES)
        labels = (
            names_of(layer) if key == "assignments" else [k is not None and names[k] for k in own]
        )
        marks = _placemarks(layer, shapely.transform(shapes, to_lonlat), labels, own)
        folders.append(tag("Folder", tag("name", key.capitalize()), *marks))
    styles = [_style(index, colour) for index, colour in enumerate(region_colours(regions.shapes))]
    document = tag("Document", tag("name", title(outcome)), *styles, *folders)
    root = tag("kml", document, xmlns="http://www.opengis.net/kml/2.2")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n'


def _placemarks(
    layer: Layer, shapes: Array, labels: Sequence[object], regions: Sequence[int | None]
) -> Iterator[Markup]:
    columns = {name: python_values(values) for name, values in layer.columns.items()}
    for index in np.flatnonzero(shapely.get_num_coordinates(shapes)).tolist():
        data = [
            tag("Data", tag("value", _text(values[index])), name=name)
            for name, values in columns.items()
            if values[index] is not None
        ]
        parts = [_geometry(part) for part in shapely.get_parts(shapes[index])]
        yield tag(
            "Placemark",
            tag("name", labels[index] or ""),
            None if regions[index] is None else tag("styleUrl", f"#region{regions[index]}"),
            tag("ExtendedData", *data),
            parts[0] if len(parts) == 1 else tag("MultiGeometry", *parts),
        )


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _geometry(shape: shapely.Geometry) -> Markup:
    if isinstance(shape, shapely.Point):
        return tag("Point", _coordinates(shape))
    outer, *holes = (tag("LinearRing", _coordinates(ring)) for ring in shapely.get_rings(shape))
    inner = (tag("innerBoundaryIs", hole) for hole in holes)
    return tag("Polygon", tag("tessellate", 1), tag("outerBoundaryIs", outer), *inner)


def _coordinates(shape: shapely.Geometry) -> Markup:
    points = shapely.get_coordinates(shape).tolist()
    return tag("coordinates", " ".join(f"{x - 360 * (x > 180):.7f},{y:.7f}" for x, y in points))


def _style(index: int, colour: str) -> Markup:
    def abgr(opacity: str, colour: str) -> Markup:
        return tag("color", opacity + bytes.fromhex(colour[1:])[::-1].hex())

    return tag(
        "Style",
        tag("IconStyle", abgr("ff", colour), tag("scale", 0.8)),
        tag("LineStyle", abgr("ff", BORDER), tag("width", 2)),
        tag("PolyStyle", abgr(FILL, colour)),
        id=f"region{index}",
    )
