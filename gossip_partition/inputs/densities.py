"""A layer's densities per km² as counts, for polygons and for the points of a regular grid."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.cover import Outlines
from ..geometry.globe import ground_areas
from ..geometry.polygons import crs_of, polygon_layer
from ..geometry.projection import transform_between
from ..geometry.rings import densify_polygons
from ..model.data import Crs, Geodesy, Layer
from ..naming import name_option
from .coordinates import locate_rows
from .grid_cells import measure_cell_size, read_grid_ids
from .numerals import read_quantities

COUNTED = "counted"  # the field that is added: each feature's density times its area
PIECES_PER_OUTLINE = 50  # more follow a curve on the globe better, and are slower
CELLS_PER_STEP = 200_000  # measured at once: more is no quicker, and takes more memory
UNIT_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2


def with_counts(values: dict[str, Any], geodesy: Geodesy, feedback: Feedback) -> dict[str, Any]:
    """Return a tool's values with a layer of counts, if they give one of densities."""
    if values.get("units") != "per-km2" or values.get("density") is not None:
        return values
    layer_option = "areas" if values.get("demand") is None else "demand"
    has_own_field = layer_option == "demand" and "demand_weight" in values
    field_option = "demand_weight" if has_own_field else "weight"
    field = values.get(field_option) or ""
    if values.get(layer_option) is None or field not in values[layer_option].columns:
        return values  # which the tool refuses
    layer = locate_rows(values[layer_option], geodesy, feedback)
    counts = read_quantities(layer, field, "mend or remove them") * _measure_km2(layer, geodesy)
    counted = COUNTED
    while counted in map(str.casefold, layer.columns):
        counted += "_"
    feedback.info(f"'{layer.name}': the demand is '{counted}', which is '{field}' times the km².")
    layer = replace(layer, columns=layer.columns | {counted: counts})
    loads = values.get("load") and [
        counted if name.casefold() == field.casefold() else name for name in values["load"]
    ]
    return values | {layer_option: layer, field_option: counted, "units": "count", "load": loads}


def _measure_km2(layer: Layer, geodesy: Geodesy) -> Array:
    """Return the ground area of each polygon, or of the cell around each point."""
    crs = crs_of(layer)
    if (shapely.get_dimensions(layer.shapes) == 2).any():
        polygons = polygon_layer(layer, Feedback(), fit=False).shapes
        polygons = densify_polygons(polygons, shapely.length(polygons) / PIECES_PER_OUTLINE)
        return _measure_outlines(Outlines.of(polygons), len(layer), crs, geodesy)
    xy = shapely.bounds(layer.shapes)[:, :2]
    sizes = _find_cell_sizes(layer, xy, geodesy)
    km2 = np.zeros(len(layer))
    placed = np.flatnonzero(np.isfinite(xy + sizes).all(axis=1))
    for rows in np.array_split(placed, len(placed) // CELLS_PER_STEP + 1):
        corners = xy[rows, None] + sizes[rows, None] * UNIT_SQUARE  # (cells, 4, 2)
        next_corners = np.roll(corners, -1, axis=1)
        owner = np.arange(len(rows)).repeat(len(UNIT_SQUARE))
        cells = Outlines(corners.reshape(-1, 2), next_corners.reshape(-1, 2), owner)
        km2[rows] = _measure_outlines(cells, len(rows), crs, geodesy)
    return km2


def _find_cell_sizes(layer: Layer, xy: Array, geodesy: Geodesy) -> Array:
    """Return (rows, 2) widths and heights, from the grid's ids or the spacing of its points."""
    cells = read_grid_ids(layer, geodesy)
    if cells and cells.hold(xy):
        return np.column_stack([cells.sizes, cells.sizes])
    size = measure_cell_size(xy)
    if size is None:
        raise InputError(
            f"The points of '{layer.name}' are not on a regular grid, so they have no area for a"
            " density per km²: give a raster or polygons, or set"
            f" {name_option('units', 'the units')} to count."
        )
    return np.tile(size, (len(xy), 1))


def _measure_outlines(outlines: Outlines, count: int, crs: Crs, geodesy: Geodesy) -> Array:
    to_lonlat = transform_between(geodesy, crs, geodesy.crs("EPSG:4326"))
    on_globe = Outlines(to_lonlat(outlines.start), to_lonlat(outlines.end), outlines.owner)
    return ground_areas(on_globe, count) / 1e6
