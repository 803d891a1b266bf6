"""Which layers a vector file holds, and which of them an input means."""

from __future__ import annotations

import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import pyogrio
import pyogrio.raw
import shapely
from pyogrio.util import vsi_path

from ..errors import InputError
from ..feedback import Feedback
from ..specs.model import Option
from ..storage.geopackage import require_known_format, result_format
from .arguments import which_layer

ONE_LAYER = (".shp", ".geojson", ".geojsonl", ".fgb", ".tab", ".mif")
IN_ARCHIVES = (*ONE_LAYER, ".gpkg", ".json", ".kml", ".gml", ".gdb")
RESULT_INPUTS = ("regions", "depots", "areas")  # which a result supplies from its layer so named
KINDS = ("point", "line", "polygon")  # by dimension
FEATURES_TO_PEEK_AT = 200


@dataclass(frozen=True)
class Entry:
    """One layer of a file."""

    address: str  # as GDAL opens it
    layer: str | None = None
    geometry_type: str | None = "Unknown"
    label: str = ""  # what the user calls it, where the file holds several


def choose(
    path: str, option: Option, wanted: str | None, keyword: str, feedback: Feedback
) -> Entry:
    """Return the layer named `wanted`, or else the only one that suits `option`."""
    name = os.path.basename(path)
    if wanted is None and path.lower().endswith(ONE_LAYER):
        return Entry(gdal_address(path))
    entries = _entries(path)
    if option.keyword in RESULT_INPUTS and result_format(Path(path)):
        require_known_format(Path(path))
        if wanted is None and any(entry.label == option.keyword for entry in entries):
            wanted = option.keyword
    if not entries:
        raise InputError(f"{name} holds no vector layer: give a file that does.")
    if wanted is not None:
        for same in (str, str.casefold):
            for entry in entries:
                if same(entry.label) == same(wanted):
                    return entry
        raise InputError(f"{name} has no layer {wanted!r}: choose one of {_listed(entries)}.")
    if len(entries) == 1:
        return Entry(entries[0].address, entries[0].layer)
    candidates = _candidates(entries, option.geometry) or entries
    if len(candidates) > 1:
        raise which_layer(name, [entry.label for entry in candidates], keyword)
    feedback.info(f"{option.title}: using the layer {candidates[0].label!r} of {name}.")
    return candidates[0]


def gdal_address(path: str) -> str:
    """Return a path in a form that pyogrio does not take apart as a URL, at "!" or ";"."""
    if not os.path.exists(path):
        return path
    path = os.path.abspath(path)
    if path.lower().endswith((".zip", ".kmz")) and vsi_path(path) != path:
        return f"/vsizip/{{{path}}}"
    if vsi_path(path) == path:
        return path
    if path.lower().endswith(".kml"):  # whose driver does not open the form below
        return f"/vsicached?file={quote(path)}"
    return f"/vsisubfile/0_0,{path}"


def _entries(path: str) -> list[Entry]:
    members = {"": gdal_address(path)}
    if path.lower().endswith(".zip") and zipfile.is_zipfile(path):
        root = f"/vsizip/{{{os.path.abspath(path)}}}"
        inside = [member.rstrip("/") for member in pyogrio.vsi_listtree(root)]
        members = {
            member[len(root) + 1 :]: member
            for member in inside
            if member.lower().endswith(IN_ARCHIVES) and "__MACOSX" not in member
        }
    found = [
        (member, address, layer, geometry_type)
        for member, address in members.items()
        for layer, geometry_type in pyogrio.list_layers(address)
        if layer != "layer_styles"
    ]
    names = [layer for _, _, layer, _ in found]
    return [
        Entry(address, layer, kind, layer if names.count(layer) == 1 else member or layer)
        for member, address, layer, kind in found
    ]


def _candidates(entries: list[Entry], accepted: tuple[str, ...]) -> list[Entry]:
    """Return the layers that suit an input. Tables, and lines as outlines, are a last resort."""
    last_resort = {"table", "line"} if accepted[:1] == ("polygon",) else {"table"}
    kinds = [_kinds(entry) for entry in entries]
    for suitable in (set(accepted) - last_resort, set(accepted)):
        found = [entry for entry, held in zip(entries, kinds, strict=True) if held & suitable]
        if found:
            return found
    return []


def _kinds(entry: Entry) -> set[str]:
    if entry.geometry_type is None:
        return {"table"}
    declared = {kind for kind in KINDS if kind in entry.geometry_type.lower()}
    if declared:
        return declared
    _, _, wkb, _ = pyogrio.raw.read(
        entry.address, layer=entry.layer, columns=[], max_features=FEATURES_TO_PEEK_AT
    )
    dimensions = shapely.get_dimensions(shapely.from_wkb(wkb, on_invalid="ignore"))
    return {KINDS[dimension] for dimension in dimensions if dimension >= 0}


def _listed(entries: list[Entry]) -> str:
    return ", ".join(repr(entry.label) for entry in entries)
