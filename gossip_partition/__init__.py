"""Split a territory into service regions, each with a depot, by gossip coverage.

Importing the package needs the standard library alone, since QGIS imports it too.
"""

from typing import TYPE_CHECKING, Any

from .api.functions import tool_function
from .api.result import Result
from .errors import InputError
from .specs import TOOLS
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .api.graph import partition_graph

__all__ = ["InputError", "Result", "__version__", "partition_graph", *TOOLS]

partition = tool_function(TOOLS["partition"])
improve = tool_function(TOOLS["improve"])
score = tool_function(TOOLS["score"])
sweep = tool_function(TOOLS["sweep"])
travel = tool_function(TOOLS["travel"])
group = tool_function(TOOLS["group"])
simulate = tool_function(TOOLS["simulate"])


def __getattr__(name: str) -> Any:
    if name == "partition_graph":  # imported on first use, as it needs SciPy
        from .api.graph import partition_graph

        return partition_graph
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
