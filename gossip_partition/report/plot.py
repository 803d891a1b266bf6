"""A result drawn with matplotlib: the map in the layers' own coordinates, or `sweep`'s chart."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..arrays import Array
from ..model.data import Layer, Outcome, python_values
from .charts import Chart, chart_sweep
from .colours import (
    BORDER,
    CUSTOMER,
    DEMAND_DOT,
    EXISTING_DEPOT,
    FILL_OPACITY,
    HATCHED,
    INK,
    NEW_DEPOT,
    OUT_OF_REACH,
)
from .headline import title
from .scene import Scene, build_scene, describe_dot
from .snapshots import choose_snapshot_maps
from .vocabulary import PLAIN_WORDS, Vocabulary

# Beyond these counts, a map would be too crowded to read.
MOST_LABELS = 60
MOST_REGIONS_WITH_THICK_BORDERS = 300
# The sizes of figures, in inches.
MAP_SIZE = (8, 7)
CHART_SIZE = (8, 4.8)
SNAPSHOTS_SIZE = (10, 5.4)


def plot_outcome(outcome: Outcome, ax: Any = None) -> Any:
    """Draw on `ax`, or on a new figure, and return the axes."""
    scene = build_scene(outcome)
    snapshots = outcome.layers.get("snapshots")
    words = Vocabulary.of(outcome.settings, outcome.tool)
    if scene is None or "sweep" in outcome.layers:
        ax = _ensure_axes(ax, CHART_SIZE)
        _draw_sweep(outcome, ax)
    elif snapshots:
        ax = _ensure_axes(ax, SNAPSHOTS_SIZE)
        _draw_snapshots(snapshots, scene.regions, words, ax)
    else:
        ax = _ensure_axes(ax, MAP_SIZE)
        _draw_map(scene, words, ax)
    ax.set_title(title(outcome), loc="left", color=INK, parse_math=False)
    return ax


def write_picture(outcome: Outcome, path: Path) -> None:
    """Save the plot as an image. It needs no screen."""
    figure = Figure(figsize=(9, 7))
    plot_outcome(outcome, figure.add_subplot())
    figure.savefig(path, dpi=150, bbox_inches="tight", pad_inches=0.2)


def _ensure_axes(ax: Any, figure_size: tuple[float, float]) -> Any:
    """Return `ax` or, if that is None, the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=figure_size, layout="constrained").add_subplot()


def _draw_snapshots(snapshots: Layer, regions: Layer, words: Vocabulary, ax: Any) -> None:
    """Draw the snapshots side by side, each on inset axes."""
    maps = choose_snapshot_maps(snapshots, regions)
    columns = 2 if len(maps) == 4 else min(len(maps), 3)
    rows = math.ceil(len(maps) / columns)
    for index, snapshot in enumerate(maps):
        row, column = divmod(index, columns)
        left = column / columns
        bottom = 1 - (row + 1) / rows
        panel = ax.inset_axes([left, bottom, 0.98 / columns, 0.86 / rows])
        _draw_map(snapshot.scene, words, panel)
        panel.set_title(snapshot.caption, fontsize=10, color=INK, pad=2)
    ax.set_axis_off()


def _draw_map(scene: Scene, words: Vocabulary, ax: Any) -> None:
    turn = scene.regions.crs.turn if scene.regions.crs else None  # None if projected
    # What to add to western longitudes, so that the two sides of the antimeridian meet.
    west_shift = turn if turn and _crosses_antimeridian(scene.regions.shapes, turn) else 0
    outlines = _trace_outlines(scene.regions.shapes, west_shift)
    fills = to_rgba_array(scene.colours, FILL_OPACITY)
    width = 0.6 if len(outlines) <= MOST_REGIONS_WITH_THICK_BORDERS else 0.2
    ax.add_collection(PathCollection(outlines, fc=fills, ec=BORDER, lw=width, joinstyle="round"))

    legend = [_draw_hatching(name, layer, west_shift, ax) for name, layer in scene.hatched.items()]
    if scene.demand_dots:
        points = _locate_points(scene.demand_dots, west_shift)
        label = f"Demand: {describe_dot(scene.demand_dots, PLAIN_WORDS)}"
        legend.append(ax.scatter(*points.T, s=1, c=DEMAND_DOT, alpha=0.4, lw=0, label=label))
    if scene.demand_points:
        points = _locate_points(scene.demand_points, west_shift)
        size = np.clip(2000 / len(points), 0.5, 6)
        ax.scatter(*points.T, s=size, c=CUSTOMER, alpha=0.6, lw=0)
    if scene.uncovered is not None:
        points = _locate_points(scene.uncovered, west_shift)
        sizes = np.clip(2000 / len(points), 0.6, 8) * 2.5**scene.uncovered_size_classes
        dots = ax.scatter(
            *points.T, s=sizes, c=OUT_OF_REACH, ec="white", lw=0.2, label="Out of reach"
        )
        legend.append(dots)
    if scene.depots is not None:
        points = _locate_points(scene.depots, west_shift)
        ids = python_values(scene.depots.columns["region_id"])
        legend += _draw_depots(points, scene.is_depot_fixed, ids, ax)
    for entry in legend:
        entry.set_label(words.say(entry.get_label()).replace("$", r"\$"))  # or it would be maths
    if legend:
        _draw_legend(legend, ax, top=0)

    ax.margins(0.02)
    ax.autoscale_view()
    latitude = 2 * math.pi * np.mean(ax.get_ylim()) / turn if turn else 0
    ax.set_aspect(1 / max(math.cos(latitude), 0.1))
    ax.set_axis_off()


