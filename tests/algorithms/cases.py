"""A small run of each tool, from files."""

import numpy as np
import shapely

from tests.algorithms import kit

# The layers that these runs have no cause to make.
NOT_MADE = {
    "partition": {"uncovered", "assignments"},
    "travel": {"uncovered", "assignments"},
    "group": {"uncovered", "assignments"},
    "improve": {"uncovered", "assignments", "areas"},
    "simulate": {"demand_dots"},
    "score": {"changes", "against", "comparison", "assignments"},
}


def untidy_depots(tool, folder):
    """Return a list of depots of which one is set aside, if the tool takes any."""
    spots = [shapely.Point(kit.LEFT + 500, kit.BOTTOM + 500), None]
    depots = kit.saved(kit.memory("Point", spots), folder / "clinics.gpkg")
    return {} if tool == "simulate" else {"EXISTING": depots}


def parameters(tool, folder):
    """Return the inputs of a quick run of `tool`, which are written into `folder`."""
    boundary = kit.saved(kit.territory(), folder / "boundary.gpkg")
    density = kit.raster(folder / "people.tif")
    edges = kit.LEFT + np.array([0, 1, 2, 3, 5, 7, 8]) * 1000
    strips = shapely.box(edges[:-1], kit.BOTTOM, edges[1:], kit.TOP)
    wards = kit.memory("Polygon", strips, ward=("string", list("abcdef")))
    wards = kit.saved(wards, folder / "wards.gpkg")
    edges = kit.LEFT + np.array([[0, 1.9], [2, 3.1], [3, 8]]) * 1000  # a gap and an overlap
    rough = kit.memory("Polygon", shapely.box(edges[:, 0], kit.BOTTOM, edges[:, 1], kit.TOP))
    regions = {"INPUT": kit.saved(rough, folder / "rough.gpkg"), "BOUNDARY": boundary}
    ground = {"BOUNDARY": boundary, "DENSITY": density, "EFFORT": 1}
    friction = kit.raster(folder / "friction.tif", kit.PEOPLE / 1000)
    return {
        "partition": ground | {"COUNT": 4},
        "improve": regions | {"DENSITY": density, "ADD": 1},
        "score": regions | {"DENSITY": density, "WITHIN": 1500, "FRICTION": friction},
        "sweep": ground | {"MAX_COUNT": 4, "WITHIN": 2000, "TARGET": 0.7},
        "travel": ground | {"COUNT": 3, "FRICTION": friction},
        "simulate": {"COUNT": 3, "SCHEDULE": 3, "SNAPSHOT_AT": "0, 2,5", "MAX_STEPS": 20},
        "group": {"AREAS": wards, "DENSITY": density, "COUNT": 2},
    }[tool]
