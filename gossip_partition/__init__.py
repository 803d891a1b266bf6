"""Split a territory into service regions, each with a depot, by gossip coverage.

Importing the package needs the standard library alone, since QGIS imports it too.
"""

from typing import Any

from .api import tool_function
from .errors import InputError
from .result import Result
from .specs import TOOLS
from .version import VERSION as __version__

__all__ = ["InputError", "Result", "__version__", "partition_graph", *TOOLS]


def __getattr__(name: str) -> Any:
    if name in TOOLS:
        return tool_function(TOOLS[name])
    if name == "partition_graph":
        from .graph.matrix import partition_graph

        return partition_graph
    raise AttributeError(name)
