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

# An attribute that is set on shapely itself, which outlives a reload of the plugin.
ISOLATED_MARK = "_keeps_to_its_own_geos"


def import_shapely_in_isolation() -> None:
    """Import shapely so that it uses only its own GEOS, if it has one and is not imported yet."""
    if "shapely" in sys.modules or not _find_host_geos_version() or not _shapely_bundles_geos():
        return
    flags = sys.getdlopenflags()
    with suppress(Exception):  # `requirements` meets the same failure, and explains it
        import_module("numpy")
        try:
            sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
            setattr(import_module("shapely"), ISOLATED_MARK, True)
        finally:
            sys.setdlopenflags(flags)


def explain_clash(pip_command: str) -> str:
    """Explain the clash if QGIS or a plugin imported shapely first; otherwise return ""."""
    shapely = sys.modules["shapely"]
    host_version = _find_host_geos_version()
    if not host_version or hasattr(shapely, ISOLATED_MARK) or not _shapely_bundles_geos():
        return ""
    if host_version >= shapely.geos_version[:2]:
        return ""
    # The wheels of shapely 2.0 have GEOS 3.11, every function of which a later GEOS has too.
    safe_shapely = '"shapely==2.0.*"' if host_version >= (3, 11) else "--no-binary shapely shapely"
    return (
        "The installed shapely has a newer GEOS library than QGIS, and a run would crash QGIS."
        f" Replace it by: {pip_command} --force-reinstall --no-deps {safe_shapely}. Your system's"
        " own will do instead, if it is 2.0.1 or later. Then restart QGIS."
    )


def _find_host_geos_version() -> tuple[int, ...]:
    """Return the version of the GEOS that takes every library's calls, if there is one."""
    get_version = None
    if sys.platform == "linux":
        get_version = getattr(ctypes.CDLL(None), "GEOSversion", None)
    if get_version is None:
        return ()
    get_version.restype = ctypes.c_char_p
    return tuple(int(number) for number in re.findall(rb"\d+", get_version())[:2])


def _shapely_bundles_geos() -> bool:
    spec = find_spec("shapely")
    if not spec or not spec.origin:
        return False
    site_packages = Path(spec.origin).parent.parent
    return any(site_packages.glob("[Ss]hapely.libs"))
