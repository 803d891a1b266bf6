"""Qt 6 knows an enum's members only by their scoped names, such as `Qt.DateFormat.ISODate`."""

import ast
from importlib import import_module


def unscoped(source):
    """Return each `Class.Member` in `source` that should be `Class.Enum.Member`."""
    tree = ast.parse(source)
    classes = {
        alias.asname or alias.name: getattr(import_module(node.module), alias.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.")
        for alias in node.names
    }
    return [
        ast.unparse(node)
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in classes
        if is_member(getattr(classes[node.value.id], node.attr))
    ]


def is_member(value):
    return type(type(value)).__name__ in ("enumtype", "EnumType", "EnumMeta")


def test_the_check_tells_the_two_spellings_apart():
    source = (
        "from qgis.core import Qgis, QgsWkbTypes\nfrom qgis.PyQt.QtCore import Qt\n"
        "Qt.ISODate, Qt.DateFormat.ISODate, Qgis.QGIS_VERSION_INT, Qgis.Float64\n"
        "QgsWkbTypes.Point, QgsWkbTypes.Type.Point"
    )
    assert unscoped(source) == ["Qt.ISODate", "Qgis.Float64", "QgsWkbTypes.Point"]


def test_the_plugin_scopes_every_enum(plugin):
    sources = {path: path.read_text() for path in (plugin / "algorithms").rglob("*.py")}
    assert len(sources) > 10
    assert {name: found for name, text in sources.items() if (found := unscoped(text))} == {}
