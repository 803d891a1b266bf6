"""Judge a result GeoPackage against its inputs, with none of the product's code.

    python -m benchmarks.judge RESULT BOUNDARY RASTER [--per-km2] [--expect KIND]

It prints the figures and the faults as JSON, and exits with 1 if there is a fault. Demand is even
within a cell. Distances come from earth-centred coordinates, so no map projection enters them.
"""

from __future__ import annotations

import argparse
import json
from functools import cached_property
from math import ceil
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from pyproj import Transformer
from rasterio.windows import Window
from scipy.spatial import KDTree
from shapely.affinity import affine_transform

PARTITION = {
    "invalid_regions": 0,  # invalid, empty, or not paired with exactly one depot
    "uncovered_share": 1e-6,  # of the territory's area, with what spills over its edge
    "overlap_share": 1e-8,
    "demand_error": 1e-3,  # relative, in the worst region
    "depots_outside": 0,
}
DISTANCES = {"distance_error": 0.02}  # of `mean_m` or `rms_m`, relative, in the worst region
NEAREST = {"misassigned_share": 2e-3}  # of the demand
CENTRED = {"centroid_offset": 0.02}  # as a share of the rms radius, in the worst region
LIMITS: dict[str, dict[str, float]] = {
    "partition": PARTITION,
    "nearest": PARTITION | DISTANCES | NEAREST,
    "centroidal": PARTITION | DISTANCES | NEAREST | CENTRED,
    "balanced": PARTITION | DISTANCES | CENTRED | {"imbalance": 2e-3},
}
# Demand is misassigned beyond this multiple of the least distance, plus this share of the radius.
DETOUR, SLACK = 1.01, 0.005

STEPS_PER_RADIUS = 30  # cells are split until a region's rms radius spans this many pieces
FEWEST_PIECES, MOST_PIECES = 4_000, 1_000_000  # in the boxes around a region's polygons
EARTH_RADIUS = 6_371_008.8


class Earth:
    """Converts between a CRS and earth-centred metres on the ellipsoid."""

    def __init__(self, crs: object) -> None:
        self._degrees = Transformer.from_crs(crs, 4326, always_xy=True)
        self._centred = Transformer.from_crs(4979, 4978, always_xy=True)

    def xyz(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        lon, lat = self._degrees.transform(list_if_one(x), list_if_one(y))
        return np.column_stack(self._centred.transform(lon, lat, list_if_one(np.zeros(len(x)))))

    def point(self, xyz: np.ndarray) -> shapely.Point:
        """Return the point of the surface above `xyz`, in the CRS."""
        lon, lat, _ = self._centred.transform(*xyz, direction="INVERSE")
        return shapely.Point(self._degrees.transform(lon, lat, direction="INVERSE"))


NEAR_EMPTY = 0.01  # of a region's demand: a depot passes over a piece with less


def list_if_one(values: np.ndarray) -> np.ndarray | list[float]:
    """Keep pyproj from taking an array of one value for a scalar, which numpy warns of."""
    return values.tolist() if len(values) == 1 else values


def arc(chord: np.ndarray) -> np.ndarray:
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1))


def metres(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return arc(np.linalg.norm(a - b, axis=-1))


def polygons(shapes: object) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.area(parts) > 0]


