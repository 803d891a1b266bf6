"""The files that a run will write, and whether it may."""

from __future__ import annotations

import errno
import os
import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError
from ..specs.model import Tool
from . import geopackage
from .drafts import try_names

if TYPE_CHECKING:
    from ..model.data import Outcome

OPEN_ON_WINDOWS = (5, 32, 33)  # the errors for replacing a file that another program has open
SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
# Left by an earlier file of the same name, these would be taken to describe the new one.
SIDECARS = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr")
SHAPEFILE_SIDECARS = (".qpj", ".qix", ".sbn", ".sbx")  # in place of its ending


@dataclass(frozen=True)
class Source:
    """An input's file and, if it is known, its layer there."""

    path: Path
    layer: str | None = None
    in_any_folder: bool = False  # as a stored result records only the names of its inputs

    @property
    def is_result_regions(self) -> bool:
        is_regions = (self.layer or "").lower() == "regions"
        return is_regions and bool(geopackage.result_format(self.path))

    def comes_with(self, layer: str) -> bool:
        """Tell whether this is the regions of a result GeoPackage that still has that layer."""
        if not self.is_result_regions:
            return False
        if layer == "depots":  # which count even without a result's mark
            return layer in geopackage.feature_tables(self.path)
        return layer in geopackage.result_layers(self.path)


class Table(NamedTuple):
    """A layer of an outcome in a GeoPackage. Unless the user names it, it is marked as a result."""

    key: str  # in `Outcome.layers`
    named: str | None = None  # the user's name for it

    @property
    def name(self) -> str:
        return self.named or self.key


@dataclass(frozen=True)
class Targets:
    """Where the parts of an outcome go."""

    geopackage: Path | None = None  # every layer, styled
    report: Path | None = None
    tables: Mapping[str, Path] = field(default_factory=dict)  # CSV, by layer name
    grids: Mapping[str, Path] = field(default_factory=dict)  # GeoTIFF, by grid name
    others: Mapping[Path, Callable[[Outcome, Path], object]] = field(default_factory=dict)
    # Single layers for any GeoPackage. Each replaces its own table, and leaves the others be.
    packages: Mapping[Path, Sequence[Table]] = field(default_factory=dict)

    def paths(self) -> list[Path]:
        """Return the files that are written whole, which leaves out `packages`."""
        paths = [self.geopackage, *self.tables.values(), *self.grids.values(), self.report]
        return [path for path in (*paths, *self.others) if path is not None]


def check(tool: Tool, targets: Targets, sources: Sequence[Source]) -> None:
    """Raise `InputError` unless every target can be written without harm to the user's data."""
    layers = [sink.layer for sink in tool.sinks if not sink.rare] + ["run"]
    if "converged" in dict(tool.numbers):
        layers.append("history")
    check_layers(layers, targets, sources)
    for path, tables in targets.packages.items():
        names = {table.name.lower() for table in tables}
        if len(names) < len(tables):
            raise InputError(f"Two outputs name one layer of {path}: give each a name of its own.")
        # A table that the user has named is meant to be replaced; another of theirs is not.
        unnamed = [table.key for table in tables if table.named is None]
        check_layers(unnamed, Targets(path), sources=[])
        inputs = [
            source for source in sources if path.exists() and _is_same_file(path, source.path)
        ]
        _require_inputs_kept(path, inputs, names, any_layer=True)


