"""A plan as KML, for Google Earth and the map apps of a field team."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..geometry.lonlat import convert_to_lonlat
from ..inputs.row_names import names_of
from ..model.data import Layer, Outcome, python_values
from ..results.colours import list_colours
from .colours import BORDER
from .headline import title
from .markup import Markup, tag
from .values import format_attribute, list_plain_values
from .vocabulary import Vocabulary
from .wording import region_names

# Opacities, in hexadecimal.
OPAQUE = "ff"
HALF_OPAQUE = "80"
DECIMALS = 7  # of a degree: about a centimetre
FIGURE_DIGITS = 12


def kml(outcome: Outcome) -> str:
    """Return the regions, the depots and any demand points, in their regions' colours."""
    regions = outcome.layers.get("regions")
    geodesy = outcome.geodesy
    if regions is None or geodesy is None:
        raise InputError("This result has no regions to draw: export it as .xlsx or .csv.")
    ids = python_values(regions.columns["region_id"])
    row_of_id = {region_id: row for row, region_id in enumerate(ids)}
    words = Vocabulary.of(outcome.settings, outcome.tool)
    names = list(map(words.name_region, region_names(regions)))

    folders = []
    for key in ("regions", "depots", "assignments"):
        layer = outcome.layers.get(key)
        if layer is None or (key == "assignments" and layer.geometry_type == "MultiPolygon"):
            continue
        region_rows = list(map(row_of_id.get, python_values(layer.columns["region_id"])))
        labels: Sequence[object]
        if key == "assignments":
            labels = names_of(layer)
        else:
            labels = ["" if row is None else names[row] for row in region_rows]
        lonlat_shapes = convert_to_lonlat(layer, geodesy, DECIMALS).shapes
        placemarks = _render_placemarks(layer, lonlat_shapes, labels, region_rows)
        folders.append(tag("Folder", tag("name", words.say(key.capitalize())), *placemarks))

    colours = list_colours(regions)
    styles = [_render_style(row, colour) for row, colour in enumerate(colours)]
    document = tag("Document", tag("name", title(outcome)), *styles, *folders)
    root = tag("kml", document, xmlns="http://www.opengis.net/kml/2.2")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n'


def _render_placemarks(
    layer: Layer, shapes: Array, labels: Sequence[object], region_rows: Sequence[int | None]
) -> Iterator[Markup]:
    """Yield a placemark for each shape that is not empty, with the layer's attributes."""
    columns = {name: list_plain_values(values) for name, values in layer.columns.items()}
    for row in np.flatnonzero(shapely.get_num_coordinates(shapes)).tolist():
        attributes = [
            tag("Data", tag("value", format_attribute(values[row], FIGURE_DIGITS)), name=name)
            for name, values in columns.items()
            if values[row] is not None
        ]
        parts = [_render_geometry(part) for part in shapely.get_parts(shapes[row])]
        region_row = region_rows[row]
        yield tag(
            "Placemark",
            tag("name", labels[row] or ""),
            None if region_row is None else tag("styleUrl", f"#region{region_row}"),
            tag("ExtendedData", *attributes),
            parts[0] if len(parts) == 1 else tag("MultiGeometry", *parts),
        )


def _render_geometry(shape: shapely.Geometry) -> Markup:
    if isinstance(shape, shapely.Point):
        return tag("Point", _render_coordinates(shape))
    rings = shapely.get_rings(shape)
    shell, *holes = (tag("LinearRing", _render_coordinates(ring)) for ring in rings)
    inner_boundaries = (tag("innerBoundaryIs", hole) for hole in holes)
    return tag("Polygon", tag("tessellate", 1), tag("outerBoundaryIs", shell), *inner_boundaries)


def _render_coordinates(shape: shapely.Geometry) -> Markup:
    points = shapely.get_coordinates(shape).tolist()
    return tag("coordinates", " ".join(f"{x:.{DECIMALS}f},{y:.{DECIMALS}f}" for x, y in points))


def _render_style(region_row: int, colour: str) -> Markup:
    return tag(
        "Style",
        tag("IconStyle", _render_colour(colour, OPAQUE), tag("scale", 0.8)),
        tag("LineStyle", _render_colour(BORDER, OPAQUE), tag("width", 2)),
        tag("PolyStyle", _render_colour(colour, HALF_OPAQUE)),
        id=f"region{region_row}",
    )


def _render_colour(colour: str, opacity: str) -> Markup:
    """Return "#rrggbb" in KML's order, aabbggrr."""
    blue_green_red = bytes.fromhex(colour[1:])[::-1]
    return tag("color", opacity + blue_green_red.hex())
