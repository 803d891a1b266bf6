"""Have the product answer a call, in this process or in one of its own, and time it."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd

import gossip_partition

from .cases import Call
from .plans import Plan

CODE = Path(gossip_partition.__file__).parent  # the copy that is measured
BAD_INPUT = 2  # the command's exit status


class Refusal(Exception):
    """The product declined a call, and said why."""


@dataclass
class Stopwatch:
    seconds: float = 0.0
    cpu_seconds: float = 0.0  # of this process and its children

    @contextmanager
    def running(self) -> Iterator[None]:
        start = time.perf_counter()
        cpu_start = read_cpu_clock()
        try:
            yield
        finally:
            self.seconds = time.perf_counter() - start
            self.cpu_seconds = read_cpu_clock() - cpu_start


def read_cpu_clock() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def run_in_python(call: Call, stopwatch: Stopwatch) -> Plan:
    """Call the library. The time is that of reading and solving, with nothing written."""
    tool = getattr(gossip_partition, call.tool)
    try:
        with warnings.catch_warnings(), stopwatch.running():
            warnings.simplefilter("ignore", UserWarning)
            result = tool(call.territory, call.demand, **call.options)
    except gossip_partition.InputError as error:
        raise Refusal(str(error)) from error
    return Plan(result.regions, result.depots, result.summary)


def run_as_process(call: Call, stopwatch: Stopwatch) -> Plan:
    """Run the command. The time is from start-up to exit, with the GeoPackage written."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "plan.gpkg")
        command = [sys.executable, "-m", "gossip_partition", *spell_arguments(call)]
        command += ["--output", str(output), "--json", "--quiet"]
        with stopwatch.running():
            done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode == BAD_INPUT:
            raise Refusal(done.stderr.strip())
        if done.returncode:
            raise RuntimeError(done.stderr.strip())
        regions = gpd.read_file(output, layer="regions")
        depots = gpd.read_file(output, layer="depots")
    return Plan(regions, depots, json.loads(done.stdout))


def spell_arguments(call: Call) -> list[str]:
    arguments = [call.tool, str(call.territory), str(call.demand)]
    for keyword, value in call.options.items():
        arguments.append("--" + keyword.replace("_", "-"))
        if value is not True:
            arguments.append(str(value))
    return arguments
