"""The cells of a workbook: texts that remember how they were stored. A plain `str` is text."""

from __future__ import annotations

from decimal import Decimal


class NumberCell(str):
    """A cell stored as a number. Its decimal mark is a point, whatever the texts around it use."""

    __slots__ = ()


class PaddedCell(NumberCell):
    """A number that its format fills with zeros, as 1234 is shown as 01234 or 101.1 as 0101.10."""

    shown: str


class DateCell(str):
    """A cell stored as a date, in ISO 8601."""

    __slots__ = ()


class BooleanCell(str):
    """A cell stored as "true" or "false"."""

    __slots__ = ()


def make_number_cell(text: str) -> NumberCell:
    """Return a number in its shortest spelling. A long id keeps its digits, with no exponent."""
    if text.isdecimal():
        return NumberCell(text)
    shortest = repr(float(text)).removesuffix(".0")
    return NumberCell(format(Decimal(shortest), "f") if "e+" in shortest else shortest)


def pad_number_cell(number: NumberCell, shown: str) -> NumberCell:
    """Return the number with the text that shows it, if that differs and rounds nothing away."""
    digits = "".join(letter for letter in shown if letter in "0123456789.")
    if shown == number or not digits or digits.count(".") > 1 or float(digits) != float(number):
        return number
    cell = PaddedCell(number)
    cell.shown = shown
    return cell


def blank_numbers(texts: list[str]) -> list[str]:
    """Return the cells that are stored as text, with the numbers blank."""
    return ["" if isinstance(text, NumberCell) else text for text in texts]
