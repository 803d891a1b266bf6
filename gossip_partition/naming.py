"""Options named in messages as the user's interface shows them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# The interface's names by option, and whether they are titles, which explain themselves.
_SHOWN: ContextVar[tuple[Mapping[str, str], bool]] = ContextVar("shown")


def called(option: str, meaning: str = "") -> str:
    """Return what to call `option` in a message. Outside `naming`, that is its own name.

    | Interface    | `called("count")`   | `called("count", "the number")` |
    | QGIS         | 'Number of regions' | 'Number of regions'             |
    | command line | --count             | the number (--count)            |
    | Python       | 'count'             | the number (count)              |
    """
    names, are_titles = _SHOWN.get(({}, False))
    name = names.get(option, option)
    if meaning and not (are_titles and option in names):
        return f"{meaning} ({name})"
    return name if name.startswith("--") else f"'{name}'"


@contextmanager
def naming(names: Mapping[str, str], are_titles: bool = False) -> Iterator[None]:
    """Have `called` use an interface's `names`, in this thread, until the block ends."""
    token = _SHOWN.set((names, are_titles))
    try:
        yield
    finally:
        _SHOWN.reset(token)
