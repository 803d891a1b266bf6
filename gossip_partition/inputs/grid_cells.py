"""Tables of a grid's cells, which are placed by a European grid id or by a corner."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Crs, Geodesy, Layer
from .angles import read_angles
from .fields import SAMPLE_SIZE, list_words, sample_texts
from .numerals import tidy_column

EUROPEAN_GRID = "EPSG:3035"
EUROPE_M = (900_000, 7_400_000)  # the eastings and northings that its cells can have
OFF_LATTICE = 0.05  # of a cell: how far rounding may move a point from its grid line
MIN_ADJACENT = 0.5  # of the steps between a grid's lines, the share that is one cell wide
MIN_CELLS = 4

# The long form is CRS3035RES1000mN2689000E4337000, and the short one 1kmN2689E4337.
_GRID_ID = re.compile(
    r"(?:[A-Z]{2}_)?(?:CRS(?P<crs>\d{4,5})RES)?(?P<size>[1-9]\d{0,5})(?P<unit>k?m)_?"
    r"(?:N(?P<north>\d{1,9})_?E(?P<east>\d{1,9})"
    r"|E(?P<east_first>\d{1,9})_?N(?P<north_last>\d{1,9}))",
    re.IGNORECASE,
)
_UNALLOCATED = re.compile(r"(?:[A-Z]{2}_)?unallocated", re.IGNORECASE)  # people in no cell
_AXIS = re.compile(r"(?P<x>x|lon(?:g|gitude)?|easting)|(?P<y>y|lat(?:itude)?|northing)")
# The names of corners, and the way from each to the centre.
CORNERS = {
    r"llc?|sw|(lower|bottom)left|southwest|min": (1, 1),
    r"ulc?|nw|(upper|top)left|northwest": (1, -1),
    r"lrc?|(lower|bottom)right|southeast": (-1, 1),
    r"urc?|(upper|top)right|northeast|max": (-1, -1),
}


class GridCells(NamedTuple):
    """What a column of grid ids says. Rows that name no cell are NaN."""

    corners: Array  # (rows, 2): the lower left, in metres
    sizes: Array  # (rows,)
    crs: Crs
    faults: dict[int, str]  # by row

    @property
    def centres(self) -> Array:
        return self.corners + self.sizes[:, None] / 2

    def hold(self, xy: Array) -> bool:
        """Tell whether most of these (rows, 2) coordinates lie in their row's cell, or on it."""
        is_within = np.abs(xy - self.centres).max(axis=1) <= self.sizes / 2
        return bool(2 * is_within.sum() > np.isfinite(xy[:, 0]).sum())


class _Cell(NamedTuple):
    east: float
    north: float
    size: float
    epsg: str | None


class _CornerColumns(NamedTuple):
    x: str
    y: str
    to_centre: tuple[int, int] | None  # None if the names do not say which corner it is


def is_grid_id(text: str) -> bool:
    return _GRID_ID.fullmatch(text) is not None


def has_grid_ids(layer: Layer) -> bool:
    return any(any(map(is_grid_id, sample_texts(values))) for values in layer.columns.values())


def read_grid_ids(layer: Layer, geodesy: Geodesy) -> GridCells | None:
    """Return the cells, if a column holds grid ids. Of several such columns, the finest counts."""
    size_by_column = {}
    for column, values in layer.columns.items():
        texts = sample_texts(values)
        sizes = [cell.size for cell in map(_parse_grid_id, texts) if cell]
        if sizes and 2 * len(sizes) >= len(texts):
            size_by_column[column] = min(sizes)
    if not size_by_column:
        return None
    column = min(size_by_column, key=size_by_column.__getitem__)
    numbers = np.full((len(layer), 3), np.nan)
    codes = set()
    faults = {}
    for row, text in enumerate(tidy_column(layer.columns[column])):
        if cell := _parse_grid_id(text):
            numbers[row] = cell.east, cell.north, cell.size
            codes.add(cell.epsg)
        elif text and not _UNALLOCATED.fullmatch(text):
            faults[row] = (
                f"{column} is {text[:40]!r}, which is not a grid id. Write it as in"
                " CRS3035RES1000mN2689000E4337000."
            )
    corners = numbers[:, :2]
    crs = _choose_grid_crs(codes, corners, layer, geodesy)
    return GridCells(corners, numbers[:, 2], crs, faults) if crs else None


def _parse_grid_id(text: str) -> _Cell | None:
    match = _GRID_ID.fullmatch(text)
    if match is None:
        return None
    size = int(match["size"]) * (1000 if match["unit"].lower() == "km" else 1)
    # The short form leaves out as many zeros as the size in metres ends in.
    unit = 1 if match["crs"] else size // int(str(size).rstrip("0"))
    east = int(match["east"] or match["east_first"])
    north = int(match["north"] or match["north_last"])
    return _Cell(east * unit, north * unit, size, match["crs"])


