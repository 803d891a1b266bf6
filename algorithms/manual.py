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


def contents_url() -> str:
    """Return the address of the manual's first page."""
    return (_build_manual() / "README.html").as_uri()


def write_help_page(name: str, title: str, body: str) -> str:
    """Write an algorithm's help as a page that links to the manual, and return its address."""
    links = '<p><a href="README.html">The manual</a> · <a href="tutorial.html">Tutorial</a></p>'
    path = _build_manual() / f"tool-{name}.html"
    _write_page(path, title, f"<h1>{html.escape(title)}</h1>{links}{body}")
    return path.as_uri()


@cache
def _build_manual() -> Path:
    """Write every page of the manual as HTML, once, and return their temporary folder."""
    folder = Path(QgsProcessingUtils.generateTempFilename("manual"))
    folder.mkdir()
    for source in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
        markdown = _redirect_links(source.read_text(encoding="utf-8"))
        _write_page(folder / f"{source.stem}.html", "Gossip Territories", _render_body(markdown))
    return folder


def _redirect_links(markdown: str) -> str:
    """Point images at the plugin's folder, and links between pages at their HTML copies."""
    markdown = re.sub(r"\]\((?:docs/)?images/", f"]({(DOCS / 'images').as_uri()}/", markdown)
    return re.sub(r"\]\((?:docs/|\.\./)?(\w+)\.md", r"](\1.html", markdown)


def _render_body(markdown: str) -> str:
    """Return Markdown as the inside of an HTML body, without Qt's inline styles."""
    document = QTextDocument()
    document.setMarkdown(markdown)
    body = re.sub(r"(?s)^.*?<body[^>]*>|</body>.*", "", document.toHtml())
    body = re.sub(r"(?s)<(h\d)[^>]*>(.*?)</\1>", _add_anchor, body)
    return re.sub(r'<(p|pre|table) (?:border="\d" )?style="[^"]*"', r"<\1", body)


def _add_anchor(heading: re.Match[str]) -> str:
    """Return a heading with the id that Markdown links expect of it."""
    tag, content = heading.groups()
    text = re.sub(r"<[^>]*>", "", content)
    anchor = re.sub(r"[^\w -]", "", html.unescape(text).lower()).replace(" ", "-")
    return f'<{tag} id="{anchor}">{text}</{tag}>'


def _write_page(path: Path, title: str, body: str) -> None:
    head = f'<meta charset="utf-8"><title>{html.escape(title)}</title><style>{STYLE}</style>'
    path.write_text(f"<!DOCTYPE html>{head}{body}", encoding="utf-8")
