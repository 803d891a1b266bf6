"""A tool's options as Python and the command line name them."""

from __future__ import annotations

from dataclasses import dataclass

from ..naming import name_option
from .model import FILE_KINDS, Kind, Option, Tool

ENCODING = Option(
    "encoding",
    Kind.TEXT,
    "Text encoding",
    "The code page, such as cp1251, of CSV files and shapefiles that do not state theirs. By"
    " default UTF-8, or Windows-1252 with a warning.",
    advanced=True,
)


@dataclass(frozen=True)
class Argument:
    """One keyword and flag. It stands for two options where it takes a raster or a layer."""

    options: tuple[Option, ...]

    @property
    def option(self) -> Option:
        """The first option, which gives the keyword, the kind and the default."""
        return self.options[0]

    @property
    def keyword(self) -> str:
        return self.option.keyword

    @property
    def flag(self) -> str:
        return flag(self.keyword)

    @property
    def positional(self) -> bool:
        return any(option.positional for option in self.options)

    @property
    def required(self) -> bool:
        return any(option.required for option in self.options)

    @property
    def help(self) -> str:
        text = self.option.help
        if len(self.options) > 1 or self.option.kind in FILE_KINDS:
            text = " ".join(
                f"{option.title}: {_decapitalise(option.help)}" for option in self.options
            )
        return f"{text} Several may be given." if self.option.several else text

    def of_kind(self, kind: Kind) -> Option | None:
        return next((option for option in self.options if option.kind is kind), None)


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def arguments(tool: Tool) -> list[Argument]:
    """Return the tool's own arguments, then those that say how to read its files."""
    options_by_keyword: dict[str, list[Option]] = {}
    for option in tool.options:
        options_by_keyword.setdefault(option.keyword, []).append(option)
    declared = [Argument(tuple(options)) for options in options_by_keyword.values()]
    layer_choosers = [
        Option(
            layer_keyword(tool, option),
            Kind.TEXT,
            "Layer",
            f"The layer to read, where the file given as {option.keyword} holds several.",
            advanced=True,
            several=option.several,
        )
        for option in tool.options
        if option.kind is Kind.LAYER
    ]
    return declared + [Argument((option,)) for option in (*layer_choosers, ENCODING)]


def shown_names(tool: Tool, *, as_flags: bool) -> dict[str, str]:
    """Return each option's keyword or, if it has one and `as_flags` is set, its flag."""
    names = {}
    for argument in arguments(tool):
        shown = argument.flag if as_flags and not argument.positional else argument.keyword
        for option in argument.options:
            names[option.name] = shown
    return names


def layer_keyword(tool: Tool, option: Option) -> str:
    """Return the keyword that picks a layer from the file given for `option`."""
    first_layer = next(other for other in tool.options if other.kind is Kind.LAYER)
    return "layer" if option is first_layer else f"{option.keyword}_layer"


def naming_a_layer(keyword: str) -> str:
    """Tell the user how to pick a layer with `keyword`."""
    return f"say which is meant with {name_option(keyword)}"


def _decapitalise(sentence: str) -> str:
    """Lower the first letter, unless it opens an abbreviation or is a word by itself."""
    return sentence[0].lower() + sentence[1:] if sentence[1:2].islower() else sentence
