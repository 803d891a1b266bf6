"""After any edits, the editor's totals are those of `score` on the saved file."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

from gossip_partition import InputError, Result
from gossip_partition.editing.editor import Editor
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.reading import Inputs
from gossip_partition.specs import TOOLS
from gossip_partition.storage.stored import read_stored
from tests.tools import kit
from tests.tools.kit import SQUARE, run
from tests.tools.test_load_limits import BOX, GRID, STREETS, customers

WARDS = GRID.assign(people=np.random.default_rng(0).integers(50, 150, len(GRID)))


@pytest.fixture
def opened(tmp_path):
    """Return what makes and opens a plan of some kind, and gives the options to score it."""
    people = kit.raster(tmp_path / "people.tif", kit.towns())
    ways = {"roads": STREETS, "speed": 30, "cell_size": 250}
    plans = {
        "raster": ("partition", BOX, {"demand": people}),
        "points": ("partition", BOX, {"demand": customers(300), "weight": "sales"}),
        "areas": ("group", WARDS, {"weight": "people"}),
        "five areas": ("group", WARDS[:5], {}),
        "areas over a raster": ("group", WARDS, {"demand": people}),
        "roads": ("travel", BOX, {"demand": people, **ways}),
    }
    with Inputs(TOOLS["score"], {"regions": BOX, "demand": people, **ways}, Feedback()) as inputs:

        def make(kind, count=5, **limits):
            tool, ground, options = plans[kind]
            path = tmp_path / "plan.gpkg"
            run(tool, ground, count=count, effort="quick", **options, **limits).to_file(path)
            stored = read_stored(Path(path), inputs.geodesy)
            editor = Editor(stored, inputs.read(), inputs.geodesy, Feedback())
            return editor, path, {"demand": WARDS} | options

        yield make


def test_regions_are_saved_in_the_colours_that_the_editor_shows(opened):
    editor, path, _ = opened("areas")
    stored = gpd.read_file(path, layer="regions").set_index("region_id").colour.to_dict()
    editor.add_region(*WARDS.geometry[0].centroid.coords[0], Feedback())
    shown = editor.colours
    assert stored.items() < shown.items()
    assert list(editor.build_outcome(Feedback()).layers["regions"].columns["colour"]) == [
        *shown.values()
    ]


def saved(editor, path):
    outcome = editor.build_outcome(Feedback())
    Result(TOOLS[outcome.tool], outcome).to_file(path)
    return gpd.read_file(path, layer="regions")


def some_edit(editor, rng):
    key, (x, y) = int(rng.choice(editor.draft.regions.ids)), rng.uniform(500, 9500, 2)
    edits = [
        lambda: editor.give(key, shapely.Point(x, y), 800),
        lambda: editor.give(key, shapely.Point(x, y).buffer(1300)),
        lambda: editor.move_depot(key, x, y, Feedback()),
        lambda: editor.add_region(x, y, Feedback()),
        lambda: editor.remove_region(key, Feedback()),
        lambda: editor.lock(key, rng.random() < 0.5),
        lambda: editor.settle(Feedback()),
        editor.undo,
        editor.redo,
    ]
    before = editor.draft
    try:
        edits[rng.integers(len(edits))]()
    except InputError:
        assert editor.draft is before
    return editor.draft is not before


@pytest.mark.parametrize("kind", ["raster", "points", "areas", "areas over a raster", "roads"])
@pytest.mark.parametrize("seed", range(2))
def test_totals_equal_score_on_the_saved_file(opened, kind, seed):
    editor, path, options = opened(kind, **({"balance_within": 0.2} if seed else {}))
    rng = np.random.default_rng(seed)
    assert sum(some_edit(editor, rng) for _ in range(18)) >= 6
    regions, totals = saved(editor, path), {t.region_id: t.demand for t in editor.totals()}
    scored = run("score", path, **options)
    expected = dict.fromkeys(totals, 0) | dict(
        zip(scored.regions.region_id, scored.regions.demand, strict=True)
    )
    assert totals == pytest.approx(expected, rel=1e-6)
    assert regions.demand.tolist() == pytest.approx(list(totals.values()))
    assert regions.area.sum() == pytest.approx(SQUARE.area, rel=1e-8)
    assert (len(scored.gaps), len(scored.overlaps)) == (0, 0)
    if "areas" in kind:
        areas = gpd.read_file(path, layer="areas")
        own = regions.set_index("region_id").geometry[areas.region_id]
        assert areas.difference(own, align=False).area.max() < 1e-3


def test_a_click_moves_one_customer_and_undo_takes_it_back(opened):
    editor, _, options = opened("points")
    customer, first = options["demand"].iloc[0], editor.totals()
    giver = editor.region_at(customer.geometry.x, customer.geometry.y)
    taker = giver % 5 + 1
    editor.give(taker, customer.geometry, 10)
    changes = {
        total.region_id: total.change for total in editor.totals() if abs(total.change) > 1e-6
    }
    assert changes == pytest.approx({giver: -customer.sales, taker: customer.sales})
    assert not editor.is_saved
    editor.undo()
    assert editor.totals() == first and editor.is_saved and editor.can_redo


@pytest.mark.parametrize("kind", ["raster", "areas"])
def test_settle_mends_the_limits_near_an_edit_and_keeps_it(opened, kind):
    editor, _, _ = opened(kind, 12 if kind == "raster" else 6, balance_within=0.1)
    first = editor.draft.regions
    key = editor.region_at(10, 10)
    row = list(first.ids).index(key)
    lasso = shapely.Point(first.polygons[row].bounds[2], 0).buffer(
        900 if kind == "raster" else 1900
    )
    editor.give(key, lasso)
    given = editor.draft.regions.polygons[row] - first.polygons[row]
    worst = max(abs(total.loads[0].off_target) for total in editor.totals())
    assert not all(total.is_within_limits for total in editor.totals())
    far = ~shapely.dwithin(
        first.polygons,
        shapely.union_all(editor.draft.regions.polygons[editor.draft.regions.touched]),
        1,
    )
    editor.settle(Feedback())
    after = editor.draft.regions.polygons
    assert max(abs(total.loads[0].off_target) for total in editor.totals()) < max(worst / 2, 0.101)
    assert (given - after[row]).area < 1e-6 * given.area
    assert all(after[far] == first.polygons[far]) and (far.any() or kind == "areas")


def test_locks_and_names_hold_and_are_saved(opened):
    editor, path, _ = opened("points")
    editor.lock(1)
    editor.rename(2, "=North")
    before = editor.draft.regions.polygons[0]
    editor.give(2, SQUARE)
    assert editor.draft.regions.polygons[0] is before
    with pytest.raises(InputError, match="is locked"):
        editor.remove_region(1, Feedback())
    regions = saved(editor, path)
    assert regions["name"][:2].tolist() == ["Region 1", "=North"]
    assert regions.locked.tolist() == [True] + [False] * 4
    assert set(gpd.read_file(path, layer="assignments").region_id) == {1, 2}


def test_another_demand_is_refused(opened, tmp_path):
    editor, _, _ = opened("raster")
    stored = editor.setting.stored
    with pytest.raises(InputError, match="made with 'people.tif'"):
        Editor(stored, {}, stored.geodesy, Feedback())
    other = {"regions": BOX, "demand": kit.raster(tmp_path / "other.tif", 2 * kit.towns())}
    with (
        Inputs(TOOLS["score"], other, Feedback()) as inputs,
        pytest.raises(InputError, match="choose the demand"),
    ):
        Editor(stored, inputs.read(), inputs.geodesy, Feedback())


def test_no_edit_gives_a_region_the_name_of_another(opened):
    editor, path, _ = opened("points", count=2)
    editor.rename(1, "Region 3")
    with pytest.raises(InputError, match="Another region is named 'region 3'"):
        editor.rename(2, " region 3")
    editor.add_region(5000, 5000, Feedback())
    names = ["Region 3", "Region 2", "Region 3 (2)"]
    assert [row.name for row in editor.totals()] == saved(editor, path)["name"].tolist() == names


def test_the_most_equal_plan_is_within_the_limits_until_it_is_edited(opened):
    editor, path, _ = opened("five areas", count=2, balance=True)
    assert all(row.is_within_limits for row in editor.totals())
    assert saved(editor, path).limits_met.all()
    editor.give(int(editor.draft.labels[0]), shapely.box(0, 0, 1000, 4000))
    assert not any(row.is_within_limits for row in editor.totals())


def test_the_edits_of_a_copy_leave_the_editor_as_it_was(opened):
    editor, _, _ = opened("points", count=2)
    editor.rename(1, "North")
    editor.undo()
    totals = editor.totals()
    duplicate = editor.copy()
    duplicate.add_region(5000, 5000, Feedback())
    assert len(duplicate.totals()) == 3 and editor.totals() == totals and editor.is_saved
    editor.redo()
    assert [row.name for row in editor.totals()] == ["North", "Region 2"]


@pytest.mark.parametrize(
    ("limits", "limit_counts"),
    [
        ({}, {"@demand": 0}),
        ({"max_demand": 1e6}, {"@demand": 1}),
        ({"balance_within": 0.5}, {"@demand": 2}),
        ({"max_demand": 99, "load": ["@area"]}, {"@demand": 0, "@area": 1}),
        ({"balance_within": 0.5, "load": ["@demand", "@area"]}, {"@demand": 2, "@area": 2}),
    ],
)
def test_each_load_is_listed_with_its_own_limits(opened, limits, limit_counts):
    editor, _, _ = opened("five areas", count=2, **limits)
    for row in editor.totals():
        assert {load.name: len(load.limits) for load in row.loads} == limit_counts
        assert row.loads[0].amount == row.demand
        assert (row.loads[0].off_target is not None) == ("balance_within" in limits)
