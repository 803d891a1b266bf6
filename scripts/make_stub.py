"""Write the tools' typed signatures, for editors and type checkers, from their declarations.

Usage: python scripts/make_stub.py
"""

from __future__ import annotations

import textwrap
from inspect import Parameter
from pathlib import Path

from gossip_partition.api.functions import build_signature, format_example, list_python_arguments
from gossip_partition.specs import TOOLS
from gossip_partition.specs.arguments import Argument
from gossip_partition.specs.model import Kind, Tool

STUB = Path(__file__).resolve().parent.parent / "gossip_partition" / "api" / "tools.pyi"
TYPES = {
    Kind.LAYER: "Layer",
    Kind.RASTER: "Raster",
    Kind.BAND: "int",
    Kind.FIELD: "str",
    Kind.INTEGER: "int",
    Kind.NUMBER: "float",
    Kind.BOOLEAN: "bool",
    Kind.TEXT: "str",
    Kind.LIST: "str | int | Iterable[str | int]",
    Kind.CRS: "str | int | Crs",
}

HEAD = '''\
# Written by scripts/make_stub.py from gossip_partition/specs/. Edit those, not this.

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias

from .result import Result

# Protocols, because a class from a package without types would let any argument pass.
class Frame(Protocol):
    """A GeoDataFrame, GeoSeries or DataFrame."""
    def to_numpy(self) -> Any: ...

class Dataset(Protocol):
    """An open rasterio dataset."""
    def read_masks(self) -> Any: ...

class Crs(Protocol):
    """A pyproj or rasterio CRS."""
    def to_wkt(self) -> Any: ...

Layer: TypeAlias = str | PathLike[str] | Frame
Tile: TypeAlias = str | PathLike[str] | Dataset
Raster: TypeAlias = Tile | Sequence[Tile]
'''


def stub() -> str:
    return "\n".join([HEAD, *map(format_function, TOOLS.values())])


def format_function(tool: Tool) -> str:
    arguments = {argument.keyword: argument for argument in list_python_arguments(tool)}
    lines = [f"def {tool.name}("]
    help_lines = []
    for parameter in build_signature(tool).parameters.values():
        argument = arguments[parameter.name]
        if parameter.kind is parameter.KEYWORD_ONLY and "    *," not in lines:
            lines.append("    *,")
        lines.append(f"    {format_parameter(tool, argument, parameter)},")
        help_lines.append(f"    {parameter.name}: {argument.help}")
    lines += [") -> Result:", format_docstring(tool, help_lines)]
    return "\n".join(lines) + "\n"


def format_docstring(tool: Tool, help_lines: list[str]) -> str:
    paragraphs = [
        tool.summary,
        tool.help,
        "\n".join(["Args:", *help_lines]),
        "Example:\n" + textwrap.indent(format_example(tool), "    "),
    ]
    text = "\n\n".join(paragraphs)
    return textwrap.indent(f'"""{text}\n"""', "    ")


def format_parameter(tool: Tool, argument: Argument, parameter: Parameter) -> str:
    if choices := argument.option.choices:
        types = [f"Literal{[name for name, _ in choices]}"]
    else:
        types = [TYPES[option.kind] for option in argument.options]
    if argument.option.several:
        types.append(f"Sequence[{types[0]}]")
    if parameter.name == "objective" and tool.any_objective:
        types.append("Callable[[Any], Any]")
    if parameter.name == "export":
        types += ["PathLike[str]", "Sequence[str | PathLike[str]]"]
    if parameter.default is None:
        types.append("None")
    default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
    return f"{parameter.name}: {' | '.join(types)}{default}"


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8")
