"""The blocks that the report is made of: sections, tables and rows of charts."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.data import Layer
from .charts import Chart
from .columns import format_columns
from .markup import Markup, join_markup, tag
from .svgchart import render_chart
from .values import list_plain_values
from .vocabulary import Vocabulary

PAGE_WIDTH = 920  # pixels
CHART_GAP = 16  # pixels between two charts in a row
MOST_ROWS_UNFOLDED = 25  # a longer table is folded away
MOST_ROWS = 500  # more would make the page large and slow
MOST_COLUMNS = 14  # more would not fit its width


def render_section(heading: str, *content: Markup | None, introduction: str = "") -> Markup:
    paragraph = tag("p", introduction) if introduction else None
    return tag("section", tag("h2", heading), paragraph, *content)


def render_charts(charts: Sequence[Chart], words: Vocabulary) -> Markup:
    """Return one chart across the page, or two side by side."""
    width = PAGE_WIDTH if len(charts) == 1 else (PAGE_WIDTH - CHART_GAP) // 2
    drawn = [tag("div", render_chart(chart.reworded(words), width)) for chart in charts]
    return tag("div", *drawn, class_="pair")


def render_table(layer: Layer, words: Vocabulary, row_colours: Sequence[str] = ()) -> Markup:
    """Return a layer's first rows and its first columns that are not empty."""
    columns = {
        name: list_plain_values(values[:MOST_ROWS]) for name, values in layer.columns.items()
    }
    names = [name for name, values in columns.items() if set(values) != {None}][:MOST_COLUMNS]
    shown = format_columns({name: columns[name] for name in names}, words, layer.name)
    left_aligned = {names[0], *(name for name in names if layer.columns[name].dtype == object)}

    def render_row(cell_tag: str, texts: Sequence[str]) -> Markup:
        cells = [
            tag(cell_tag, text, class_="text") if name in left_aligned else tag(cell_tag, text)
            for name, text in zip(names, texts, strict=True)
        ]
        return tag("tr", *cells)

    rows = []
    for row in range(min(len(layer), MOST_ROWS)):
        texts = [column.texts[row] for column in shown]
        if row_colours:
            swatch = tag("span", class_="swatch", style=f"background:{row_colours[row]}")
            texts[0] = join_markup(swatch, texts[0])
        rows.append(render_row("td", texts))
    headings = render_row("th", [column.title for column in shown])
    table = tag("div", tag("table", tag("thead", headings), tag("tbody", *rows)), class_="scroll")
    if len(layer) <= MOST_ROWS_UNFOLDED:
        return table
    extent = "all" if len(layer) <= MOST_ROWS else f"the first {MOST_ROWS} of"
    return tag("details", tag("summary", f"Show {extent} {len(layer):,} rows"), table)
