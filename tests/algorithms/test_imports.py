"""Each folder of the plugin imports only from those below it."""

import ast
from importlib.util import resolve_name

import pytest

FOLDERS = ["gui", "processing", "write", "read", "adapters"]


def list_imported_folders(path, plugin):
    package = ".".join(path.parent.relative_to(plugin.parent).parts)
    folders = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                parts = f"{module}.{alias.name}".split(".")
                if parts[1] == "algorithms":
                    folders.add(parts[2])
    return folders


@pytest.mark.parametrize("folder", FOLDERS[1:])
def test_a_folder_imports_nothing_from_above(plugin, folder):
    above = {"plugin", "provider", *FOLDERS[: FOLDERS.index(folder)]}
    paths = list((plugin / "algorithms" / folder).rglob("*.py"))
    assert paths
    assert [path.name for path in paths if list_imported_folders(path, plugin) & above] == []
