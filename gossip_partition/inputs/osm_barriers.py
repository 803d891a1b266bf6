"""What stands in the way, by OpenStreetMap's tags: gates on roads, and water and walls off them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer
from ..naming import name_option
from .osm_access import ACCESS_KEYS, find_ruling
from .osm_tags import NO, Tags, TagSet, has_any, list_by_count

# Values of `barrier` on a point of a road. Cars stop at all but these.
CARS_PASS = (
    "gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate", "entrance",
    "cattle_grid", "border_control", "checkpoint", "toll_booth", "sally_port", "arch", "kerb",
    "height_restrictor",
)  # fmt: skip
WALKERS_STOP = ("wall", "fence", "yes")  # and so do cyclists

# The tags of what cannot be crossed off the road. A stream or a ditch can be.
WATER = {
    "natural": ("water",),
    "waterway": ("river", "canal", "tidal_channel", "riverbank", "dock"),
    "landuse": ("reservoir",),
}
WALLS = {
    "natural": ("cliff", "coastline"),
    "barrier": ("wall", "city_wall", "retaining_wall", "fence", "hedge"),
}


def find_closed_gates(points: Layer, mode: str) -> Layer:
    """Return those of a road layer's points that the mode cannot pass."""
    tags = Tags(points)
    if mode == "plain" or "barrier" not in tags:
        return points.take(np.zeros(0, int))
    tag_sets, of_point = tags.combine(("barrier", "bollard", "kerb", "locked", *ACCESS_KEYS[mode]))
    return points.take(
        np.array([_is_closed(tag_set, mode) for tag_set in tag_sets], bool)[of_point]
    )


def _is_closed(tags: TagSet, mode: str) -> bool:
    if tags["barrier"] in NO:
        return False
    ruling = find_ruling(tags, mode)
    if tags["locked"] == "yes" and not ruling.is_invitation:
        return True
    if ruling.key:
        return not ruling.is_open
    if mode != "drive":
        return tags["barrier"] in WALKERS_STOP
    if tags["bollard"] == "rising":
        return False
    return tags["barrier"] not in CARS_PASS or tags["kerb"] == "raised"


def keep_barriers(layer: Layer, feedback: Feedback) -> Layer:
    """Return the water, cliffs and walls among the features of an OpenStreetMap file."""
    tags = Tags(layer)
    kind = np.full(len(layer), "", object)
    for key, values in WALLS.items():
        kind = np.where(has_any(tags[key], *values), tags[key], kind)
    is_wall = kind != ""
    for key, values in WATER.items():
        is_water = has_any(tags[key], *values)
        kind = np.where(is_water, tags[key], kind)
        is_wall &= ~is_water
    is_barrier = (kind != "") & has_any(tags["tunnel"], *NO)
    if not is_barrier.any():
        raise InputError(
            f"'{layer.name}' has no river, canal, lake, coast, cliff, wall, fence or hedge: leave"
            f" out {name_option('barriers')}, or give a layer of just the lines that you mean."
        )
    feedback.info(f"Barriers in '{layer.name}': {list_by_count(kind[is_barrier], most=15)}.")
    # The fence of a park is a barrier, but the park is none.
    shapes = layer.shapes.copy()
    is_enclosure = is_wall & (shapely.get_dimensions(shapes) == 2)
    shapes[is_enclosure] = shapely.boundary(shapes[is_enclosure])
    return replace(layer, geometries=shapes).take(is_barrier)


def warn_of_streets_as_barriers(layer: Layer, feedback: Feedback) -> None:
    """Warn if a layer of barriers seems to be all of OpenStreetMap's lines, and not a choice."""
    tags = Tags(layer)
    highway = tags["highway"]
    is_street = (highway != "") & ~has_any(
        highway, "motorway", "motorway_link", "trunk", "trunk_link"
    )
    is_doubtful = (is_street | (tags["power"] != "")) & (tags["barrier"] == "")
    if is_doubtful.any():
        feedback.warn(
            f"{is_doubtful.sum():,} of the barriers in '{layer.name}' are streets, paths or power"
            " lines, and cannot be crossed. If that is not meant, filter the layer, or give the"
            " OpenStreetMap file itself."
        )
