"""Results for the Python API and the command line: which files, writing them and reading back."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ...specs.model import Tool
from ...storage import Source, Targets, publish
from ...storage.exporting import (
    EXPORT_ENDINGS,
    StoredFiles,
    collect_export_targets,
    refuse_users_targets,
)
from ...storage.handouts import file_stem
from ...storage.targets import name_grid_beside

if TYPE_CHECKING:
    from ...feedback import Feedback
    from ...model.data import Grid, Layer, Outcome


def table_sink(tool: Tool) -> str | None:
    """Return the name of the layer that a CSV output holds, if the tool has one."""
    return next((sink.layer for sink in tool.sinks if sink.default and not sink.geometry), None)


def exports(
    tool: Tool,
    given: Any,
    title: str | None = None,
    beside: Any = None,
    stored: StoredFiles | None = None,
) -> Targets:
    """Return the files to export, of those that are `given`.

    One that is only an ending is named after the `title` and, with no folder, goes `beside` a file.
    """
    paths = []
    for path in _list_paths(given):
        if path.name.lower() in EXPORT_ENDINGS:
            folder = Path(beside).parent if beside and not path.parent.parts else path.parent
            path = folder / (file_stem(title or "") + path.name)
        paths.append(path)
    return collect_export_targets(tool, paths, stored)


def refuse_unasked_replacement(given: Any, targets: Targets) -> None:
    """Let Python replace only earlier exports, and only those that were `given` by name."""
    remedy = "call the result's export with overwrite=True"
    named = _list_paths(given)
    for path in targets.paths():
        if path.suffix.lower() in EXPORT_ENDINGS and path not in named and path.exists():
            raise InputError(f"{path} exists: choose another name, or {remedy}.")
    refuse_users_targets(targets, remedy)


def read_result(path: Any) -> Outcome:
    """Return a stored result."""
    from ...results.reopening import up_to_date
    from ...storage.stored import read_stored
    from .geodesy import ProjGeodesy

    geodesy = ProjGeodesy()
    return up_to_date(read_stored(_as_path(path), geodesy), geodesy)


def find_stored_files(path: Any, tool: Tool) -> StoredFiles:
    return StoredFiles.beside(_as_path(path), tool)


def targets_for(tool: Tool, output: Any, report: Any, grids: Mapping[str, Any]) -> Targets:
    """Return the files to write. A raster without a path of its own goes beside the GeoPackage."""
    path = _optional_path(output)
    table = table_sink(tool)
    geopackage = None
    tables = {}
    if path and path.suffix.lower() == ".gpkg":
        geopackage = path
    elif path and table and path.suffix.lower() == ".csv":
        tables[table] = path
    elif path:
        endings = ".gpkg or .csv" if table else ".gpkg"
        raise InputError(f"{output} cannot hold the result: give a name that ends in {endings}.")
    rasters = {}
    for name, _ in tool.grids:
        beside = geopackage and name_grid_beside(geopackage, name)
        raster = _optional_path(grids.get(name)) or beside
        if raster:
            rasters[name] = raster
    return Targets(
        geopackage=geopackage, report=_optional_path(report), tables=tables, grids=rasters
    )


def write(
    outcome: Outcome, targets: Targets, sources: Sequence[Source], feedback: Feedback
) -> None:
    """Write every target, or none."""
    publish(outcome, targets, sources, _write_layer, _write_grid, feedback)


def _as_path(value: Any) -> Path:
    return Path(os.fsdecode(value)).expanduser()


def _list_paths(given: Any) -> list[Path]:
    if isinstance(given, (list, tuple)):
        return [_as_path(path) for path in given]
    return [_as_path(given)] if given else []


def _optional_path(value: Any) -> Path | None:
    return None if value is None else _as_path(value)


# These two import late, so that a run loads only the libraries that its outputs need.
def _write_layer(layer: Layer, path: Path, options: dict[str, str]) -> None:
    from .vector import write_layer

    write_layer(layer, path, options)


def _write_grid(grid: Grid, path: Path) -> None:
    from .raster import write_grid

    write_grid(grid, path)
