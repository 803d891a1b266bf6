"""What each chart of a result shows. The report draws them as SVG, and `plot` with matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.data import Layer, Outcome, Spread, python_values
from .units import Unit, choose_unit
from .vocabulary import Vocabulary
from .wording import format_in_unit, format_number, format_percent, format_service_limit, people

BLUE = "#2b6ca3"
ORANGE = "#d9822b"
GREY = "#7b8794"
MOST_BARS = 60  # more would be too thin to tell apart, and are drawn as a curve
MOST_POINTS = 300  # on a curve: more are smoother, and make a larger page
# A curve of up to so many points has a dot on each. More dots would run together.
MOST_HISTORY_DOTS = 30
MOST_SWEEP_DOTS = 60
CHARTED_SHARE = 0.999  # of the demand: the few longest trips would squeeze the rest of the curve
QUOTED_SHARES = (0.5, 0.9)  # of the demand, whose trips are given in words above its chart
TRIP_TITLES = {"m": "Distance to the depot", "min": "Travel time to the depot"}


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


class Guide(NamedTuple):
    """A labelled line right across a chart, at one value of an axis."""

    value: float
    label: str


@dataclass
class Chart:
    """Lines or bars, with guides."""

    x_title: str
    y_title: str
    lines: list[Line] = field(default_factory=list)
    bars: list[Bar] = field(default_factory=list)
    horizontal_guides: list[Guide] = field(default_factory=list)
    vertical_guides: list[Guide] = field(default_factory=list)
    x_is_integer: bool = False
    y_from_zero: bool = True
    y_is_percent: bool = False

    def reworded(self, words: Vocabulary) -> Chart:
        """Return the chart in the reader's words. Charts are made in the plain ones."""
        return replace(
            self,
            x_title=words.say(self.x_title),
            y_title=words.say(self.y_title),
            lines=[replace(line, label=words.say(line.label)) for line in self.lines],
            vertical_guides=[Guide(value, words.say(text)) for value, text in self.vertical_guides],
        )


class _Convergence(NamedTuple):
    """A run's history, with one entry for each sweep."""

    sweep: Array
    cost_share: Array  # of the first cost
    largest_shift: Array  # of a depot, in metres


def float_column(layer: Layer, column: str) -> Array:
    """Return a column with NaN for NULL, or all NaN if the layer lacks it."""
    if column not in layer.columns:
        return np.full(len(layer), np.nan)
    return np.ma.filled(layer.columns[column].astype(float), np.nan)


def trip_quantile(spread: Spread, share: float) -> float | None:
    """Return the distance or time within which `share` of the demand lies, if any does."""
    index = int(np.searchsorted(spread.share, share))
    if index == len(spread.length):
        return None
    bracket = slice(max(index - 1, 0), index + 1)
    return float(np.interp(share, spread.share[bracket], spread.length[bracket]))


def chart_demand(regions: Layer, colours: Sequence[str], cap: float | None) -> Chart:
    """Chart each region's demand, the largest first."""
    demand = np.nan_to_num(float_column(regions, "demand"))
    guides = [Guide(demand.mean(), f"Mean {people(demand.mean())}")]
    if cap is not None:
        guides.append(Guide(cap, f"Limit {format_number(cap)}"))
    largest_first = np.argsort(-demand, kind="stable")
    if len(regions) <= MOST_BARS:
        ids = python_values(regions.columns["region_id"])
        bars = [Bar(str(ids[row]), demand[row], colours[row]) for row in largest_first]
        return Chart("Region", "Demand", bars=bars, horizontal_guides=guides)
    ranks = _thin_rows(len(largest_first))
    return Chart(
        "Regions, from the largest to the smallest",
        "Demand",
        lines=[Line("Demand", ranks + 1.0, demand[largest_first[ranks]], filled=True)],
        horizontal_guides=guides,
        x_is_integer=True,
    )


def chart_spread(spread: Spread, service_limit: float | None) -> Chart:
    """Chart the share of demand within each distance or time of its depot."""
    longest = trip_quantile(spread, CHARTED_SHARE * spread.share[-1])
    longest = longest or float(spread.length[-1]) or 1.0
    trips = np.linspace(0, longest, MOST_POINTS)
    shares = np.interp(trips, spread.length, spread.share, left=0)
    unit = choose_unit([trip_quantile(spread, share) for share in QUOTED_SHARES], spread.unit)
    x_title = _title_trips(spread.unit, unit)
    line = Line("Demand", trips / unit.size, 100 * shares, filled=True)
    chart = Chart(x_title, "Share of demand within it", lines=[line], y_is_percent=True)
    if service_limit is not None and service_limit <= longest:
        label = format_in_unit(service_limit, unit)
        chart.vertical_guides.append(Guide(service_limit / unit.size, label))
    return chart


