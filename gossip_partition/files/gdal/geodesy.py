"""Coordinate systems and transforms, by pyproj."""

from __future__ import annotations

import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from ...arrays import Array
from ...errors import InputError
from ...model.data import Crs, Transform


class ProjGeodesy:
    """The `Geodesy` of the command line and the Python API."""

    def crs(self, text: str) -> Crs:
        crs = parse_ground_crs(text)
        if crs is None:
            raise InputError(
                f"{text[:80]!r} is not a CRS for maps of the ground: give a geographic or"
                " projected one, such as EPSG:32633."
            )
        return crs

    def transform(self, source: Crs, target: Crs) -> Transform:
        try:
            transformer = _make_transformer(source.wkt, target.wkt)
        except ProjError as error:
            raise InputError(
                f"There is no transform from {source.name} to {target.name}: check that each"
                " input has the right CRS."
            ) from error

        def transform(points: Array) -> Array:
            x, y = np.array(np.reshape(points, (-1, 2)).T, float, order="C")
            if len(x) == 1:  # pyproj would take these arrays for numbers
                return np.array([transformer.transform(x[0], y[0])])
            return np.column_stack(transformer.transform(x, y, inplace=True))

        return transform


def crs_text(value: Any) -> str:
    """Return a code, a pyproj CRS or a rasterio CRS as text."""
    if hasattr(value, "to_wkt"):
        return value.to_wkt(version="WKT2_2019")
    text = str(value).strip()
    return f"EPSG:{text}" if text.isdigit() else text


@lru_cache(maxsize=256)
def parse_ground_crs(text: str) -> Crs | None:
    """Return the horizontal part of a CRS, or None if it does not place anything on the ground."""
    try:
        crs = pyproj.CRS.from_user_input(text)
    except ProjError as error:
        raise InputError(
            f"{text[:80]!r} is not a known CRS: give a code such as EPSG:32633, WKT or a PROJ"
            " string."
        ) from error
    # A GeoPackage stands in for a missing CRS with systems named "Undefined ... SRS".
    if not (crs.is_geographic or crs.is_projected) or crs.name.lower().startswith("undefined"):
        return None
    if len(crs.axis_info) > 2:
        crs = crs.to_2d()
    proj = _proj_string(crs)
    unit = crs.axis_info[0].unit_conversion_factor  # in radians or metres
    code = crs.to_json_dict().get("id")
    name = f"{code['authority']}:{code['code']}" if code else proj or crs.name
    return Crs(
        wkt=crs.to_wkt(),
        name=name,
        proj=proj,
        turn=round(2 * math.pi / unit, 9) if crs.is_geographic else None,
        in_metres=crs.is_projected and unit == 1,
    )


def _proj_string(crs: pyproj.CRS) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that a PROJ string loses detail
        try:
            return (crs.to_proj4() or "").replace(" +type=crs", "")
        except ProjError:
            return ""


@lru_cache(maxsize=256)
def _make_transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)
