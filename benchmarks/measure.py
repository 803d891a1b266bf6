"""Time whole processes, and print what the judge makes of their results."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from . import judge

# Started through this small process, a command does not inherit the benchmark's peak memory.
LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
seconds, cpu_seconds = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
open(sys.argv[1], "w").write(f"{seconds} {usage.ru_maxrss / 1024} {cpu_seconds}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # at the peak
    printed: str
    cpu_seconds: float

    @property
    def summary(self) -> dict:
        return json.loads(self.printed)


def data_folder() -> Path:
    folder = os.environ.get("GOSSIP_PARTITION_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set GOSSIP_PARTITION_DATA to the folder of real data (docs/contributing.md).")
    return Path(folder).resolve()


def timed(*arguments: object) -> Run:
    """Run Python with these arguments, from start-up to exit."""
    with tempfile.NamedTemporaryFile("r") as figures:
        command = [sys.executable, "-S", "-c", LAUNCHER, figures.name, sys.executable]
        done = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        seconds, megabytes, cpu_seconds = map(float, figures.read().split())
    return Run(seconds, megabytes, done.stdout, cpu_seconds)


def product(output: Path, *arguments: object, tool: str = "partition") -> Run:
    output.unlink(missing_ok=True)
    return timed("-m", "gossip_partition", tool, *arguments, "-o", output, "--json", "--overwrite")


def peer(
    name: str, output: Path, boundary: Path, raster: Path, count: int, starts: int, seed: int = 0
) -> Run:
    """Run the peer `binned` or `kmeans`."""
    output.unlink(missing_ok=True)
    return timed("-m", f"benchmarks.{name}", boundary, raster, output, count, starts, seed)


def faults(result: Path, boundary: Path, raster: Path, expect: str = "centroidal") -> str:
    """Return the judge's verdict, for a table."""
    return "; ".join(judge.faults(judge.measure(result, boundary, raster), expect)) or "no fault"


def print_table(title: str, rows: list[dict[str, object]]) -> None:
    """Print rows as a Markdown table."""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n")
    sys.stdout.flush()
