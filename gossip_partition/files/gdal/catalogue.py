"""Which layers a vector file holds, by pyogrio."""

from __future__ import annotations

import os
import zipfile
from dataclasses import dataclass, replace
from urllib.parse import quote

import pyogrio
import pyogrio.raw
import shapely
from pyogrio.util import vsi_path

from ...specs.arguments import naming_a_layer
from ..formats import IN_ARCHIVES
from ..layer_choice import Catalogue, Entry

KINDS = ("point", "line", "polygon")  # by dimension
FEATURES_TO_PEEK_AT = 200  # of a layer that declares no geometry type: more is surer, and slower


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
    """The layers of a file, or of every vector file in a zip."""

    keyword: str  # with which the user picks a layer

    def entries(self) -> list[Entry]:
        layers = [
            (member, Entry(address, layer, geometry_type, label=layer))
            for member, address in self._list_members().items()
            for layer, geometry_type in pyogrio.list_layers(address)
        ]
        names = [entry.layer for _, entry in layers]
        # Layers of one name are told apart by their files.
        return [
            replace(entry, label=member) if member and names.count(entry.layer) > 1 else entry
            for member, entry in layers
        ]

    def _list_members(self) -> dict[str, str]:
        """Return the addresses of a zip's vector files by name; of any other file, its own."""
        if not (self.path.lower().endswith(".zip") and zipfile.is_zipfile(self.path)):
            return {"": self.address}
        root = f"/vsizip/{{{os.path.abspath(self.path)}}}"
        addresses = [address.rstrip("/") for address in pyogrio.vsi_listtree(root)]
        return {
            address[len(root) + 1 :]: address
            for address in addresses
            if address.lower().endswith(IN_ARCHIVES) and "__MACOSX" not in address
        }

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
