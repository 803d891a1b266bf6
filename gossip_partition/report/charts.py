"""What each chart of a result shows. The report draws them as SVG, and `plot` with matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..model.data import Layer, Outcome, Spread, python_values
from .wording import number, people, percent, service_reach, trip

BLUE, ORANGE, GREY = "#2b6ca3", "#d9822b", "#7b8794"
MOST_BARS = 60
MOST_POINTS = 300


@dataclass
class Line:
    label: str
    x: Array
    y: Array
    colour: str = BLUE
    dots: bool = False
    filled: bool = False


@dataclass
class Bar:
    label: str
    value: float
    colour: str


@dataclass
class Chart:
    """Lines or bars, with labelled rules across (`levels`) and upright (`marks`)."""

    x_title: str
    y_title: str
    lines: list[Line] = field(default_factory=list)
    bars: list[Bar] = field(default_factory=list)
    levels: list[tuple[float, str]] = field(default_factory=list)
    marks: list[tuple[float, str]] = field(default_factory=list)
    whole_x: bool = False
    from_zero: bool = True
    percent: bool = False


def floats(layer: Layer, column: str) -> Array:
    """Return a column with NaN for NULL, or all NaN if the layer lacks it."""
    if column not in layer.columns:
        return np.full(len(layer), np.nan)
    return np.ma.filled(layer.columns[column].astype(float), np.nan)


def demand_chart(regions: Layer, colours: Sequence[str], cap: float | None) -> Chart:
    """Each region's demand, the largest first."""
    demand = np.nan_to_num(floats(regions, "demand"))
    order = np.argsort(-demand, kind="stable")
    chart = Chart("Region", "Demand", levels=[(demand.mean(), f"Mean {people(demand.mean())}")])
    if cap is not None:
        chart.levels.append((cap, f"Limit {number(cap)}"))
    if len(regions) <= MOST_BARS:
        ids = python_values(regions.columns["region_id"])
        chart.bars = [Bar(str(ids[row]), demand[row], colours[row]) for row in order]
    else:
        rank = _thinned(len(order))
        chart.x_title, chart.whole_x = "Regions, from the largest to the smallest", True
        chart.lines = [Line("Demand", rank + 1.0, demand[order[rank]], filled=True)]
    return chart


def reach_holding(spread: Spread, share: float) -> float | None:
    """Return the distance or time within which `share` of the demand lies, if any does."""
    index = int(np.searchsorted(spread.share, share))
    if index == len(spread.reach):
        return None
    around = slice(max(index - 1, 0), index + 1)
    return float(np.interp(share, spread.share[around], spread.reach[around]))


def spread_chart(spread: Spread, within: float | None) -> Chart:
    """The share of demand within each distance or time, without the last thousandth's long tail."""
    farthest = reach_holding(spread, 0.999 * spread.share[-1]) or float(spread.reach[-1]) or 1.0
    reach = np.linspace(0, farthest, MOST_POINTS)
    share = np.interp(reach, spread.reach, spread.share, left=0)
    if spread.unit == "m":
        divisor, unit = _length_unit(farthest)
        title = f"Distance to the depot ({unit})"
    else:
        divisor, title = 1, "Travel time to the depot (minutes)"
    line = Line("Demand", reach / divisor, 100 * share, filled=True)
    chart = Chart(title, "Share of demand within it", [line], percent=True)
    if within is not None and within <= farthest:
        chart.marks.append((within / divisor, trip(within, spread.unit)))
    return chart


def history_charts(history: Layer) -> list[Chart]:
    """The cost, and how far the depots still moved, after each sweep."""
    sweep, cost, shift = _by_sweep(history)
    rows = _thinned(len(sweep))
    sweep, cost, shift = sweep[rows], cost[rows], shift[rows]
    charts = []
    if np.any(np.abs(cost - 1) > 1e-6):
        line = Line("Cost", sweep, 100 * cost, dots=len(rows) <= 30)
        title = "Cost, as % of the first"
        charts.append(Chart("Sweep", title, [line], whole_x=True, from_zero=False))
    if np.isfinite(shift).sum() > 1:
        divisor, unit = _length_unit(np.nanmax(shift))
        line = Line("Shift", sweep, shift / divisor, ORANGE, dots=len(rows) <= 30)
        charts.append(Chart("Sweep", f"Largest move of a depot ({unit})", [line], whole_x=True))
    return charts


def _by_sweep(history: Layer) -> tuple[Array, Array, Array]:
    """Return the sweeps, the cost as a share of the first, and the largest shift.

    Districts are runs one after another: their costs are averaged, each holding its last value.
    """
    sweep, cost, shift = (floats(history, name) for name in ("sweep", "cost", "shift_m"))
    sweeps, step = np.unique(sweep, return_inverse=True)
    largest = np.full(len(sweeps), np.nan)
    np.fmax.at(largest, step, shift)
    runs = np.split(np.arange(len(sweep)), np.flatnonzero(np.diff(sweep) <= 0) + 1)
    shares = [
        np.interp(sweeps, sweep[run], cost[run] / cost[run[0]]) for run in runs if cost[run[0]] > 0
    ]
    return sweeps, np.mean(shares or [np.full(len(sweeps), np.nan)], axis=0), largest


def sweep_charts(outcome: Outcome) -> list[Chart]:
    """Distance against the number of regions and, given a service distance, coverage too."""
    table, summary = outcome.layers["sweep"], outcome.summary
    table = table.take(np.argsort(floats(table, "count")))
    count, dots = floats(table, "count"), len(table) <= 60
    divisor, unit = _length_unit(np.nanmax(floats(table, "rms_m")))
    measure, title = "m", f"Distance to the depot ({unit})"
    if "mean_min" in table.columns:
        divisor, measure, title = 1, "min", "Travel time to the depot (minutes)"
    lines = [
        Line("Mean", count, floats(table, f"mean_{measure}") / divisor, BLUE, dots),
        Line("Root mean square", count, floats(table, f"rms_{measure}") / divisor, GREY, dots),
    ]
    charts = [Chart("Number of regions", title, lines, whole_x=True)]
    covered = floats(table, "covered")
    if np.isfinite(covered).any():
        title = f"Demand within {service_reach(summary)}"
        line = Line(title, count, 100 * covered, ORANGE, dots)
        charts.append(Chart("Number of regions", title, [line], whole_x=True, percent=True))
        if summary.get("target") is not None:
            target = summary["target"]
            charts[1].levels.append((100 * target, f"Target {percent(target)}"))
    if summary.get("best_count") is not None:
        for chart in charts:
            chart.marks.append((summary["best_count"], f"{summary['best_count']:,} regions"))
    return charts


def _length_unit(metres: float) -> tuple[int, str]:
    return (1000, "km") if metres >= 2000 else (1, "m")


def _thinned(count: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, MOST_POINTS)).round().astype(int))
