"""The text of a shapefile that has no .cpg file to state its code page."""

from __future__ import annotations

import os

import pyogrio

from ..arrays import Array
from ..feedback import Feedback
from ..ground.encoding import guess_encoding


def lacks_code_page(address: str) -> bool:
    """Tell whether `address` is a shapefile without a .cpg file."""
    if not address.lower().endswith(".shp"):
        return False
    stem = address.removeprefix("/vsisubfile/0,")[:-4]
    if stem.startswith("/vsizip/"):
        beside = pyogrio.vsi_listtree(stem.rpartition("/")[0])
        return f"{stem}.cpg".lower() not in map(str.lower, beside)
    return not any(os.path.exists(stem + ending) for ending in (".cpg", ".CPG"))


def decoded_attributes(
    columns: dict[str, Array], name: str, encoding: str | None, feedback: Feedback
) -> dict[str, Array]:
    """Decode names and texts again, where GDAL has read them one character to a byte.

    It does so when the table's header names no code page, or just "ANSI", as most do.
    """
    texts = [values for values in columns.values() if values.dtype.kind == "O"]
    everything = "\n".join([*columns, *(text for values in texts for text in values if text)])
    if everything.isascii() or max(everything) > "\xff":
        return columns
    encoding = guess_encoding(everything.encode("latin-1"), name, encoding, feedback)

    def decoded(text: str) -> str:
        return text and text.encode("latin-1").decode(encoding, "replace")

    for values in texts:
        values[:] = [decoded(text) for text in values]
    return {decoded(field): values for field, values in columns.items()}
