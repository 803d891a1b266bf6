"""Safe writing, in QGIS and outside: `check` the targets before a run, and `publish` after it."""

from .publishing import publish
from .targets import Source, Table, Targets, check

__all__ = ["Source", "Table", "Targets", "check", "publish"]
