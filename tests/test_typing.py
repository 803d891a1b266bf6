"""Editors and type checkers see the tools as they are, and the examples that they show run."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import gossip_partition
from gossip_partition import InputError, Result
from gossip_partition.specs import TOOLS
from scripts.make_stub import STUB, stub
from tests.files.made import frame
from tests.support import require_module

# Each line that must be refused ends in the code of mypy's error.
CALLS = """\
from pathlib import Path
import gossip_partition as g
from gossip_partition import Result, partition

class Frame:
    def to_numpy(self, copy: bool = False) -> object: ...

result: Result = partition("a.gpkg", Path("a.tif"), 5, effort="quick", crs=32633)
partition(Frame(), Frame(), objective=lambda metres: metres**3).regions
g.improve("a.gpkg", drop=[1, "North"]).changes
cost: float = g.partition_graph([[0]], 1).cost
partition("a.gpkg", effort="fast")  # arg-type
partition("a.gpkg", 20)  # arg-type
partition("a.gpkg", cuont=2)  # call-arg
partition(count=2)  # call-arg
g.travel("a.gpkg", friction=Frame())  # arg-type
g.group("a.gpkg", objective=abs)  # arg-type
g.partition_graph([[0]], "1")  # arg-type
result.regoins  # attr-defined
g.partiton  # attr-defined
"""


def test_the_stub_is_current():
    assert STUB.read_text(encoding="utf-8") == stub(), "run scripts/make_stub.py"
    assert set(TOOLS) < set(gossip_partition.__all__)


def test_mypy_accepts_right_calls_and_refuses_wrong_ones(pytestconfig, tmp_path):
    require_module("mypy")
    options = ["--follow-imports=silent", "--no-site-packages", "--no-implicit-reexport"]
    command = [sys.executable, "-m", "mypy", *options, "--cache-dir", tmp_path, "-c", CALLS]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    found = re.findall(r"(?m)^<string>:(\d+): error: .*\[([\w-]+)\]$", done.stdout)
    lines = enumerate(CALLS.splitlines(), 1)
    expected = [(str(number), line.split("# ")[1]) for number, line in lines if "# " in line]
    assert found == expected, done.stdout + done.stderr


def test_every_layer_is_a_typed_attribute():
    layers = {sink.layer for tool in TOOLS.values() for sink in tool.sinks}
    assert set(inspect.get_annotations(Result)) == layers | {"history", "run", "ways"}


@pytest.mark.parametrize(
    "name", [name for name in TOOLS if "objective" in str(TOOLS[name].options)]
)
def test_an_objective_may_be_a_function_where_it_is_declared_so(name):
    options = {
        "partition": {"count": 1},
        "sweep": {"max_count": 1},
        "travel": {"count": 1, "roads": frame().boundary},
        "group": {"count": 1},
    }.get(name, {})
    try:
        getattr(gossip_partition, name)(frame(), objective=lambda metres: metres**3, **options)
    except InputError as error:
        assert "function" in str(error) and not TOOLS[name].any_objective
    else:
        assert TOOLS[name].any_objective


@pytest.mark.parametrize("name", [*TOOLS, "partition_graph"])
def test_the_example_runs(name):
    function = getattr(gossip_partition, name)
    names = {} if name in TOOLS else dict(function.__globals__)
    example = doctest.DocTestParser().get_doctest(function.__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
