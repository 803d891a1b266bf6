"""How much demand is far from the roads, as it is where an extract stops short of the territory."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...naming import name_option

# Far is a kilometre, or less in a territory so small that nobody could be that far.
FAR_M = (250, 500, 1000)
FAR_SHARE_OF_WIDTH = 0.1
# There is a warning for this share of the demand, or if its way to the roads adds so many minutes
# to the mean of all. Lower values would warn of every outlying farm.
NOTABLE_SHARE = 0.05
NOTABLE_MINUTES = 1.0


def review_remoteness(
    demand: Array, minutes: Array, pace: float, territory: Territory, name: str, feedback: Feedback
) -> None:
    """Say how much demand is far from the roads, given each client's `minutes` to them.

    `pace` is in minutes per metre. Those who can reach no road are reported as unreached instead.
    """
    most_m = FAR_SHARE_OF_WIDTH * math.sqrt(territory.flat.area)
    far_m = max((metres for metres in FAR_M if metres <= most_m), default=FAR_M[0])
    is_far = np.isfinite(minutes) & (minutes > far_m * pace) & (demand > 0)
    if not is_far.any():
        return
    share = demand[is_far].sum() / demand.sum()
    mean_minutes = np.average(minutes[is_far], weights=demand[is_far])
    percent = f"{share:.0%}" if share >= 0.01 else "Under 1%"
    finding = f"{percent} of the demand is more than {far_m:,} m from the roads of '{name}'"
    if share < NOTABLE_SHARE and share * mean_minutes < NOTABLE_MINUTES:
        feedback.info(f"{finding}.")
        return
    feedback.warn(
        f"{finding}, and needs {mean_minutes:,.0f} min on average to reach them. Check that the"
        f" roads cover the territory and join up, and that {name_option('offroad_speed')} suits."
    )
