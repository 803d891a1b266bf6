"""The rows of a list of depots that were not used, as a result's table."""

from __future__ import annotations

import numpy as np

from ..inputs.depots import Depots
from ..model.data import Layer
from .attributes import with_attributes


def set_aside_table(depots: Depots) -> dict[str, Layer]:
    """Return the table under its name, or nothing if no list was given."""
    if depots.set_aside is None:
        return {}
    source, numbers, reasons = depots.set_aside
    table = Layer("set_aside", {"row": numbers, "reason": reasons})
    return {table.name: with_attributes(table, source, np.arange(len(numbers)))}
