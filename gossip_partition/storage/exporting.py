"""The files of an export: any hand-outs, and a GeoPackage that keeps the whole result."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError
from ..feedback import Feedback
from ..specs.model import Tool
from . import edits, geopackage
from .handouts import ENDINGS, handouts, refuse_users_files
from .targets import Targets, name_grid_beside, writing

if TYPE_CHECKING:
    from ..model.data import Outcome

GEOPACKAGE_ENDING = ".gpkg"
EXPORT_ENDINGS = (*ENDINGS, GEOPACKAGE_ENDING)


class StoredFiles(NamedTuple):
    """Where a result that was read back lies."""

    geopackage: Path
    rasters: Mapping[str, Path]  # those that exist, by grid name

    @classmethod
    def beside(cls, path: Path, tool: Tool) -> StoredFiles:
        """Return the GeoPackage at `path`, with the rasters that are in their default place."""
        path = path.absolute()
        rasters = {name: name_grid_beside(path, name) for name, _ in tool.grids}
        return cls(path, {name: file for name, file in rasters.items() if file.is_file()})


def collect_export_targets(
    tool: Tool, paths: Sequence[Path], stored: StoredFiles | None = None
) -> Targets:
    """Return what to write at each of `paths`, by its ending. Rasters go beside a GeoPackage."""
    packages = [path for path in paths if path.suffix.lower() == GEOPACKAGE_ENDING]
    is_mapped = any(sink.layer == "regions" for sink in tool.sinks)
    others = [path for path in paths if path not in packages]
    writers = handouts(others, is_mapped, further_endings=[GEOPACKAGE_ENDING])
    if not packages:
        return Targets(others=writers)
    require_one_geopackage(packages)
    package = packages[0]
    grids = {name: name_grid_beside(package, name) for name, _ in tool.grids}
    if stored is None:
        return Targets(package, grids=grids, others=writers)
    if _is_at(stored.geopackage, package):
        raise InputError(f"{package} is the result that is being exported: name another file.")
    for name, raster in stored.rasters.items():
        if not _is_at(raster, grids[name]):
            writers[grids[name]] = partial(_copy_raster, raster)
    return Targets(package, others=writers)


def require_one_geopackage(paths: Sequence[Path]) -> None:
    if len(paths) > 1:
        raise InputError(f"Both {paths[0]} and {paths[1]} would hold the whole result: name one.")


def refuse_users_targets(targets: Targets, remedy: str) -> None:
    """Refuse to write over any file but an earlier export. The `remedy` says how to insist."""
    paths = targets.paths()
    package = targets.geopackage
    if package is not None and geopackage.is_database(package):
        with writing(package):
            if not _holds_only_an_unedited_result(package):
                raise InputError(
                    f"{package} exists, and holds layers or edits of your own: choose another"
                    f" name, or {remedy}. Only the layers of an earlier result are then replaced."
                )
        paths = [path for path in paths if path.suffix.lower() in ENDINGS]  # its rasters go with it
    refuse_users_files(paths, remedy)


def warn_of_missing_rasters(
    tool: Tool, targets: Targets, stored: StoredFiles | None, feedback: Feedback
) -> None:
    if stored is None or targets.geopackage is None:
        return
    for name, title in tool.grids:
        if name not in stored.rasters:
            feedback.warn(
                f"The raster '{title}' was not found as"
                f" {name_grid_beside(stored.geopackage, name)}, so it is not exported. If you have"
                f" it, copy it to {name_grid_beside(targets.geopackage, name)}."
            )


def _holds_only_an_unedited_result(path: Path) -> bool:
    layers = geopackage.result_layers(path)
    if not layers or set(geopackage.listed_tables(path)) - {*layers, "layer_styles"}:
        return False
    with closing(geopackage.connect(path)) as database:
        return not any(edits.is_edited(database, name) for name in layers)


def _is_at(file: Path, path: Path) -> bool:
    with writing(path):
        return file.exists() and path.exists() and file.samefile(path)


def _copy_raster(raster: Path, _outcome: Outcome, draft: Path) -> None:
    shutil.copyfile(raster, draft)
