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

OLDEST_PYTHON = (3, 10)
OLDEST_PACKAGES = {"numpy": (1, 24), "scipy": (1, 10, 1), "shapely": (2, 0, 1)}
# scipy loads its compiled modules only when they are imported, so each is tried.
SUBMODULES = {
    "scipy": (
        "ndimage",
        "optimize",
        "sparse.csgraph",
        "sparse.linalg",
        "spatial.distance",
        "special",
    )
}
NEWER_QGIS = {
    "win32": "Install QGIS 3.34.6 or later.",
    "darwin": "Install a current QGIS for macOS, built in 2026 or later.",
}
ABSENT = "it is not installed"
BROKEN = "it fails to load"


def explain_unmet() -> str:
    """Return what is missing or too old and what to do about it, or "" if all is well."""
    if sys.version_info[:2] < OLDEST_PYTHON:
        remedy = NEWER_QGIS.get(sys.platform, "Install a QGIS that is built for a later Python.")
        return (
            f"Gossip Territories needs Python {_format_version(OLDEST_PYTHON)} or later, and this"
            f" QGIS has {_format_version(sys.version_info[:2])}. {remedy}"
        )
    faults = {}
    for package in OLDEST_PACKAGES:
        if fault := _find_fault(package):
            faults[package] = fault
    if not faults:
        return geos.explain_clash(_choose_pip_command())
    needs = " and ".join(
        f"{package} {_format_version(OLDEST_PACKAGES[package])} or later ({fault})"
        for package, fault in faults.items()
    )
    return f"Gossip Territories needs {needs}. {_suggest_remedy(faults)} Then restart QGIS."


def _find_fault(package: str) -> str:
    """Import a package, and return what is wrong with it, or ""."""
    try:
        version = import_module(package).__version__
        numbers = tuple(int(number) for number in re.findall(r"\d+", version)[:3])
        if numbers < OLDEST_PACKAGES[package]:
            return f"this QGIS has {version}"
        for submodule in SUBMODULES.get(package, ()):
            import_module(f"{package}.{submodule}")
    except Exception as error:  # a package built for another numpy can raise nearly anything
        is_absent = isinstance(error, ModuleNotFoundError) and error.name == package
        return ABSENT if is_absent else f"{BROKEN}: {error}"
    return ""


def _suggest_remedy(faults: dict[str, str]) -> str:
    """Return what to do on this platform, given the fault of each faulty package."""
    if sys.platform == "darwin":
        return f"{NEWER_QGIS['darwin']} It includes what is needed."
    is_broken = any(fault.startswith(BROKEN) for fault in faults.values())
    arguments = [f'"{name}>={_format_version(OLDEST_PACKAGES[name])}"' for name in faults]
    if "numpy" not in faults:  # QGIS's own modules are built for the numpy that it has
        arguments.append(f'"numpy=={sys.modules["numpy"].__version__}"')
    if is_broken:  # or pip would find the requirement met, and do nothing
        arguments.insert(0, "--force-reinstall")
    command = " ".join([_choose_pip_command(), *arguments])
    if sys.platform == "win32":
        numpy_is_suspect = is_broken or "numpy" in faults
        folder = _find_shadowing_numpy() if numpy_is_suspect else None
        if folder:
            return (
                f"The numpy in {folder} hides QGIS's own. Remove it: close QGIS and, in the OSGeo4W"
                " Shell, run once: python -m pip uninstall numpy."
            )
        return f"In the OSGeo4W Shell, run: {command}."
    remedy = f"Run: {command}."
    if "FLATPAK_ID" not in os.environ and set(faults.values()) == {ABSENT}:
        packages = " ".join(f"python3-{name}" for name in faults)
        remedy += f" Your system's {packages} will do instead, but only if recent enough."
    return remedy


def _find_shadowing_numpy() -> Path | None:
    """Return the folder of the numpy in use, if it is the user's and QGIS has one too."""
    specs = [PathFinder.find_spec("numpy", [entry]) for entry in sys.path]
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    if len(set(folders)) > 1 and folders[0].parent == Path(site.getusersitepackages()):
        return folders[0]
    return None


def _choose_pip_command() -> str:
    if sys.platform == "win32":
        return "python -m pip install"
    if "FLATPAK_ID" in os.environ:
        return "flatpak run --command=pip3 org.qgis.qgis install --user"
    return "PIP_BREAK_SYSTEM_PACKAGES=1 python3 -m pip install --user"


def _format_version(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
