"""A result drawn with matplotlib: the map in the layers' own coordinates, or `sweep`'s chart."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..arrays import Array
from ..model.data import Layer, Outcome, python_values
from .charts import Chart, sweep_charts
from .colours import ACCENT, BORDER, CUSTOMER, HATCHED, INK, OUT_OF_REACH, region_colours
from .headline import title
from .scene import Scene, scene_of
from .snapshots import colours_through_time, frames

MOST_LABELS = 60


def plot(outcome: Outcome, ax: Any = None) -> Any:
    """Draw on `ax`, or on a new figure, and return the axes."""
    scene = scene_of(outcome)
    is_chart = "sweep" in outcome.layers or scene is None
    snapshots = outcome.layers.get("snapshots")
    if ax is None:
        from matplotlib import pyplot

        size = (10, 5.4) if snapshots else (8, 4.8 if is_chart else 7)
        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    if scene is None or is_chart:
        _draw_sweep(outcome, ax)
    elif snapshots:
        _draw_film(snapshots, ax)
    else:
        _draw_map(scene, region_colours(scene.regions.shapes), ax)
    ax.set_title(title(outcome), loc="left", color=INK, parse_math=False)
    return ax


def write_picture(outcome: Outcome, path: Path) -> None:
    """Save the plot as an image. It needs no screen."""
    figure = Figure(figsize=(9, 7))
    plot(outcome, figure.add_subplot())
    figure.savefig(path, dpi=150, bbox_inches="tight", pad_inches=0.2)


def _draw_film(snapshots: Layer, ax: Any) -> None:
    """Draw the snapshots side by side, each on inset axes."""
    shown, fills = frames(snapshots), list(colours_through_time(snapshots).values())
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    for index, (caption, scene) in enumerate(shown):
        row, column = divmod(index, columns)
        panel = ax.inset_axes([column / columns, 1 - (row + 1) / rows, 0.98 / columns, 0.86 / rows])
        _draw_map(scene, fills, panel)
        panel.set_title(caption, fontsize=10, color=INK, pad=2)
    ax.set_axis_off()


def _draw_map(scene: Scene, fills: list[str], ax: Any) -> None:
    turn = scene.regions.crs.turn if scene.regions.crs else None
    wrap = turn if turn and _crosses_antimeridian(scene.regions.shapes, turn) else 0
    outlines = _outlines(scene.regions.shapes, wrap)
    width = 0.6 if len(outlines) <= 300 else 0.2
    ax.add_collection(PathCollection(outlines, fc=fills, ec=BORDER, lw=width, joinstyle="round"))
    keys: list[Any] = []
    for name, layer in scene.hatched.items():
        colour, caption = HATCHED[name]
        look: dict[str, Any] = {"fc": "none", "ec": (*to_rgb(colour), 0.55), "hatch": "////"}
        ax.add_collection(PathCollection(_outlines(layer.shapes, wrap), lw=0.4, **look))
        keys.append(Patch(label=caption, **look))
    if scene.customers:
        points = _wrapped(shapely.get_coordinates(scene.customers.shapes), wrap)
        ax.scatter(*points.T, np.clip(2000 / len(points), 0.5, 6), CUSTOMER, alpha=0.6, lw=0)
    if scene.uncovered is not None:
        points = _wrapped(shapely.get_coordinates(scene.uncovered.shapes), wrap)
        sizes = np.clip(2000 / len(points), 0.6, 8) * 2.5 ** scene.dot_sizes()
        keys.append(
            ax.scatter(*points.T, sizes, OUT_OF_REACH, alpha=0.6, lw=0, label="Out of reach")
        )
    if scene.depots is not None:
        points = _wrapped(shapely.get_coordinates(scene.depots.shapes), wrap)
        keys += _draw_depots(
            points, scene.fixed(), python_values(scene.depots.columns["region_id"]), ax
        )
    if keys:
        under = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 3}
        ax.legend(handles=keys, frameon=False, fontsize=9, **under)
    ax.margins(0.02)
    ax.autoscale_view()
    latitude = 2 * math.pi * np.mean(ax.get_ylim()) / turn if turn else 0
    ax.set_aspect(1 / max(math.cos(latitude), 0.1))
    ax.set_axis_off()


def _draw_depots(points: Array, fixed: Array, ids: list[Any], ax: Any) -> list[Any]:
    """Draw the depots, and return the marks that need a place in the legend."""
    size = float(np.clip(900 / max(len(points), 1), 1.5, 30))
    look = {"s": size, "edgecolors": "white", "linewidths": size / 40, "zorder": 3}
    kinds = ((~fixed, INK, "o", "New depot"), (fixed, ACCENT, "s", "Existing depot"))
    marks = [
        ax.scatter(*points[chosen].T, c=colour, marker=marker, label=label, **look)
        for chosen, colour, marker, label in kinds
        if chosen.any()
    ]
    if len(points) <= MOST_LABELS:
        halo = [withStroke(linewidth=2, foreground="white")]
        text = {"fontsize": 8, "color": INK, "path_effects": halo, "parse_math": False}
        for key, point in zip(ids, points, strict=True):
            ax.annotate(str(key), point, (3, 3), textcoords="offset points", **text)
    return marks if fixed.any() else []


def _crosses_antimeridian(shapes: Array, turn: float) -> bool:
    """Tell whether the map is narrower with its western hemisphere moved to the east."""
    west, _, east, _ = shapely.bounds(shapely.get_parts(shapes)).T
    if np.any((west < 0) & (east >= 0)):
        return False
    shift = turn * (west < 0)
    return bool((east + shift).max() - (west + shift).min() < east.max() - west.min() - turn / 4)


def _wrapped(points: Array, wrap: float) -> Array:
    points[points[:, 0] < 0, 0] += wrap
    return points


def _outlines(shapes: Array, wrap: float) -> list[Outline]:
    outlines = []
    for shape in shapely.normalize(shapes):  # holes must wind against their shells
        rings = shapely.get_rings(shapely.get_parts(shape))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        codes = np.full(len(points), Outline.LINETO)
        codes[np.diff(ring, prepend=-1) != 0] = Outline.MOVETO
        outlines.append(Outline(_wrapped(points, wrap), codes))
    return outlines


def _draw_sweep(outcome: Outcome, ax: Any) -> None:
    distance, *coverage = sweep_charts(outcome)
    handles = _draw_chart(distance, ax)
    for value, label in distance.marks:
        handles.append(ax.axvline(value, color=INK, ls=":", lw=1, label=label))
    ax.set_xlabel(distance.x_title)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(axis="y", color="#e4e8ec")
    ax.spines["right"].set_visible(False)
    for chart in coverage:
        handles += _draw_chart(chart, ax.twinx())
    under = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14), "ncols": 3}
    ax.legend(handles=handles, frameon=False, fontsize=9, **under)


def _draw_chart(chart: Chart, ax: Any) -> list[Any]:
    handles = []
    for line in chart.lines:
        style = {"color": line.colour, "marker": "o" if line.dots else "", "markersize": 4}
        handles += ax.plot(line.x, line.y, label=line.label, **style)
    for value, label in chart.levels:
        handles.append(ax.axhline(value, color=chart.lines[0].colour, ls="--", lw=1, label=label))
    ax.set_ylabel(chart.y_title)
    ax.set_ylim(0, 102 if chart.percent else None)
    ax.spines["top"].set_visible(False)
    if chart.percent:
        ax.yaxis.set_major_formatter(PercentFormatter())
    return handles
