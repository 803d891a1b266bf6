"""No region is given another's name, and no field that the user names is ignored."""

import pytest
from shapely import LineString, box

from gossip_partition import InputError
from gossip_partition.specs import TOOLS
from gossip_partition.specs.model import Kind
from tests.tools.kit import layer, points, run

HALVES = [box(0, 0, 2000, 1000), box(2000, 0, 6000, 1000)]
SPOTS = [(x, 500) for x in range(250, 6000, 500)]
CUSTOMERS = points(SPOTS, rep=["Ann"] * 4 + ["Bo"] * 8, town=["Ely"] * 12)


@pytest.mark.parametrize(("drop", "names"), [(None, ["Ann", "Bo"]), (["Bo"], ["Ann"])])
def test_an_added_region_is_not_named_after_the_rep_of_its_customers(drop, names):
    reps = layer(*HALVES, rep=["Ann", "Bo"])
    result = run("improve", reps, CUSTOMERS, name_field="rep", add=1, drop=drop)
    assert result.regions["name"].tolist() == [*names, "Region 3"]


def test_regions_in_one_town_are_told_apart():
    result = run("partition", layer(*HALVES), CUSTOMERS, 3, name_field="town", effort="quick")
    assert result.regions["name"].tolist() == ["Ely", "Ely (2)", "Ely (3)"]


def test_existing_depots_keep_a_name_that_they_share_and_a_new_one_does_not_take_it():
    depots = points(SPOTS[:2], name=["Post", "Post"])
    sites = points(SPOTS[-1:], name=["POST"])
    result = run("partition", layer(*HALVES), CUSTOMERS, depots=depots, candidates=sites, add=1)
    assert result.regions["name"].tolist() == ["Post", "Post", "POST (2)"]


def test_an_added_region_avoids_a_default_name_that_the_user_has_given():
    result = run("improve", layer(*HALVES, name=["Region 1", "Region 3"]), CUSTOMERS, add=1)
    assert result.regions["name"].tolist() == ["Region 1", "Region 3", "Region 3 (2)"]


FIELD_OPTIONS = sorted(
    {
        (tool.name, option.keyword)
        for tool in TOOLS.values()
        for option in tool.options
        if option.kind is Kind.FIELD or option.name.endswith("_field") or option.name == "load"
    }
)


@pytest.mark.parametrize(("tool", "keyword"), FIELD_OPTIONS)
def test_a_misspelt_field_is_refused_by_name(tool, keyword):
    keywords = {option.keyword for option in TOOLS[tool].options}
    companions = {
        "count_field": {"split_by": "name", "count": None},
        "capacity_field": {"depots": points([SPOTS[0], SPOTS[-1]], beds=[9, 9])},
        "load": {"balance": True},
    }
    options = {"count": 2, keyword: "misspelt", **companions.get(keyword, {})}
    if tool == "travel" or keyword in ("class_field", "speed_field", "oneway_field"):
        options |= {"roads": layer(LineString(SPOTS)), "cell_size": 250}
    options = {name: value for name, value in options.items() if name in keywords}
    with pytest.raises(InputError, match="no field 'misspelt'"):
        run(tool, layer(*HALVES, name=["a", "b"]), CUSTOMERS, **options)
