"""The manual and each tool's help as pages for a browser, made from the files in the plugin."""

from __future__ import annotations

import html
import re
from functools import cache
from pathlib import Path

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtGui import QTextDocument

from . import resources

DOCS = resources.FOLDER.parent / "docs"
STYLE = (
    "body{max-width:52em;margin:2em auto;padding:0 1em;line-height:1.5;font-family:sans-serif}"
    "img{max-width:100%}table{border-collapse:collapse}td{padding:.3em .6em;border:1px solid #ccc}"
    "pre{margin:0;padding:.2em .6em;background:#f4f6f8;white-space:pre-wrap}td p{margin:0}"
)


def contents() -> str:
    """Return the address of the manual's first page."""
    return (_manual() / "README.html").as_uri()


def page_for(name: str, title: str, body: str) -> str:
    """Return the address of a page with some help, which leads on to the manual."""
    more = '<p><a href="README.html">The manual</a> · <a href="tutorial.html">Tutorial</a></p>'
    path = _manual() / f"tool-{name}.html"
    _write(path, title, f"<h1>{html.escape(title)}</h1>{more}{body}")
    return path.as_uri()


@cache
def _manual() -> Path:
    folder = Path(QgsProcessingUtils.generateTempFilename("manual"))
    folder.mkdir()
    for source in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
        text = source.read_text(encoding="utf-8")
        text = re.sub(r"\]\((?:docs/)?images/", f"]({(DOCS / 'images').as_uri()}/", text)
        document = QTextDocument()
        document.setMarkdown(re.sub(r"\]\((?:docs/|\.\./)?(\w+)\.md", r"](\1.html", text))
        body = re.sub(r"(?s)^.*?<body[^>]*>|</body>.*", "", document.toHtml())
        body = re.sub(r"(?s)<(h\d)[^>]*>(.*?)</\1>", _anchored, body)
        body = re.sub(r'<(p|pre|table) (?:border="\d" )?style="[^"]*"', r"<\1", body)
        _write(folder / f"{source.stem}.html", "Gossip Territories", body)
    return folder


def _anchored(heading: re.Match[str]) -> str:
    text = re.sub(r"<[^>]*>", "", heading[2])
    anchor = re.sub(r"[^\w -]", "", html.unescape(text).lower()).replace(" ", "-")
    return f'<{heading[1]} id="{anchor}">{text}</{heading[1]}>'


def _write(path: Path, title: str, body: str) -> None:
    head = f'<meta charset="utf-8"><title>{html.escape(title)}</title><style>{STYLE}</style>'
    path.write_text(f"<!DOCTYPE html>{head}{body}", encoding="utf-8")
