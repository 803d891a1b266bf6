"""Which file, or which tiles, an input means when it is an archive, a folder or a pattern."""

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
from .archives import Allowance, list_zip, unpack
from .formats import IN_ARCHIVES, PACKED, RASTERS, TABLES, VECTORS, WORKBOOKS
from .layer_choice import ambiguous_layer_error, find_layer_index

TILES = (*RASTERS, ".bil", ".flt", ".jp2", "hdr.adf")
AMBIGUOUS = (".json", ".txt")  # often notes, so taken for data only if nothing else is
MAP_LAYERS = tuple({*VECTORS, *IN_ARCHIVES} - {*TABLES, *WORKBOOKS, *AMBIGUOUS})
DOCUMENTATION = re.compile(
    r"read_?me|licen[cs]e|metadata|datapackage|\.(stac|aux)\.", re.IGNORECASE
)
MAX_DEPTH = 3  # of archives within archives

Files = dict[str, str]  # paths, by the names that the user knows


class FileChooser:
    """Picks the data out of archives, folders and patterns. Each archive is unpacked once a run."""

    def __init__(self, sources: list[Source], feedback: Feedback) -> None:
        self._sources = sources  # the reader's own list, to which each archive is added
        self._feedback = feedback
        self._folders: list[str] = []  # temporary ones
        self._unpacked: dict[str, Files] = {}  # by archive
        self._announced: set[str] = set()  # the choices that the log already has
        self.chosen_by_name: set[tuple[str, str | None]] = set()  # (file, the user's name for it)
        self.remove_unpacked = weakref.finalize(self, _remove_folders, self._folders)

    def choose(
        self, path: str, option: Option, kinds: Collection[Kind], wanted: str | None, remedy: str
    ) -> str | list[str]:
        """Return the one file or the tiles to read; `path` itself if GDAL is to open that.

        `wanted` is the user's name for a file, and `remedy` tells them how to give one.
        """
        if _is_for_gdal(path, kinds):
            return path
        files = self._list_files(path)
        rasters = _files_ending_in(files, TILES) if Kind.RASTER in kinds else {}
        is_archive = os.path.isfile(path)
        if not is_archive and not rasters and (os.path.isdir(path) or not files):
            return path  # GDAL opens some folders, and addresses that are no files
        name = os.path.basename(os.path.normpath(path))
        maps = _files_ending_in(files, MAP_LAYERS) if Kind.LAYER in kinds else {}
        tables = (
            _files_ending_in(files, (".csv", ".tsv", *WORKBOOKS)) if Kind.LAYER in kinds else {}
        )
        others = _files_ending_in(files, (*AMBIGUOUS, ".gpkg", ".vrt", *TILES))
        only_file = files if len(files) == 1 else {}
        likeliest = (rasters | maps) or tables or others or only_file
        if not likeliest:
            raise InputError(
                f"{option.title}: {name} holds no file of a known format. Unpack it, and give the"
                " file that holds the data."
            )
        if wanted is not None:
            named_file = _find_named_file(wanted, likeliest, likeliest | tables, name)
            if named_file:
                self.chosen_by_name.add((named_file, wanted))
                return named_file
        if len(likeliest) > 1:
            if likeliest == rasters:
                return list(rasters.values())
            raise ambiguous_layer_error(name, option, list(likeliest), remedy)
        ((member, file),) = likeliest.items()
        if len(files) > 1 and file not in self._announced:
            self._announced.add(file)
            self._feedback.info(f"Using {member} of {name}.")
        return file

    def _list_files(self, path: str) -> Files:
        """Return the files of an archive, a folder or a pattern, with every archive unpacked."""
        if os.path.isfile(path):
            return self._unpack(path, Allowance(path))
        pattern = os.path.join(glob.escape(path), "*") if os.path.isdir(path) else path
        files: Files = {}
        for match in filter(os.path.isfile, sorted(glob.glob(pattern, recursive=True))):
            is_archive = match.lower().endswith(PACKED)
            members = self._unpack(match, Allowance(match)).values() if is_archive else [match]
            files |= {_unique_name(member, files): member for member in members}
        return files

    def _unpack(self, archive: str, allowance: Allowance, depth: int = 1) -> Files:
        """Return the files of an archive, and of the archives within it."""
        if archive not in self._unpacked:
            self._sources.append(Source(Path(archive).resolve()))
            folder = tempfile.mkdtemp(prefix="gossip-")
            self._folders.append(folder)
            files: Files = {}
            for name, file in unpack(archive, folder, allowance, self._feedback).items():
                if name.lower().endswith(PACKED) and depth < MAX_DEPTH:
                    members = self._unpack(file, allowance, depth + 1).values()
                    files |= {_unique_name(member, files): member for member in members}
                else:
                    files[name] = file
            self._unpacked[archive] = files
        return self._unpacked[archive]


def _find_named_file(wanted: str, likeliest: Files, choices: Files, archive: str) -> str | None:
    """Return the one of `choices` that `wanted` names, with or without its ending.

    Return None if only one file is likely, and `wanted` must be a layer within it.
    """
    is_one_likely = len(likeliest) == 1
    named_by_stem = choices.keys() - likeliest.keys() if is_one_likely else choices
    name_of_stem = {Path(name).stem.casefold(): name for name in named_by_stem}
    full_name = name_of_stem.get(wanted.casefold(), wanted)
    if is_one_likely and full_name.casefold() not in map(str.casefold, choices):
        return None
    index = find_layer_index(full_name, list(choices), archive)
    return list(choices.values())[index]


def _is_for_gdal(path: str, kinds: Collection[Kind]) -> bool:
    """Tell whether `path` is a zip of map layers, which GDAL lists and reads without unpacking."""
    if not path.lower().endswith(".zip") or Kind.LAYER not in kinds:
        return False
    members = {name: name for name in list_zip(path)}
    if Kind.RASTER in kinds and _files_ending_in(members, TILES):
        return False
    layers = _files_ending_in(members, tuple(set(IN_ARCHIVES) - {".json"}))
    has_geodatabase = any(".gdb/" in name.lower() for name in members)
    if has_geodatabase or _files_ending_in(layers, (".shp",)):
        return True
    vectors = (
        _files_ending_in(members, VECTORS).keys() - _files_ending_in(members, AMBIGUOUS).keys()
    )
    if vectors and not layers:  # tables and the like, which are unpacked
        return False
    return len(layers | _files_ending_in(members, (".json",))) > 1


def _files_ending_in(files: Files, endings: tuple[str, ...]) -> Files:
    """Return the files of these kinds. Read-me files and the like count only if alone."""
    matches = {name: path for name, path in files.items() if name.lower().endswith(endings)}
    data = {
        name: path for name, path in matches.items() if not DOCUMENTATION.search(Path(name).name)
    }
    return data or matches


def _unique_name(path: str, files: Files) -> str:
    """Return a file's own name, or its whole path if `files` has that name already."""
    return path if os.path.basename(path) in files else os.path.basename(path)


def _remove_folders(folders: list[str]) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
