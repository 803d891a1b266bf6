"""Keep shapely's copy of GEOS apart from QGIS's.

On Linux, the shapely that pip installs brings a GEOS of its own. Inside QGIS, its calls would go
to QGIS's GEOS wherever that has the function, and to its own for newer ones. The two then share
geometries that they lay out differently, and QGIS crashes.
"""

from __future__ import annotations

import ctypes
import os
import re
import sys
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

APART = "_keeps_to_its_own_geos"  # marked on shapely itself, which outlives a reload of the plugin


def keep_apart() -> None:
    """Import shapely so that it uses only its own GEOS, if it has one and is not imported yet."""
    if "shapely" in sys.modules or not _host_version() or not _is_bundled():
        return
    flags = sys.getdlopenflags()
    with suppress(Exception):  # `requirements` meets the same failure, and explains it
        import_module("numpy")
        try:
            sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
            setattr(import_module("shapely"), APART, True)
        finally:
            sys.setdlopenflags(flags)


def problem(pip: str) -> str:
    """Explain the clash if QGIS or a plugin imported shapely first; otherwise return ""."""
    shapely, host = sys.modules["shapely"], _host_version()
    if not host or hasattr(shapely, APART) or not _is_bundled() or host >= shapely.geos_version[:2]:
        return ""
    # The wheels of shapely 2.0 have GEOS 3.11, every function of which a later GEOS has too.
    wanted = '"shapely==2.0.*"' if host >= (3, 11) else "--no-binary shapely shapely"
    return (
        "The installed shapely has a newer GEOS library than QGIS, and a run would crash QGIS."
        f" Replace it by: {pip} --force-reinstall --no-deps {wanted}. Your system's own will do"
        " instead, if it is 2.0.1 or later. Then restart QGIS."
    )


def _host_version() -> tuple[int, ...]:
    """Return the version of the GEOS that takes every library's calls, if there is one."""
    version = getattr(ctypes.CDLL(None), "GEOSversion", None) if sys.platform == "linux" else None
    if version is None:
        return ()
    version.restype = ctypes.c_char_p
    return tuple(int(number) for number in re.findall(rb"\d+", version())[:2])


def _is_bundled() -> bool:
    found = find_spec("shapely")
    packages = Path(found.origin).parent.parent if found and found.origin else None
    return packages is not None and any(packages.glob("[Ss]hapely.libs"))
