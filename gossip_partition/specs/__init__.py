"""The public interface of every tool, declared once."""

from . import partition

TOOLS = {module.TOOL.name: module.TOOL for module in (partition,)}
