"""A function for each tool. Editors and type checkers read `tools.pyi` instead."""

from ..specs import TOOLS
from .functions import tool_function

globals().update({name: tool_function(tool) for name, tool in TOOLS.items()})
