"""A `Chart` as inline SVG."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .charts import Chart, Line
from .markup import Markup, joined, tag
from .wording import number

HEIGHT = 280
LEFT, RIGHT, TOP, BOTTOM = 56, 18, 34, 46
LETTER_WIDTH = 7


@dataclass
class _Axis:
    """Maps values from `low` to `high` onto pixels from `start` to `stop`."""

    low: float
    high: float
    start: float
    stop: float

    def __call__(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(float(self.start + share * (self.stop - self.start)), 1)


def svg_chart(chart: Chart, width: int) -> Markup:
    """Return the chart, `width` pixels wide."""
    y_ticks = _y_ticks(chart)
    y = _Axis(y_ticks[0], y_ticks[-1], HEIGHT - BOTTOM, TOP)
    if chart.bars:
        x = _Axis(0, len(chart.bars), LEFT, width - RIGHT)
        drawn = _bars(chart, x, y)
    else:
        low, high = _span(np.concatenate([line.x for line in chart.lines]))
        x = _Axis(low, high, LEFT, width - RIGHT)
        ticks = [t for t in _ticks(low, high, width // 70, chart.whole_x) if low <= t <= high]
        drawn = [_line(line, x, y) for line in chart.lines]
        drawn += [_under(text, x(tick), y) for tick, text in zip(ticks, _texts(ticks), strict=True)]
    grid = []
    for tick, text in zip(y_ticks, _texts(y_ticks), strict=True):
        grid.append(tag("path", d=f"M{x.start} {y(tick)}H{x.stop}", class_="grid"))
        unit = "%" if chart.percent else ""
        grid.append(tag("text", text + unit, x=LEFT - 8, y=y(tick) + 4, class_="end"))
    return tag(
        "svg",
        *grid,
        *drawn,
        *_rules(chart, x, y),
        _legend(chart, x),
        tag("text", chart.y_title, x=0, y=14, class_="title"),
        tag("text", chart.x_title, x=(x.start + x.stop) / 2, y=HEIGHT - 6, class_="middle"),
        viewBox=f"0 0 {width} {HEIGHT}",
        class_="chart",
        role="img",
        **{"aria-label": f"{chart.y_title}, by {chart.x_title.lower()}"},
    )


def _y_ticks(chart: Chart) -> list[float]:
    if chart.percent:
        return [0, 25, 50, 75, 100]
    values = [bar.value for bar in chart.bars] + [level for level, _ in chart.levels]
    values += [0] * chart.from_zero
    return _ticks(*_span(np.concatenate([values, *(line.y for line in chart.lines)])), 5, False)


def _span(values: Array) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0, 0)
    return (low, high) if high - low > 1e-6 * abs(high) else (low, low + max(1, abs(low) / 100))


def _ticks(low: float, high: float, most: int, whole: bool) -> list[float]:
    """Return round values that span `low` to `high` in about `most` steps or fewer."""
    least_step = max((high - low) / most, 1 if whole else 0)
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(k * power for k in (1, 2, 5, 10) if k * power >= least_step * (1 - 1e-9))
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [index * step for index in range(first, last + 1)]


def _texts(ticks: list[float]) -> list[str]:
    largest = max(map(abs, ticks), default=0)
    for least, size, suffix in ((1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e5, 1e3, "k")):
        if largest >= least:
            return [number(tick / size, 7) + suffix * bool(tick) for tick in ticks]
    return [number(tick, 7) for tick in ticks]


def _under(text: str, x: float, y: _Axis) -> Markup:
    return tag("text", text, x=x, y=y.start + 18, class_="middle")


def _bars(chart: Chart, x: _Axis, y: _Axis) -> list[Markup]:
    slot = (x.stop - x.start) / len(chart.bars)
    width = min(0.76 * slot, 64)
    labels_fit = LETTER_WIDTH * max(len(bar.label) for bar in chart.bars) <= slot - 2
    drawn = []
    for index, bar in enumerate(chart.bars):
        middle, top = x(index + 0.5), y(bar.value)
        tip = tag("title", f"{chart.x_title} {bar.label}: {number(bar.value)}")
        box = {"x": middle - width / 2, "y": top, "width": width, "height": y.start - top}
        drawn.append(tag("rect", tip, fill=bar.colour, **box))
        if labels_fit:
            drawn.append(_under(bar.label, middle, y))
    return drawn


def _line(line: Line, x: _Axis, y: _Axis) -> Markup:
    known = np.isfinite(line.x) & np.isfinite(line.y)
    points = [(x(a), y(b)) for a, b in zip(line.x[known], line.y[known], strict=True)]
    if not points:
        return joined()
    path = "M" + " ".join(f"{a} {b}" for a, b in points)
    area = tag("path", d=f"{path}V{y.start}H{points[0][0]}z", fill=line.colour, opacity=0.12)
    dots = [tag("circle", cx=a, cy=b, r=3, fill=line.colour) for a, b in points if line.dots]
    stroke = tag("path", d=path, stroke=line.colour, class_="line")
    return joined(area if line.filled else None, stroke, *dots)


def _rules(chart: Chart, x: _Axis, y: _Axis) -> list[Markup]:
    drawn = []
    for index, (value, label) in enumerate(chart.levels):
        drawn.append(tag("path", d=f"M{x.start} {y(value)}H{x.stop}", class_="rule"))
        # Each label stands where the data is not: demand falls to the right, and coverage rises.
        at = x.start + 90 if chart.percent else x.stop - 130 * index
        drawn.append(tag("text", label, x=at, y=y(value) - 6, class_="note end"))
    for value, label in chart.marks:
        drawn.append(tag("path", d=f"M{x(value)} {y.start}V{y.stop}", class_="rule"))
        to_left = x(value) > (x.start + x.stop) / 2
        at, side = (x(value) - 6, "note end") if to_left else (x(value) + 6, "note")
        drawn.append(tag("text", label, x=at, y=y.start - 8, class_=side))
    return drawn


def _legend(chart: Chart, x: _Axis) -> Markup | None:
    if len(chart.lines) < 2:
        return None
    keys = [joined(tag("tspan", " ● ", fill=line.colour), line.label) for line in chart.lines]
    return tag("text", *keys, x=x.stop, y=14, class_="end")