def check_layers(layers: Collection[str], targets: Targets, sources: Sequence[Source]) -> None:
    """As `check`, for a result with these layers."""
    paths = targets.paths()
    for index, path in enumerate(paths):
        with writing(path):
            if any(_is_same_file(path, other) for other in paths[:index]):
                raise InputError(f"{path} is named for two outputs: give each a file of its own.")
            _check_writable(path)
            inputs = [source for source in sources if _is_part_of(path, source)]
            if path == targets.geopackage and geopackage.is_database(path):
                _check_geopackage(path, layers, inputs)
            elif inputs:
                raise InputError(f"{path} is an input of this run: write to another file.")
            elif geopackage.is_database(path):
                raise InputError(f"{path} is a database, which would be lost: name another file.")
            else:
                _check_replaceable(path)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the disk or the database into an `InputError` that names `path`."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        cause = (getattr(error, "strerror", None) or str(error)).rstrip(". ")
        if "locked" in cause:
            remedy = "finish editing it, or close it, in the program that has it open"
        elif getattr(error, "winerror", None) in OPEN_ON_WINDOWS:
            remedy = "remove its layer from QGIS or close it where it is open, or name another file"
        elif getattr(error, "errno", None) == errno.ENAMETOOLONG:
            remedy = "give a shorter name"
        else:
            remedy = "check the free space and permissions, or write to another place"
        raise InputError(f"{path} cannot be written ({cause}): {remedy}.") from error


def _check_writable(path: Path) -> None:
    folder = path.resolve().parent
    if not folder.is_dir():
        raise InputError(f"{path} cannot be written, as its folder does not exist: make it first.")
    try_names(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file: give a file's name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path} is read-only: allow writing to it, or name another file.")


def _check_replaceable(path: Path) -> None:
    """Rename each file to itself. That changes nothing, but Windows refuses it for an open file."""
    path = path.resolve()
    parts = SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    for file in (path, *map(path.with_suffix, parts), *list_sidecars(path)):
        if file.is_file():
            with writing(file):
                os.rename(file, file)


def name_grid_beside(path: Path, grid: str) -> Path:
    """Return where a result's raster goes by default, given the path of its GeoPackage."""
    return path.with_name(f"{path.stem}_{grid}.tif")


def list_sidecars(path: Path) -> list[Path]:
    """Return the files that must go when `path` is replaced."""
    endings = SHAPEFILE_SIDECARS if path.suffix.lower() == ".shp" else ()
    return [*(Path(f"{path}{ending}") for ending in SIDECARS), *map(path.with_suffix, endings)]


def _check_geopackage(path: Path, layers: Collection[str], inputs: Sequence[Source]) -> None:
    earlier_results, users_tables = geopackage.find_conflicts(path, layers)
    replaced = {name.lower() for name in (*earlier_results, *users_tables)}
    _require_inputs_kept(path, inputs, replaced, any_layer=bool(earlier_results))
    if users_tables:
        raise InputError(
            f"{path} has a layer of your own named {users_tables[0]!r}, which the result would"
            " replace: rename that layer, or write to another file."
        )


def _require_inputs_kept(
    path: Path, inputs: Sequence[Source], replaced: Collection[str], *, any_layer: bool
) -> None:
    """Refuse to replace a layer that is read; with `any_layer`, also if it is not known which."""
    for source in inputs:
        is_replaced = source.layer.lower() in replaced if source.layer else any_layer
        if is_replaced:
            what = f"The layer {source.layer!r}" if source.layer else "A layer"
            raise InputError(
                f"{what} of {path} is an input of this run, and the result would replace it: write"
                " to another file."
            )


def _is_part_of(path: Path, source: Source) -> bool:
    parts = SHAPEFILE_PARTS if source.path.suffix.lower() == ".shp" else ()
    files = [source.path, *(source.path.with_suffix(part) for part in parts)]
    if source.in_any_folder:
        names = {file.name.casefold() for file in files}
        return path.exists() and not names.isdisjoint(_list_names(path))
    return any(_is_same_file(path, file) for file in files)


def _list_names(path: Path) -> list[str]:
    """Return the name of a file and, if it is a link, that of its target, in lower case."""
    return [path.name.casefold(), path.resolve().name.casefold()]


def _is_same_file(one: Path, other: Path) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return one.samefile(other)
    return os.path.normcase(os.path.abspath(one)) == os.path.normcase(os.path.abspath(other))
