"""The rows of a list of depots that were not used, as a result's table."""

from __future__ import annotations

import numpy as np

from ..inputs.depots import Depots
from ..model.data import Layer, stacked
from .attributes import with_attributes


def set_aside_table(depots: Depots) -> dict[str, Layer]:
    """Return the table under its name, or nothing if no list was given."""
    lists = [
        each.set_aside
        for each in (depots, depots.candidates)
        if each is not None and each.set_aside
    ]
    if not lists:
        return {}
    sources, numbers, reasons = zip(*lists, strict=True)
    table = Layer("set_aside", {"row": np.concatenate(numbers), "reason": np.concatenate(reasons)})
    sizes = [len(rows) for rows in numbers]
    if depots.candidates is not None:
        table.columns["list"] = np.array(["depots", "candidates"][-len(lists) :], object).repeat(
            sizes
        )
    source = sources[0] if len(sources) == 1 else stacked(sources, sizes)
    return {table.name: with_attributes(table, source, np.arange(sum(sizes)))}
