"""A `Chart` as inline SVG."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .charts import Chart, Line
from .markup import Markup, join_markup, tag
from .wording import format_number

# Sizes in pixels.
HEIGHT = 280
LEFT_MARGIN = 56
RIGHT_MARGIN = 18
TOP_MARGIN = 34
BOTTOM_MARGIN = 46
LETTER_WIDTH = 7
LEAST_X_TICK_SPACING = 70
MOST_BAR_WIDTH = 64

MOST_Y_STEPS = 5
# An axis that reaches the first number is labelled in units of the second, with this suffix.
ABBREVIATIONS = ((1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e5, 1e3, "k"))


@dataclass
class _Axis:
    """Maps values from `low` to `high` onto pixels from `start` to `stop`."""

    low: float
    high: float
    start: float
    stop: float

    @property
    def middle(self) -> float:
        return (self.start + self.stop) / 2

    def pixel_at(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(float(self.start + share * (self.stop - self.start)), 1)


def render_chart(chart: Chart, width: int) -> Markup:
    """Return the chart, `width` pixels wide."""
    y_ticks = _choose_y_ticks(chart)
    y_axis = _Axis(y_ticks[0], y_ticks[-1], start=HEIGHT - BOTTOM_MARGIN, stop=TOP_MARGIN)
    if chart.bars:
        x_axis = _Axis(0, len(chart.bars), start=LEFT_MARGIN, stop=width - RIGHT_MARGIN)
        data = _render_bars(chart, x_axis, y_axis)
    else:
        low, high = _choose_range(np.concatenate([line.x for line in chart.lines]))
        x_axis = _Axis(low, high, start=LEFT_MARGIN, stop=width - RIGHT_MARGIN)
        data = [_render_line(line, x_axis, y_axis) for line in chart.lines]
        data += _render_x_ticks(chart, x_axis, y_axis, most_steps=width // LEAST_X_TICK_SPACING)
    return tag(
        "svg",
        *_render_grid(chart, y_ticks, x_axis, y_axis),
        *data,
        *_render_guides(chart, x_axis, y_axis),
        _render_legend(chart, x_axis),
        tag("text", chart.y_title, x=0, y=14, class_="title"),
        tag("text", chart.x_title, x=x_axis.middle, y=HEIGHT - 6, class_="middle"),
        viewBox=f"0 0 {width} {HEIGHT}",
        class_="chart",
        role="img",
        **{"aria-label": f"{chart.y_title}, by {chart.x_title.lower()}"},
    )


def _choose_y_ticks(chart: Chart) -> list[float]:
    if chart.y_is_percent:
        return [0, 25, 50, 75, 100]
    values = [bar.value for bar in chart.bars]
    values += [guide.value for guide in chart.horizontal_guides]
    if chart.y_from_zero:
        values.append(0)
    low, high = _choose_range(np.concatenate([values, *(line.y for line in chart.lines)]))
    return _choose_ticks(low, high, MOST_Y_STEPS)


def _choose_range(values: Array) -> tuple[float, float]:
    """Return the least and the greatest finite value, widened if they are nearly the same."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0, 1
    low = float(finite.min())
    high = float(finite.max())
    if high - low > 1e-6 * abs(high):
        return low, high
    return low, low + max(1, abs(low) / 100)


def _choose_ticks(low: float, high: float, most_steps: int, least_step: float = 0) -> list[float]:
    """Return round values that span `low` to `high` in about `most_steps` or fewer."""
    least_step = max((high - low) / most_steps, least_step)
    power = 10.0 ** math.floor(math.log10(least_step))
    round_steps = (factor * power for factor in (1, 2, 5, 10))
    step = next(step for step in round_steps if step >= least_step * (1 - 1e-9))
    first = math.floor(low / step + 1e-9)
    last = math.ceil(high / step - 1e-9)
    return [index * step for index in range(first, last + 1)]


def _format_ticks(ticks: list[float]) -> list[str]:
    largest = max(map(abs, ticks), default=0)
    for threshold, unit, suffix in ABBREVIATIONS:
        if largest >= threshold:
            return [
                format_number(tick / unit, digits=7) + suffix if tick else "0" for tick in ticks
            ]
    return [format_number(tick, digits=7) for tick in ticks]


