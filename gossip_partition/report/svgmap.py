"""The report's maps, as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from ..arrays import Array
from ..model.data import Layer, python_values
from .canvas import MapCanvas
from .colours import CUSTOMER, DEMAND_DOT, EXISTING_DEPOT, HATCHED, INK, NEW_DEPOT, OUT_OF_REACH
from .markup import Markup, join_markup, tag
from .scene import Scene
from .svglabels import Label, render_labels
from .timemap import render_bands
from .vocabulary import Vocabulary
from .wording import format_length, people, region_names, short_region_names

# Sizes are in canvas units: two to a pixel, so that whole units are fine enough.
WIDTH = 1840
MOST_HEIGHT = 1840
MARGIN = 70
DEMAND_DOT_DIAMETER = 4
SCATTER = 4  # how far a dot of sampled demand may be drawn from its place
COARSE_DOT_GRID = 8  # for very many points, one dot stands for all in a square of this size

# Beyond these counts, a map would be too crowded to read or its page too large.
MOST_LABELS = 120
MOST_REGIONS_WITH_THICK_BORDERS = 300
MOST_TOOLTIPS = 1000
MOST_EXACT_DOTS = 10_000


def render_map(scene: Scene, words: Vocabulary) -> Markup:
    """Return the regions in their colours, with depots, hatched ground and a scale bar."""
    canvas = MapCanvas(scene, WIDTH, MOST_HEIGHT, MARGIN)
    return _render_svg(
        canvas,
        _render_regions(scene, canvas, words),
        _render_demand_dots(scene, canvas),
        *(_render_hatching(name, layer.shapes, canvas) for name, layer in scene.hatched.items()),
        _render_demand_points(scene, canvas),
        _render_uncovered(scene, canvas),
        _render_depots(scene, canvas),
        _render_scale_bar(canvas),
        description=f"Map of {len(scene.regions):,} {words.regions}",
    )


def render_time_map(scene: Scene, samples: Array, limits: Array) -> Markup:
    """Return the minutes to the depot in bands, with the regions' borders and depots over them."""
    canvas = MapCanvas(scene, WIDTH, MOST_HEIGHT, MARGIN)
    borders = _trace_polygons(scene.regions.shapes, canvas)
    style = {"fill": "none", "stroke": INK, "stroke-width": 2, "stroke-linejoin": "round"}
    return _render_svg(
        canvas,
        tag("clipPath", tag("path", d=borders), id="ground"),
        tag("g", render_bands(samples, limits, canvas), **{"clip-path": "url(#ground)"}),
        tag("path", d=borders, **style),
        _render_depots(scene, canvas),
        _render_scale_bar(canvas),
        description="Map of travel times",
    )


def _render_svg(canvas: MapCanvas, *content: Markup | None, description: str) -> Markup:
    return tag(
        "svg",
        *content,
        viewBox=f"0 0 {WIDTH} {canvas.height:.0f}",
        class_="map",
        role="img",
        **{"aria-label": description},
    )


def _render_regions(scene: Scene, canvas: MapCanvas, words: Vocabulary) -> Markup:
    regions = scene.regions
    tooltips = _render_tooltips(regions, words)
    outlines = canvas.place_polygons(regions.shapes)
    paths = [
        tag("path", tooltip, d=_trace_rings(rings), fill=colour)
        for rings, colour, tooltip in zip(outlines, scene.colours, tooltips, strict=True)
        if rings
    ]
    css_class = "regions" if len(regions) <= MOST_REGIONS_WITH_THICK_BORDERS else "regions many"
    return tag("g", *paths, class_=css_class)


def _render_tooltips(regions: Layer, words: Vocabulary) -> list[Markup | None]:
    if len(regions) > MOST_TOOLTIPS:
        return [None] * len(regions)
    names = list(map(words.name_region, region_names(regions)))
    if "demand" not in regions.columns:
        return [tag("title", name) for name in names]
    return [
        tag("title", name if demand is None else f"{name}: {words.say('demand')} {people(demand)}")
        for name, demand in zip(names, python_values(regions.columns["demand"]), strict=True)
    ]


def _render_hatching(name: str, shapes: Array, canvas: MapCanvas) -> Markup:
    colour = HATCHED[name].colour
    pattern = tag(
        "pattern",
        tag("rect", width=2, height=10, fill=colour),
        id=name,
        patternTransform="rotate(45)",
        width=10,
        height=10,
        patternUnits="userSpaceOnUse",
    )
    outlines = _trace_polygons(shapes, canvas)
    path = tag("path", d=outlines, fill=f"url(#{name})", stroke=colour, class_="hatched")
    return join_markup(pattern, path)


def _render_demand_dots(scene: Scene, canvas: MapCanvas) -> Markup | None:
    if not scene.demand_dots:
        return None
    dots = np.unique(_place_dots(scene.demand_dots, canvas), axis=0)
    style = {"stroke-width": DEMAND_DOT_DIAMETER, "stroke-linecap": "round"}
    return tag("path", d=_trace_dots(dots), stroke=DEMAND_DOT, **style, opacity=0.5, class_="dots")


def _render_demand_points(scene: Scene, canvas: MapCanvas) -> Markup | None:
    if not scene.demand_points:
        return None
    points = canvas.place_points(shapely.get_coordinates(scene.demand_points.shapes))
    diameter = float(np.clip(200 / math.sqrt(len(points)), 3, 8))
    grid = 1 if len(points) <= MOST_EXACT_DOTS else COARSE_DOT_GRID
    dots = np.unique(np.rint(points / grid).astype(int) * grid, axis=0)
    style = {"stroke": CUSTOMER, "stroke-width": diameter, "stroke-linecap": "round"}
    return tag("path", d=_trace_dots(dots), **style, opacity=0.6)


