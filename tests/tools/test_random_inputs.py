"""Seeded random boundaries, demand and options: each gives valid regions or a clear refusal.

GOSSIP_PARTITION_CASES=0:10000 runs that range of seeds in place of the first few. Each seed is
run twice: as a tidy `partition`, and with spikes, slivers and an untidy list of depots in any tool.
"""

import os

import numpy as np
import pytest
import shapely
from rasterio import Affine

from gossip_partition import InputError
from tests.tools import kit, untidy

SEEDS = range(*map(int, os.environ.get("GOSSIP_PARTITION_CASES", "0:60").split(":")))
ONCE_FAILED = (372, 396, 540, 690, 720, 1494, 2404, 4176, 4367, 5015, 5850, 6054, 9666)
UNTIDY_ONCE_FAILED = (35, 39, 529, 1379, 2739)
LIMITED_ONCE_FAILED = (234,)
# The refusals that valid input may meet, by the kind of demand.
WHOLE_POINTS = ("different points", "cannot be split", "No way was found", "too few places")
TOOL_SHARES = (0.3, 0.25, 0.25, 0.1, 0.1)


def random_shape(rng):
    """Return ground in the unit square: boxes and stars, some cut out of the others."""

    def piece():
        x, y, radius = rng.uniform((0.2, 0.2, 0.05), (0.8, 0.8, 0.3))
        if rng.random() < 0.3:  # round numbers make ties and shared edges
            x, y, radius = np.round([x, y, radius + 0.05], 1)
            return shapely.box(x - radius, y - radius, x + radius, y + radius)
        corners = rng.integers(4, 30)
        angle = (np.arange(corners) + rng.uniform(0, 0.9, corners)) * 2 * np.pi / corners
        reach = radius * rng.uniform(0.3, 1, corners)
        return shapely.Polygon(
            np.column_stack([x + reach * np.cos(angle), y + reach * np.sin(angle)])
        )

    shape = shapely.union_all([piece() for _ in range(rng.integers(1, 5))])
    cut = shape - piece()
    shape = cut if rng.random() < 0.4 and cut.area > 0.2 * shape.area else shape
    return shapely.set_precision(shape, 1e-6)


def random_place(rng):
    """Return a CRS, and the map from the unit square into it."""
    metres = 10 ** rng.uniform(0.5, 6.3)
    if rng.random() < 0.5:
        degrees = metres / 111_000
        return 4326, Affine(degrees, 0, rng.uniform(-150, 140), 0, degrees, rng.uniform(-70, 50))
    crs, x, y = [(32633, 4e5, 4e6), (3857, -8e6, 2e6), (kit.LOCAL, 0, 0)][rng.integers(3)]
    return crs, Affine(metres, 0, x, 0, metres, y)


def random_case(rng, folder):
    """Return the territory, the arguments of `partition`, and the demand if it is known."""
    crs, place = random_place(rng)

    def placed(shapes):
        return shapely.transform(shapes, lambda xy: xy * place.a + (place.c, place.f))

    unit = random_shape(rng)
    territory = shapely.make_valid(placed(unit))
    boundary = kit.layer(territory, crs=crs)
    options = {"boundary": boundary, "count": int(rng.choice([1, 2, 3, 4, 5, 7, 12, 25]))}
    kind, total = (
        rng.choice(["raster", "uniform", "points", "areas"], p=[0.55, 0.1, 0.25, 0.1]),
        None,
    )
    if kind == "raster":
        size = int(rng.choice([1, 2, 5, 20, 80]))
        values = rng.lognormal(0, rng.choice([0, 1, 3]), (size, size))
        values[rng.random((size, size)) < rng.choice([0, 0.5, 0.95])] = rng.choice([0, -200])
        grid = place * Affine(1.2 / size, 0, rng.uniform(-0.2, 0.1), 0, -1.2 / size, 1.1)
        options["demand"] = kit.raster(
            folder / "d.tif", values, crs=crs, transform=grid, nodata=-200
        )
        total = kit.zonal_sums(boundary, options["demand"])[0]
    elif kind == "points":
        xy = rng.random((rng.choice([5, 40, 400, 3000]), 2))
        spots = placed(
            shapely.points(np.round(xy * 20) / 20 + 0.0123 if rng.random() < 0.3 else xy)
        )
        weight = rng.lognormal(0, rng.choice([0, 1]), len(xy))
        options |= {"demand": kit.layer(*spots, crs=crs, w=weight), "weight": "w"}
        total = weight[shapely.intersects(territory, spots)].sum()
    elif kind == "areas":
        areas = [shapely.make_valid(placed(random_shape(rng))) for _ in range(3)]
        options |= {"demand": kit.layer(*areas, crs=crs, w=rng.uniform(1, 9, 3)), "weight": "w"}

    options["objective"] = rng.choice(["squared", "distance", "worst"], p=[0.8, 0.14, 0.06])
    options["effort"] = "normal" if rng.random() < 0.05 else "quick"
    options["balance"], options["connected"] = rng.random(2) < 0.15
    if total and rng.random() < 0.12:
        options["max_demand"] = total / options["count"] * rng.uniform(1.02, 2)
    if rng.random() < 0.2:
        xy = rng.uniform(unit.bounds[:2], unit.bounds[2:], (min(options["count"], 3), 2))
        options["depots"] = kit.layer(*placed(shapely.points(xy)), crs=crs)
    return territory, options, total, kind


