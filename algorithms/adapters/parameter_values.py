"""The plain value behind what Processing passes for an input or a destination."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProperty
from qgis.PyQt.QtCore import QVariant


def evaluate_parameter(value: Any, context: QgsProcessingContext) -> Any:
    """Return a parameter's value with any expression worked out; None if it is not set."""
    if isinstance(value, QgsProperty):
        value, _ = value.value(context.expressionContext())
    is_null = isinstance(value, QVariant)
    is_blank = isinstance(value, str) and not value
    return None if is_null or is_blank else value
