"""Take the pictures of the README, the tutorial and the worked examples in QGIS's own window.

    GOSSIP_PARTITION_DATA=... python -m scripts.make_screens [JOB ...]

The jobs are in `screens.py`. Their inputs and hand-outs are left in a folder, which is printed.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
from PIL import Image

from benchmarks.measure import data_folder
from scripts.build_zip import CHECKOUT, build


def prepare(folder: Path) -> None:
    """Write a workbook of Las Palmas' pharmacies with synthetic sales, and lists of its sites."""
    sites = gpd.read_file(data_folder() / "las_palmas" / "facilities.gpkg").to_crs(4326)
    for name, amenity in (("hospitals", "hospital"), ("schools", "school")):
        sites[sites.amenity == amenity].to_file(folder / f"{name}.gpkg")
    shops = sites[sites.amenity == "pharmacy"]
    sales = np.random.default_rng(0).lognormal(10, 0.5, len(shops)).round(-2)
    table = shops[["name"]].assign(
        sales=sales, longitude=shops.geometry.x, latitude=shops.geometry.y
    )
    table.to_excel(folder / "customers.xlsx", index=False, sheet_name="customers")


def shrink(path: Path) -> None:
    """Rewrite a picture with a palette, in which small marks keep their own colours."""
    picture = Image.open(path).convert("RGB")
    picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
    picture.save(path, optimize=True)


def main() -> None:
    folder = Path(tempfile.mkdtemp(prefix="plans-"))
    prepare(folder)
    with zipfile.ZipFile(build(folder)) as archive:
        archive.extractall(folder / "plugins")
    paths = [str(CHECKOUT), *(path for path in sys.path if "-packages" in path)]
    environment = os.environ | {
        "GOSSIP_SCREENS": " ".join(sys.argv[1:]),
        "QGIS_PLUGINPATH": str(folder / "plugins"),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QT_QPA_PLATFORM": "xcb",
        "PYTHONPATH": os.pathsep.join(paths),
    }
    window = [
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--code",
        str(CHECKOUT / "scripts/screens.py"),
    ]
    subprocess.run(
        ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24", *window],
        cwd=folder,
        env=environment,
        check=True,
    )
    for path in folder.glob("*.png"):
        shrink(Path(shutil.copy(path, CHECKOUT / "docs" / "images")))
    print(folder)


if __name__ == "__main__":
    main()
