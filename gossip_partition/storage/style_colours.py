"""The colours of results of earlier releases, which have them only in their stored style."""

from __future__ import annotations

import re
from pathlib import Path

from ..inputs.fields import spelling
from ..model.data import Layer, python_values
from ..results.colours import COLOUR_FIELD, colour_regions
from .geopackage import read_style

# The product wrote these styles itself, so their form is known.
CATEGORY = re.compile(r'<category symbol="(\d+)"(.*?)</category>', re.DOTALL)
REGION_ID = re.compile(r' value="([^"]*)"')
SYMBOL = re.compile(r'<symbol name="(\d+)".*?name="color" value="(\d+),(\d+),(\d+)', re.DOTALL)


def with_style_colours(regions: Layer, path: Path) -> Layer:
    """Return the regions of the result in `path` with the field `colour`, if they lack it."""
    if spelling(COLOUR_FIELD, regions.columns) or "region_id" not in regions.columns:
        return regions
    qml = read_style(path, "regions")
    colour_of_symbol = {
        symbol: "#" + "".join(f"{int(channel):02x}" for channel in channels)
        for symbol, *channels in SYMBOL.findall(qml)
    }
    colour_of_id = {
        region_id: colour_of_symbol.get(symbol)
        for symbol, category in CATEGORY.findall(qml)
        for region_id in REGION_ID.findall(category)
    }
    ids = python_values(regions.columns["region_id"])
    colours = [colour_of_id.get(str(region_id)) for region_id in ids]
    return colour_regions(regions, colours) if all(colours) else regions