def _choose_grid_crs(
    codes: set[str | None], corners: Array, layer: Layer, geodesy: Geodesy
) -> Crs | None:
    """Return the CRS of a column of ids. Short ids outside Europe are of a national grid."""
    if len(codes) > 1:
        raise InputError(f"The grid ids of {layer.name} are in several CRSs: keep those of one.")
    code = codes.pop()
    if code:
        return geodesy.crs(f"EPSG:{code}")
    if EUROPE_M[0] <= np.nanmin(corners) and np.nanmax(corners) <= EUROPE_M[1]:
        return geodesy.crs(EUROPEAN_GRID)
    return layer.crs if layer.crs and layer.crs.in_metres and not layer.crs.turn else None


def find_corner_columns(layer: Layer) -> _CornerColumns | None:
    """Return the columns that are named as a corner's coordinates, such as X_LLC and Y_LLC."""
    axes_by_corner: dict[str, dict[str, str]] = {}
    for column in layer.columns:
        name = "".join(list_words(column))
        for corner in (*CORNERS, ""):
            ending = f"(?:{corner})(?:corner)?" if corner else "corner"
            either = (f"(?:{_AXIS.pattern}){ending}", f"{ending}(?:{_AXIS.pattern})")
            for match in filter(None, (re.fullmatch(pattern, name) for pattern in either)):
                axes_by_corner.setdefault(corner, {})["x" if match["x"] else "y"] = column
    named = [
        _CornerColumns(axes["x"], axes["y"], CORNERS.get(corner))
        for corner, axes in axes_by_corner.items()
        if len(axes) == 2
    ]
    return named[0] if len(named) == 1 else None  # two corners are a bounding box


def move_corners_to_centres(layer: Layer, geodesy: Geodesy, feedback: Feedback) -> Layer:
    """Return a layer whose points stand at the corners of cells with them at the centres.

    Any other layer is returned as it is, as is one whose points have been moved already.
    """
    columns = find_corner_columns(layer)
    if not (columns or has_grid_ids(layer)) or (shapely.get_type_id(layer.shapes) > 0).any():
        return layer
    xy = shapely.bounds(layer.shapes)[:, :2]
    first_rows = np.flatnonzero(np.isfinite(xy[:, 0]))[:SAMPLE_SIZE]  # far quicker to rule out
    first_cells = read_grid_ids(layer.take(first_rows), geodesy)
    may_be_corners = first_cells and _are_same_places(xy[first_rows], first_cells.corners)
    cells = read_grid_ids(layer, geodesy) if may_be_corners else None
    if cells and _are_same_places(xy, cells.corners):
        centres = np.where(np.isnan(cells.corners), xy, cells.centres)
        feedback.info(f"{layer.name}: each point is moved from its cell's corner to the centre.")
        return replace(layer, geometries=make_points(centres), crs=cells.crs)
    if columns is None:
        return layer
    stated = [read_angles(layer, columns.x, "EW", {}), read_angles(layer, columns.y, "NS", {})]
    if not _are_same_places(xy, np.column_stack(stated)):
        return layer
    subject = f"{layer.name}: {columns.x} and {columns.y} are named as the corners of cells"
    size = measure_cell_size(xy)
    if size is None or columns.to_centre is None:
        doubt = "their size" if size is None else "which corner"
        feedback.warn(
            f"{subject}, but {doubt} cannot be told, so each row counts at that corner. Give the"
            " centres instead."
        )
        return layer
    feedback.warn(
        f"{subject}, so each row counts at its cell's centre. By their spacing, the cells measure"
        f" {size[0]:.6g} by {size[1]:.6g}."
    )
    return replace(layer, geometries=make_points(xy + size / 2 * columns.to_centre))


def _are_same_places(xy: Array, others: Array) -> bool:
    is_known = np.isfinite(xy + others).all(axis=1)
    return bool(is_known.any()) and np.allclose(xy[is_known], others[is_known], rtol=1e-10, atol=0)


def make_points(xy: Array) -> Array:
    """Return a point for each of (n, 2) coordinates, or None where they are NaN."""
    points = shapely.points(xy)
    points[np.isnan(xy).any(axis=1)] = None
    return points


def measure_cell_size(xy: Array) -> Array | None:
    """Return the width and height of the cells, if (n, 2) points lie on a regular grid."""
    xy = xy[np.isfinite(xy).all(axis=1)]
    if len(xy) < MIN_CELLS:
        return None
    width = _measure_spacing(xy[:, 0])
    height = _measure_spacing(xy[:, 1])
    return np.array([width, height]) if width and height else None


def _measure_spacing(coordinates: Array) -> float | None:
    """Return the spacing of the grid lines on which these lie. Some lines may be empty."""
    steps = np.diff(np.unique(coordinates))
    steps = steps[steps > 1e-9 * np.abs(coordinates).max(initial=0)]  # not those of rounding
    if not len(steps):
        return None
    is_single = steps < 1.5 * steps.min()
    spacing = steps[is_single].mean()
    cells = steps / spacing
    # Over a long gap, the error of the spacing adds up.
    is_regular = np.abs(cells - cells.round()) <= OFF_LATTICE * np.maximum(1, cells / 10)
    return float(spacing) if is_regular.all() and is_single.mean() >= MIN_ADJACENT else None
