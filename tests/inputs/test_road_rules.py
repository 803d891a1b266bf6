"""Who may travel which way: one-way codes, access tags, gates, levels and Overture's rules."""

import json

import numpy as np
import pytest
import shapely
from shapely import LineString, Point

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.inputs.ways import USED, RoadOptions, read_ways
from gossip_partition.model.data import Layer
from tests.gossip.graph.made import layer
from tests.inputs.test_road_tags import AROUND, BY_THE_BACK_STREET, DIRECT, trip
from tests.tools.kit import warned


def read(columns, shape=DIRECT, **options):
    """Return the ways of a layer with these fields, and the warnings as one text."""
    columns = {name: np.array(values, object) for name, values in columns.items()}
    count = len(next(iter(columns.values())))
    feedback = Feedback()
    roads = Layer("roads", columns, np.full(count, shape, object))
    return read_ways(roads, RoadOptions(**options), feedback), " ".join(feedback.warnings)


def arrows(ways):
    """Return ">" for each way that runs as drawn, "<" for the other way, "=" or "x" for closed."""
    signs = np.array(list("x><="))[ways.forwards + 2 * ways.backwards]
    return "".join(np.where(ways.status == USED, signs, "x"))


def as_fields(text):
    return {key: [value] for key, value in (tag.split("=") for tag in text.split())}


def as_other_tags(text):
    return {"other_tags": [",".join(f'"{k}"=>"{v}"' for k, (v,) in as_fields(text).items())]}


@pytest.mark.parametrize(
    ("codes", "expected", "warning"),
    [
        (["FT", "tf", "B", None, " "], "><===", ""),
        (["Forward", "BACKWARD", "Two-Way", "both"], "><==", ""),
        (["inDirection", "In Opposite Direction", "Double sens"], "><=", ""),
        ([1.0, -1, 0, True, False], "><=>=", ""),
        (["Y", "N"], ">=", ""),
        (["F", "T", "B"], "><=", ""),
        (["reversible", "alternating", "[False, True]"], "x=>", ""),
        (["FT", "N", None], ">x=", "N is read as closed"),
        (["F", "T"], "><", "false and true"),
        (["FT", "Nb", "Nb", 2], ">===", "'Nb' (2), '2' (1)"),
    ],
)
def test_one_way_codes_are_understood_or_named(codes, expected, warning):
    ways, warnings = read({"DIR": codes}, oneway_field="DIR")
    assert arrows(ways) == expected
    assert warning in warnings
    assert bool(warnings) == bool(warning)


@pytest.mark.parametrize("form", [as_fields, as_other_tags])
@pytest.mark.parametrize(
    ("tags", "drive_walk_cycle"),
    [
        ("highway=service access=bus", "xxx"),
        ("highway=service access=psv foot=yes", "x=x"),
        ("highway=track motor_vehicle=agricultural;forestry", "x=="),
        ("highway=track motor_vehicle=agricultural;destination", "==="),
        ("highway=service vehicle=no bicycle=yes", "x=="),
        ("highway=service access=foot", "x=x"),
        ("highway=primary bicycle=use_sidepath", "==x"),
        ("highway=primary motor_vehicle:backward=no", ">=="),
        ("highway=trunk motorroad=yes access=yes", "=xx"),
        ("highway=trunk motorroad=yes bicycle=yes", "=x="),
        ("highway=bridleway bicycle=designated", "x=="),
        ("highway=pedestrian motor_vehicle=yes", "==="),
        ("highway=pedestrian motor_vehicle=destination access=yes", "x=="),
        ("highway=steps motorcar=yes", "x=="),
        ("highway=construction foot=yes", "xxx"),
        ("highway=motorway foot=yes", ">=x"),
        ("route=ferry", "==="),
        ("route=ferry foot=yes", "x=="),
        ("route=ferry foot=yes motorcar=yes", "==="),
        ("route=ferry foot=no", "=x="),
        ("route=ferry ferry=footway", "x=="),
        ("man_made=pier", "x=="),
        ("railway=platform", "x=x"),
        ("highway=residential oneway=yes cycleway=opposite", ">=="),
        ("highway=residential oneway=-1 cycleway:left=opposite_lane", "<=="),
        ("highway=residential oneway=yes cycleway:left=lane cycleway:left:oneway=-1", ">=="),
        ("highway=residential oneway=yes cycleway:right=lane", ">=>"),
        ("highway=residential oneway=yes bicycle:backward=yes", ">=="),
        ("highway=residential oneway=yes bicycle=yes", ">=>"),
        ("highway=residential oneway:motor_vehicle=yes", ">=="),
        ("highway=footway oneway:foot=yes", "x>="),
    ],
)
def test_each_mode_heeds_its_own_tags(form, tags, drive_walk_cycle):
    readings = [read(form(tags), mode=mode) for mode in ("drive", "walk", "cycle")]
    assert "".join(arrows(ways) for ways, _ in readings) == drive_walk_cycle
    assert not any(warnings for _, warnings in readings)


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        ("highway=footway", 5),
        ("highway=footway bicycle=yes", 12),
        ("highway=cycleway bicycle=designated", 15),
        ("highway=cycleway bicycle=dismount", 5),
    ],
)
def test_a_cyclist_rides_where_invited_and_else_pushes(tags, kmh):
    assert read(as_fields(tags), mode="cycle")[0].kmh.tolist() == [kmh]


def test_a_short_field_name_stands_for_one_tag_only():
    ways, _ = read(as_fields("highway=primary oneway=yes motor_vehi=yes"))
    assert arrows(ways) == ">"


