"""The two grounds and their input files, made the same each time with none of the product's code.

São Paulo has real people and roads. Its areas, friction, depots, candidates and today's plan are
synthetic, as is all of the town.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy.spatial import KDTree

from .. import judge

CRS = "EPSG:31983"  # UTM zone 23 south, in metres
TOWN_CORNER = np.array([330_000.0, 7_390_000.0])
TOWN_SIZE = np.array([2_400.0, 1_800.0])
BLOCK = 200.0  # metres between the town's streets
SPARE_CAPACITY = 1.15  # all depots' capacity, as a multiple of the demand


@dataclass(frozen=True)
class Scale:
    """The sizes and the effort that suit a ground. Lengths are in metres."""

    count: int  # of regions
    candidates: int
    hexagon_side: float
    cell_size: float  # of the friction raster, and off the roads
    service_metres: float
    service_minutes: float
    effort: str


@dataclass(frozen=True)
class Ground:
    """A territory's files. The points have the fields `population` and `jobs`."""

    name: str
    scale: Scale
    folder: Path
    raster: Path
    roads: Path
    totals: dict[str, float]  # of the demand, by its form: "raster" or "points"

    def layer(self, name: str) -> Path:
        """Return `boundary`, `points`, `areas`, `existing`, `depots`, `candidates` or `today`."""
        return self.folder / f"{name}.gpkg"

    @property
    def friction(self) -> Path:
        return self.folder / "friction.tif"


def make_sao_paulo(data: Path, folder: Path) -> Ground:
    """Write the inputs for central São Paulo into the folder."""
    source = data / "sao_paulo"
    table = pd.read_csv(source / "centre_hexagons.csv")
    places = gpd.points_from_xy(table.lon, table.lat, crs=4326)
    points = gpd.GeoDataFrame(table[["population", "jobs"]].fillna(0), geometry=places).to_crs(CRS)
    scale = Scale(
        count=8,
        candidates=40,
        hexagon_side=170,
        cell_size=75,
        service_metres=900,
        service_minutes=3,
        effort="normal",
    )
    raster = source / "population.tif"
    return make_ground("sao_paulo", scale, folder, points, raster, source / "centre.osm.pbf")


def make_town(folder: Path) -> Ground:
    """Write the inputs for a tiny synthetic town into the folder."""
    rng = np.random.default_rng(0)
    xy = TOWN_CORNER + rng.random((120, 2)) * TOWN_SIZE
    loads = {
        "population": np.round(town_density(xy) * rng.uniform(0.5, 1.5, len(xy))),
        "jobs": rng.integers(5, 40, len(xy)),
    }
    points = gpd.GeoDataFrame(loads, geometry=shapely.points(xy), crs=CRS)

    raster = folder / "population.tif"
    grid = Grid.around(shapely.box(*TOWN_CORNER, *(TOWN_CORNER + TOWN_SIZE)), cell_size=100)
    grid.write(raster, town_density(grid.centres()))

    roads = folder / "roads.gpkg"
    lay_streets().to_file(roads)

    scale = Scale(
        count=4,
        candidates=12,
        hexagon_side=230,
        cell_size=100,
        service_metres=500,
        service_minutes=1.8,
        effort="quick",
    )
    return make_ground("synthetic", scale, folder, points, raster, roads)


def town_density(xy: np.ndarray) -> np.ndarray:
    """Return people per hectare at (..., 2) places: a dense quarter, and suburbs."""
    from_centre = np.linalg.norm(xy - TOWN_CORNER - 0.3 * TOWN_SIZE, axis=-1)
    return 10 + 60 * np.exp(-((from_centre / 600) ** 2))


def lay_streets() -> gpd.GeoDataFrame:
    """Return a crooked grid of streets, of which some are fast and some one-way."""
    rng = np.random.default_rng(1)
    eastings = np.arange(0, TOWN_SIZE[0] + 1, BLOCK)
    northings = np.arange(0, TOWN_SIZE[1] + 1, BLOCK)
    junctions = TOWN_CORNER + np.stack(np.meshgrid(eastings, northings), axis=-1)
    junctions += rng.uniform(-30, 30, junctions.shape)
    streets = []
    for parallel_streets in (junctions, junctions.transpose(1, 0, 2)):
        for number, vertices in enumerate(parallel_streets):
            street = {
                "highway": "primary" if number % 5 == 2 else "residential",
                "oneway": {1: "yes", 4: "-1"}.get(number % 7, "no"),
                "geometry": shapely.LineString(vertices),
            }
            streets.append(street)
    return gpd.GeoDataFrame(streets, crs=CRS)


