"""The encoding of text that does not state its own."""

from __future__ import annotations

import codecs

from ..errors import InputError
from ..feedback import Feedback

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def guess_encoding(data: bytes, name: str, given: str | None, feedback: Feedback) -> str:
    """Return the encoding that `data` marks or plainly has, else `given`, else Windows-1252."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    if start.count(0) > len(start) / 4:  # UTF-16 has a zero beside every digit and Latin letter
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if _can_decode(data, "utf-8"):
        return "utf-8"
    if given is not None:
        if not _can_decode(data, given):
            raise InputError(f"{name} is not in the encoding {given}: name the one that it is in.")
        return given
    lenient = data.decode("utf-8", "replace")
    broken = lenient.count("\ufffd")
    non_ascii = len(lenient) - len(lenient.encode("ascii", "ignore"))
    if non_ascii >= 3 * broken:  # at least two in three of such letters are valid UTF-8
        feedback.warn(
            f"{name} is UTF-8, but {broken:,} of its letters are damaged: check its names."
        )
        return "utf-8"
    feedback.warn(
        f"{name} is not UTF-8 and does not state its encoding, so it was read as Windows-1252. If"
        " names look wrong, set the encoding or save it as UTF-8."
    )
    return "cp1252" if _can_decode(data, "cp1252") else "latin-1"


def _can_decode(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    except LookupError as error:
        raise InputError(f"{encoding!r} is not an encoding: give one such as cp1251.") from error
    return True
