"""A simulation's snapshots as a few small maps, for the report and the plot."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely

from ..model.data import Layer
from .colours import colour_graph, neighbours
from .scene import Scene
from .wording import format_percent

MOST_MAPS = 6  # more would make each map too small
MOST_SNAPSHOTS_COMPARED = 12  # for colours: more keep more neighbours apart, and take longer


class SnapshotMap(NamedTuple):
    caption: str
    scene: Scene


def choose_snapshot_maps(snapshots: Layer) -> list[SnapshotMap]:
    """Return a map for each snapshot, or for a few: mostly early ones, where most changes."""
    steps = np.unique(snapshots.columns["step"])
    if len(steps) > MOST_MAPS:
        skipped_before = np.linspace(0, 1, MOST_MAPS) ** 2 * (len(steps) - MOST_MAPS)
        steps = steps[np.arange(MOST_MAPS) + skipped_before.round().astype(int)]
    first_cost = snapshots.columns["cost"][0]
    maps = []
    for step in steps:
        regions = snapshots.take(snapshots.columns["step"] == step)
        columns = regions.columns
        centroids = shapely.points(columns["centroid_x"], columns["centroid_y"])
        depots = Layer("depots", {"region_id": columns["region_id"]}, centroids, regions.crs)
        caption = f"Step {step:,}"
        if first_cost > 0:
            caption += f": cost {format_percent(columns['cost'][0] / first_cost)}"
        maps.append(SnapshotMap(caption, Scene(regions, depots)))
    return maps


def choose_lasting_colours(snapshots: Layer) -> dict[Any, str]:
    """Return colours that keep neighbours apart all through a simulation.

    They are keyed by region id, in the order of a snapshot's rows.
    """
    ids, region_of_row = np.unique(snapshots.columns["region_id"], return_inverse=True)
    times = np.unique(snapshots.columns["start"])
    evenly_spaced = np.linspace(0, len(times) - 1, min(len(times), MOST_SNAPSHOTS_COMPARED))
    pairs = [np.empty((0, 2), int)]
    for time in times[np.unique(evenly_spaced.round()).astype(int)]:
        rows = np.flatnonzero(snapshots.columns["start"] == time)
        polygons = np.asarray(snapshots.geometries)[rows]
        pairs.append(region_of_row[rows][neighbours(polygons)])
    colours = colour_graph(len(ids), np.vstack(pairs))
    return {ids[region].item(): colours[region] for region in region_of_row[: len(ids)]}