def make_ground(
    name: str, scale: Scale, folder: Path, points: gpd.GeoDataFrame, raster: Path, roads: Path
) -> Ground:
    """Write the remaining inputs, for the ground around the points."""
    hexagons = cover_with_hexagons(points.union_all().convex_hull, scale.hexagon_side)
    territory = shapely.union_all(hexagons)
    totals = {"raster": sum_raster(raster, territory), "points": float(points.population.sum())}
    ground = Ground(name, scale, folder, raster, roads, totals)

    rng = np.random.default_rng(2)
    sites = scatter_sites(territory, scale.count, rng)
    layers = {
        "boundary": gpd.GeoDataFrame(geometry=[territory], crs=CRS),
        "points": points,
        "areas": gpd.GeoDataFrame(geometry=hexagons, crs=CRS),
        "existing": sites.head(scale.count // 2),
        "depots": add_capacities(sites, totals),
        "candidates": scatter_sites(territory, scale.candidates, rng),
        "today": draw_todays_plan(hexagons, sites),
    }
    for layer_name, layer in layers.items():
        layer.to_file(ground.layer(layer_name))
    write_friction(ground.friction, territory, scale.cell_size)
    return ground


def cover_with_hexagons(shape: shapely.Polygon, side: float) -> np.ndarray:
    """Return the hexagons that meet the shape. Neighbours share their corners exactly."""
    west, south, east, north = shape.bounds
    step = np.round([side * np.sqrt(3) / 2, side / 2])  # of the lattice that corners lie on
    origin = np.floor([west, south]) - step
    corners = np.array([(0, -2), (1, -1), (1, 1), (0, 2), (-1, 1), (-1, -1)])
    centres = [
        (2 * column + row % 2, 3 * row)
        for row in range(int((north - south) / (3 * step[1])) + 3)
        for column in range(int((east - west) / (2 * step[0])) + 3)
    ]
    hexagons = shapely.polygons(origin + (np.array(centres)[:, None] + corners) * step)
    return hexagons[shapely.intersects(hexagons, shape)]


def sum_raster(raster: Path, territory: shapely.Polygon) -> float:
    with rasterio.open(raster) as source:
        demand = judge.Demand(source)
        (shape,) = demand.on_grid(gpd.GeoSeries([territory], crs=CRS))
        _, weights = demand.pieces(shape, split=1)
    return float(weights.sum())


def scatter_sites(
    territory: shapely.Polygon, count: int, rng: np.random.Generator
) -> gpd.GeoDataFrame:
    """Return random places that are well inside the territory, and not close to each other."""
    spacing = 0.6 * np.sqrt(territory.area / count)
    inland = territory.buffer(-spacing / 2)
    south_west, north_east = np.reshape(inland.bounds, (2, 2))
    sites: list[shapely.Point] = []
    while len(sites) < count:
        site = shapely.Point(rng.uniform(south_west, north_east))
        if inland.contains(site) and all(site.distance(other) > spacing for other in sites):
            sites.append(site)
    return gpd.GeoDataFrame({"site": np.arange(count)}, geometry=sites, crs=CRS)


def add_capacities(sites: gpd.GeoDataFrame, totals: dict[str, float]) -> gpd.GeoDataFrame:
    """Return the sites with unequal capacities, in a field for each form of demand."""
    sizes = np.linspace(0.7, 1.3, len(sites))
    shares = SPARE_CAPACITY * sizes / sizes.sum()
    fields = {f"{form}_capacity": np.round(shares * total) for form, total in totals.items()}
    return sites.assign(**fields)


def draw_todays_plan(hexagons: np.ndarray, sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a poor plan, in which each hexagon goes to the nearest of the random sites."""
    centres = shapely.get_coordinates(shapely.centroid(hexagons))
    _, nearest = KDTree(sites.get_coordinates()).query(centres)
    areas = gpd.GeoDataFrame({"region_id": nearest + 1}, geometry=hexagons, crs=CRS)
    return areas.dissolve("region_id", as_index=False)


def write_friction(path: Path, territory: shapely.Polygon, cell_size: float) -> None:
    """Write synthetic minutes per metre: rolling ground, a slow river and a fast road over it."""
    grid = Grid.around(territory, cell_size)
    offsets = grid.centres() - shapely.get_coordinates(territory.centroid)
    east = offsets[..., 0]
    north = offsets[..., 1]
    kmh = 20 + 6 * np.sin(east / 500) * np.cos(north / 700)
    kmh[np.abs(east - 300 * np.sin(north / 600)) < cell_size] = 5
    kmh[np.abs(north - 0.3 * east) < cell_size] = 45
    grid.write(path, 60 / (1000 * kmh))


@dataclass(frozen=True)
class Grid:
    """The cells of a raster that is to be written."""

    transform: rasterio.Affine
    width: int
    height: int

    @classmethod
    def around(cls, shape: shapely.Polygon, cell_size: float) -> Grid:
        west, south, east, north = shape.buffer(4 * cell_size).bounds
        transform = rasterio.Affine(cell_size, 0, round(west), 0, -cell_size, round(north))
        return cls(transform, int((east - west) / cell_size), int((north - south) / cell_size))

    def centres(self) -> np.ndarray:
        """Return the cells' centres, as (height, width, 2) metres."""
        columns, rows = np.meshgrid(np.arange(self.width), np.arange(self.height))
        eastings = self.transform.c + (columns + 0.5) * self.transform.a
        northings = self.transform.f + (rows + 0.5) * self.transform.e
        return np.stack([eastings, northings], axis=-1)

    def write(self, path: Path, values: np.ndarray) -> None:
        layout = {"width": self.width, "height": self.height, "transform": self.transform}
        with rasterio.open(path, "w", count=1, dtype="float32", crs=CRS, **layout) as target:
            target.write(values.astype(np.float32), 1)
