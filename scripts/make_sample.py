"""Make the bundled synthetic sample: an invented island in the Atlantic, and its people.

Usage: python scripts/make_sample.py [FOLDER]
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

import numpy as np
import rasterio
import rasterio.features
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter, map_coordinates

Field = NDArray[np.float64]

ROWS, COLUMNS = 200, 330
GRID = rasterio.Affine(0.0025, 0, -36.4, 0, -0.0022, 28.2)  # cells of about 245 m
PEOPLE = 480_000
# (column, row, radius in cells, height): hills make the land, and hollows cut bays into it.
HILLS = (
    (95, 112, 52, 1.15),
    (170, 78, 46, 1.0),
    (238, 98, 40, 1.05),
    (250, 148, 21, 0.8),
    (60, 62, 20, 0.65),
    (181, 137, 23, -0.85),
    (106, 42, 17, -0.5),
    (298, 38, 11, 1.05),
    (197, 174, 7, 1.15),
)
# (column, row, radius in cells, share of the people)
TOWNS = (
    (146, 124, 10, 0.26),
    (222, 126, 7, 0.1),
    (68, 138, 7, 0.1),
    (196, 48, 7, 0.09),
    (62, 66, 5, 0.05),
    (268, 84, 5, 0.05),
    (128, 76, 5, 0.04),
    (254, 160, 4, 0.03),
    (298, 40, 3, 0.015),
)
SEA_LEVEL = 0.66


def bumps(spots: tuple[tuple[float, float, float, float], ...]) -> list[Field]:
    row, column = np.mgrid[:ROWS, :COLUMNS]
    return [np.exp(-((column - x) ** 2 + (row - y) ** 2) / (2 * r**2)) for x, y, r, _ in spots]


def noise(generator: np.random.Generator, *widths: float) -> Field:
    """Return a smooth random field of unit spread, with features of these widths in cells."""
    total = np.zeros((ROWS, COLUMNS))
    for width in widths:
        octave = gaussian_filter(generator.standard_normal(total.shape), width)
        total += width**0.7 * octave / octave.std()
    return total / total.std()


def coast(height: Field) -> shapely.MultiPolygon:
    """Return the land above sea level, without lakes or rocks."""
    rings = [shapely.Polygon(line) for line in contour_generator(z=height).lines(SEA_LEVEL)]
    land = shapely.union_all([ring for ring in rings if ring.area > 6]).simplify(0.12)
    corner, cell = np.array([GRID.c, GRID.f]), np.array([GRID.a, GRID.e])
    return shapely.transform(land, lambda points: (corner + (points + 0.5) * cell).round(5))


def main(folder: Path) -> None:
    generator = np.random.default_rng(3)
    height = sum(bump * hill[3] for bump, hill in zip(bumps(HILLS), HILLS, strict=True))
    warp = 5 * np.array([noise(generator, 14, 6, 3, 1.2) for _ in range(2)])
    height = map_coordinates(height, np.mgrid[:ROWS, :COLUMNS] + warp, order=1)
    height *= 1 + 0.1 * noise(generator, 6, 3, 1.2)
    island = coast(height)
    inland = island.buffer(-0.75 * GRID.a)  # so that every peopled cell is wholly on land
    land = rasterio.features.rasterize([inland], height.shape, transform=GRID) > 0

    towns = sum(b * town[3] / b[land].sum() for b, town in zip(bumps(TOWNS), TOWNS, strict=True))
    lowland = np.exp(-1.5 * height) * land
    weight = (towns + 0.27 * lowland / lowland.sum()) * np.exp(0.5 * noise(generator, 3, 1)) * land
    people = generator.poisson(PEOPLE * weight / weight.sum())

    feature = {
        "type": "Feature",
        "properties": {"name": "Synthetic island"},
        "geometry": island.__geo_interface__,
    }
    collection = {"type": "FeatureCollection", "features": [feature]}
    (folder / "island.geojson").write_text(json.dumps(collection, separators=(",", ":")) + "\n")
    shape = {"width": COLUMNS, "height": ROWS, "count": 1, "dtype": "int16", "nodata": -1}
    place = {"crs": "EPSG:4326", "transform": GRID}
    with rasterio.open(folder / "population.tif", "w", compress="deflate", **shape, **place) as tif:
        tif.write(np.where(land, people, -1).astype(np.int16), 1)
        tif.set_band_description(1, "Synthetic people in each cell")


if __name__ == "__main__":
    main(
        Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "gossip_partition/sample"
    )
