"""The report's map, as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from ..arrays import Array
from ..model.data import python_values
from .colours import ACCENT, CUSTOMER, HATCHED, INK, OUT_OF_REACH
from .markup import Markup, joined, tag
from .scene import Page, Scene
from .timemap import time_picture
from .wording import length, people, region_names, short_names

# Two page units to a pixel, so that whole units are fine enough.
WIDTH, MOST_HEIGHT, MARGIN = 1840, 1600, 70
LABEL_HEIGHT, LETTER_WIDTH = 26, 15
MOST_LABELS = 120
MOST_TOOLTIPS = 1000
MOST_DOTS = 10_000


def svg_map(scene: Scene, colours: Sequence[str]) -> Markup:
    """Return the regions in their colours, with depots, hatched ground and a scale bar."""
    page = Page(scene, WIDTH, MOST_HEIGHT, MARGIN)
    count = len(scene.regions)
    tips = _tooltips(scene) if count <= MOST_TOOLTIPS else [None] * count
    regions = [
        tag("path", tip, d=_path(rings), fill=colour)
        for rings, colour, tip in zip(
            page.outlines(scene.regions.shapes), colours, tips, strict=True
        )
        if rings
    ]
    return tag(
        "svg",
        tag("g", *regions, class_="regions" if count <= 300 else "regions many"),
        *(_hatched(name, layer.shapes, page) for name, layer in scene.hatched.items()),
        _customers(scene, page),
        _uncovered(scene, page),
        _depots(scene, page),
        _scale_bar(page),
        viewBox=f"0 0 {WIDTH} {page.height:.0f}",
        class_="map",
        role="img",
        **{"aria-label": f"Map of {count:,} regions"},
    )


def svg_time_map(scene: Scene, times: Array, limits: Array) -> Markup:
    """Return the minutes to the depot in bands, with the regions' borders and depots over them."""
    page = Page(scene, WIDTH, MOST_HEIGHT, MARGIN)
    borders = _path([ring for rings in page.outlines(scene.regions.shapes) for ring in rings])
    line = {"fill": "none", "stroke": INK, "stroke-width": 2, "stroke-linejoin": "round"}
    return tag(
        "svg",
        tag("clipPath", tag("path", d=borders), id="ground"),
        tag("g", time_picture(times, limits, page), **{"clip-path": "url(#ground)"}),
        tag("path", d=borders, **line),
        _depots(scene, page),
        _scale_bar(page),
        viewBox=f"0 0 {WIDTH} {page.height:.0f}",
        class_="map",
        role="img",
        **{"aria-label": "Map of travel times"},
    )


def _path(rings: Sequence[Array]) -> str:
    def ring(points: Array) -> str:
        steps = " ".join(map(str, np.diff(points[:-1], axis=0).ravel().tolist()))
        return f"M{points[0, 0]} {points[0, 1]}l{steps}z".replace(" -", "-")

    return "".join(map(ring, rings))


def _tooltips(scene: Scene) -> list[Markup | None]:
    columns = scene.regions.columns
    names = region_names(scene.regions)
    demands = python_values(columns["demand"]) if "demand" in columns else [None] * len(names)
    return [
        tag("title", name, None if demand is None else f": demand {people(demand)}")
        for name, demand in zip(names, demands, strict=True)
    ]


def _hatched(name: str, shapes: Array, page: Page) -> Markup:
    colour, _ = HATCHED[name]
    rings = [ring for shape in page.outlines(shapes) for ring in shape]
    stripe = tag("rect", width=2, height=10, fill=colour, opacity=0.5)
    tile = {"width": 10, "height": 10, "patternUnits": "userSpaceOnUse"}
    hatch = tag("pattern", stripe, id=name, patternTransform="rotate(45)", **tile)
    look = {"fill": f"url(#{name})", "stroke": colour, "class_": "hatched"}
    return joined(hatch, tag("path", d=_path(rings), **look))


