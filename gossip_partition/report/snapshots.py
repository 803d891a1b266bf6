"""A simulation's snapshots as a few small maps, for the report and the plot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ..model.data import Layer
from ..results.colours import colour_regions, index_colours_by_id
from .scene import Scene
from .wording import format_percent

MOST_MAPS = 6  # more would make each map too small


class SnapshotMap(NamedTuple):
    caption: str
    scene: Scene


def choose_snapshot_maps(snapshots: Layer, last_regions: Layer) -> list[SnapshotMap]:
    """Return a map for each snapshot, or for a few: mostly early ones, where most changes."""
    steps = np.unique(snapshots.columns["step"])
    if len(steps) > MOST_MAPS:
        skipped_before = np.linspace(0, 1, MOST_MAPS) ** 2 * (len(steps) - MOST_MAPS)
        steps = steps[np.arange(MOST_MAPS) + skipped_before.round().astype(int)]
    first_cost = snapshots.columns["cost"][0]
    colour_of_id = index_colours_by_id(last_regions)
    maps = []
    for step in steps:
        regions = snapshots.take(snapshots.columns["step"] == step)
        columns = regions.columns
        colours = [colour_of_id.get(region_id) for region_id in columns["region_id"].tolist()]
        centroids = shapely.points(columns["centroid_x"], columns["centroid_y"])
        depots = Layer("depots", {"region_id": columns["region_id"]}, centroids, regions.crs)
        caption = f"Step {step:,}"
        if first_cost > 0:
            caption += f": cost {format_percent(columns['cost'][0] / first_cost)}"
        maps.append(SnapshotMap(caption, Scene(colour_regions(regions, colours), depots)))
    return maps
