"""Which files an archive, a folder or a pattern stands for."""

from __future__ import annotations

import glob
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Collection
from pathlib import Path

from ..errors import InputError
from ..feedback import Feedback
from ..specs.model import Kind, Option
from ..storage import Source
from .archives import unpack, zipped_names
from .formats import IN_ARCHIVES, PACKED, RASTERS, TABLES, VECTORS, WORKBOOKS
from .layer_choice import index_of, which_layer

TILES = (*RASTERS, ".bil", ".flt", ".jp2", "hdr.adf")
NOTES = (".json", ".txt")  # data only where nothing else is
MAPS = tuple({*VECTORS, *IN_ARCHIVES} - {*TABLES, *WORKBOOKS, *NOTES})
PAPERWORK = re.compile(r"read_?me|licen[cs]e|metadata|datapackage|\.(stac|aux)\.", re.IGNORECASE)
MAX_DEPTH = 3  # of archives within archives

Files = dict[str, str]  # paths, by the names that the user knows


class Downloads:
    """Unpacks the archives of one run into a temporary folder."""

    def __init__(self, sources: list[Source], feedback: Feedback) -> None:
        self._sources, self._feedback = sources, feedback
        self._folders: list[str] = []
        self._unpacked: dict[str, Files] = {}
        self._told: set[str] = set()
        self.chosen: set[tuple[str, str | None]] = set()  # files, with the names that chose them
        self.remove = weakref.finalize(self, _remove, self._folders)

    def content(
        self, path: str, option: Option, kinds: Collection[Kind], wanted: str | None, remedy: str
    ) -> str | list[str]:
        """Return the one file or the tiles to read; `path` itself if GDAL is to open that."""
        if _is_for_gdal(path, kinds):
            return path
        files = self._files(path)
        rasters = _ending(files, TILES) if Kind.RASTER in kinds else {}
        if not rasters and (os.path.isdir(path) or not files) and not os.path.isfile(path):
            return path
        name = os.path.basename(os.path.normpath(path))
        maps = _ending(files, MAPS) if Kind.LAYER in kinds else {}
        tables = _ending(files, (".csv", ".tsv", *WORKBOOKS)) if Kind.LAYER in kinds else {}
        others = _ending(files, (*NOTES, ".gpkg", ".vrt", *TILES))
        found = (rasters | maps) or tables or others or (files if len(files) == 1 else {})
        if not found:
            raise InputError(
                f"{option.title}: {name} holds no file of a known format. Unpack it, and give the"
                " file that holds the data."
            )
        if wanted is not None and (named := _named(wanted, found, found | tables, name)):
            self.chosen.add((named, wanted))
            return named
        if len(found) > 1:
            if found == rasters:
                return list(found.values())
            raise which_layer(name, option, list(found), remedy)
        ((member, chosen),) = found.items()
        if len(files) > 1 and chosen not in self._told:
            self._told.add(chosen)
            self._feedback.info(f"Using {member} of {name}.")
        return chosen

    def _files(self, path: str) -> Files:
        if os.path.isfile(path):
            return self._within(path, 1)
        pattern = os.path.join(glob.escape(path), "*") if os.path.isdir(path) else path
        files: Files = {}
        for each in filter(os.path.isfile, sorted(glob.glob(pattern, recursive=True))):
            inner = self._within(each, 1).values() if each.lower().endswith(PACKED) else [each]
            files |= {_new_name(file, files): file for file in inner}
        return files

    def _within(self, archive: str, depth: int) -> Files:
        if archive not in self._unpacked:
            self._sources.append(Source(Path(archive).resolve()))
            folder = tempfile.mkdtemp(prefix="gossip-")
            self._folders.append(folder)
            files: Files = {}
            for name, file in unpack(archive, folder, self._feedback).items():
                if name.lower().endswith(PACKED) and depth < MAX_DEPTH:
                    inner = self._within(file, depth + 1).values()
                    files |= {_new_name(each, files): each for each in inner}
                else:
                    files[name] = file
            self._unpacked[archive] = files
        return self._unpacked[archive]


def _named(wanted: str, found: Files, every: Files, archive: str) -> str | None:
    """Return the file that `wanted` names; None if it is a layer within the only one `found`."""
    others = every.keys() - found.keys() if len(found) == 1 else every
    full = {Path(name).stem.casefold(): name for name in others}.get(wanted.casefold(), wanted)
    if len(found) == 1 and full.casefold() not in map(str.casefold, every):
        return None
    return list(every.values())[index_of(full, list(every), archive)]


def _is_for_gdal(path: str, kinds: Collection[Kind]) -> bool:
    """Tell whether `path` is a zip of map layers, whose every layer GDAL lists where it lies."""
    if not path.lower().endswith(".zip") or Kind.LAYER not in kinds:
        return False
    names = {name: name for name in zipped_names(path)}
    if Kind.RASTER in kinds and _ending(names, TILES):
        return False
    layers = _ending(names, tuple(set(IN_ARCHIVES) - {".json"}))
    if any(".gdb/" in name.lower() for name in names) or _ending(layers, (".shp",)):
        return True
    if layers or not _ending(names, VECTORS).keys() - _ending(names, NOTES).keys():
        return len(layers | _ending(names, (".json",))) > 1
    return False


def _ending(files: Files, endings: tuple[str, ...]) -> Files:
    """Return the files of these kinds. Read-me files and the like count only if alone."""
    found = {name: path for name, path in files.items() if name.lower().endswith(endings)}
    data = {name: path for name, path in found.items() if not PAPERWORK.search(Path(name).name)}
    return data or found


def _new_name(path: str, files: Files) -> str:
    return path if os.path.basename(path) in files else os.path.basename(path)


def _remove(folders: list[str]) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
