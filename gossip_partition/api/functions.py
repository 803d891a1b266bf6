"""The tools as Python functions, with signatures and help built from their declarations."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from inspect import Parameter, Signature
from typing import Any

from ..feedback import Feedback
from ..interrupts import flag_keyboard_interrupt
from ..naming import naming
from ..specs.arguments import Argument, arguments, shown_names
from ..specs.model import Kind, Option, Tool
from .result import Result

PROGRESS_HELP = "Show a progress bar and the log on standard error."
EXPORT_HELP = "A file to hand out, or a list of them: .xlsx, .kml, .csv or .gpkg."
# The options that every function has beside those of its tool.
PYTHON_OPTIONS = (
    Option("export", Kind.TEXT, "Hand-outs", EXPORT_HELP),
    Option("progress", Kind.BOOLEAN, "Progress", PROGRESS_HELP, default=False),
)


def make_tool_function(tool: Tool) -> Callable[..., Result]:
    """Return the public function that runs `tool`."""
    signature = build_signature(tool)

    def call_tool(*inputs: Any, **options: Any) -> Result:
        try:
            keywords = dict(signature.bind(*inputs, **options).arguments)
        except TypeError as error:
            raise TypeError(f"{tool.name}() {error}") from None
        result = _run_tool(tool, keywords)
        if not keywords.get("progress"):
            for message in result.warnings:
                warnings.warn(message, stacklevel=2)
        return result

    call_tool.__name__ = call_tool.__qualname__ = tool.name
    call_tool.__module__ = (__package__ or __name__).rpartition(".")[0]  # the top package
    call_tool.__doc__ = _build_docstring(tool)
    vars(call_tool)["__signature__"] = signature
    return call_tool


def list_python_arguments(tool: Tool) -> list[Argument]:
    return [*arguments(tool), *(Argument((option,)) for option in PYTHON_OPTIONS)]


def build_signature(tool: Tool) -> Signature:
    """Return the signature: the positional inputs, then `count`, then the rest by keyword."""
    inputs = []
    counts = []
    keyword_only = []
    for argument in list_python_arguments(tool):
        keyword = argument.keyword
        default = argument.option.default
        if argument.positional:
            default = Parameter.empty if argument.required else default
            inputs.append(Parameter(keyword, Parameter.POSITIONAL_OR_KEYWORD, default=default))
        elif keyword == "count":
            counts.append(Parameter(keyword, Parameter.POSITIONAL_OR_KEYWORD, default=default))
        else:
            keyword_only.append(Parameter(keyword, Parameter.KEYWORD_ONLY, default=default))
    return Signature(inputs + counts + keyword_only, return_annotation=Result)


def format_example(tool: Tool) -> str:
    """Return a doctest that runs `tool` on the bundled sample."""
    imports = ">>> import gossip_partition as gp\n>>> from gossip_partition import sample"
    return imports + textwrap.dedent(tool.example).rstrip()


def _run_tool(tool: Tool, keywords: dict[str, Any]) -> Result:
    from ..console import open_console
    from ..files.gdal.reading import Inputs
    from ..files.gdal.writing import exports, refuse_unasked_replacement, write
    from ..storage import check
    from ..tools.runner import run

    targets = exports(tool, keywords.get("export"), keywords.get("title"))
    with naming(shown_names(tool, as_flags=False)), ExitStack() as opened:
        with flag_keyboard_interrupt() as interruption:
            feedback = Feedback(is_cancelled=interruption.is_requested)
            if keywords.get("progress"):
                console = open_console(interruption.is_requested, show_bar=True)
                feedback = opened.enter_context(console)
            inputs = opened.enter_context(Inputs(tool, keywords, feedback))
            check(tool, targets, inputs.sources)
            refuse_unasked_replacement(keywords.get("export"), targets)
            outcome = run(tool, inputs.read(), inputs.geodesy, feedback)
        write(outcome, targets, inputs.sources, Feedback())
    return Result(tool, outcome, inputs.sources)


def _build_docstring(tool: Tool) -> str:
    def format_entry(name: str, text: str) -> str:
        return f"{name}\n{textwrap.indent(textwrap.fill(text, 84), '    ')}"

    entries = []
    for argument in list_python_arguments(tool):
        choices = ", ".join(repr(name) for name, _ in argument.option.choices)
        name = f"{argument.keyword} : {{{choices}}}" if choices else argument.keyword
        entries.append(format_entry(name, argument.help))
    layers = ", ".join(f"`{sink.layer}`" for sink in tool.sinks)
    return "\n\n".join(
        [
            tool.summary,
            *(textwrap.fill(paragraph, 88) for paragraph in tool.help.split("\n\n")),
            "Layers are paths or (Geo)DataFrames; rasters are paths or rasterio datasets.",
            "\n".join(["Parameters", "-" * 10, *entries]),
            "Returns\n-------\n" + format_entry("Result", f"With {layers} and `summary`."),
            "Raises\n------\n" + format_entry("InputError", "If an input cannot be used."),
            "Examples\n--------\n" + format_example(tool),
        ]
    )