def _render_grid(chart: Chart, y_ticks: list[float], x_axis: _Axis, y_axis: _Axis) -> list[Markup]:
    suffix = "%" if chart.y_is_percent else ""
    elements = []
    for tick, text in zip(y_ticks, _format_ticks(y_ticks), strict=True):
        y = y_axis.pixel_at(tick)
        elements.append(tag("path", d=f"M{x_axis.start} {y}H{x_axis.stop}", class_="grid"))
        elements.append(tag("text", text + suffix, x=LEFT_MARGIN - 8, y=y + 4, class_="end"))
    return elements


def _render_x_ticks(chart: Chart, x_axis: _Axis, y_axis: _Axis, most_steps: int) -> list[Markup]:
    least_step = 1 if chart.x_is_integer else 0
    ticks = _choose_ticks(x_axis.low, x_axis.high, most_steps, least_step)
    ticks = [tick for tick in ticks if x_axis.low <= tick <= x_axis.high]
    return [
        _render_x_label(text, x_axis.pixel_at(tick), y_axis)
        for tick, text in zip(ticks, _format_ticks(ticks), strict=True)
    ]


def _render_x_label(text: str, x: float, y_axis: _Axis) -> Markup:
    return tag("text", text, x=x, y=y_axis.start + 18, class_="middle")


def _render_bars(chart: Chart, x_axis: _Axis, y_axis: _Axis) -> list[Markup]:
    spacing = (x_axis.stop - x_axis.start) / len(chart.bars)
    width = min(0.76 * spacing, MOST_BAR_WIDTH)
    labels_fit = LETTER_WIDTH * max(len(bar.label) for bar in chart.bars) <= spacing - 2
    elements = []
    for index, bar in enumerate(chart.bars):
        middle = x_axis.pixel_at(index + 0.5)
        top = y_axis.pixel_at(bar.value)
        tooltip = tag("title", f"{chart.x_title} {bar.label}: {format_number(bar.value)}")
        box = {"x": middle - width / 2, "y": top, "width": width, "height": y_axis.start - top}
        elements.append(tag("rect", tooltip, fill=bar.colour, **box))
        if labels_fit:
            elements.append(_render_x_label(bar.label, middle, y_axis))
    return elements


def _render_line(line: Line, x_axis: _Axis, y_axis: _Axis) -> Markup:
    is_finite = np.isfinite(line.x) & np.isfinite(line.y)
    points = [
        (x_axis.pixel_at(x), y_axis.pixel_at(y))
        for x, y in zip(line.x[is_finite], line.y[is_finite], strict=True)
    ]
    if not points:
        return Markup()
    path = "M" + " ".join(f"{x} {y}" for x, y in points)
    elements = []
    if line.filled:
        first_x, _ = points[0]
        area_below = f"{path}V{y_axis.start}H{first_x}z"
        elements.append(tag("path", d=area_below, fill=line.colour, opacity=0.12))
    elements.append(tag("path", d=path, stroke=line.colour, class_="line"))
    if line.dots:
        elements += [tag("circle", cx=x, cy=y, r=3, fill=line.colour) for x, y in points]
    return join_markup(*elements)


def _render_guides(chart: Chart, x_axis: _Axis, y_axis: _Axis) -> list[Markup]:
    elements = []
    for index, guide in enumerate(chart.horizontal_guides):
        y = y_axis.pixel_at(guide.value)
        elements.append(tag("path", d=f"M{x_axis.start} {y}H{x_axis.stop}", class_="rule"))
        # Each label stands where the data is not: demand falls to the right, and coverage rises.
        x = x_axis.start + 90 if chart.y_is_percent else x_axis.stop - 130 * index
        elements.append(tag("text", guide.label, x=x, y=y - 6, class_="note end"))
    for guide in chart.vertical_guides:
        x = x_axis.pixel_at(guide.value)
        elements.append(tag("path", d=f"M{x} {y_axis.start}V{y_axis.stop}", class_="rule"))
        y = y_axis.start - 8
        if x > x_axis.middle:
            elements.append(tag("text", guide.label, x=x - 6, y=y, class_="note end"))
        else:
            elements.append(tag("text", guide.label, x=x + 6, y=y, class_="note"))
    return elements


def _render_legend(chart: Chart, x_axis: _Axis) -> Markup | None:
    if len(chart.lines) < 2:
        return None
    entries = [
        join_markup(tag("tspan", " ● ", fill=line.colour), line.label) for line in chart.lines
    ]
    return tag("text", *entries, x=x_axis.stop, y=14, class_="end")
