"""A small run of each tool, from files."""

import numpy as np
import shapely

from tests.algorithms import kit


def parameters(tool, folder):
    """Return the inputs of a quick run of `tool`, which are written into `folder`."""
    boundary = kit.saved(kit.territory(), folder / "boundary.gpkg")
    density = kit.raster(folder / "people.tif")
    edges = kit.LEFT + np.array([0, 1, 2, 3, 5, 7, 8]) * 1000
    strips = shapely.box(edges[:-1], kit.BOTTOM, edges[1:], kit.TOP)
    wards = kit.memory("Polygon", strips, ward=("string", list("abcdef")))
    wards = kit.saved(wards, folder / "wards.gpkg")
    friction = kit.raster(folder / "friction.tif", kit.PEOPLE / 1000)
    return {
        "partition": {"BOUNDARY": boundary, "DENSITY": density, "COUNT": 4},
        "travel": {"BOUNDARY": boundary, "DENSITY": density, "COUNT": 3, "FRICTION": friction},
        "group": {"AREAS": wards, "DENSITY": density, "COUNT": 2},
    }[tool]
