"""A function for each tool. Editors and type checkers read `tools.pyi` instead."""

from ..specs import TOOLS
from .functions import make_tool_function

globals().update({name: make_tool_function(tool) for name, tool in TOOLS.items()})
