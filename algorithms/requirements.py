"""What the tools need of QGIS's Python, and how to get what it lacks."""

from __future__ import annotations

import os
import re
import site
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path

from . import geos

PYTHON = (3, 10)
PACKAGES = {"numpy": (1, 24), "scipy": (1, 10, 1), "shapely": (2, 0, 1)}
# scipy loads its compiled parts only when they are imported.
PARTS = {"scipy": ("ndimage", "optimize", "sparse.csgraph", "sparse.linalg", "spatial", "special")}
NEWER_QGIS = {
    "win32": "Install QGIS 3.34.6 or later.",
    "darwin": "Install a current QGIS for macOS, built in 2026 or later.",
}
ABSENT, BROKEN = "it is not installed", "it fails to load"


def problem() -> str:
    """Return what is missing or too old and what to do about it, or "" if all is well."""
    if sys.version_info[:2] < PYTHON:
        remedy = NEWER_QGIS.get(sys.platform, "Install a QGIS that is built for a later Python.")
        return (
            f"Gossip Territories needs Python {_dotted(PYTHON)} or later, and this QGIS has"
            f" {_dotted(sys.version_info[:2])}. {remedy}"
        )
    faults = {name: fault for name in PACKAGES if (fault := _fault(name))}
    if not faults:
        return geos.problem(_pip())
    needs = " and ".join(
        f"{name} {_dotted(PACKAGES[name])} or later ({fault})" for name, fault in faults.items()
    )
    return f"Gossip Territories needs {needs}. {_remedy(faults)} Then restart QGIS."


def _fault(name: str) -> str:
    try:
        version = import_module(name).__version__
        if tuple(int(number) for number in re.findall(r"\d+", version)[:3]) < PACKAGES[name]:
            return f"this QGIS has {version}"
        for part in PARTS.get(name, ()):
            import_module(f"{name}.{part}")
    except Exception as error:  # a package built for another numpy can raise nearly anything
        is_absent = isinstance(error, ModuleNotFoundError) and error.name == name
        return ABSENT if is_absent else f"{BROKEN}: {error}"
    return ""


def _remedy(faults: dict[str, str]) -> str:
    if sys.platform == "darwin":
        return f"{NEWER_QGIS['darwin']} It includes what is needed."
    is_broken = any(fault.startswith(BROKEN) for fault in faults.values())
    wanted = " ".join(f'"{name}>={_dotted(PACKAGES[name])}"' for name in faults)
    if "numpy" not in faults:  # QGIS's own modules are built for the numpy that it has
        wanted += f' "numpy=={sys.modules["numpy"].__version__}"'
    if is_broken:  # or pip would find the requirement met, and do nothing
        wanted = f"--force-reinstall {wanted}"
    if sys.platform == "win32":
        if (is_broken or "numpy" in faults) and (folder := _shadowing_numpy()):
            return (
                f"The numpy in {folder} hides QGIS's own. Remove it: close QGIS and, in the OSGeo4W"
                " Shell, run once: python -m pip uninstall numpy."
            )
        return f"In the OSGeo4W Shell, run: {_pip()} {wanted}."
    remedy = f"Run: {_pip()} {wanted}."
    if "FLATPAK_ID" not in os.environ and set(faults.values()) == {ABSENT}:
        packages = " ".join(f"python3-{name}" for name in faults)
        remedy += f" Your system's {packages} will do instead, but only if recent enough."
    return remedy


def _shadowing_numpy() -> Path | None:
    """Return the folder of the numpy in use, if it is the user's and QGIS has one too."""
    found = [PathFinder.find_spec("numpy", [entry]) for entry in sys.path]
    folders = [Path(spec.origin).parent for spec in found if spec and spec.origin]
    is_users = len(set(folders)) > 1 and folders[0].parent == Path(site.getusersitepackages())
    return folders[0] if is_users else None


def _pip() -> str:
    if sys.platform == "win32":
        return "python -m pip install"
    if "FLATPAK_ID" in os.environ:
        return "flatpak run --command=pip3 org.qgis.qgis install --user"
    return "PIP_BREAK_SYSTEM_PACKAGES=1 python3 -m pip install --user"


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
