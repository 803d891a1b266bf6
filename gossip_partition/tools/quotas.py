"""What every tool promises of its regions' demand: checked before the work, and after it."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback, amount
from ..model.limits import Quota, imbalance
from .runner import Settings


def quota_of(settings: Settings) -> Quota:
    """Return the quota, refusing at once settings in which nothing gives the number of regions."""
    quota = Quota(settings.balance, settings.max_demand)
    if settings.existing is None:
        quota.count(settings.count, 0.0)
    return quota


def review(quota: Quota, held: Array, free: Array, feedback: Feedback) -> None:
    """Refuse regions that break a cap, or whose depots are `free` and serve nobody."""
    review_quota(quota, held, feedback)
    if (free & (held == 0)).any():
        raise InputError(
            f"The demand lies in too few places for {len(held):,} regions to each hold some: ask"
            " for fewer."
        )
    if (held == 0).any():
        feedback.warn(
            f"{np.count_nonzero(held == 0):,} existing depots are nearest to no demand. They are"
            " kept, and those that are nearest to no ground have an empty region."
        )


def review_quota(quota: Quota, held: Array, feedback: Feedback) -> None:
    """Refuse regions that break a cap, and say how near to equal they are."""
    if quota.exceeded(held):
        raise InputError(
            f"No way was found to keep {len(held):,} regions at or under {amount(quota.cap)}; the"
            f" fullest holds {amount(held.max())}. Ask for more regions, or raise the largest"
            " demand."
        )
    if quota.equal:
        say = feedback.info if imbalance(held) < 0.002 else feedback.warn
        say(
            f"Regions hold from {amount(held.min())} to {amount(held.max())}: an imbalance of"
            f" {imbalance(held):.3%} remains."
        )
