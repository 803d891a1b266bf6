"""The command line's flags and help, built from the tools' declarations."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError
from ..files.gdal.writing import table_sink
from ..specs import TOOLS
from ..specs.arguments import Argument, arguments, flag
from ..specs.model import NUMBER_KINDS, Kind, Tool
from ..version import VERSION

PROGRAM = "gossip-partition"
DEMO = "Partition a bundled synthetic island; write a GeoPackage, a picture and a report."
EXPORT = "Hand out a stored result as a workbook, KML or CSV."
HANDOUT = (
    "A workbook (.xlsx), a map (.kml) or a table (.csv). It may be repeated. An ending alone takes"
    " its name from the title."
)
METAVARS = {
    Kind.LAYER: "FILE",
    Kind.RASTER: "FILE",
    Kind.BAND: "N",
    Kind.INTEGER: "N",
    Kind.NUMBER: "X",
    Kind.FIELD: "FIELD",
    Kind.TEXT: "TEXT",
    Kind.LIST: "A,B",
    Kind.CRS: "CRS",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return the arguments by keyword, with the subcommand as `command`."""
    parser = _Parser(
        prog=PROGRAM,
        description="Split a territory into service regions, each with a depot.",
        epilog=f"For a first result, run '{PROGRAM} demo'.",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for tool in TOOLS.values():
        paragraphs = [tool.summary, *tool.help.split("\n\n")]
        description = "\n\n".join(textwrap.fill(paragraph, 79) for paragraph in paragraphs)
        inputs = [a.keyword if a.required else f"[{a.keyword}]" for a in _inputs(tool)]
        command = commands.add_parser(
            tool.name,
            prog=f"{PROGRAM} {tool.name}",
            usage=f"%(prog)s {' '.join(inputs)} [options]",
            help=_escaped(tool.summary),
            description=description,
        )
        _add_tool(command, tool)
    _add_demo(commands.add_parser("demo", help=DEMO, description=DEMO))
    _add_export(commands.add_parser("export", help=EXPORT, description=EXPORT))
    if argv and argv[0] in commands.choices:  # so that flags may stand between the inputs
        named = argparse.Namespace(command=argv[0])
        return commands.choices[argv[0]].parse_intermixed_args(argv[1:], named)
    return parser.parse_args(argv)


def _inputs(tool: Tool) -> list[Argument]:
    return [argument for argument in arguments(tool) if argument.positional]


def _add_tool(parser: argparse.ArgumentParser, tool: Tool) -> None:
    inputs = parser.add_argument_group("inputs")
    outputs = parser.add_argument_group("outputs")
    advanced = parser.add_argument_group("advanced options")
    for argument in arguments(tool):
        option, text = argument.option, _escaped(argument.help)
        if argument.positional:
            nargs: dict[str, Any] = {} if argument.required else {"nargs": "?"}
            inputs.add_argument(argument.keyword, help=text, **nargs)
            continue
        if option.default is not None and option.kind is not Kind.BOOLEAN:
            text += f" Default: {option.default}."
        flags = [f"-{option.short}", argument.flag] if option.short else [argument.flag]
        group = advanced if option.advanced else parser
        group.add_argument(*flags, help=text, **_typed(argument))

    table = table_sink(tool)
    csv = f", or a CSV file of the table '{table}'" if table else ""
    outputs.add_argument(
        "-o", "--output", metavar="FILE", help=f"A GeoPackage of every layer, styled{csv}."
    )
    for name, title in tool.grids:
        text = _escaped(f"{title}, as a GeoTIFF. By default beside the GeoPackage.")
        outputs.add_argument(flag(name), dest=f"{name}_path", metavar="FILE", help=text)
    outputs.add_argument("--report", metavar="FILE", help="One self-contained HTML page.")
    outputs.add_argument("--export", metavar="FILE", action="append", help=HANDOUT)
    outputs.add_argument(
        "--overwrite",
        action="store_true",
        help="Replace outputs that exist. A GeoPackage keeps the layers that are not a result's.",
    )
    _add_printing(outputs)


def _typed(argument: Argument) -> dict[str, Any]:
    option = argument.option
    if option.kind is Kind.BOOLEAN:
        action = argparse.BooleanOptionalAction if option.default else "store_true"
        return {"action": action, "default": None}
    if option.kind is Kind.CHOICE:
        return {"choices": [name for name, _ in option.choices]}
    return {
        "type": number if option.kind in NUMBER_KINDS else str,
        "metavar": METAVARS[option.kind],
    }


def number(text: str) -> float:
    """Parse a flag's number. argparse quotes this function's name when it fails."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def _add_demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("demo"),
        help="Where to write demo.gpkg, demo.png and demo.html. Default: demo.",
    )
    parser.add_argument(
        "-n", "--count", type=number, default=12, metavar="N", help="Regions to make. Default: 12."
    )
    parser.set_defaults(overwrite=True)
    _add_printing(parser)


def _add_export(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", help="The GeoPackage that a tool wrote.")
    parser.add_argument("files", nargs="*", metavar="FILE", help=HANDOUT)
    parser.add_argument("--export", metavar="FILE", action="append", help="The same, as a flag.")
    parser.add_argument("--overwrite", action="store_true", help="Replace files that exist.")


def _add_printing(group: Any) -> None:
    group.add_argument(
        "--json", action="store_true", help="Print the summary as JSON on standard output."
    )
    group.add_argument(
        "-q", "--quiet", action="store_true", help="Print only warnings, errors and the JSON."
    )


def _escaped(text: str) -> str:
    return text.replace("%", "%%")
