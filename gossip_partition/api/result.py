"""What a tool returns in Python."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..feedback import Feedback

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from ..model.data import Outcome
    from ..specs.model import Tool
    from ..storage import Source
    from ..storage.exporting import StoredFiles


class Result:
    """The layers and figures of one run.

    Each layer is an attribute under its name in the GeoPackage: `regions` and `depots` are
    GeoDataFrames, `history` and `run` are DataFrames. They are copies, so changing one does not
    change what `to_file` writes.

    Attributes
    ----------
    summary : dict
        The run's figures, as `--json` prints them.
    warnings : list of str
    """

    regions: GeoDataFrame
    depots: GeoDataFrame
    demand_dots: GeoDataFrame
    assignments: GeoDataFrame  # where demand is points or polygons
    against: GeoDataFrame  # of `score`, with another plan
    comparison: DataFrame  # likewise
    changes: GeoDataFrame  # likewise, and of `improve`
    gaps: GeoDataFrame  # of `score`
    overlaps: GeoDataFrame  # of `score`
    sweep: DataFrame  # of `sweep`
    areas: GeoDataFrame  # of `group`
    snapshots: GeoDataFrame  # of `simulate`
    robots: GeoDataFrame  # of `simulate`
    steps: DataFrame  # of `simulate`
    nearer: GeoDataFrame  # by travel time
    uncovered: GeoDataFrame  # where coverage is the objective
    gains: DataFrame  # where new depots join existing ones
    ways: DataFrame  # where roads were given
    set_aside: DataFrame  # where depots were given
    history: DataFrame
    run: DataFrame

    def __init__(
        self,
        tool: Tool,
        outcome: Outcome,
        sources: Sequence[Source] = (),
        stored: StoredFiles | None = None,
    ) -> None:
        self._tool = tool
        self._outcome = outcome
        self._sources = sources  # the input files, which must never be written over
        self._stored = stored  # the files that it was read back from
        self.summary: dict[str, Any] = dict(outcome.summary)
        self.warnings: list[str] = list(outcome.warnings)

    def _convert_layer(self, name: str) -> Any:
        """Return a layer as a data frame, and keep that as an attribute for the next time."""
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._outcome.layers:
            layers = ", ".join(self._outcome.layers)
            raise AttributeError(f"This result has no {name!r}. Its layers are {layers}.")
        from ..files.gdal.frames import to_frame

        frame = to_frame(self._outcome.layers[name])
        vars(self)[name] = frame
        return frame

    if not TYPE_CHECKING:  # or type checkers would let any misspelt layer pass
        __getattr__ = _convert_layer

    def __dir__(self) -> Iterable[str]:
        return sorted({*super().__dir__(), *self._outcome.layers})

    def __repr__(self) -> str:
        layers = ", ".join(f"{name} ({len(rows):,})" for name, rows in self._outcome.layers.items())
        return f"<Result of {self._tool.name}: {layers}>"

    def to_file(self, path: str | os.PathLike[str], **rasters: str | os.PathLike[str]) -> None:
        """Write every layer, styled, to a GeoPackage; or the tool's table to a CSV file.

        An existing GeoPackage loses the layers of an earlier result, with a warning if they have
        been edited, and keeps all others. A result raster goes beside it as a GeoTIFF, or to the
        path given under its name.
        """
        from ..files.gdal.writing import targets_for, write

        if unknown := rasters.keys() - dict(self._tool.grids).keys():
            raise TypeError(f"to_file() got an unexpected keyword argument {unknown.pop()!r}")
        targets = targets_for(self._tool, path, None, rasters)
        feedback = Feedback()
        write(self._outcome, targets, self._sources, feedback)
        for message in feedback.warnings:
            warnings.warn(message, stacklevel=2)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write the report, one self-contained page, to `path`; with no path, return its text."""
        from ..files.gdal.writing import targets_for, write
        from ..report.page import report

        if path is None:
            return report(self._outcome)
        write(self._outcome, targets_for(self._tool, None, path, {}), self._sources, Feedback())
        return None

    def export(self, *paths: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write files, by their endings: a workbook (.xlsx), a map (.kml) or a table (.csv).

        A GeoPackage (.gpkg) keeps the whole result, with any raster beside it. Without `overwrite`,
        the only file that is replaced is an earlier export that is named in full. An input of the
        plan never is.
        """
        from ..files.gdal.writing import exports, refuse_unasked_replacement, write
        from ..storage import check
        from ..storage.exporting import warn_of_missing_rasters
        from ..storage.stored import list_stored_sources

        title = self._outcome.settings.get("title")
        targets = exports(self._tool, paths, title, stored=self._stored)
        sources = self._sources
        if self._stored is not None:
            sources = list_stored_sources(self._outcome, with_geopackages=True)
        check(self._tool, targets, sources)
        if not overwrite:
            refuse_unasked_replacement(paths, targets)
        feedback = Feedback()
        write(self._outcome, targets, sources, feedback)
        warn_of_missing_rasters(self._tool, targets, self._stored, feedback)
        for message in feedback.warnings:
            warnings.warn(message, stacklevel=2)

    def plot(self, ax: Any = None) -> Any:
        """Draw the map, `sweep`'s chart or `simulate`'s snapshots, and return the axes."""
        from ..report.plot import plot_outcome

        return plot_outcome(self._outcome, ax)


def read(path: str | os.PathLike[str]) -> Result:
    """Return the result that is stored in a GeoPackage.

    `gossip_partition.read("plan.gpkg").export("plan.xlsx")` hands it out again.
    """
    from ..files.gdal.writing import find_stored_files, read_result
    from ..specs import TOOLS
    from ..storage.stored import list_stored_sources

    outcome = read_result(path)
    tool = TOOLS[outcome.tool]
    return Result(tool, outcome, list_stored_sources(outcome), find_stored_files(path, tool))
