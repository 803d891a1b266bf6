"""Which layers are meant, where a list of files or of layers' names was given for an option."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from ..errors import InputError
from ..naming import name_option
from ..specs.model import Option


class LayerChoice(NamedTuple):
    given: Any  # a path, or a layer of the front end's own
    wanted: str | None  # the layer, sheet or archived file within it


def as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, (list, tuple)) else [given]


def list_choices(option: Option, given: Any, wanted: list[str]) -> list[LayerChoice]:
    """Pair files with the names of their layers. A lone file or name goes with each."""
    files = as_list(given)
    label = name_option(option.name)
    if not files:
        raise InputError(f"{label} is an empty list: give a layer, or leave it out.")
    count = max(len(files), len(wanted))
    if count > 1 and not option.several:
        raise InputError(f"{label} takes one layer, not {count}: merge them into one first.")
    if len(files) > 1 and len(wanted) > 1 and len(files) != len(wanted):
        raise InputError(
            f"{label} has {len(files)} files, and {len(wanted)} names of layers: give one name for"
            " them all, or one for each."
        )
    choices = [
        LayerChoice(files[index % len(files)], wanted[index % len(wanted)] if wanted else None)
        for index in range(count)
    ]
    _refuse_repeats(label, choices)
    return choices


def _refuse_repeats(label: str, choices: list[LayerChoice]) -> None:
    """Refuse a layer that is given twice, as its depots' capacities would count twice."""
    seen = set()
    for given, wanted in choices:
        is_path = isinstance(given, str)
        identity = os.path.normcase(os.path.realpath(given)) if is_path else id(given)
        if (identity, wanted) in seen:
            what = given if is_path else "the same layer"
            raise InputError(f"{label} is given {what} twice: give it once.")
        seen.add((identity, wanted))