def _render_uncovered(scene: Scene, canvas: MapCanvas) -> Markup | None:
    if scene.uncovered is None:
        return None
    points = _place_dots(scene.uncovered, canvas)
    if scene.demand_dots:  # the points are samples, on lattices that would show as stripes
        points += np.random.default_rng(0).integers(-SCATTER, SCATTER + 1, points.shape)
    least_diameter = np.clip(150 / math.sqrt(len(points)), 2.8, 7)
    size_classes = scene.uncovered_size_classes
    paths = []
    for size_class in np.unique(size_classes):
        dots = np.unique(points[size_classes == size_class], axis=0)
        diameter = round(least_diameter * 1.6**size_class, 1)
        paths.append(_render_markers(dots, diameter, OUT_OF_REACH, shape="round"))
    return tag("g", *paths, class_="dots")


def _render_depots(scene: Scene, canvas: MapCanvas) -> Markup:
    """Return the depots, the new ones boldest, and a label for each region."""
    points = np.zeros((0, 2), int) if scene.depots is None else _place_dots(scene.depots, canvas)
    is_fixed = scene.is_depot_fixed
    existing_diameter = 0.7 * _choose_depot_diameter(len(points))
    new_diameter = _choose_depot_diameter(np.count_nonzero(~is_fixed))
    leaders_and_texts = []
    if len(scene.regions) <= MOST_LABELS:
        radii = np.where(is_fixed, existing_diameter, new_diameter) / 2
        labels = _list_labels(scene, canvas, points, radii)
        leaders_and_texts = render_labels(labels, canvas.width, canvas.height)
    return tag(
        "g",
        *leaders_and_texts,
        _render_markers(points[is_fixed], existing_diameter, EXISTING_DEPOT, shape="square"),
        _render_markers(points[~is_fixed], new_diameter, NEW_DEPOT, shape="round"),
        class_="depots",
    )


def _choose_depot_diameter(count: int) -> float:
    return round(float(np.clip(90 / math.sqrt(max(count, 1)), 3, 24)), 1)


def _list_labels(scene: Scene, canvas: MapCanvas, points: Array, radii: Array) -> list[Label]:
    """Return each region's name: at its depot, whose mark has this radius, or else inside it."""
    regions = scene.regions
    is_fixed = scene.is_depot_fixed
    depot_ids = [] if scene.depots is None else python_values(scene.depots.columns["region_id"])
    depot_of_id = {region_id: row for row, region_id in enumerate(depot_ids)}
    ids = python_values(regions.columns["region_id"])
    labels = []
    for region_id, name, shape in zip(
        ids, short_region_names(regions), regions.shapes, strict=True
    ):
        row = depot_of_id.get(region_id)
        if row is not None:
            x, y = points[row]
            labels.append(Label(name, x, y, radii[row], bool(is_fixed.all()) or not is_fixed[row]))
        elif shapely.area(shape) > 0:
            largest_part = max(shapely.get_parts(shape), key=shapely.area)
            ((x, y),) = canvas.place_points(
                shapely.get_coordinates(largest_part.point_on_surface())
            )
            labels.append(Label(name, x, y, radius=0, is_bold=True))
    return labels


def _render_markers(points: Array, diameter: float, colour: str, shape: str) -> Markup | None:
    """Return dots with a white halo. `shape` is an SVG line cap."""
    if not len(points):
        return None
    dots = _trace_dots(points)

    def render_dots(stroke: str, width: float) -> Markup:
        return tag(
            "path", d=dots, stroke=stroke, **{"stroke-width": width, "stroke-linecap": shape}
        )

    return join_markup(
        render_dots("#fff", round(diameter * 1.35, 1)), render_dots(colour, diameter)
    )


def _render_scale_bar(canvas: MapCanvas) -> Markup | None:
    """Return a bar of a round length, up to a sixth of the map's width."""
    longest_m = canvas.metres_per_unit * WIDTH / 6
    if not 0 < longest_m < math.inf:
        return None
    power = 10 ** math.floor(math.log10(longest_m))
    metres = max(digit * power for digit in (1, 2, 5) if digit * power <= longest_m)
    y = round(canvas.height - 30)
    bar = tag("path", d=f"M36 {y - 10}v10h{metres / canvas.metres_per_unit:.0f}v-10")
    return tag("g", bar, tag("text", format_length(metres), x=46, y=y - 12), class_="scale")


def _place_dots(layer: Layer, canvas: MapCanvas) -> Array:
    """Return a layer's points as (n, 2) whole canvas units."""
    return np.rint(canvas.place_points(shapely.get_coordinates(layer.shapes))).astype(int)


def _trace_dots(points: Array) -> str:
    """Return path data with a tiny stroke at each point, which the line's cap turns into a dot."""
    return "".join(f"M{x} {y}h.01" for x, y in points.tolist())


def _trace_polygons(shapes: Array, canvas: MapCanvas) -> str:
    return "".join(map(_trace_rings, canvas.place_polygons(shapes)))


def _trace_rings(rings: Sequence[Array]) -> str:
    """Return path data for closed rings, in relative moves since those are shorter."""
    paths = []
    for points in rings:
        moves = " ".join(map(str, np.diff(points[:-1], axis=0).ravel().tolist()))
        paths.append(f"M{points[0, 0]} {points[0, 1]}l{moves}z".replace(" -", "-"))
    return "".join(paths)
