"""Build the plugin's zip, for "Install from ZIP" and for the plugin repository."""

from __future__ import annotations

import argparse
import configparser
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
PLUGIN = "gossip_territories"
FILES = ("__init__.py", "metadata.txt", "LICENSE", "README.md")
FOLDERS = ("algorithms", "docs", "gossip_partition", "resources")
# Left by Python, GDAL, SQLite and editors beside the files that they open.
LITTER = (".pyc", ".aux.xml", "-wal", "-shm", "~")


def contents() -> list[Path]:
    """Return the plugin's files, relative to the checkout."""
    found = [path.relative_to(CHECKOUT) for f in FOLDERS for path in (CHECKOUT / f).rglob("*")]
    kept = [
        path
        for path in found
        if (CHECKOUT / path).is_file()
        and not path.name.endswith(LITTER)
        and not any(part.startswith(".") or part == "__pycache__" for part in path.parts)
    ]
    return sorted([*map(Path, FILES), *kept])


def build(folder: Path) -> Path:
    """Write the zip into `folder`. The same source gives the same bytes."""
    metadata = configparser.ConfigParser()
    metadata.read(CHECKOUT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{PLUGIN}-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for path in contents():
            entry = zipfile.ZipInfo(f"{PLUGIN}/{path.as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, (CHECKOUT / path).read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=CHECKOUT / "dist")
    print(build(parser.parse_args().folder))
