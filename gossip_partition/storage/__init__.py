"""Safe writing, for both ends: `check` the targets before a run, and `publish` after it."""

from .publishing import GridWriter, LayerWriter, publish
from .targets import Source, Targets, check

__all__ = ["GridWriter", "LayerWriter", "Source", "Targets", "check", "publish"]
