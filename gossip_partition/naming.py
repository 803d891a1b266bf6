"""Options named in messages as the user's interface shows them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class _OptionNames(NamedTuple):
    """What one interface calls the options."""

    by_option: Mapping[str, str]
    are_titles: bool  # which explain themselves, unlike flags and keywords


_NO_INTERFACE = _OptionNames({}, are_titles=False)
_CURRENT_NAMES: ContextVar[_OptionNames] = ContextVar("option_names", default=_NO_INTERFACE)


def name_option(option: str, meaning: str = "") -> str:
    """Return what to call `option` in a message. Outside `naming`, that is its own name.

    | Interface    | With no `meaning`   | With "the number"    |
    | QGIS         | 'Number of regions' | 'Number of regions'  |
    | command line | --count             | the number (--count) |
    | Python       | 'count'             | the number (count)   |
    """
    names = _CURRENT_NAMES.get()
    name = names.by_option.get(option, option)
    explains_itself = names.are_titles and option in names.by_option
    if meaning and not explains_itself:
        return f"{meaning} ({name})"
    return name if name.startswith("--") else f"'{name}'"


@contextmanager
def naming(names: Mapping[str, str], *, are_titles: bool = False) -> Iterator[None]:
    """Have `name_option` use an interface's `names`, in this thread, until the block ends."""
    token = _CURRENT_NAMES.set(_OptionNames(names, are_titles))
    try:
        yield
    finally:
        _CURRENT_NAMES.reset(token)
