"""Programs and batch files written against a release keep working."""

import inspect
import re
from dataclasses import fields

import numpy as np
import pytest
import shapely
from scipy import sparse

import gossip_partition
from gossip_partition.cli import main
from gossip_partition.specs import TOOLS
from tests.released.names import assert_frozen
from tests.tools import kit


def python_names():
    yield from (f"gossip_partition.{name}" for name in gossip_partition.__all__)
    methods = {
        f"Result.{name}": getattr(gossip_partition.Result, name)
        for name in ("to_file", "to_html", "plot", "export")
    }
    functions = {
        name: getattr(gossip_partition, name) for name in (*TOOLS, "partition_graph", "read")
    }
    for name, function in (functions | methods).items():
        for position, parameter in enumerate(inspect.signature(function).parameters.values()):
            place = position if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else "*"
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({place}: {parameter.name}{default})"
    for tool in TOOLS.values():
        for option in tool.options:
            yield from (
                f"{tool.name}({option.keyword} is {value!r})" for value, _ in option.choices
            )
    graph = gossip_partition.partition_graph(sparse.eye(2, k=1), 1)
    yield from (f"partition_graph().{field.name}" for field in fields(graph))


def flags(capsys):
    for command in (*TOOLS, "demo", "export"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
        for line in re.findall(r"(?m)^  (-\S.*?)(?:  |$)", capsys.readouterr().out):
            yield from (
                f"{command} {flag}" for flag in re.findall(r"(?:^| )(--?[a-z][\w-]*)", line)
            )


def result_names(folder):
    halves = kit.layer(shapely.box(0, 0, 4000, 10_000), shapely.box(4000, 0, 10_000, 10_000))
    friction = kit.raster(folder / "friction.tif", np.full((20, 20), 0.01))
    options = {
        "partition": {"count": 1, "split_by": "district"},
        "sweep": {"max_count": 2},
        "travel": {"count": 2, "friction": friction},
        "group": {"count": 2},
    }
    customers, sites = kit.points([[x, x] for x in range(500, 9999, 999)]), kit.points([[99, 99]])
    choice = {"depots": sites.assign(beds=20), "capacity_field": "beds", "add": 1, "balance": True}
    choice |= {"candidates": customers, "objective": "coverage", "within": 900}
    yield from names_in("partition", kit.run("partition", halves, customers, **choice))
    yield from names_in("score", kit.run("score", halves, customers, against=halves))
    for tool in TOOLS:
        first = halves.assign(district=["a", "b"]) if tool == "partition" else halves
        result = kit.run(tool, first, **options.get(tool, {}))
        if tool != "simulate":
            given = kit.run(tool, first, depots=kit.points([[9, 9]]), **options.get(tool, {}))
            yield from (f"{tool}: set_aside.{name}" for name in given.set_aside.columns)
        yield from names_in(tool, result)
        yield from names_in(tool, kit.run(tool, first, customers, **options.get(tool, {})))
        if tool not in ("partition", "simulate"):
            by_road = {**options.get(tool, {}), "friction": None, "roads": halves.boundary}
            yield from names_in(tool, kit.run(tool, first, **by_road, within_min=9, cell_size=500))


def names_in(tool, result):
    yield from (f"{tool}: summary.{key}" for key in result.summary)
    for layer in re.findall(r"(\w+) \(\d", repr(result)):
        names = getattr(result, layer).columns.drop("geometry", errors="ignore")
        assert max(map(len, names)) <= 10, "a field name must fit a shapefile"
        yield from (f"{tool}: {layer}.{name}" for name in names)


def test_python_names_are_frozen():
    assert_frozen("python.txt", python_names())


def test_flags_are_frozen(capsys):
    assert_frozen("flags.txt", flags(capsys))


def test_layers_and_fields_are_frozen(tmp_path):
    assert_frozen("results.txt", result_names(tmp_path))
