"""What an .xlsx number format makes of a number: a date, a time, a code, or just the number."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from .cells import DateCell, make_number_cell, pad_number_cell

CellMaker = Callable[[str], str]  # from the number as it is stored

# Formats that Excel knows by their number alone. Only their kind matters here.
BUILT_IN_FORMATS = {
    2: "0.00",
    **dict.fromkeys([*range(14, 18), 22, *range(27, 37), *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([*range(18, 22), 32, 33, 45, 46, 47], "h:mm"),
}
# Excel stores a date as the days since one of these.
EPOCH_1900 = datetime(1899, 12, 30)
EPOCH_1904 = datetime(1904, 1, 1)
FALSE_LEAP_DAY = 60  # Excel counts a 29 February 1900
MAX_DAYS = 2**21  # a larger number is no date, whatever its format
MAX_DURATION_DAYS = 10_000  # a larger number is a date of which only the time is shown
SECONDS_PER_DAY = 86_400
# Quoted and escaped text, a space as wide as a letter, a filler, a colour, condition or locale.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^]]*\]|general|standard')
_DIGIT_MASK = re.compile(r"\(?0[0() -]*(\.0+)?")  # such as 00000, 0000.00 or 000-00-0000


def choose_cell_maker(format_code: str, epoch: datetime) -> CellMaker:
    """Return what makes a cell of a number in this format."""
    symbols = _LITERAL.sub("", format_code.lower()).partition(";")[0]
    if not re.search(r"[#?]|(?<![.,0])0", symbols):  # places for digits, bar a second's decimals
        if re.search("[dy]|mmm", symbols):
            return partial(_make_date_cell, epoch=epoch)
        if re.search("[hms]", symbols):
            return partial(_make_time_cell, epoch=epoch)
    mask = re.sub(r'[\\"]', "", format_code)
    if mask != "0" and _DIGIT_MASK.fullmatch(mask):
        return partial(_make_padded_cell, mask=mask)
    return make_number_cell


def spell_time(seconds: float) -> str:
    """Return a time of day or a duration, such as 08:30 or 36:15:20."""
    minutes, second = divmod(round(abs(seconds)), 60)
    hour, minute = divmod(minutes, 60)
    text = f"{'-' if seconds < 0 else ''}{hour:02}:{minute:02}"
    return f"{text}:{second:02}" if second else text


def _make_date_cell(text: str, epoch: datetime) -> str:
    days = float(text)
    if not 0 <= days < MAX_DAYS:
        return make_number_cell(text)
    if days < 1:
        return spell_time(days * SECONDS_PER_DAY)
    if epoch == EPOCH_1900 and days < FALSE_LEAP_DAY:
        days += 1
    time = epoch + timedelta(seconds=round(days * SECONDS_PER_DAY))
    return DateCell(time.isoformat().removesuffix("T00:00:00"))


def _make_time_cell(text: str, epoch: datetime) -> str:
    days = float(text)
    if abs(days) < MAX_DURATION_DAYS:
        return spell_time(days * SECONDS_PER_DAY)
    return _make_date_cell(text, epoch)


def _make_padded_cell(text: str, mask: str) -> str:
    number = make_number_cell(text)
    whole_mask, point, decimal_mask = mask.partition(".")
    whole, _, decimals = number.partition(".")
    if not (whole + decimals).isdecimal():
        return number
    places = whole_mask.count("0")
    digits = whole.zfill(places)
    surplus = len(digits) - places  # which go in the first place
    by_place = [digits[: surplus + 1], *digits[surplus + 1 :]]
    shown = whole_mask.replace("0", "{}").format(*by_place)
    return pad_number_cell(
        number, shown + point + decimals.ljust(len(decimal_mask), "0") if point else shown
    )
