"""Elements of HTML, SVG and XML, with all text and attribute values escaped."""

from __future__ import annotations

import re
from html import escape
from typing import Any

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Text that is already markup. Every other string is escaped where it is used."""


def tag(name: str, /, *children: Any, **attributes: Any) -> Markup:
    """Return an element. A child that is None is left out; `class_` is the attribute `class`."""
    pairs = "".join(f' {key.rstrip("_")}="{_escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{pairs}>{join_markup(*children)}</{name}>")


def join_markup(*children: Any) -> Markup:
    """Concatenate markup and plain values, escaping the latter and leaving out None."""
    present = (child for child in children if child is not None)
    return Markup(
        "".join(child if isinstance(child, Markup) else _escape(child) for child in present)
    )


def _escape(value: Any) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return escape(_NOT_IN_XML.sub("", text))
