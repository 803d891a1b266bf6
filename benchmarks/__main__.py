"""Run the benchmarks that are named, or all of them. Nothing else should be running."""

from __future__ import annotations

import argparse
import compileall
import subprocess
import sys

from . import inputs, plane

SCRIPTS = (
    "balance",
    "limits",
    "sites",
    "graphs",
    "graphs_travel",
    "graphs_group",
    "combinations",
    "requests",
    "schedules",
    "in_qgis",
    "adjust",
    "pages",
)


def main() -> int:
    names = [*plane.PARTS, *SCRIPTS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(names))
    chosen = parser.parse_args().parts or names
    if unknown := set(chosen) - set(names):
        parser.error(f"no such part: {', '.join(unknown)}")
    compileall.compile_dir("gossip_partition", quiet=1)  # as an installed copy is
    inputs.FOLDER.mkdir(parents=True, exist_ok=True)
    points: list[plane.Point] = []
    for name in (name for name in chosen if name in plane.PARTS):
        plane.PARTS[name](points)
    if points:
        plane.plot(points, inputs.FOLDER / "speed.png")
        print(f"\nThe plot is {inputs.FOLDER / 'speed.png'}.", flush=True)
    scripts = (name for name in chosen if name in SCRIPTS)
    failed = [subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) for name in scripts]
    return any(failed)


if __name__ == "__main__":
    sys.exit(main())
