"""How the cells of a workbook look."""

from __future__ import annotations

from typing import NamedTuple

from .markup import Markup, tag

# The number formats that every spreadsheet knows by id, and shows in the user's own manner.
BUILT_IN_FORMATS = {
    "General": 0, "0": 1, "#,##0": 3, "#,##0.00": 4, "mm-dd-yy": 14, "m/d/yy h:mm": 22, "@": 49,
}  # fmt: skip
FIRST_CUSTOM_FORMAT = 164
LONGEST_SHOWN_TEXT = 120  # Excel refuses a format of over 255 characters
HEADING_COLOUR = "FFE4ECF4"


class Style(NamedTuple):
    number_format: str = "General"
    decimals: int | None = None  # that the format shows
    shown_text: str | None = None  # that the format shows, in place of the cell's own text
    is_heading: bool = False
    is_paragraph: bool = False
    alignment: str = "general"  # which puts numbers on the right


PLAIN = Style()
HEADING = Style(is_heading=True, alignment="center")
PARAGRAPH = Style(is_paragraph=True, alignment="left")
PERCENT = Style("0.0%", decimals=4)  # as wide as "100.0%"
TEXT = Style("@", alignment="left")
BOOLEAN = Style('"TRUE";"TRUE";"FALSE"')  # LibreOffice would otherwise show 1 or 0
DIGITS = Style("0")
DATE = Style("mm-dd-yy")
MINUTES = Style("m/d/yy h:mm")
SECONDS = Style("yyyy\\-mm\\-dd\\ hh:mm:ss")


def show_decimals(decimals: int) -> Style:
    """Return the style of numbers with thousands separators and so many decimals."""
    return Style(f"#,##0.{'0' * decimals}".rstrip("."), decimals)


def show_as(text: str, style: Style = TEXT) -> Style:
    """Return a style that shows `text` to a person, while a program reads what the cell holds.

    A format's fourth section is for text. A quote would end it, so that becomes an apostrophe.
    """
    shown = " ".join(text.replace('"', "'").split())[:LONGEST_SHOWN_TEXT]
    return style._replace(number_format=f'General;-General;General;"{shown}"', shown_text=shown)


class StyleSheet(dict[Style, int]):
    """The styles that are in use. Each gets its number when it is first looked up."""

    def __init__(self) -> None:
        super().__init__({PLAIN: 0})

    def __missing__(self, style: Style) -> int:
        self[style] = len(self)
        return self[style]

    def render(self, namespace: str) -> Markup:
        codes = dict.fromkeys(style.number_format for style in self)
        custom_codes = (code for code in codes if code not in BUILT_IN_FORMATS)
        custom = {code: number for number, code in enumerate(custom_codes, FIRST_CUSTOM_FORMAT)}
        formats = [
            tag("numFmt", numFmtId=number, formatCode=code) for code, number in custom.items()
        ]
        format_ids = BUILT_IN_FORMATS | custom
        typeface = [tag("sz", val=11), tag("name", val="Calibri")]
        patterns = [
            tag("patternFill", patternType="none"),  # the format reserves the first two
            tag("patternFill", patternType="gray125"),
            tag("patternFill", tag("fgColor", rgb=HEADING_COLOUR), patternType="solid"),
        ]
        return tag(
            "styleSheet",
            tag("numFmts", *formats) if formats else None,
            tag("fonts", tag("font", *typeface), tag("font", tag("b"), *typeface)),
            tag("fills", *(tag("fill", pattern) for pattern in patterns)),
            tag("borders", tag("border")),
            tag("cellStyleXfs", tag("xf")),
            tag("cellXfs", *(_render_style(style, format_ids) for style in self)),
            tag("cellStyles", tag("cellStyle", name="Normal", xfId=0, builtinId=0)),
            xmlns=namespace,
        )


def _render_style(style: Style, format_ids: dict[str, int]) -> Markup:
    is_wrapped = style.is_heading or style.is_paragraph
    indent = int(style.alignment == "left")  # or text would touch the number before it
    return tag(
        "xf",
        tag(
            "alignment",
            horizontal=style.alignment,
            vertical="top",
            wrapText=int(is_wrapped),
            indent=indent,
        ),
        numFmtId=format_ids[style.number_format],
        fontId=int(style.is_heading),
        fillId=2 if style.is_heading else 0,
        applyNumberFormat=1,
        applyFont=1,
        applyFill=1,
        applyAlignment=1,
    )
