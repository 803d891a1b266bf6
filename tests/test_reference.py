"""The manual keeps up with the tools' declarations."""

import re

from gossip_partition.specs import TOOLS
from scripts.make_reference import PAGE, reference


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run scripts/make_reference.py"


def test_every_layer_and_figure_is_described():
    described = set(
        re.findall(r"`(\w+)`", PAGE.with_name("outputs.md").read_text(encoding="utf-8"))
    )
    for tool in TOOLS.values():
        names = [*(sink.layer for sink in tool.sinks), *dict(tool.numbers), *dict(tool.grids)]
        assert set(names) - described == set(), tool.name