def _draw_hatching(name: str, layer: Layer, west_shift: float, ax: Any) -> Any:
    """Draw a hatched layer, and return its entry in the legend."""
    colour, caption = HATCHED[name]
    style: dict[str, Any] = {"fc": "none", "ec": colour, "hatch": "////"}
    ax.add_collection(PathCollection(_trace_outlines(layer.shapes, west_shift), lw=0.4, **style))
    return Patch(label=caption, **style)


def _draw_depots(points: Array, is_fixed: Array, ids: list[Any], ax: Any) -> list[Any]:
    """Draw the depots, and return their entries in the legend: none if all are new."""
    size = float(np.clip(900 / max(len(points), 1), 1.5, 30))
    style = {"edgecolors": "white", "linewidths": size / 40}
    legend = []
    if not is_fixed.all():
        x, y = points[~is_fixed].T
        legend.append(
            ax.scatter(x, y, s=1.4 * size, c=NEW_DEPOT, zorder=4, label="New depot", **style)
        )
    if is_fixed.any():
        x, y = points[is_fixed].T
        legend.append(
            ax.scatter(
                x, y, s=0.6 * size, c=EXISTING_DEPOT, marker="s", label="Existing depot", **style
            )
        )
    if len(points) <= MOST_LABELS:
        halo = [withStroke(linewidth=2, foreground="white")]
        font = {"fontsize": 8, "color": INK, "path_effects": halo, "parse_math": False, "zorder": 5}
        for region_id, point in zip(ids, points, strict=True):
            ax.annotate(str(region_id), point, xytext=(3, 3), textcoords="offset points", **font)
    return legend if is_fixed.any() else []


def _draw_legend(entries: list[Any], ax: Any, top: float) -> None:
    """Draw a legend under the axes. `top` is a share of their height, from their foot."""
    position = {"loc": "upper center", "bbox_to_anchor": (0.5, top), "ncols": 2}
    ax.legend(handles=entries, frameon=False, fontsize=9, **position)


def _crosses_antimeridian(shapes: Array, turn: float) -> bool:
    """Tell whether the map is much narrower with its western hemisphere moved to the east."""
    west, _, east, _ = shapely.bounds(shapely.get_parts(shapes)).T
    if np.any((west < 0) & (east >= 0)):
        return False
    width = east.max() - west.min()
    shift = np.where(west < 0, turn, 0)
    shifted_width = (east + shift).max() - (west + shift).min()
    return bool(shifted_width < width - turn / 4)


def _shift_western_points(points: Array, west_shift: float) -> Array:
    """Add `west_shift` to each negative x of (n, 2) points, in place, and return them."""
    points[points[:, 0] < 0, 0] += west_shift
    return points


def _locate_points(layer: Layer, west_shift: float) -> Array:
    return _shift_western_points(shapely.get_coordinates(layer.shapes), west_shift)


def _trace_outlines(shapes: Array, west_shift: float) -> list[Outline]:
    outlines = []
    for shape in shapely.normalize(shapes):  # holes must wind against their shells
        rings = shapely.get_rings(shapely.get_parts(shape))
        points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
        starts_ring = np.diff(ring_of_point, prepend=-1) != 0
        codes = np.where(starts_ring, Outline.MOVETO, Outline.LINETO)
        outlines.append(Outline(_shift_western_points(points, west_shift), codes))
    return outlines


def _draw_sweep(outcome: Outcome, ax: Any) -> None:
    words = Vocabulary.of(outcome.settings, outcome.tool)
    trip_chart, *coverage_charts = (chart.reworded(words) for chart in chart_sweep(outcome))
    legend = _draw_chart(trip_chart, ax)
    for guide in trip_chart.vertical_guides:
        legend.append(ax.axvline(guide.value, color=INK, ls=":", lw=1, label=guide.label))
    ax.set_xlabel(trip_chart.x_title)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(axis="y", color="#e4e8ec")
    ax.spines["right"].set_visible(False)
    for chart in coverage_charts:
        legend += _draw_chart(chart, ax.twinx())
    _draw_legend(legend, ax, top=-0.14)


def _draw_chart(chart: Chart, ax: Any) -> list[Any]:
    """Draw a chart's lines and its y axis, and return their entries in the legend."""
    legend = []
    for line in chart.lines:
        style = {"color": line.colour, "marker": "o" if line.dots else "", "markersize": 4}
        legend += ax.plot(line.x, line.y, label=line.label, **style)
    for guide in chart.horizontal_guides:
        colour = chart.lines[0].colour
        legend.append(ax.axhline(guide.value, color=colour, ls="--", lw=1, label=guide.label))
    ax.set_ylabel(chart.y_title)
    ax.set_ylim(0, 102 if chart.y_is_percent else None)
    ax.spines["top"].set_visible(False)
    if chart.y_is_percent:
        ax.yaxis.set_major_formatter(PercentFormatter())
    return legend
