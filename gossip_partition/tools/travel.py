"""`travel`: `partition` by travel time, over a friction raster or roads."""

from __future__ import annotations

from ..feedback import Feedback
from ..model.data import Geodesy, Outcome
from . import partition

Options = partition.Options


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    options.check_travel(required=True)
    return partition.run(options, geodesy, feedback)
