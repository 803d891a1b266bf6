"""Write docs/reference.md from the tools' declarations.

Usage: python scripts/make_reference.py
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from gossip_partition.api.functions import build_signature
from gossip_partition.files.gdal.writing import table_sink
from gossip_partition.specs import TOOLS
from gossip_partition.specs.arguments import ENCODING, flag
from gossip_partition.specs.model import Kind, Option, Tool

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference.md"
OPTION_HEADINGS = ("Processing", "Command line", "Default", "Meaning")

INTRODUCTION = """\
<!-- Written by scripts/make_reference.py from gossip_partition/specs/. Edit those, not this. -->

# Reference

Each tool has one name in the Processing toolbox (`gossip:NAME`), on the command line
(`gossip-partition NAME`) and in Python (`gossip_partition.NAME`). A Python keyword is the flag with
underscores: `--max-demand` is `max_demand=`. In Processing a choice is given by its index, from 0,
in the order listed. [Inputs](inputs.md) and [Outputs](outputs.md) describe the files."""

COMMAND = f"""\
## The command

| Flag | Meaning |
|---|---|
| `-o`, `--output` | A GeoPackage of every layer, styled. `GEOPACKAGE` in Processing. |
| `--report` | One self-contained HTML page. `REPORT` in Processing. |
| `--export` | A [hand-out](outputs.md#hand-outs), by its ending. `EXPORT` in Processing. |
| `--overwrite` | Replace outputs that exist, but never an input. |
| `--json` | Print the summary and the warnings as JSON on standard output. |
| `-q`, `--quiet` | Print only warnings, errors and the JSON. |
| `--layer` | The layer to read from the first input, where its file holds several. |
| `--demand-layer`, `--depots-layer`, ... | The same for each other input that takes a layer. |
| `--encoding` | {ENCODING.help} |

The log, the warnings and, on a terminal, a progress bar go to standard error. The exit status is 0
for success, 2 for bad input (with one line that says why) and 130 if Ctrl-C or SIGTERM has
cancelled the run.

`gossip-partition export RESULT FILE...` hands out or copies a stored result. It takes `--overwrite`
and `-q`. In the toolbox that is `gossip:export` (`INPUT`, `EXPORT`, `OVERWRITE`), and
`gossip:layout` (`INPUT`, `TITLE`, `OUTPUT`) prints maps.

`gossip-partition demo [FOLDER] [-n N]` partitions a bundled synthetic island. It writes
`demo.gpkg`, `demo.png` and `demo.html` to `FOLDER`, by default `demo`, replacing an earlier demo's.

## Python

A layer is a path, a GeoDataFrame, a GeoSeries or a DataFrame. A raster is a path or an open
rasterio dataset. `layer=`, `demand_layer=` and `encoding=` work as the flags do, and
`progress=True` shows the log and a progress bar. Bad input raises `gossip_partition.InputError`,
which is a `ValueError`. The package is typed, so editors and type checkers know each keyword and
its choices, and each tool's docstring has an example. Each tool returns a `Result`:

| Member | Meaning |
|---|---|
| `regions`, `depots`, `history`, `run`, ... | Each layer, as a GeoDataFrame or a DataFrame. |
| `summary` | The run's figures, as a dict. |
| `warnings` | The run's warnings. They are also issued as `UserWarning`. |
| `to_file(path)` | Write the GeoPackage, replacing the layers of an earlier result. |
| `to_html(path=None)` | Write the report, or return its text. |
| `export(*paths, overwrite=False)` | Write hand-outs or a GeoPackage. So does a tool's `export=`. |
| `plot(ax=None)` | Draw the map, or the chart of `sweep`, and return the matplotlib axes. |

`gossip_partition.read(path)` returns the `Result` that is stored in a GeoPackage.

`gossip_partition.partition_graph(lengths, count, demand=None)` partitions the nodes of a SciPy
sparse matrix of edge lengths, and returns `labels`, `depots` and `cost`. Its docstring lists its
options."""


def reference() -> str:
    """Return the page. An option that several tools share is described once."""
    shared = find_shared_options()
    index = [
        (f"[`{tool.name}`](#{tool.name})", tool.title, tool.summary) for tool in TOOLS.values()
    ]
    blocks = [
        INTRODUCTION,
        format_table(("Tool", "In the toolbox", "Job"), index),
        *(format_tool_section(tool, shared) for tool in TOOLS.values()),
        "## Shared options",
        format_table(OPTION_HEADINGS, map(format_option_row, shared.values())),
        COMMAND,
    ]
    return "\n\n".join(blocks) + "\n"


def find_shared_options() -> dict[str, Option]:
    """Return, by name, the flags that are declared alike in several tools."""
    uses = Counter(option for tool in TOOLS.values() for option in tool.options)
    shared: dict[str, Option] = {}
    for option, count in uses.items():
        if count > 1 and not option.positional:
            shared.setdefault(option.name, option)
    return shared


def format_tool_section(tool: Tool, shared: dict[str, Option]) -> str:
    specific = [option for option in tool.options if shared.get(option.name) != option]
    blocks = [
        f"## {tool.name}",
        tool.help,
        format_usage(tool),
        format_table(OPTION_HEADINGS, map(format_option_row, specific)),
    ]
    shared_flags = [
        f"`{flag(option.keyword)}`" for option in tool.options if option not in specific
    ]
    if shared_flags:
        flags = ", ".join(shared_flags)
        blocks.append(f"It also takes these [shared options](#shared-options): {flags}.")
    blocks.append(format_outputs(tool))
    if csv_table := table_sink(tool):
        blocks.append(f"`-o FILE.csv` writes `{csv_table}` alone.")
    figures = ", ".join(f"`{key}`" for key, _ in tool.numbers)
    blocks.append(f"[Summary](outputs.md#the-summary): {figures}.")
    return "\n\n".join(blocks)


def format_outputs(tool: Tool) -> str:
    layers = [
        (f"`{sink.layer}` (`{tool.output_name(sink.layer)}` in QGIS)", sink.help)
        for sink in tool.sinks
    ]
    rasters = [(f"`{name}`", f"{title}: a GeoTIFF, `{flag(name)}`.") for name, title in tool.grids]
    return format_table(("Output", "Content"), layers + rasters)


def format_usage(tool: Tool) -> str:
    positional = [
        parameter
        for parameter in build_signature(tool).parameters.values()
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
    ]
    inputs = [
        parameter.name if parameter.default is parameter.empty else f"[{parameter.name}]"
        for parameter in positional
        if parameter.name != "count"  # which is a flag on the command line
    ]
    command = f"gossip-partition {tool.name} {' '.join(inputs)} [options]"
    call = f"gossip_partition.{tool.name}({', '.join(map(str, positional))}, **options)"
    return f"```\n{command}\n{call}\n```"


def format_option_row(option: Option) -> tuple[str, ...]:
    meaning = f"**{option.title}.** {option.help}"
    return f"`{option.name.upper()}`", format_flags(option), format_default(option), meaning


def format_flags(option: Option) -> str:
    if option.positional:
        return f"input `{option.keyword}`"
    long_flag = flag(option.keyword)
    if option.choices:
        long_flag += " " + "|".join(name for name, _ in option.choices)
    return f"`-{option.short}`, `{long_flag}`" if option.short else f"`{long_flag}`"


def format_default(option: Option) -> str:
    if option.kind is Kind.BOOLEAN:
        return "on" if option.default else "off"
    if option.default is None:
        return "required" if option.required else ""
    return f"`{option.default}`"


def format_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def format_row(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"

    rule = "|---" * len(headings) + "|"
    return "\n".join([format_row(headings), rule, *map(format_row, rows)])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