def _customers(scene: Scene, page: Page) -> Markup | None:
    if not scene.customers:
        return None
    points = page.place(shapely.get_coordinates(scene.customers.shapes))
    size = float(np.clip(200 / math.sqrt(len(points)), 3, 8))
    step = 1 if len(points) <= MOST_DOTS else 8  # then one dot stands for those around it
    points = np.unique(np.rint(points / step).astype(int) * step, axis=0)
    line = {"stroke": CUSTOMER, "stroke-width": size, "stroke-linecap": "round", "opacity": 0.6}
    return tag("path", d="".join(f"M{x} {y}h.01" for x, y in points.tolist()), **line)


def _uncovered(scene: Scene, page: Page) -> Markup | None:
    if scene.uncovered is None:
        return None
    points = np.rint(page.place(shapely.get_coordinates(scene.uncovered.shapes))).astype(int)
    sizes, marks, least = scene.dot_sizes(), [], np.clip(150 / math.sqrt(len(points)), 2.5, 7)
    for size in np.unique(sizes):
        dots = "".join(
            f"M{x} {y}h.01" for x, y in np.unique(points[sizes == size], axis=0).tolist()
        )
        marks.append(tag("path", d=dots, **{"stroke-width": round(least * 1.6**size, 1)}))
    return tag("g", *marks, stroke=OUT_OF_REACH, opacity=0.6, **{"stroke-linecap": "round"})


def _depots(scene: Scene, page: Page) -> Markup | None:
    if scene.depots is None:
        return None
    points = np.rint(page.place(shapely.get_coordinates(scene.depots.shapes))).astype(int)
    fixed = scene.fixed()
    size = float(np.clip(130 / math.sqrt(max(len(points), 1)), 3, 15))
    marks = []
    for chosen, colour, cap in ((~fixed, INK, "round"), (fixed, ACCENT, "square")):
        dots = "".join(f"M{x} {y}h.01" for x, y in points[chosen].tolist())
        for stroke, width in (("#fff", size * 1.35), (colour, size)) if dots else ():
            line = {"stroke": stroke, "stroke-width": width, "stroke-linecap": cap}
            marks.append(tag("path", d=dots, **line))
    if len(points) <= MOST_LABELS:
        ids = python_values(scene.regions.columns["region_id"])
        name = dict(zip(ids, short_names(scene.regions), strict=True))
        names = [name.get(key, "") for key in python_values(scene.depots.columns["region_id"])]
        marks += _labels(points, names, size / 2 + 4)
    return tag("g", *marks, class_="depots")


def _labels(points: Array, names: list[str], gap: float) -> list[Markup]:
    """Put each name at the first free corner of its depot, or leave it out."""
    taken = [(x - gap / 2, y - gap / 2, x + gap / 2, y + gap / 2) for x, y in points.tolist()]
    labels = []
    for (x, y), name in zip(points.tolist(), names, strict=True):
        width = LETTER_WIDTH * len(name)
        above, below = y - LABEL_HEIGHT, y
        for left, top in ((a, b) for b in (above, below) for a in (x + gap, x - gap - width)):
            right, bottom = left + width, top + LABEL_HEIGHT
            if not any(left < c and a < right and top < d and b < bottom for a, b, c, d in taken):
                taken.append((left, top, right, bottom))
                labels.append(tag("text", name, x=round(left), y=round(bottom - 4)))
                break
    return labels


def _scale_bar(page: Page) -> Markup | None:
    most = page.metres_per_unit * WIDTH / 6
    if not 0 < most < math.inf:
        return None
    power = 10 ** math.floor(math.log10(most))
    metres = max(step * power for step in (1, 2, 5) if step * power <= most)
    y = round(page.height - 30)
    bar = tag("path", d=f"M36 {y - 10}v10h{metres / page.metres_per_unit:.0f}v-10")
    return tag("g", bar, tag("text", length(metres), x=46, y=y - 12), class_="scale")
