"""Which layers a vector file holds, by pyogrio."""

from __future__ import annotations

import os
import zipfile
from dataclasses import dataclass
from urllib.parse import quote

import pyogrio
import pyogrio.raw
import shapely
from pyogrio.util import vsi_path

from ...specs.arguments import naming_a_layer
from ..formats import IN_ARCHIVES
from ..layer_choice import Catalogue, Entry

KINDS = ("point", "line", "polygon")  # by dimension
FEATURES_TO_PEEK_AT = 200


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


@dataclass
class FileCatalogue(Catalogue):
    keyword: str  # that picks a layer

    def entries(self) -> list[Entry]:
        path, members = self.path, {"": self.address}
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
        ]
        names = [layer for _, _, layer, _ in found]
        return [
            Entry(address, layer, kind, layer if names.count(layer) == 1 else member or layer)
            for member, address, layer, kind in found
        ]

    def kinds(self, entry: Entry) -> set[str]:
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

    def remedy(self, example: Entry) -> str:
        return naming_a_layer(self.keyword)
