"""Solve the parts of a plan one after another: districts, or land masses."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback

Part = TypeVar("Part")
Solved = TypeVar("Solved")


def solve_parts(
    parts: Sequence[Part],
    solve: Callable[[Part, Feedback], Solved],
    sizes: Sequence[float] | Array,
    feedback: Feedback,
    names: Sequence[str] = (),
) -> list[Solved]:
    """Return what `solve` makes of each part, which fills a share of the progress by its size.

    A part's name, if it has one, comes before each of its messages and errors.
    """
    progress = np.r_[0, np.cumsum(sizes)] / (np.sum(sizes) or 1)
    solved = []
    for index, part in enumerate(parts):
        share = feedback.part(progress[index], progress[index + 1])
        with name_messages(names[index] if names else "", share) as part_feedback:
            solved.append(solve(part, part_feedback))
    return solved


@contextmanager
def name_messages(name: str, feedback: Feedback) -> Iterator[Feedback]:
    """Put a name, unless it is empty, before each message and error."""
    if not name:
        yield feedback
        return
    try:
        yield feedback.about(name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
