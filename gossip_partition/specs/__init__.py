"""The public interface of every tool, declared once."""

from . import group, improve, partition, score, simulate, sweep, travel

TOOLS = {
    module.TOOL.name: module.TOOL
    for module in (partition, improve, score, sweep, travel, group, simulate)
}
