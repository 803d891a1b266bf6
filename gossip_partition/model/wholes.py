"""The points or areas that go whole to one region."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..arrays import Array


class Wholes(NamedTuple):
    """What the regions of a plan are made of, where that cannot be split."""

    unit: str  # what messages call one
    loads: Array  # (wholes, loads)
    region: Array  # (wholes,) the row of the region that holds each
    # Where regions must be connected: the (pairs, 2) that adjoin, as positions among some rows.
    find_neighbours: Callable[[Array], Array] | None = None


# It is called only for regions that miss their shares, as the list may take long to make.
WholesFinder = Callable[[], "Wholes | None"]
