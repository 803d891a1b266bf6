"""The built zip meets the rules of the QGIS plugin repository."""

import ast
import configparser
import json
import re
import subprocess
import sys
import zipfile
from pathlib import PurePosixPath

import pytest

from gossip_partition.version import VERSION
from scripts.build_zip import build
from tests.support import require_module

REQUIRED = "name description version qgisMinimumVersion author email about tracker repository"
EXECUTABLE_STARTS = (b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"#!")
REMOVED_IN_QT6 = {"exec_", "print_", "QRegExp", "QDesktopWidget", "qApp", "QTextCodec", "Null"}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with zipfile.ZipFile(build(tmp_path_factory.mktemp("zip"))) as opened:
        yield opened


@pytest.fixture(scope="module")
def modules(archive):
    names = [name for name in archive.namelist() if name.endswith(".py")]
    return {name: ast.parse(archive.read(name), feature_version=(3, 10)) for name in names}


def absolute_imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.split(".")[0]


def test_it_is_one_small_folder_with_a_licence(archive):
    assert {PurePosixPath(name).parts[0] for name in archive.namelist()} == {"gossip_territories"}
    assert sum(entry.file_size for entry in archive.infolist()) < 25_000_000
    assert b"Permission is hereby granted" in archive.read("gossip_territories/LICENSE")
    assert b"def classFactory(" in archive.read("gossip_territories/__init__.py")


def test_it_holds_no_binary_test_or_hidden_file(archive):
    for entry in archive.infolist():
        path = PurePosixPath(entry.filename)
        assert path.suffix not in {".pyc", ".pyd", ".so", ".dll", ".dylib", ".exe", ".sh", ".zip"}
        assert not {"tests", "__pycache__", "requirements.txt"} & set(path.parts)
        assert not any(part.startswith(".") for part in path.parts)
        assert not archive.read(entry).startswith(EXECUTABLE_STARTS), path
        assert not (entry.external_attr >> 16) & 0o111


def test_the_metadata_is_complete(archive):
    parser = configparser.ConfigParser()
    parser.read_string(archive.read("gossip_territories/metadata.txt").decode())
    metadata = parser["general"]
    assert all(metadata[key] for key in REQUIRED.split())
    assert metadata["name"] == "Gossip Territories"
    assert metadata["version"] == VERSION
    assert metadata["hasProcessingProvider"] == "yes"
    assert (metadata["qgisMinimumVersion"], metadata["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert re.fullmatch(r"[^@\s]+@[^@\s]+", metadata["email"])
    assert all(metadata[key].startswith("https://") for key in ("tracker", "repository"))
    assert f"gossip_territories/{metadata['icon']}" in archive.namelist()


def test_bandit_finds_nothing(archive, modules, tmp_path):
    require_module("bandit")
    archive.extractall(tmp_path)
    command = [sys.executable, "-m", "bandit", "-q", "-r", "-f", "json", "--ignore-nosec", "."]
    report = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)
    assert [(r["filename"], r["line_number"], r["issue_text"]) for r in report["results"]] == []
    assert report["errors"] == []
    assert len(report["metrics"]) == len(modules) + 1  # each file, and the totals


def test_it_uses_nothing_that_qt6_removed(modules):
    """Enums are checked against QGIS's own classes, in `algorithms/test_qt6.py`."""
    for name, tree in modules.items():
        assert not {"PyQt5", "PyQt6", "sip"} & set(absolute_imports(tree)), name
        words = {getattr(n, key, None) for n in ast.walk(tree) for key in ("attr", "id", "name")}
        assert not words & REMOVED_IN_QT6, name


def test_each_part_imports_only_what_its_host_has(modules):
    for name, tree in modules.items():
        imported = set(absolute_imports(tree))
        assert not imported & {"gossip_partition", "algorithms", "multiprocessing"}, name
        if "/gossip_partition/" in name:
            assert not imported & {"qgis", "osgeo"}, name
        else:
            assert not imported & {"rasterio", "geopandas", "pyproj", "pyogrio", "pandas"}, name


def test_the_same_source_gives_the_same_bytes(tmp_path):
    assert build(tmp_path / "first").read_bytes() == build(tmp_path / "second").read_bytes()