@pytest.mark.parametrize("seed", sorted({*SEEDS, *ONCE_FAILED}))
def test_random_input_gives_valid_regions_or_a_clear_refusal(seed, tmp_path):
    territory, options, total, kind = random_case(np.random.default_rng(seed), tmp_path)
    try:
        result = kit.run("partition", seed=seed, **options)
    except InputError as error:
        allowed = WHOLE_POINTS if kind == "points" else ()
        if not total or total < 1e-12:  # which is exactextract's rounding
            allowed += ("no demand inside", "does not overlap")
        if options["connected"] and "max_demand" in options:
            allowed += ("No way was found",)
        assert any(cause in str(error) for cause in allowed), error
        return

    kit.assert_partition(result, territory, options["count"])
    demand = result.regions.demand.to_numpy()
    assert (demand[~result.depots.fixed] > 0).all()
    assert demand.max() <= options.get("max_demand", np.inf) * (1 + 1e-9)
    if total:
        assert demand.sum() == pytest.approx(total, rel=1e-5)
    if kind == "raster":
        present = ~result.regions.is_empty
        expected = kit.zonal_sums(result.regions[present], options["demand"])
        assert demand[present] == pytest.approx(expected, rel=1e-4, abs=1e-6 * total)
    if options["connected"]:
        assert kit.detached_pieces(result.regions) == 0
    elif options["balance"] and kind != "points":
        assert result.summary["imbalance"] < 2e-3
    if seed % 6 == 0 and (kind != "points" or demand.all()) and not result.regions.is_empty.any():
        check_later_steps(result, territory, options, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", sorted({*SEEDS[::3], *LIMITED_ONCE_FAILED}))
def test_random_limits_and_sites_hold_or_say_that_they_do_not(seed, tmp_path):
    rng = np.random.default_rng([seed, 2])
    territory, options, total, kind = random_case(rng, tmp_path)
    crs, count = options["boundary"].crs, options["count"]
    options |= {"effort": "quick", "balance": False, "max_demand": None}
    limit = rng.choice(["tolerance", "minimum", "loads", "none"])
    if limit in ("tolerance", "loads"):
        options["balance_within"] = rng.choice([0.02, 0.1, 0.3])
        options["load"] = "@demand,@area" if limit == "loads" and count < 6 else None
    elif limit == "minimum" and total:
        options["min_demand"] = total / count * rng.uniform(0.2, 0.9)
    if rng.random() < 0.5:
        spots = options["boundary"].sample_points(60, rng=seed).explode()
        options["candidates"] = kit.layer(*spots, crs=crs, site=range(60))
    if rng.random() < 0.3:
        width = 1000 * np.sqrt(untidy.ground_km2(options["boundary"]) / count)
        options |= {"objective": "coverage", "within": width * rng.uniform(0.2, 0.8)}
    try:
        result = kit.run("partition", seed=seed, **options)
    except InputError as error:
        allowed = (*WHOLE_POINTS, "no demand inside", "does not overlap")
        assert any(cause in str(error) for cause in allowed), error
        return

    regions, new = result.regions, result.depots[~result.depots.fixed]
    assert len(regions) == count and regions.is_valid.all()
    assert regions.union_all().symmetric_difference(territory).area <= 1e-6 * territory.area
    assert regions.demand.sum() == pytest.approx(total or regions.demand.sum(), rel=1e-5)
    if "candidates" in options and len(new):
        assert new.geom_equals(options["candidates"].geometry[new.site], align=False).all()
    off = abs(regions.demand / regions.demand.mean() - 1).max()
    has_limits = bool(options.get("balance_within") or options.get("min_demand"))
    if not has_limits:
        assert result.summary["limits_met"] is None
    elif result.summary["limits_met"]:
        assert off <= options.get("balance_within", np.inf) + 1e-6
        assert regions.demand.min() >= options.get("min_demand", 0) * (1 - 1e-6)
    else:
        assert kit.warned(result, "The limits are not met")
        assert kind == "points" or options["connected"] or limit == "loads"


def check_later_steps(first, territory, options, rng):
    """Score, improve or split a result again: the ground and its demand stay whole."""
    demand = {name: options[name] for name in ("demand", "weight") if name in options}
    count, step = len(first.regions), rng.choice(["score", "improve", "limit", "split"])
    if step == "score":
        result = kit.run("score", first.regions, depots=first.depots, **demand)
        assert result.summary["over_km2"] == 0
    elif step == "split":
        districts = first.regions.assign(side=first.regions.region_id % 2)
        count = 2 * min(count, 2)
        try:
            result = kit.run(
                "partition", districts, count=2, split_by="side", effort="quick", **demand
            )
        except InputError as error:
            assert "different points" in str(error)
            return
        count -= sum("it has no demand" in warning for warning in result.warnings)
    else:
        changes = {"drop": [1], "lock": [2]} if count > 3 and rng.random() < 0.5 else {}
        limit = rng.uniform(0.05, 0.3) + first.regions.share[0] * bool(changes)
        changes |= {"max_moved": min(limit, 1)} if step == "limit" else {}
        result = kit.run(
            "improve", first.regions, boundary=options["boundary"], **changes, **demand
        )
        assert result.summary["moved"] <= changes.get("max_moved", 1) + 1e-9
        assert (
            "drop" in changes or result.summary["cost"] <= 1.01 * result.summary["old_cost"] + 1e-9
        )
        count -= "drop" in changes
    kit.assert_partition(result, territory, count)
    assert result.summary["demand"] == pytest.approx(first.summary["demand"], rel=1e-5)


@pytest.mark.parametrize("seed", sorted({*SEEDS, *UNTIDY_ONCE_FAILED}))
def test_untidy_input_conserves_ground_demand_and_depots(seed, tmp_path):
    rng = np.random.default_rng([seed, 1])
    crs, place = random_place(rng)
    tool = rng.choice(["partition", "travel", "group", "score", "improve"], p=TOOL_SHARES)
    shapes = untidy.cells(rng) if tool in ("group", "score", "improve") else [random_shape(rng)]
    shapes = untidy.roughened(rng, untidy.placed(np.array(shapes), place), place)
    ground = kit.layer(*shapes, crs=crs)
    options, total = untidy.demand(rng, ground, place, tmp_path)
    kept, spoilt = [], []
    if tool not in ("score", "improve"):
        options |= {"count": int(rng.integers(1, 8)), "effort": "quick"}
        if rng.random() < 0.5:
            options["depots"], kept, spoilt = untidy.depots(rng, ground, place)
            options["count"] = None if rng.random() < 0.5 else len(options["depots"])
    if tool == "improve":  # which would otherwise fill the cracks beside spikes
        options["boundary"] = ground
    if tool == "travel" or (tool != "partition" and rng.random() < 0.4):
        options |= untidy.ways(rng, ground, place, tmp_path)
        if "roads" in options and rng.random() < 0.5:
            options["roads"]["way"] = ["no", *rng.choice(["yes", "no"], 3)]
            options["oneway_field"] = "way"
        if tool != "score" and rng.random() < 0.3:
            options |= {"max_moved": 0.1} if tool == "improve" else {"balance": True}
    try:
        result = kit.run(tool, ground, **options)
    except InputError as error:
        allowed = WHOLE_POINTS if "weight" in options else ()
        allowed += ("have places for only",) if "roads" in options else ()
        assert any(cause in str(error) for cause in allowed), error
        return

    regions = np.array(result.regions.geometry)
    assert shapely.is_valid(regions).all()
    assert shapely.area(regions).sum() == pytest.approx(shapely.area(shapes).sum(), rel=2e-5)
    area_km2 = untidy.ground_km2(ground)
    assert result.regions.area_km2.sum() == pytest.approx(area_km2, rel=1e-4, abs=1e-8)
    if total is None:
        total = len(shapes) if tool == "group" else result.regions.area_km2.sum()
    assert result.regions.demand.sum() == pytest.approx(total, rel=2e-5)
    if "depots" in options:
        used, aside = set(result.depots["name"].dropna()), set(result.set_aside["name"])
        assert sorted([*used, *aside]) == sorted(options["depots"]["name"])
        assert used >= set(kept)
        assert aside >= set(spoilt)
