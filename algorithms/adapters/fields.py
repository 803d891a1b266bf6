"""Columns and geometries as the parts of QGIS features, and back, on Qt 5 and Qt 6."""

from __future__ import annotations

import json
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsField, QgsGeometry
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from ...gossip_partition.arrays import Array
from ...gossip_partition.model.data import python_values

if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = QMetaType.Type
    TEXT = _TYPES.QString
    DATE = _TYPES.QDate
    DATE_TIME = _TYPES.QDateTime
    BYTES = _TYPES.QByteArray
else:
    _TYPES = QVariant.Type
    TEXT = _TYPES.String
    DATE = _TYPES.Date
    DATE_TIME = _TYPES.DateTime
    BYTES = _TYPES.ByteArray
BOOLEAN = _TYPES.Bool
INTEGER = _TYPES.LongLong
REAL = _TYPES.Double


def to_column(field: QgsField, attributes: list[Any]) -> Array:
    """Return a field's attributes as a column of a `Layer`."""
    values = [None if isinstance(value, QVariant) else value for value in attributes]
    # A memory layer or an edit buffer can hold values that are not of their field's type.
    # Those columns are read as text.
    with suppress(TypeError, ValueError, OverflowError, AttributeError):
        if field.type() == REAL:
            return np.array(values, np.float64)
        if field.type() == BOOLEAN:
            return _mask_nulls(values, bool)
        if field.isNumeric():
            return _mask_nulls(values, np.int64)
        if field.type() == DATE:
            return np.array([_to_text(value) for value in values], "datetime64[D]")
        if field.type() == DATE_TIME:
            return np.array([_to_python_time(value) for value in values], "datetime64[ms]")
    return np.array([_to_text(value) for value in values], object)


def make_field(name: str, column: Array) -> QgsField:
    """Return the field that holds a column."""
    kind = column.dtype.kind
    if kind == "b":
        return QgsField(name, BOOLEAN)
    if kind in "iu":
        return QgsField(name, INTEGER)
    if kind == "f":
        return QgsField(name, REAL)
    if kind == "M":
        return QgsField(name, DATE if column.dtype == "datetime64[D]" else DATE_TIME)
    if kind == "O" and any(isinstance(value, bytes) for value in column):
        return QgsField(name, BYTES)
    return QgsField(name, TEXT)


def to_attributes(column: Array) -> list[Any]:
    """Return a column as values that a `QgsFeature` takes. It takes no numpy scalar."""
    if column.dtype == "datetime64[D]":
        return [QDate(day) if day else day for day in python_values(column)]
    if column.dtype.kind == "M":
        times = python_values(column.astype("datetime64[ms]"))
        return [_to_qt_time(time) if time else time for time in times]
    values = python_values(column)
    return [QByteArray(value) if isinstance(value, bytes) else value for value in values]


def geometry_from_wkb(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def _mask_nulls(values: list[Any], dtype: type) -> Array:
    """Return whole numbers or booleans as an array, which is a masked one if any is None."""
    filled: Array = np.array([value or 0 for value in values], dtype)
    if None not in values:
        return filled
    return np.ma.array(filled, mask=[value is None for value in values])


def _to_qt_time(time: datetime) -> QDateTime:
    """Return a column's time, which is in UTC, as the same instant wherever QGIS runs."""
    text = f"{time.isoformat('T', 'milliseconds')}Z"
    return QDateTime.fromString(text, Qt.DateFormat.ISODateWithMs)


def _to_python_time(time: QDateTime | None) -> datetime | None:
    """Return a time in UTC if it has a zone, and otherwise as it is."""
    if time is None or not time.isValid():
        return None
    if time.timeSpec() != Qt.TimeSpec.LocalTime:
        time = time.toUTC()
    return time.toPyDateTime()


def _to_text(value: Any) -> str | bytes | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, QByteArray):
        return value.data()
    if isinstance(value, (QDate, QTime, QDateTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