class Demand:
    """A raster's demand, as weighted points. Shapes and points are in its columns and rows."""

    def __init__(self, source: rasterio.DatasetReader, per_km2: bool = False) -> None:
        self._source, self._per_km2, self._earth = source, per_km2, Earth(source.crs)

    def on_grid(self, shapes: gpd.GeoSeries) -> list[shapely.Geometry]:
        if shapes.crs != self._source.crs:  # a straight edge is a curve in another CRS
            west, south, east, north = shapes.total_bounds
            shapes = shapes.segmentize(max(east - west, north - south) / 1000)
        inverse = (~self._source.transform).to_shapely()
        return [affine_transform(shape, inverse) for shape in shapes.to_crs(self._source.crs)]

    def xyz(self, points: np.ndarray) -> np.ndarray:
        a, b, c, d, e, f = self._source.transform[:6]
        column, row = points.T
        return self._earth.xyz(a * column + b * row + c, d * column + e * row + f)

    def pieces(self, shape: shapely.Geometry, split: int) -> tuple[np.ndarray, np.ndarray]:
        """Cut each cell into split² pieces; return their centres and their demand in the shape."""
        found = [self._polygon_pieces(polygon, split) for polygon in polygons(shape)]
        rows = np.vstack([np.empty((0, 3)), *found])
        points, demand = rows[:, :2], rows[:, 2]
        if self._per_km2:
            demand = demand * np.linalg.norm(np.cross(*self._sides(points)), axis=1) / 1e6
        return points, demand

    def resolved(self, shape: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
        """Return pieces that are small beside the spread of the shape's demand."""
        bounds = shapely.bounds(polygons(shape))
        boxes = (bounds[:, 2:] - bounds[:, :2]).prod(axis=1).sum() or 1.0
        split = ceil((FEWEST_PIECES / boxes) ** 0.5)
        points, demand = self.pieces(shape, split)
        if not len(demand):
            return points, demand
        xyz = self.xyz(points)
        spread = metres(xyz, np.average(xyz, axis=0, weights=demand))
        cell = np.linalg.norm(self._sides(points[:1]), axis=-1).max()
        radius = np.sqrt(np.average(spread**2, weights=demand) + (cell / split) ** 2 / 6)
        finer = min(ceil(STEPS_PER_RADIUS * cell / radius), int((MOST_PIECES / boxes) ** 0.5))
        return self.pieces(shape, finer) if finer > split else (points, demand)

    def _sides(self, points: np.ndarray) -> list[np.ndarray]:
        """Return the two sides of a cell at each point, as vectors in metres."""
        steps = np.eye(2) / 1000
        return [(self.xyz(points + step) - self.xyz(points - step)) * 500 for step in steps]

    def _polygon_pieces(self, polygon: shapely.Polygon, split: int) -> np.ndarray:
        bounds, size = np.reshape(polygon.bounds, (2, 2)), np.array(self._source.shape[::-1])
        low = np.maximum(np.floor(bounds[0] * split), 0).astype(int)
        high = np.minimum(np.ceil(bounds[1] * split), size * split).astype(int)
        if (high <= low).any():
            return np.empty((0, 3))
        grid = NumPyRasterSource(np.zeros((high - low)[::-1], np.uint8), *low, *high)
        scaled = shapely.transform(polygon, lambda xy: xy * split)
        feature = {"type": "Feature", "properties": {}, "geometry": scaled.__geo_interface__}
        cut = exact_extract(grid, feature, ["center_x", "center_y", "coverage"])[0]["properties"]
        points = np.column_stack([cut["center_x"], cut["center_y"]]) / split
        corner = low // split
        window = Window(*corner, *((high - 1) // split + 1 - corner))
        values = self._source.read(1, window=window, masked=True).astype(float).filled(0)
        column, row = (points.astype(int) - corner).T
        demand = values[row, column] * cut["coverage"] / split**2
        return np.column_stack([points, demand])[demand > 0]


class Territory:
    """The boundary, in the CRS of the result."""

    def __init__(self, boundary: Path | str, crs: object) -> None:
        shapes = gpd.read_file(boundary).geometry.to_crs(crs)
        self.shape = shapely.union_all(polygons(shapes.make_valid().to_numpy()))
        self.earth, self._crs = Earth(crs), shapes.crs
        shapely.prepare(self.shape)

    def share(self, shapes: object) -> float:
        """Return the area of the shapes, as a share of the territory's."""
        return self._area(shapes) / self._area(self.shape)

    def metres_offshore(self, point: shapely.Point) -> float:
        if self.shape.intersects(point):
            return 0.0
        start, along = self._shore
        away = self.earth.xyz(*shapely.get_coordinates(point).T) - start
        share = (away * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-12)
        return float(metres(away, along * share.clip(0, 1)[:, None]).min())

    def _area(self, shapes: object) -> float:
        # Slivers gain area if they are projected, so square degrees are weighted instead.
        parts = polygons(shapes)
        y = shapely.get_y(shapely.centroid(parts))
        scale = np.cos(np.radians(y)) if self._crs.is_geographic else 1
        return float((shapely.area(parts) * scale).sum())

    @cached_property
    def _shore(self) -> tuple[np.ndarray, np.ndarray]:
        """The start of each short stretch of the boundary, and the vector along it."""
        dense = shapely.segmentize(self.shape, self.shape.length / 10_000)
        xy, ring = shapely.get_coordinates(shapely.get_rings(polygons(dense)), return_index=True)
        xyz, joined = self.earth.xyz(*xy.T), np.diff(ring) == 0
        return xyz[:-1][joined], np.diff(xyz, axis=0)[joined]


def read(result: Path | str) -> tuple[gpd.GeoDataFrame, gpd.GeoSeries, int]:
    """Return the sound regions, their depots in the same order, and how many others there are."""
    regions, depots = (gpd.read_file(result, layer=name) for name in ("regions", "depots"))
    spare = ~depots.region_id.isin(regions.region_id)
    depots = depots[depots.is_valid & ~depots.is_empty].drop_duplicates("region_id", keep=False)
    paired = regions.region_id.isin(depots.region_id) & ~regions.region_id.duplicated()
    unsound = ~paired | ~regions.is_valid | (shapely.area(regions.geometry.to_numpy()) == 0)
    regions = regions[paired].set_geometry(regions.geometry[paired].make_valid())
    regions = regions[shapely.area(regions.geometry.to_numpy()) > 0]
    sites = depots.set_index("region_id").geometry.loc[regions.region_id].to_crs(regions.crs)
    return regions, sites, int(unsound.sum() + spare.sum())


def misassigned(
    grid: Demand, shape: shapely.Geometry, points: np.ndarray, own: int, sites: KDTree, rms: float
) -> np.ndarray:
    """Tell which pieces of a region are clearly nearer to another depot than to its own."""

    def too_far(points: np.ndarray) -> np.ndarray:
        xyz = grid.xyz(points)
        return metres(xyz, sites.data[own]) > DETOUR * arc(sites.query(xyz)[0]) + SLACK * rms

    wrong = too_far(points)
    # The centre of a piece on the edge may lie outside the region, where its demand does not.
    shapely.prepare(shape)
    astray = np.flatnonzero(wrong)[~shapely.intersects_xy(shape, *points[wrong].T)]
    lines = shapely.shortest_line(shape, shapely.points(points[astray]))
    wrong[astray] = too_far(shapely.get_coordinates(lines)[::2])
    return wrong


def worst_error(stated: object, true: np.ndarray, floor: float) -> float:
    """Return the largest relative error, which is NaN if a value is missing."""
    errors = np.abs(np.asarray(stated, float) - true) / np.maximum(true, floor)
    return float(errors.max(initial=0))


def measure(
    result: Path | str, boundary: Path | str, raster: Path | str, per_km2: bool = False
) -> dict[str, float]:
    """Return every figure that has a limit, and the result's count, demand and mean distances."""
    regions, depots, unsound = read(result)
    territory, shapes = Territory(boundary, regions.crs), regions.geometry.to_numpy()
    sites = KDTree(territory.earth.xyz(depots.x.to_numpy(), depots.y.to_numpy()))
    demand, mean, rms, strayed, offset = np.zeros((5, len(regions)))
    with rasterio.open(raster) as source:
        grid = Demand(source, per_km2)
        for own, shape in enumerate(grid.on_grid(regions.geometry)):
            points, weight = grid.resolved(shape)
            if not len(weight):
                continue
            xyz, site = grid.xyz(points), sites.data[own]
            distance = metres(xyz, site)
            demand[own] = weight.sum()
            mean[own] = np.average(distance, weights=weight)
            rms[own] = np.sqrt(np.average(distance**2, weights=weight))
            strayed[own] = weight[misassigned(grid, shape, points, own, sites, rms[own])].sum()
            centroid = territory.earth.point(np.average(xyz, axis=0, weights=weight))
            apart = metres(territory.earth.xyz(*shapely.get_coordinates(centroid).T)[0], site)
            offshore = territory.metres_offshore(centroid)
            if apart > offshore and len(pieces := polygons(shapes[own])) > 1:
                held = np.array([grid.resolved(piece)[1].sum() for piece in polygons(shape)])
                peopled = shapely.multipolygons(pieces[held >= NEAR_EMPTY * held.sum()])
                ashore = shapely.get_coordinates(shapely.shortest_line(peopled, centroid))
                if held[shapely.distance(pieces, centroid).argmin()] < NEAR_EMPTY * held.sum():
                    offshore = metres(*territory.earth.xyz(*ashore.T))
            offset[own] = (apart - offshore) / rms[own]
    first, second = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    overlaps = shapely.intersection(shapes[first[first < second]], shapes[second[first < second]])
    uncovered = shapely.symmetric_difference(shapely.union_all(polygons(shapes)), territory.shape)
    stated, held = regions.reindex(columns=["demand", "mean_m", "rms_m"]), demand > 0
    return {
        "regions": len(regions),
        "demand": float(demand.sum()),
        "mean_m": float(mean @ demand / demand.sum()),
        "mean_square_m2": float(rms**2 @ demand / demand.sum()),
        "invalid_regions": unsound,
        "uncovered_share": territory.share(uncovered),
        "overlap_share": territory.share(overlaps),
        "demand_error": worst_error(stated.demand, demand, 1e-9 * demand.mean()),
        "depots_outside": int((~shapely.intersects(territory.shape, depots.to_numpy())).sum()),
        "distance_error": worst_error(
            stated[["mean_m", "rms_m"]][held], np.column_stack([mean, rms])[held], 1e-9
        ),
        "misassigned_share": float(strayed.sum() / demand.sum()),
        "centroid_offset": float(offset.max()),
        "imbalance": float(np.abs(demand / demand.mean() - 1).max()),
    }


def faults(figures: dict[str, float], expect: str) -> list[str]:
    """Name each figure that is over its limit for this kind of result, or is not a number."""
    return [
        f"{name} is {figures[name]:.3g}, over {limit:g}"
        for name, limit in LIMITS[expect].items()
        if not figures[name] <= limit
    ]


def cost(result: Path | str, raster: Path | str) -> float:
    """Return the mean squared distance, in m², from whole cells' centres to their depots.

    This is what k-means on the cells minimises, so costs are compared on it.
    """
    regions, depots, _ = read(result)
    sites = Earth(depots.crs).xyz(depots.x.to_numpy(), depots.y.to_numpy())
    squares = demand = 0.0
    with rasterio.open(raster) as source:
        grid = Demand(source)
        for shape, site in zip(grid.on_grid(regions.geometry), sites, strict=True):
            points, weight = grid.pieces(shape, 1)
            squares += metres(grid.xyz(points), site) ** 2 @ weight
            demand += weight.sum()
    return float(squares / demand)


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.judge", description=__doc__.splitlines()[0]
    )
    for name in ("result", "boundary", "raster"):
        parser.add_argument(name)
    parser.add_argument("--per-km2", action="store_true", help="cells hold a density, not a count")
    parser.add_argument("--expect", choices=LIMITS, default="centroidal")
    args = parser.parse_args()
    figures = measure(args.result, args.boundary, args.raster, args.per_km2)
    found = faults(figures, args.expect)
    print(json.dumps({**figures, "faults": found}, indent=2))
    return int(bool(found))


if __name__ == "__main__":
    raise SystemExit(main())
