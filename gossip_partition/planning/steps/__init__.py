"""The steps from which routes are put together. Each runs one solver on one kind of space.

A module loads when it is first named, so that a plain run does not wait for solvers that it will
not use.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["area_table", "area_toll", "areas", "graph", "graph_table"]
__all__ += ["plane", "points", "sites", "travel_table", "travel_toll"]

if TYPE_CHECKING:
    from . import (
        area_table,
        area_toll,
        areas,
        graph,
        graph_table,
        plane,
        points,
        sites,
        travel_table,
        travel_toll,
    )
else:

    def __getattr__(name: str) -> ModuleType:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f".{name}", __name__)
