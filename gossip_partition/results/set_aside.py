"""The rows of a list of depots that were not used, as a result's table."""

from __future__ import annotations

import numpy as np

from ..inputs.depots import Depots
from ..model.data import Layer, stack_tables
from .attributes import with_attributes


def set_aside_table(depots: Depots) -> dict[str, Layer]:
    """Return the table under its name, or nothing if no list was given."""
    lists = [
        listed.set_aside
        for listed in (depots, depots.candidates)
        if listed is not None and listed.set_aside is not None
    ]
    if not lists:
        return {}
    layers, row_numbers, reasons = zip(*lists, strict=True)
    sizes = [len(numbers) for numbers in row_numbers]
    columns = {"row": np.concatenate(row_numbers), "reason": np.concatenate(reasons)}
    if depots.candidates is not None:
        list_names = ["depots", "candidates"] if len(lists) == 2 else ["candidates"]
        columns["list"] = np.array(list_names, object).repeat(sizes)
    attributes = layers[0] if len(layers) == 1 else stack_tables(layers, sizes)
    table = with_attributes(Layer("set_aside", columns), attributes, np.arange(sum(sizes)))
    return {table.name: table}