def chart_history(history: Layer) -> list[Chart]:
    """Chart the cost, and how far the depots still moved, after each sweep."""
    convergence = _summarise_by_sweep(history)
    rows = _thin_rows(len(convergence.sweep))
    sweep = convergence.sweep[rows]
    dots = len(rows) <= MOST_HISTORY_DOTS
    charts = []

    cost_share = convergence.cost_share[rows]
    if np.any(np.abs(cost_share - 1) > 1e-6):
        line = Line("Cost", sweep, 100 * cost_share, dots=dots)
        y_title = "Cost, as % of the first"
        charts.append(Chart("Sweep", y_title, lines=[line], x_is_integer=True, y_from_zero=False))

    shift = convergence.largest_shift[rows]
    if np.isfinite(shift).sum() > 1:
        unit = choose_unit([np.nanmax(shift)], "m")
        line = Line("Shift", sweep, shift / unit.size, ORANGE, dots=dots)
        y_title = f"Largest move of a depot ({unit.symbol})"
        charts.append(Chart("Sweep", y_title, lines=[line], x_is_integer=True))
    return charts


def _summarise_by_sweep(history: Layer) -> _Convergence:
    """Merge the histories of the districts, which follow one another in the table.

    Their costs are averaged. A district that has stopped counts with its last cost.
    """
    sweep = float_column(history, "sweep")
    sweeps, sweep_of_row = np.unique(sweep, return_inverse=True)
    largest_shift = np.full(len(sweeps), np.nan)
    np.fmax.at(largest_shift, sweep_of_row, float_column(history, "shift_m"))

    cost = float_column(history, "cost")
    district_starts = np.flatnonzero(np.diff(sweep) <= 0) + 1
    cost_shares = []
    for rows in np.split(np.arange(len(sweep)), district_starts):
        first_cost = cost[rows[0]]
        if first_cost > 0:
            cost_shares.append(np.interp(sweeps, sweep[rows], cost[rows] / first_cost))
    mean_share = np.mean(cost_shares, axis=0) if cost_shares else np.full(len(sweeps), np.nan)
    return _Convergence(sweeps, mean_share, largest_shift)


def chart_sweep(outcome: Outcome) -> list[Chart]:
    """Chart trips against the number of regions and, given a service limit, coverage too."""
    table = outcome.layers["sweep"]
    table = table.take(np.argsort(float_column(table, "count")))
    charts = [_chart_trips_by_count(table)]
    if np.isfinite(float_column(table, "covered")).any():
        charts.append(_chart_coverage_by_count(table, outcome))
    best_count = outcome.summary.get("best_count")
    if best_count is not None:
        for chart in charts:
            chart.vertical_guides.append(Guide(best_count, f"{best_count:,} regions"))
    return charts


def _chart_trips_by_count(table: Layer) -> Chart:
    stored_unit = "min" if "mean_min" in table.columns else "m"
    mean = float_column(table, f"mean_{stored_unit}")
    unit = choose_unit(mean, stored_unit)
    y_title = _title_trips(stored_unit, unit)
    rms = float_column(table, f"rms_{stored_unit}")
    counts = float_column(table, "count")
    dots = len(table) <= MOST_SWEEP_DOTS
    lines = [
        Line("Mean", counts, mean / unit.size, BLUE, dots=dots),
        Line("Root mean square", counts, rms / unit.size, GREY, dots=dots),
    ]
    return Chart("Number of regions", y_title, lines=lines, x_is_integer=True)


def _chart_coverage_by_count(table: Layer, outcome: Outcome) -> Chart:
    y_title = f"Demand within {format_service_limit(outcome.summary)}"
    line = Line(
        y_title,
        x=float_column(table, "count"),
        y=100 * float_column(table, "covered"),
        colour=ORANGE,
        dots=len(table) <= MOST_SWEEP_DOTS,
    )
    chart = Chart("Number of regions", y_title, lines=[line], x_is_integer=True, y_is_percent=True)
    target = outcome.summary.get("target")
    if target is not None:
        chart.horizontal_guides.append(Guide(100 * target, f"Target {format_percent(target)}"))
    return chart


def _title_trips(stored_unit: str, unit: Unit) -> str:
    return f"{TRIP_TITLES[stored_unit]} ({unit.symbol})"


def _thin_rows(count: int) -> Array:
    """Return at most `MOST_POINTS` of `count` rows, evenly spaced, with the first and the last."""
    positions = np.linspace(0, count - 1, min(count, MOST_POINTS))
    return np.unique(positions.round().astype(int))
