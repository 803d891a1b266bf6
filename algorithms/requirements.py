"""What the tools need of QGIS's Python, and how to get what it lacks."""

from __future__ import annotations

import os
import re
import sys
from importlib import import_module

from . import geos

PYTHON = (3, 10)
PACKAGES = {"numpy": (1, 24), "scipy": (1, 10, 1), "shapely": (2, 0)}


def problem() -> str:
    """Return what is missing or too old and what to do about it, or "" if all is well."""
    if sys.version_info[:2] < PYTHON:
        return (
            f"Gossip Territories needs Python {_dotted(PYTHON)} or later, and this QGIS has"
            f" {_dotted(sys.version_info[:2])}. Install a current release of QGIS."
        )
    faults = {name: fault for name in PACKAGES if (fault := _fault(name))}
    if not faults:
        return geos.problem(_pip())
    needs = " and ".join(
        f"{name} {_dotted(PACKAGES[name])} or later ({fault})" for name, fault in faults.items()
    )
    return f"Gossip Territories needs {needs}. {_remedy(list(faults))} Then restart QGIS."


def _fault(name: str) -> str:
    try:
        version = import_module(name).__version__
    except ModuleNotFoundError:
        return "it is not installed"
    except Exception as error:  # a package built for another numpy can raise nearly anything
        return f"it fails to load: {error}"
    found = tuple(int(number) for number in re.findall(r"\d+", version)[:3])
    return f"this QGIS has {version}" if found < PACKAGES[name] else ""


def _remedy(names: list[str]) -> str:
    wanted = " ".join(f'"{name}>={_dotted(PACKAGES[name])}"' for name in names)
    if "numpy" not in names:  # QGIS's own modules are built for the numpy that it has
        wanted += f' "numpy=={sys.modules["numpy"].__version__}"'
    packages = " ".join(f"python3-{name}" for name in names)
    if sys.platform == "win32":
        return f"In the OSGeo4W Shell, run: {_pip()} {wanted}."
    if sys.platform == "darwin":
        return "Install a current release of QGIS for macOS, which includes what is needed."
    if "FLATPAK_ID" in os.environ:
        return f"Run: {_pip()} {wanted}."
    return f"Install your system's {packages} or, if that is too old, run: {_pip()} {wanted}."


def _pip() -> str:
    if sys.platform == "win32":
        return "python -m pip install"
    if "FLATPAK_ID" in os.environ:
        return "flatpak run --command=pip3 org.qgis.qgis install --user"
    return "PIP_BREAK_SYSTEM_PACKAGES=1 python3 -m pip install --user"


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
