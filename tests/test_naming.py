"""A message names an option as the interface shows it."""

import ast
import re
from pathlib import Path

import pytest

import gossip_partition as gp
from gossip_partition import sample
from gossip_partition.cli import main
from gossip_partition.naming import naming
from gossip_partition.specs import TOOLS
from gossip_partition.specs.arguments import naming_a_layer, shown_names

ROOT = Path(__file__).parents[1]
SOURCES = [*(ROOT / "gossip_partition").rglob("*.py"), *(ROOT / "algorithms").rglob("*.py")]


def test_the_command_names_a_flag_and_then_python_a_keyword(capsys):
    main(["partition", str(sample.BOUNDARY), "--max-demand", "0"])
    assert "Largest demand in a region (--max-demand) must" in capsys.readouterr().err
    with pytest.raises(gp.InputError, match=r"Largest demand in a region \(max_demand\) must"):
        gp.partition(sample.BOUNDARY, max_demand=0)
    with pytest.raises(gp.InputError, match=r"Largest demand in a region \(max_demand\) must"):
        gp.partition_graph([[0, 1], [1, 0]], max_demand=0)


def test_an_alias_is_shown_and_the_users_text_is_left_alone(capsys):
    main(["partition", str(sample.BOUNDARY), "--depots", "{count} 'nearby'.csv"])
    assert "{count} 'nearby'.csv (--depots) does not exist" in capsys.readouterr().err


def test_a_flag_that_picks_a_layer_is_named_too():
    with naming(shown_names(TOOLS["partition"], as_flags=True)):
        assert naming_a_layer("demand_layer").endswith("with --demand-layer")


def test_messages_name_real_options_and_only_once_a_run_has_begun():
    known = {name for tool in TOOLS.values() for name in shown_names(tool, as_flags=True)}
    for path in SOURCES:
        text = path.read_text(encoding="utf-8")
        assert set(re.findall(r"""\bcalled\(['"](\w+)""", text)) <= known, path
        for statement in ast.parse(text).body:
            if isinstance(statement, (ast.Assign, ast.AnnAssign)):
                assert "name_option(" not in ast.unparse(statement), path
