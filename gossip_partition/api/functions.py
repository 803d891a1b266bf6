"""The tools as Python functions, with signatures and help built from their declarations."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from inspect import Parameter, Signature
from typing import Any

from ..feedback import Feedback
from ..naming import naming
from ..specs.arguments import Argument, arguments, shown_names
from ..specs.model import Kind, Option, Tool
from .result import Result

PROGRESS_HELP = "Show a progress bar and the log on standard error."
PROGRESS = Argument((Option("progress", Kind.BOOLEAN, "Progress", PROGRESS_HELP, default=False),))
EXPORT_HELP = "A file to hand out, or a list of them: .xlsx, .kml or .csv."
EXTRAS = (Argument((Option("export", Kind.TEXT, "Hand-outs", EXPORT_HELP),)), PROGRESS)


def tool_function(tool: Tool) -> Callable[..., Result]:
    """Return the public function that runs `tool`."""
    signature = signature_of(tool)

    def function(*inputs: Any, **options: Any) -> Result:
        try:
            keywords = dict(signature.bind(*inputs, **options).arguments)
        except TypeError as error:
            raise TypeError(f"{tool.name}() {error}") from None
        result = _run(tool, keywords)
        if not keywords.get("progress"):
            for message in result.warnings:
                warnings.warn(message, stacklevel=2)
        return result

    function.__name__ = function.__qualname__ = tool.name
    function.__module__ = (__package__ or __name__).rpartition(".")[0]
    function.__doc__ = _docstring(tool)
    vars(function)["__signature__"] = signature
    return function


def signature_of(tool: Tool) -> Signature:
    """Return the signature: the positional inputs, then `count`, then the rest by keyword."""
    inputs, counts, named = [], [], []
    for argument in (*arguments(tool), *EXTRAS):
        keyword, default = argument.keyword, argument.option.default
        if argument.positional:
            default = Parameter.empty if argument.required else default
            inputs.append(Parameter(keyword, Parameter.POSITIONAL_OR_KEYWORD, default=default))
        elif keyword == "count":
            counts.append(Parameter(keyword, Parameter.POSITIONAL_OR_KEYWORD, default=default))
        else:
            named.append(Parameter(keyword, Parameter.KEYWORD_ONLY, default=default))
    return Signature(inputs + counts + named, return_annotation=Result)


def example(tool: Tool) -> str:
    """Return a doctest that runs `tool` on the bundled sample."""
    imports = ">>> import gossip_partition as gp\n>>> from gossip_partition import sample"
    return imports + textwrap.dedent(tool.example).rstrip()


def _run(tool: Tool, keywords: dict[str, Any]) -> Result:
    from ..console import console
    from ..files.gdal.reading import Inputs
    from ..files.gdal.writing import exports, write
    from ..storage import Targets
    from ..tools.runner import run

    targets = Targets(others=exports(tool, keywords.get("export"), keywords.get("title")))
    talk = console(bar=True) if keywords.get("progress") else nullcontext(Feedback())
    names = naming(shown_names(tool, as_flags=False))
    with names, talk as feedback, Inputs(tool, keywords, feedback) as inputs:
        outcome = run(tool, inputs.read(), inputs.geodesy, feedback)
        write(outcome, targets, inputs.sources, Feedback())
    return Result(tool, outcome, inputs.sources)


def _docstring(tool: Tool) -> str:
    def entry(name: str, text: str) -> str:
        return f"{name}\n{textwrap.indent(textwrap.fill(text, 84), '    ')}"

    entries = []
    for argument in (*arguments(tool), *EXTRAS):
        choices = ", ".join(repr(name) for name, _ in argument.option.choices)
        name = f"{argument.keyword} : {{{choices}}}" if choices else argument.keyword
        entries.append(entry(name, argument.help))
    layers = ", ".join(f"`{sink.layer}`" for sink in tool.sinks)
    return "\n\n".join(
        [
            tool.summary,
            *(textwrap.fill(paragraph, 88) for paragraph in tool.help.split("\n\n")),
            "Layers are paths or (Geo)DataFrames; rasters are paths or rasterio datasets.",
            "\n".join(["Parameters", "-" * 10, *entries]),
            "Returns\n-------\n" + entry("Result", f"With {layers} and `summary`."),
            "Raises\n------\n" + entry("InputError", "If an input cannot be used."),
            "Examples\n--------\n" + example(tool),
        ]
    )
