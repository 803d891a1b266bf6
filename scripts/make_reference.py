"""Write docs/reference.md from the tools' declarations.

Usage: python scripts/make_reference.py
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from gossip_partition.api.functions import signature_of
from gossip_partition.files.gdal.writing import table_sink
from gossip_partition.specs import TOOLS
from gossip_partition.specs.arguments import ENCODING, flag
from gossip_partition.specs.model import Kind, Option, Tool

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference.md"
OPTION_HEADS = ("Processing", "Command line", "Default", "Meaning")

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
| `--overwrite` | Replace outputs that exist. |
| `--json` | Print the summary and the warnings as JSON on standard output. |
| `-q`, `--quiet` | Print only warnings, errors and the JSON. |
| `--layer` | The layer to read from the first input, where its file holds several. |
| `--demand-layer`, `--depots-layer`, ... | The same for each other input that takes a layer. |
| `--encoding` | {ENCODING.help} |

The log, the warnings and, on a terminal, a progress bar go to standard error. The exit status is 0
for success, 2 for bad input (with one line that says why) and 130 after Ctrl-C.

`gossip-partition export RESULT FILE...` hands out a stored GeoPackage. In the toolbox that is
`gossip:export` (`INPUT`, `EXPORT`), and `gossip:layout` (`INPUT`, `TITLE`, `OUTPUT`) prints maps.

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
| `export(*paths)` | Write hand-outs. A tool's keyword `export=` does the same. |
| `plot(ax=None)` | Draw the map, or the chart of `sweep`, and return the matplotlib axes. |

`gossip_partition.read(path)` returns the `Result` that is stored in a GeoPackage.

`gossip_partition.partition_graph(lengths, count, demand=None)` partitions the nodes of a SciPy
sparse matrix of edge lengths, and returns `labels`, `depots` and `cost`. Its docstring lists its
options."""


def reference() -> str:
    """Return the page. An option that several tools share is described once."""
    uses = Counter(option for tool in TOOLS.values() for option in tool.options)
    shared: dict[str, Option] = {}
    for option, count in uses.items():
        if count > 1 and not option.positional:
            shared.setdefault(option.name, option)
    index = [(f"[`{t.name}`](#{t.name})", t.title, t.summary) for t in TOOLS.values()]
    parts = [
        INTRODUCTION,
        table(("Tool", "In the toolbox", "Job"), index),
        *(section(tool, shared) for tool in TOOLS.values()),
        "## Shared options",
        table(OPTION_HEADS, map(option_row, shared.values())),
        COMMAND,
    ]
    return "\n\n".join(parts) + "\n"


def section(tool: Tool, shared: dict[str, Option]) -> str:
    own = [option for option in tool.options if shared.get(option.name) != option]
    others = ", ".join(f"`{flag(option.keyword)}`" for option in tool.options if option not in own)

    def named(key: str) -> str:
        return f"`{key}` (`{tool.output_name(key)}` in QGIS)"

    outputs = [(named(sink.layer), sink.help) for sink in tool.sinks]
    outputs += [(f"`{name}`", f"{title}: a GeoTIFF, `{flag(name)}`.") for name, title in tool.grids]
    numbers = ", ".join(f"`{key}`" for key, _ in tool.numbers)
    csv = table_sink(tool)
    parts = [
        f"## {tool.name}",
        tool.help,
        usage(tool),
        table(OPTION_HEADS, map(option_row, own)),
        f"It also takes these [shared options](#shared-options): {others}." if others else "",
        table(("Output", "Content"), outputs),
        f"`-o FILE.csv` writes `{csv}` alone." if csv else "",
        f"[Summary](outputs.md#the-summary): {numbers}.",
    ]
    return "\n\n".join(filter(None, parts))


def usage(tool: Tool) -> str:
    parameters = signature_of(tool).parameters.values()
    leading = [each for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]
    inputs = [
        each.name if each.default is each.empty else f"[{each.name}]"
        for each in leading
        if each.name != "count"
    ]
    command = f"gossip-partition {tool.name} {' '.join(inputs)} [options]"
    call = f"gossip_partition.{tool.name}({', '.join(map(str, leading))}, **options)"
    return f"```\n{command}\n{call}\n```"


def option_row(option: Option) -> tuple[str, ...]:
    choices = "|".join(name for name, _ in option.choices)
    typed = f"`{flag(option.keyword)} {choices}`" if choices else f"`{flag(option.keyword)}`"
    if option.positional:
        typed = f"input `{option.keyword}`"
    elif option.short:
        typed = f"`-{option.short}`, {typed}"
    if option.kind is Kind.BOOLEAN:
        default = "on" if option.default else "off"
    elif option.default is None:
        default = "required" if option.required else ""
    else:
        default = f"`{option.default}`"
    return f"`{option.name.upper()}`", typed, default, f"**{option.title}.** {option.help}"


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (heads, *rows)]
    lines = [f"| {line} |" for line in lines]
    return "\n".join([lines[0], "|---" * len(heads) + "|", *lines[1:]])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
