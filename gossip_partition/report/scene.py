"""A result's map as plain coordinates, with no more detail than a page can show."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array
from ..geometry.rings import densified
from ..model.data import Layer, Outcome, python_values
from .colours import HATCHED

EARTH_RADIUS_M = 6_371_008.8
MOST_VERTICES = 30_000  # in a layer, beside a few for each feature
VERTICES_PER_FEATURE = 10


@dataclass
class Scene:
    """The layers that a map shows."""

    regions: Layer
    depots: Layer | None
    hatched: dict[str, Layer]
    uncovered: Layer | None = None
    customers: Layer | None = None  # demand at points

    def dot_sizes(self) -> Array:
        """Return a size from 0 to 2 for each dot of demand that is out of reach."""
        demand = np.zeros(0) if self.uncovered is None else self.uncovered.columns["demand"]
        return (demand[:, None] > demand.sum() / max(len(demand), 1) * np.array([0.5, 3])).sum(
            axis=1
        )

    def fixed(self) -> Array:
        """Return which depots were given, not placed."""
        if self.depots is None or "fixed" not in self.depots.columns:
            return np.zeros(len(self.depots or ()), bool)
        return np.array([bool(value) for value in python_values(self.depots.columns["fixed"])])


def scene_of(outcome: Outcome) -> Scene | None:
    """Return what there is to draw, or None if the outcome has no regions."""
    drawn = {
        name: layer.take(shapely.get_num_coordinates(layer.geometries) > 0)
        for name, layer in outcome.layers.items()
        if name in ("depots", "uncovered", *HATCHED)
    }
    drawn = {name: layer for name, layer in drawn.items() if len(layer)}
    if not len(outcome.layers.get("regions", ())):
        return None
    depots, uncovered = drawn.pop("depots", None), drawn.pop("uncovered", None)
    customers = outcome.layers.get("assignments")
    if customers is not None and customers.geometry_type != "MultiPolygon":
        customers = customers.take(~np.ma.getmaskarray(customers.columns["region_id"]))
    else:
        customers = None
    return Scene(outcome.layers["regions"], depots, drawn, uncovered, customers)


class Page:
    """Lays a territory out on a page, with y downwards, inside a margin.

    Degrees are drawn in an equal-area projection centred on the territory, which also joins the two
    sides of the antimeridian. Projected coordinates are drawn as they are.
    """

    def __init__(self, scene: Scene, width: float, most_height: float, margin: float) -> None:
        regions = scene.regions
        self._turn = regions.crs.turn if regions.crs else None
        shapes = np.concatenate([layer.shapes for layer in (regions, *scene.hatched.values())])
        if self._turn:
            centres = shapely.get_coordinates(shapely.centroid(shapely.get_parts(shapes)))
            self._axes = _axes_at(_on_sphere(centres, self._turn).mean(axis=0))
        points = self._flat(shapely.get_coordinates(self._bendable(shapes)))
        if scene.depots is not None:
            points = np.vstack([points, self._flat(shapely.get_coordinates(scene.depots.shapes))])
        low, high = points.min(axis=0), points.max(axis=0)
        room = np.array([width, most_height]) - 2 * margin
        self._scale = 1 / max(((high - low) / room).max(), 1e-300)
        self._centre = (low + high) / 2
        self.width = width
        self.height = max(float((high - low)[1] * self._scale + 2 * margin), most_height / 3)
        self.metres_per_unit = self._metres_per_flat_unit(regions) / self._scale

    def place(self, points: Array) -> Array:
        """Return (n, 2) map coordinates as positions on the page."""
        offsets = (self._flat(points) - self._centre) * [self._scale, -self._scale]
        return offsets + np.array([self.width, self.height]) / 2

    def outlines(self, shapes: Array) -> list[list[Array]]:
        """Return each shape's rings as (n, 2) whole page units, less what is too small to see."""
        parts, owner = shapely.get_parts(self._bendable(shapes), return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        points = np.rint(self.place(points))
        moved = np.r_[True, (points[1:] != points[:-1]).any(axis=1) | (ring[1:] != ring[:-1])]
        keep = moved[: len(ring)]
        keep &= np.bincount(ring[keep], minlength=len(rings))[ring] > 3
        outlines: list[list[Array]] = [[] for _ in shapes]
        if not keep.any():
            return outlines
        kept, numbered = np.unique(ring[keep], return_inverse=True)
        lines = shapely.linestrings(points[keep], indices=numbered)
        tolerance, most = 0.8, MOST_VERTICES + VERTICES_PER_FEATURE * len(shapes)
        while True:
            lines = shapely.simplify(lines, tolerance, preserve_topology=False)
            counts = shapely.get_num_coordinates(lines)
            if counts[counts > 3].sum() <= most:
                break
            tolerance *= 1.5
        for line, shape in zip(lines[counts > 3], owner[part[kept[counts > 3]]], strict=True):
            outlines[shape].append(shapely.get_coordinates(line).astype(int))
        return outlines

    def _bendable(self, shapes: Array) -> Array:
        """Add vertices to edges that are straight in degrees, and so curved on the page."""
        return densified(shapes, self._turn / 360) if self._turn else shapes

    def _flat(self, points: Array) -> Array:
        if not self._turn:
            return points
        east, north, up = self._axes @ _on_sphere(points, self._turn).T
        stretch = EARTH_RADIUS_M * np.sqrt(2 / np.maximum(1 + up, 1e-9))
        return np.column_stack([east * stretch, north * stretch])

    def _metres_per_flat_unit(self, regions: Layer) -> float:
        if self._turn:
            return 1.0
        if "area_km2" not in regions.columns:
            return math.nan
        ground_m2 = 1e6 * np.nansum(regions.columns["area_km2"])
        return math.sqrt(ground_m2 / np.nansum(shapely.area(regions.shapes)))


def _on_sphere(points: Array, turn: float) -> Array:
    longitude, latitude = (points * (2 * math.pi / turn)).T
    across = np.cos(latitude)
    return np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    )


def _axes_at(direction: Array) -> Array:
    """Return the unit vectors east, north and up, as rows, at a direction from the centre."""
    longitude = math.atan2(direction[1], direction[0])
    latitude = math.atan2(direction[2], math.hypot(direction[0], direction[1]))
    up = _on_sphere(np.array([[longitude, latitude]]), 2 * math.pi)[0]
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    return np.array([east, np.cross(up, east), up])
