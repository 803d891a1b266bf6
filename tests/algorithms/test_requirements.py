"""Each remedy for a package is one that would help. Other platforms are mocks."""

import re
import site
import sys

import pytest
import shapely
from gossip_territories.algorithms import requirements


def test_every_part_of_scipy_that_is_used_is_tried(plugin):
    text = "".join(path.read_text(encoding="utf-8") for path in plugin.rglob("*.py"))
    used = re.findall(r"from scipy(?:\.| import )([\w.]+)", text)
    tried = [f"{part}." for part in requirements.SUBMODULES["scipy"]]
    assert [name for name in used if not any(p.startswith(f"{name}.") for p in tried)] == []


@pytest.mark.parametrize("part", requirements.SUBMODULES["scipy"])
def test_a_scipy_whose_parts_cannot_load_is_to_be_reinstalled(monkeypatch, part):
    monkeypatch.setitem(sys.modules, f"scipy.{part}", None)
    assert re.search("fails to load.*--force-reinstall .scipy", requirements.explain_unmet())


@pytest.mark.parametrize("version", ["1.8.5", "2.0.0"])
def test_a_systems_old_shapely_is_not_offered_again(monkeypatch, version):
    monkeypatch.setattr(shapely, "__version__", version)
    assert '"shapely>=2.0.1"' in requirements.explain_unmet()
    assert "python3-shapely" not in requirements.explain_unmet()


def test_pip_comes_before_a_system_package_that_may_be_too_old(monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    assert re.search("pip install.*python3-shapely.*only if", requirements.explain_unmet())


def test_a_shadowing_numpy_on_windows_is_to_be_removed(monkeypatch, tmp_path):
    (tmp_path / "numpy").mkdir()
    (tmp_path / "numpy" / "__init__.py").touch()
    monkeypatch.setattr(site, "getusersitepackages", lambda: str(tmp_path))
    monkeypatch.setitem(sys.modules, "scipy.ndimage", None)
    monkeypatch.setattr(sys, "platform", "win32")
    assert "uninstall" not in requirements.explain_unmet()
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    found = requirements.explain_unmet()
    assert f"{tmp_path / 'numpy'} hides" in found and "pip uninstall numpy" in found
    assert "numpy==" not in found
