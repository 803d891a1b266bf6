"""Random inputs as overlays and real lists leave them, and their totals by other libraries.

`place` maps the unit square into a CRS.
"""

import numpy as np
import pyproj
import shapely
from rasterio import Affine

from tests.tools import kit


def placed(shapes, place):
    return shapely.transform(shapes, lambda xy: xy * place.a + (place.c, place.f))


def cells(rng):
    """Return a grid or a brick wall whose sides differ by rounding."""
    side = int(rng.integers(3, 7))
    row, column = np.divmod(np.arange(side**2), side)
    x, y = 0.1 + (column + row % 2 * rng.choice([0, 0.37])) * 0.7 / side, 0.1 + row * 0.7 / side
    rounding = rng.choice([0, 1e-15, 1e-12, 1e-9]) * rng.uniform(-1, 1, (2, side**2))
    return shapely.box(x, y, x + 0.7 / side + rounding[0], y + 0.7 / side + rounding[1])


def roughened(rng, shapes, place):
    """Return valid polygons, some with a hairline spike, and perhaps a sliver beside them."""
    shapes = shapely.make_valid(shapes)
    for index in rng.integers(len(shapes), size=4):
        shapes[index] = spiked(rng, shapes[index], place)
    if rng.random() < 0.4:
        x, y = rng.uniform(0, 0.5), rng.uniform(1.12, 1.2)
        corners = [(x, y), (x + 0.4, y + 0.03), (x + 0.4, y + 0.03 + 10 ** rng.uniform(-14, -6))]
        sliver = placed(shapely.Polygon(corners), place)
        shapes = np.append(shapes, sliver) if sliver.is_valid else shapes
    return shapes


def spiked(rng, shape, place):
    """Return a polygon whose outline runs out from a corner and nearly straight back."""
    first, *others = shapely.get_parts(shape)
    ring = shapely.get_coordinates(first.exterior)
    for _ in range(10):
        at, way = rng.integers(1, len(ring) - 1), rng.uniform(-0.1, 0.1, 2) * place.a
        back = ring[at] + way * rng.uniform(0.2, 0.8)
        foot = ring[at] + (ring[at + 1] - ring[at]) * 10 ** rng.uniform(-15, -8)
        shell = np.insert(ring, at + 1, [ring[at] + way, back, foot], axis=0)
        result = shapely.MultiPolygon([shapely.Polygon(shell, first.interiors), *others])
        if result.is_valid:
            return result
    return shape


def inside(rng, ground, count):
    """Return up to `count` points that are clear of any outline."""
    shapes = np.array(ground.geometry)
    spots = shapely.points(rng.uniform(*ground.total_bounds.reshape(2, 2), (300 + count, 2)))
    return spots[shapely.contains(shapes[:, None], spots).any(axis=0)][:count]


def demand(rng, ground, place, folder):
    """Return the options that give demand, and its total on the ground; None if it is uniform."""
    kind = rng.choice(["raster", "points", "areas", "uniform"], p=[0.4, 0.25, 0.25, 0.1])
    if kind == "raster":
        size = int(rng.choice([5, 20, 60]))
        grid = place * Affine(1.6 / size, 0, -0.3, 0, -1.6 / size, 1.3)
        values = rng.lognormal(0, 1, (size, size))
        path = kit.raster(folder / "d.tif", values, crs=ground.crs, transform=grid)
        # By overlay, as exactextract is itself misled by some hairline spikes.
        row, column = np.indices(values.shape).reshape(2, -1)
        boxes = shapely.box(*(grid * (column, row + 1)), *(grid * (column + 1, row)))
        shapes = np.array(ground.geometry)
        shape, cell = shapely.STRtree(boxes).query(shapes, predicate="intersects")
        shares = shapely.area(shapely.intersection(shapes[shape], boxes[cell])) / grid.a**2
        return {"demand": path}, shares @ values.ravel()[cell]
    if kind == "uniform":
        return {}, None
    if kind == "points":
        shapes = inside(rng, ground, 200)
    else:  # the ground's own polygons, but for a sliver, which is no part of the territory
        shapes = np.array(ground.geometry[ground.geometry.bounds.miny < place.f + 1.11 * place.a])
    weight = rng.uniform(1, 9, len(shapes))
    return {"demand": kit.layer(*shapes, crs=ground.crs, w=weight), "weight": "w"}, weight.sum()


def depots(rng, ground, place):
    """Return a list of depots, the names that must be used, and those that must be set aside."""
    good = list(inside(rng, ground, int(rng.integers(1, 4))))
    rows = {f"good {number}": spot for number, spot in enumerate(good)}
    kept = list(rows)
    if rng.random() < 0.3:
        rows["good 0"] = good[0].buffer(place.a / 1000)
    else:
        rows["twin"] = good[0]
    rows |= {"blank": None, "far": placed(shapely.Point(-15, 0.5), place)}
    spoilt = [name for name in rows if name not in kept]
    for number in range(rng.integers(4)):
        rows[f"around {number}"] = placed(shapely.Point(rng.uniform(-0.5, 1.5, 2)), place)
    return kit.layer(*rows.values(), crs=ground.crs, name=list(rows)), kept, spoilt


def ways(rng, ground, place, folder):
    """Return the options of `travel` for a friction raster, or for a few roads."""
    crs = ground.crs
    if rng.random() < 0.6:
        grid = place * Affine(2.4 / 50, 0, -0.7, 0, -2.4 / 50, 1.7)
        values = 0.01 * rng.lognormal(0, 1, (50, 50))
        return {"friction": kit.raster(folder / "f.tif", values, crs=crs, transform=grid)}
    ends = shapely.get_coordinates(placed(shapely.points(rng.random((8, 2))), place))
    hub = ground.geometry[0].point_on_surface().coords[0]
    roads = shapely.linestrings([[start, hub, end] for start, end in ends.reshape(4, 2, 2)])
    metres = place.a * (111_000 if crs.is_geographic else 1)
    return {"roads": kit.layer(*roads, crs=crs), "cell_size": max(metres / 40, 1)}


def ground_km2(ground):
    """Return the area on the ellipsoid by PROJ, from outlines that are densified as lines."""
    to_degrees = pyproj.Transformer.from_crs(ground.crs, 4326, always_xy=True).transform
    total = 0
    for polygon in shapely.get_parts(np.array(ground.geometry)):
        for number, ring in enumerate(shapely.get_rings(polygon)):
            xy = shapely.get_coordinates(shapely.segmentize(ring, ring.length / 500))
            area = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*to_degrees(*xy.T))[0]
            total += abs(area) * (-1 if number else 1)
    return total / 1e6
