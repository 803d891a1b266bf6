"""Columns as QGIS fields and attributes, and back, on Qt 5 and Qt 6."""

from __future__ import annotations

import json
from datetime import datetime
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsField
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from ...gossip_partition.arrays import Array
from ...gossip_partition.model.data import python_values

if Qgis.QGIS_VERSION_INT >= 33800:
    _NAMES = ("Bool", "LongLong", "Double", "QString", "QDate", "QDateTime", "QByteArray")
    _TYPES = QMetaType.Type
else:
    _NAMES = ("Bool", "LongLong", "Double", "String", "Date", "DateTime", "ByteArray")
    _TYPES = QVariant.Type
BOOLEAN, LONG, REAL, TEXT, DATE, MOMENT, BYTES = (getattr(_TYPES, n) for n in _NAMES)


def column(field: QgsField, attributes: list[Any]) -> Array:
    """Return a field's attributes as a column of a `Layer`."""
    values = [None if isinstance(value, QVariant) else value for value in attributes]
    try:
        if field.type() == REAL:
            return np.array(values, np.float64)
        if field.type() == BOOLEAN or field.isNumeric():
            kind = bool if field.type() == BOOLEAN else np.int64
            filled = np.array([value or 0 for value in values], kind)
            return (
                np.ma.array(filled, mask=[v is None for v in values]) if None in values else filled
            )
        if field.type() == DATE:
            return np.array([_text(value) for value in values], "datetime64[D]")
        if field.type() == MOMENT:
            return np.array([_moment(value) for value in values], "datetime64[ms]")
    except (TypeError, ValueError, OverflowError, AttributeError):
        # A memory layer or an edit buffer can hold values that are not of their field's type.
        return np.array([_text(value) for value in values], object)
    return np.array([_text(value) for value in values], object)


def field(name: str, values: Array) -> QgsField:
    """Return the field that holds a column."""
    kind = values.dtype.kind
    if kind in "iu":
        return QgsField(name, LONG)
    if kind == "M":
        return QgsField(name, DATE if values.dtype == "datetime64[D]" else MOMENT)
    if kind == "O" and any(isinstance(value, bytes) for value in values):
        return QgsField(name, BYTES)
    return QgsField(name, {"b": BOOLEAN, "f": REAL}.get(kind, TEXT))


def attributes(values: Array) -> list[Any]:
    """Return a column as values that a `QgsFeature` takes. It takes no numpy scalar."""
    if values.dtype == "datetime64[D]":
        return [day and QDate(day) for day in python_values(values)]
    if values.dtype.kind == "M":
        return [time and _in_utc(time) for time in python_values(values.astype("datetime64[ms]"))]
    return [QByteArray(v) if isinstance(v, bytes) else v for v in python_values(values)]


def _in_utc(time: datetime) -> QDateTime:
    """Return a column's time, which is in UTC, as the same instant wherever QGIS runs."""
    return QDateTime.fromString(
        f"{time.isoformat('T', 'milliseconds')}Z", Qt.DateFormat.ISODateWithMs
    )


def _moment(value: QDateTime | None) -> Any:
    if value is None or not value.isValid():
        return None
    return (value if value.timeSpec() == Qt.TimeSpec.LocalTime else value.toUTC()).toPyDateTime()


def _text(value: Any) -> str | bytes | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, QByteArray):
        return value.data()
    if isinstance(value, (QDate, QTime, QDateTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
