"""Spikes, slivers and rounding lose nothing, and a result that does not add up is not written."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import Polygon, box

from gossip_partition import InputError
from gossip_partition.demand.vector import PointDemand
from gossip_partition.inputs.demand import DemandSource
from gossip_partition.spaces.figures import Figures
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run

HALVES = layer(box(0, 0, 5000, 10_000), box(5000, 0, 10_000, 10_000))


def tools(folder, bounds=SQUARE.bounds, crs=kit.LOCAL):
    friction = kit.raster(folder / "friction.tif", np.full((20, 20), 0.01), bounds, crs)
    counted = {"count": 2, "effort": "quick"}
    return {
        "partition": counted,
        "group": counted,
        "travel": counted | {"friction": friction},
        "sweep": {"max_count": 2, "effort": "quick"},
        "simulate": {"max_steps": 3},
        "improve": {},
        "score": {},
    }


every_tool = pytest.mark.parametrize(
    "tool", ["partition", "group", "travel", "sweep", "simulate", "improve", "score"]
)


def spiked():
    """Return a valid polygon with a hairline spike, which `shapely.segmentize` drops whole."""
    return Polygon(
        [(10, 45), (11, 45), (11, 46), (10.4, 46.32), (10.1, 46.8), (10.6, 46.0), (10, 46)]
    )


@every_tool
def test_a_polygon_with_a_hairline_spike_keeps_its_demand(tool, tmp_path):
    areas, bounds = layer(spiked(), box(9, 45, 10, 46), crs=4326), (9, 45, 11, 47)
    people = kit.raster(tmp_path / "people.tif", np.ones((20, 20)), bounds, 4326)
    options = tools(tmp_path, bounds, 4326)[tool]
    given = {"regions" if tool == "simulate" else "boundary": areas}
    inputs = (None,) if tool == "simulate" else (areas,)
    options |= given if tool == "simulate" else {}
    result = run(tool, *inputs, demand=people, **options)
    assert result.summary["demand"] == pytest.approx(100 * (1 + spiked().area), rel=1e-5)


@pytest.mark.parametrize("crs", [4326, 32632])
@pytest.mark.parametrize("width", [1e-14, 1e-9, 1e-7, 1e-5])
def test_spiked_and_hairline_demand_polygons_keep_their_demand(crs, width):
    sliver = Polygon([(9.1, 45.1), (10.9, 45.8), (10.9, 45.8 + width)])
    demand = layer(spiked(), sliver, crs=4326, w=[5, 3])
    ground = layer(box(8, 44, 12, 48), crs=4326).to_crs(crs)
    result = run("partition", ground, demand, 5, weight="w", effort="quick")
    assert result.summary["demand"] == pytest.approx(8, rel=1e-5)


def fishnet(kind):
    step = 1 / 70
    x, y = (each.ravel() for each in np.meshgrid(*np.array([[7.3], [51.1]]) + np.arange(12) * step))
    if kind == "bricks":
        x = x + np.arange(len(x)) // 12 % 2 * step / 3
    if kind == "decimals":
        x, y = x.round(6), y.round(6)
    return layer(*box(x, y, x + step, y + step), crs=4326)


@pytest.mark.parametrize("kind", ["floats", "bricks", "decimals"])
def test_cells_whose_sides_differ_by_rounding_form_whole_regions(kind):
    cells = fishnet(kind)
    assert shapely.get_num_geometries(cells.union_all()) > 1
    for tool in ("group", "partition"):
        regions = run(tool, cells, count=3, effort="quick").regions
        assert shapely.get_num_geometries(regions.union_all()) == 1
        assert tool == "partition" or regions.parts.max() == 1
        assert not any(part.interiors for part in regions.explode().geometry)
    assert len(run("score", cells.drop(index=65)).gaps) == 1
    assert run("improve", cells.iloc[:60]).regions.union_all().geom_type == "Polygon"


@every_tool
@pytest.mark.parametrize("figure", ["demand", "area_km2"])
@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_regions_that_do_not_add_up_are_refused(tool, figure, factor, tmp_path, monkeypatch):
    measure = Figures.of

    def faulty(*arguments):
        figures = measure(*arguments)
        return replace(figures, **{figure: getattr(figures, figure) * factor})

    monkeypatch.setattr(Figures, "of", faulty)
    with pytest.raises(InputError, match=f"The regions add up to an? {figure[:4]}"):
        run(tool, HALVES, **tools(tmp_path)[tool])


def test_score_notices_lost_demand_among_gaps_and_overlaps(monkeypatch):
    regions = layer(box(0, 0, 5000, 10_000), box(4000, 0, 9000, 10_000))
    people = points([[1000, 1], [4500, 1], [8000, 1], [9500, 1]])
    assert run("score", regions, people, boundary=layer(SQUARE)).summary["demand"] == 4
    sample = PointDemand.sample
    monkeypatch.setattr(PointDemand, "sample", lambda *given: sample(*given).take(np.arange(2)))
    with pytest.raises(InputError, match="add up to a demand of 2, but"):
        run("score", regions, people, boundary=layer(SQUARE))


def test_demand_that_is_lost_between_districts_is_refused(monkeypatch):
    split = DemandSource.split

    def faulty(source, districts):
        source._weight = source._weight / 2
        return split(source, districts)

    monkeypatch.setattr(DemandSource, "split", faulty)
    with pytest.raises(InputError, match="add up to a demand of 1, but"):
        run("partition", HALVES.assign(k=[1, 2]), points([[9, 9], [9000, 9]]), 1, split_by="k")
