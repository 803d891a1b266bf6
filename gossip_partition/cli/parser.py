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
DEMO_HELP = "Partition a bundled synthetic island; write a GeoPackage, a picture and a report."
EXPORT_HELP = "Hand out a stored result as a workbook, KML or CSV, or keep it in a GeoPackage."
HANDOUT_HELP = (
    "A workbook (.xlsx), a map (.kml), a table (.csv) or the whole result (.gpkg). It may be"
    " repeated. An ending alone takes its name from the title."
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


class _StoreOnce(argparse.Action):
    """Stores a flag's value, and refuses a second, which would replace it."""

    is_given = False

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        if self.is_given and self.option_strings:
            takes_list = self.metavar == METAVARS[Kind.LIST]
            remedy = "give it once, with commas between the items" if takes_list else "give it once"
            raise InputError(
                f"{self.option_strings[-1]} is given twice, as {getattr(namespace, self.dest)} and"
                f" as {values}: {remedy}."
            )
        self.is_given = True
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )
        self.register("action", None, _StoreOnce)  # for every flag that names no other action

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    """Return the arguments by keyword, with the subcommand as `command`."""
    parser = _Parser(
        prog=PROGRAM,
        description="Split a territory into service regions, each with a depot.",
        epilog=f"For a first result, run '{PROGRAM} demo'.",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for tool in TOOLS.values():
        command = commands.add_parser(
            tool.name,
            prog=f"{PROGRAM} {tool.name}",
            usage=_format_usage(tool),
            help=_escape_percent(tool.summary),
            description=_format_description(tool),
        )
        _add_tool_arguments(command, tool)
    _add_demo_arguments(commands.add_parser("demo", help=DEMO_HELP, description=DEMO_HELP))
    _add_export_arguments(commands.add_parser("export", help=EXPORT_HELP, description=EXPORT_HELP))
    if argv and argv[0] in commands.choices:
        # Only the subcommand's own parser can let flags stand between the inputs.
        command = commands.choices[argv[0]]
        return command.parse_intermixed_args(argv[1:], argparse.Namespace(command=argv[0]))
    return parser.parse_args(argv)


def _format_usage(tool: Tool) -> str:
    inputs = [
        argument.keyword if argument.required else f"[{argument.keyword}]"
        for argument in arguments(tool)
        if argument.positional
    ]
    return f"%(prog)s {' '.join(inputs)} [options]"


def _format_description(tool: Tool) -> str:
    paragraphs = [tool.summary, *tool.help.split("\n\n")]
    return "\n\n".join(textwrap.fill(paragraph, 79) for paragraph in paragraphs)


def _add_tool_arguments(parser: argparse.ArgumentParser, tool: Tool) -> None:
    inputs = parser.add_argument_group("inputs")
    outputs = parser.add_argument_group("outputs")
    advanced = parser.add_argument_group("advanced options")
    for argument in arguments(tool):
        if argument.positional:
            _add_input(inputs, argument)
        else:
            _add_flag(advanced if argument.option.advanced else parser, argument)
    _add_output_flags(outputs, tool)
    _add_printing_flags(outputs)


def _add_input(group: Any, argument: Argument) -> None:
    nargs = None if argument.required else "?"
    group.add_argument(argument.keyword, help=_escape_percent(argument.help), nargs=nargs)


def _add_flag(group: Any, argument: Argument) -> None:
    option = argument.option
    flags = [f"-{option.short}", argument.flag] if option.short else [argument.flag]
    text = _escape_percent(argument.help)
    if option.kind is Kind.BOOLEAN:
        action = argparse.BooleanOptionalAction if option.default else "store_true"
        group.add_argument(*flags, help=text, action=action, default=None)
        return
    if option.default is not None:
        text += f" Default: {option.default}."
    if option.kind is Kind.CHOICE:
        group.add_argument(*flags, help=text, choices=[name for name, _ in option.choices])
    else:
        convert = number if option.kind in NUMBER_KINDS else str
        metavar = METAVARS[option.kind]
        storing = "append" if option.several else None
        group.add_argument(*flags, help=text, type=convert, metavar=metavar, action=storing)


def _add_output_flags(group: Any, tool: Tool) -> None:
    table = table_sink(tool)
    or_csv = f", or a CSV file of the table '{table}'" if table else ""
    group.add_argument(
        "-o", "--output", metavar="FILE", help=f"A GeoPackage of every layer, styled{or_csv}."
    )
    for name, title in tool.grids:
        text = _escape_percent(f"{title}, as a GeoTIFF. By default beside the GeoPackage.")
        group.add_argument(flag(name), dest=f"{name}_path", metavar="FILE", help=text)
    group.add_argument("--report", metavar="FILE", help="One self-contained HTML page.")
    group.add_argument("--export", metavar="FILE", action="append", help=HANDOUT_HELP)
    group.add_argument(
        "--overwrite",
        action="store_true",
        help="Replace outputs that exist. A GeoPackage keeps the layers that are not a result's.",
    )


def number(text: str) -> float:
    """Parse a flag's number. The name is a noun because argparse says "invalid number value"."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def _add_demo_arguments(parser: argparse.ArgumentParser) -> None:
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
    _add_printing_flags(parser)


def _add_export_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", help="The GeoPackage that a tool wrote.")
    parser.add_argument("files", nargs="*", metavar="FILE", help=HANDOUT_HELP)
    parser.add_argument("--export", metavar="FILE", action="append", help="The same, as a flag.")
    parser.add_argument("--overwrite", action="store_true", help="Replace files that exist.")
    _add_quiet_flag(parser)


def _add_printing_flags(group: Any) -> None:
    group.add_argument(
        "--json", action="store_true", help="Print the summary as JSON on standard output."
    )
    _add_quiet_flag(group)


def _add_quiet_flag(group: Any) -> None:
    group.add_argument(
        "-q", "--quiet", action="store_true", help="Print only warnings, errors and any JSON."
    )


def _escape_percent(text: str) -> str:
    """Protect a help text from argparse, which formats it with %."""
    return text.replace("%", "%%")
