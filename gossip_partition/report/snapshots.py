"""A simulation's snapshots as a few small maps, for the report and the plot."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ..model.data import Layer
from .colours import colours_for, neighbours
from .scene import Scene
from .wording import percent

MOST_FRAMES = 6
# Snapshots compared when choosing colours that keep neighbours apart all through a simulation.
STEPS_COMPARED = 12


def frames(snapshots: Layer) -> list[tuple[str, Scene]]:
    """Return the caption and the map of each snapshot, or of a few: mostly early ones."""
    steps = np.unique(snapshots.columns["step"])
    if len(steps) > MOST_FRAMES:
        later = np.linspace(0, 1, MOST_FRAMES) ** 2 * (len(steps) - MOST_FRAMES)
        steps = steps[np.arange(MOST_FRAMES) + later.round().astype(int)]
    first_cost, shown = snapshots.columns["cost"][0], []
    for step in steps:
        regions = snapshots.take(snapshots.columns["step"] == step)
        columns = regions.columns
        centroids = shapely.points(columns["centroid_x"], columns["centroid_y"])
        depots = Layer("depots", {"region_id": columns["region_id"]}, centroids, regions.crs)
        cost = f": cost {percent(columns['cost'][0] / first_cost)}" if first_cost > 0 else ""
        shown.append((f"Step {step:,}{cost}", Scene(regions, depots, {})))
    return shown


def colours_through_time(snapshots: Layer) -> dict[Any, str]:
    """Return each region's colour by its id, in the order of a snapshot's rows."""
    ids, region = np.unique(snapshots.columns["region_id"], return_inverse=True)
    times = np.unique(snapshots.columns["start"])
    pairs = [np.empty((0, 2), int)]
    for step in np.unique(np.linspace(0, len(times) - 1, min(len(times), STEPS_COMPARED)).round()):
        rows = np.flatnonzero(snapshots.columns["start"] == times[int(step)])
        pairs.append(region[rows][neighbours(np.asarray(snapshots.geometries)[rows])])
    colours = colours_for(len(ids), np.vstack(pairs))
    return {ids[row].item(): colours[row] for row in region[: len(ids)]}