@pytest.mark.parametrize(
    ("tags", "named"),
    [
        ("highway=primary access=sometimes", "'sometimes' (1)"),
        ("highway=primary oneway=mornings", "'mornings' (1)"),
        ("highway=residental", "'residental' (1)"),
        ("class=footway", "class_field"),
    ],
)
def test_what_is_not_understood_is_named(tags, named):
    assert named in read(as_fields(tags), mode="drive")[1]


def rule(access_type, between=None, **when):
    return {"access_type": access_type, "when": when or None, "between": between}


@pytest.mark.parametrize(
    ("subtype", "kind", "rules", "drive_walk_cycle"),
    [
        ("rail", "unknown", [], "xxx"),
        ("road", "footway", [], "x=="),
        ("road", "unknown", [], "==="),
        ("water", None, [rule("allowed", mode=["foot"])], "x=="),
        ("road", "primary", [rule("denied", heading="backward")], ">=>"),
        ("road", "primary", [rule("denied", heading="forward", mode=["motor_vehicle"])], "<=="),
        ("road", "primary", [rule("denied"), rule("allowed", mode=["bus", "foot"])], "x=x"),
        ("road", "primary", [rule("denied"), rule("allowed", using=["at_destination"])], "==="),
        ("road", "primary", [rule("allowed", recognized=["as_private"])], "xxx"),
        ("road", "primary", [rule("denied", mode=["hgv"]), rule("denied", during="Su")], "==="),
        (
            "road",
            "primary",
            [
                rule("denied", heading="forward"),
                rule("allowed", heading="forward", mode=["bicycle"]),
            ],
            "<==",
        ),
    ],
)
def test_overture_is_read_by_its_classes_and_rules(subtype, kind, rules, drive_walk_cycle):
    columns = {"subtype": [subtype], "class": [kind], "access_restrictions": [json.dumps(rules)]}
    found = [arrows(read(columns, mode=mode)[0]) for mode in ("drive", "walk", "cycle")]
    assert "".join(found) == drive_walk_cycle


def test_a_rule_of_overture_holds_on_its_part_of_a_segment():
    limit = {"max_speed": {"value": 20, "unit": "mph"}, "between": [0, 0.2]}
    columns = {
        "class": ["primary"],
        "access_restrictions": [json.dumps([rule("denied", between=[0.5, 1])])],
        "speed_limits": [json.dumps([limit])],
        "road_flags": [json.dumps([{"values": ["is_bridge"], "between": [0.2, 0.5]}])],
    }
    ways, _ = read(columns, AROUND)
    assert arrows(ways) == "==x"
    assert shapely.length(ways.layer.shapes) == pytest.approx([1000, 1500, 2500])
    assert ways.kmh == pytest.approx([32.187, 50, 50], rel=1e-4)
    assert ways.level.tolist() == [0, 1, 0]


def test_overture_rules_that_are_cut_short_are_refused():
    with pytest.raises(InputError, match="no list of Overture's rules"):
        read({"class": ["primary"], "access_restrictions": ['[{"access_type": "den']})


def test_overture_rules_count_in_a_frame_of_arrays():
    rules = np.array([rule("denied", mode=np.array(["car", "bus"]))])
    fields = {"class": ["primary", "residential"], "access_restrictions": [rules, None]}
    result = trip(layer(DIRECT, AROUND, **fields))
    assert result.summary["mean_min"] == pytest.approx(BY_THE_BACK_STREET, rel=2e-3)


@pytest.mark.parametrize(
    ("tags", "mode", "minutes"),
    [
        ("barrier=bollard", "drive", BY_THE_BACK_STREET),
        ("barrier=bollard", "cycle", 12),
        ("barrier=bollard bollard=rising", "drive", 3.6),
        ("barrier=gate", "drive", 3.6),
        ("barrier=gate locked=yes", "drive", BY_THE_BACK_STREET),
        ("barrier=gate access=private", "walk", 60),
        ("barrier=gate access=private foot=yes", "walk", 36),
        ("highway=crossing bicycle=no", "cycle", 12),
    ],
)
def test_a_point_on_a_road_stops_those_whom_it_bars(tags, mode, minutes):
    # The vertices on either side are within the tolerance of each other.
    road = LineString([(0, 0), (999.8, 0), (1000, 0), (1000.2, 0), (3000, 0)])
    fields = {
        "highway": ["primary", "residential", None],
        "other_tags": [None, None, *as_other_tags(tags)["other_tags"]],
    }
    result = trip(layer(road, AROUND, Point(1000, 0), **fields), mode=mode)
    assert result.summary["mean_min"] == pytest.approx(minutes, rel=2e-3)


@pytest.mark.parametrize(
    ("tags", "goes_on", "minutes"),
    [
        ("bridge=no", True, 3.6),
        ("bridge=viaduct", True, BY_THE_BACK_STREET),
        ("tunnel=yes", True, BY_THE_BACK_STREET),
        ("layer=-1", True, BY_THE_BACK_STREET),
        ("bridge=yes", False, 3.6),
    ],
)
def test_the_tolerance_joins_another_level_only_at_its_loose_end(tags, goes_on, minutes):
    street = LineString([(0, 0), (1500, 0)])
    other = LineString([(3000, 0), (1500.3, 0), *[(1500.3, -80)] * goes_on])
    fields = {key: [None, value, None] for key, (value,) in as_fields(tags).items()}
    roads = layer(street, other, AROUND, highway=["primary", "primary", "residential"], **fields)
    assert trip(roads).summary["mean_min"] == pytest.approx(minutes, rel=2e-3)


def test_a_layer_of_barriers_that_has_streets_is_pointed_out():
    wall = LineString([(500, 200), (500, 800)])
    assert warned(trip(layer(DIRECT), barriers=layer(wall, power=["line"])), "power lines")
    assert not trip(layer(DIRECT), barriers=layer(wall, highway=["motorway"])).warnings
