"""Split a territory into service regions, each with a depot, by gossip coverage.

Importing the package needs the standard library alone, since QGIS imports it too.
"""

from typing import TYPE_CHECKING, Any

from .api.result import Result, read
from .api.tools import group, improve, partition, score, simulate, sweep, travel
from .errors import InputError
from .version import VERSION as __version__

__all__ = ["InputError", "Result", "__version__", "partition_graph", "read"]
__all__ += ["partition", "improve", "score", "sweep", "travel", "group", "simulate"]

if TYPE_CHECKING:
    from .api.graph import partition_graph
else:  # hidden from type checkers, which would let any misspelt name pass

    def __getattr__(name: str) -> Any:
        if name == "partition_graph":  # imported on first use, as it needs SciPy
            from .api.graph import partition_graph

            return partition_graph
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
