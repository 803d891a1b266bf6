"""Two faults of shapefiles that GDAL does not report: a file cut short, and no code page."""

from __future__ import annotations

import os

import pyogrio

from ...arrays import Array
from ...errors import InputError
from ...feedback import Feedback
from ..encoding import guess_encoding


def require_whole(path: str) -> None:
    """Refuse a shapefile that is shorter than its header says. GDAL would give null geometries."""
    if path.lower().endswith(".shp") and os.path.isfile(path):
        with open(path, "rb") as file:
            header = file.read(28)
        stated_bytes = 2 * int.from_bytes(header[24:], "big")  # it counts 16-bit words
        if os.path.getsize(path) < stated_bytes:
            raise InputError(f"{path} is cut short: fetch or export it again.")


def lacks_code_page(address: str) -> bool:
    """Tell whether `address` is a shapefile without a .cpg file."""
    if not address.lower().endswith(".shp"):
        return False
    stem = address.removeprefix("/vsisubfile/0_0,")[:-4]
    if stem.startswith("/vsizip/"):
        siblings = pyogrio.vsi_listtree(stem.rpartition("/")[0])
        return f"{stem}.cpg".lower() not in map(str.lower, siblings)
    return not any(os.path.exists(stem + ending) for ending in (".cpg", ".CPG"))


def decode_attributes(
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

    def decode(text: str) -> str:
        return text and text.encode("latin-1").decode(encoding, "replace")

    for values in texts:
        values[:] = [decode(text) for text in values]
    return {decode(field): values for field, values in columns.items()}
