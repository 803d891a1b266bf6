"""The public interface of every tool, declared once."""

from . import group, partition, travel

TOOLS = {module.TOOL.name: module.TOOL for module in (partition, travel, group)}
