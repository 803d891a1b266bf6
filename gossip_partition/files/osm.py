"""What roads and barriers take from an OpenStreetMap file, which GDAL sorts into several layers."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..feedback import Feedback
from ..inputs.osm_barriers import keep_barriers
from ..model.data import Layer, stack_tables

LINES = "lines"
POLYGONS = "multipolygons"
# The inputs that take more than one of GDAL's layers, or less, and the layers that stand for that.
OSM_INPUTS = {"roads": (LINES,), "barriers": (LINES, POLYGONS)}

# GDAL's own settings rank every line by a query in SQLite, which takes a third of the reading.
# These have fields for the queries below instead.
GDAL_SETTINGS = """\
closed_ways_are_polygons=aeroway,amenity,boundary,craft,geological,historic,landuse,\
leisure,military,natural,office,place,shop,sport,tourism{more_polygons}
[points]
osm_id=no
attributes=barrier
[lines]
osm_id=no
attributes=highway,waterway,barrier,natural,building
ignore=name,ref,source,note,fixme
[multipolygons]
osm_id=no
attributes=highway,waterway,barrier,natural,landuse,man_made,railway,public_transport
[multilinestrings]
[other_relations]
"""


class OsmQuery(NamedTuple):
    """Some features of one of GDAL's layers."""

    sublayer: str
    where: str | None = None


# Given queries and GDAL's open options, a front end returns a layer for each query.
QueryReader = Callable[[Sequence[OsmQuery], dict[str, str], Feedback], list[Layer]]

WAYS = OsmQuery(LINES, "building IS NULL OR highway IS NOT NULL")
GATES = OsmQuery("points", "barrier IS NOT NULL")
SQUARES = OsmQuery(
    POLYGONS,
    "highway IS NOT NULL OR man_made = 'pier' OR railway = 'platform'"
    " OR public_transport = 'platform'",
)
MAY_BE_BARRIER = 'waterway IS NOT NULL OR barrier IS NOT NULL OR "natural" IS NOT NULL'
BARRIER_LINES = OsmQuery(LINES, MAY_BE_BARRIER)
BARRIER_POLYGONS = OsmQuery(POLYGONS, f"{MAY_BE_BARRIER} OR landuse = 'reservoir'")


def plan_queries(input_name: str, sublayer: str, mode: str | None) -> list[OsmQuery]:
    """Return what to read for an input that was given as this layer of the file."""
    if sublayer not in OSM_INPUTS.get(input_name, ()):
        return [OsmQuery(sublayer)]
    if input_name == "barriers":
        return [BARRIER_LINES, BARRIER_POLYGONS] if sublayer == LINES else [BARRIER_POLYGONS]
    if mode == "plain":
        return [OsmQuery(LINES)]
    if mode in ("walk", "cycle"):
        return [WAYS, GATES, SQUARES]
    return [OsmQuery(LINES), GATES]


def _choose_settings(queries: list[OsmQuery]) -> str:
    """Return GDAL's settings. Where polygons are read, buildings are quicker passed as lines."""
    reads_polygons = any(query.sublayer == POLYGONS for query in queries)
    return GDAL_SETTINGS.format(more_polygons="" if reads_polygons else ",building")


def read_osm(
    input_name: str,
    queries: list[OsmQuery],
    read_queries: QueryReader,
    names_fields: bool,
    feedback: Feedback,
) -> Layer:
    """Return the features of all the queries as one layer.

    If the user `names_fields`, the first query's layer has those that GDAL usually gives it.
    """
    layers = []
    if names_fields or queries[0].sublayer not in OSM_INPUTS.get(input_name, ()):
        layers = read_queries([OsmQuery(queries[0].sublayer)], {}, feedback)
    if remaining := queries[len(layers) :]:
        with tempfile.TemporaryDirectory() as folder:
            settings = Path(folder, "osmconf.ini")
            settings.write_text(_choose_settings(remaining), encoding="ascii")
            layers += read_queries(remaining, {"CONFIG_FILE": str(settings)}, feedback)
    columns = stack_tables(layers, [len(layer) for layer in layers]).columns
    geometries = np.concatenate([layer.shapes for layer in layers])
    layer = replace(layers[0], columns=columns, geometries=geometries)
    return keep_barriers(layer, feedback) if BARRIER_POLYGONS in queries else layer
