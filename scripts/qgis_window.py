"""Run a script in QGIS's own window, on a virtual screen, with the plugin freshly built."""

from __future__ import annotations

import os
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path

from scripts.build_zip import CHECKOUT, build


def run_in_window(
    script: Path, folder: Path, variables: Mapping[str, str], timeout_s: int = 600
) -> None:
    """`folder` is QGIS's profile and working folder. The script must end the process itself."""
    with zipfile.ZipFile(build(folder)) as archive:
        archive.extractall(folder / "plugins")
    paths = [str(CHECKOUT), *(path for path in sys.path if "-packages" in path)]
    environment = {
        **os.environ,
        **variables,
        "QGIS_PLUGINPATH": str(folder / "plugins"),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QT_QPA_PLATFORM": "xcb",
        "GDAL_PAM_ENABLED": "NO",  # or QGIS leaves statistics beside each raster
        "PYTHONPATH": os.pathsep.join(paths),
    }
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24"]
    window = ["qgis", "--nologo", "--noversioncheck", "--code", str(script)]
    deadline = ["timeout", str(timeout_s)]  # unlike Python's own, it also ends QGIS and the screen
    subprocess.run([*deadline, *screen, *window], cwd=folder, env=environment, check=True)
