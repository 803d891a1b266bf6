"""Who belongs where, names, comparisons and hand-outs."""

import csv
import shutil
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import gossip_partition
from gossip_partition import InputError
from gossip_partition.cli import main
from gossip_partition.results.neighbours import find_neighbours
from tests.released.test_formats import STORED
from tests.tools.kit import layer, points, run
from tests.tools.test_load_limits import BOX, GRID, STREETS, customers

HOSTILE = '=1+1 <b>"A" & B</b>'
KML = "{http://www.opengis.net/kml/2.2}"


@pytest.mark.parametrize("tool", ["partition", "travel", "group", "improve", "score"])
def test_each_customer_is_listed_in_the_region_that_holds_it(tool):
    demand = pd.concat([customers(80), points([(-500, 0)], sales=[5])], ignore_index=True)
    options = {"count": 3} if tool in ("partition", "travel", "group") else {}
    options |= {"roads": STREETS, "speed": 30, "cell_size": 200} if tool == "travel" else {}
    ground = {"group": GRID, "score": GRID}.get(tool, BOX)
    options |= {"add": 2} if tool == "improve" else {}
    result = run(tool, ground, demand, weight="sales", **options)
    listed, regions = result.assignments, result.regions.set_index("region_id")
    assert listed.sales.tolist() == demand.sales.tolist()
    assert listed.region_id.isna().tolist() == [False] * 80 + [True]
    listed = listed[:80]
    assert listed.intersects(regions.geometry[listed.region_id], align=False).all()
    depots = result.depots.set_index("region_id").geometry[listed.region_id]
    assert listed.dist_m.to_numpy() == pytest.approx(listed.distance(depots, align=False), abs=0.1)
    held, by_region = regions[regions.points > 0], listed.groupby("region_id")
    assert held.points.tolist() == by_region.size().tolist()
    assert held.far_m.to_numpy() == pytest.approx(by_region.dist_m.max(), abs=0.1)
    if tool == "travel":
        mean = np.average(listed.minutes, weights=listed.sales)
        assert mean == pytest.approx(result.summary["mean_min"])


def test_very_many_customers_are_listed_on_request(monkeypatch):
    monkeypatch.setattr("gossip_partition.results.outcome.MOST_LISTED", 10)
    result = run("partition", BOX, customers(11), 2)
    assert result.regions.points.sum() == 11 and not hasattr(result, "assignments")
    assert len(run("partition", BOX, customers(11), 2, list_all=True).assignments) == 11


def test_a_polygon_goes_with_the_region_that_holds_most_of_it():
    halves = layer(shapely.box(0, 0, 5000, 10_000), shapely.box(5000, 0, 10_000, 10_000))
    demand = layer(shapely.box(4000, 0, 8000, 1000), shapely.box(0, 0, 100, 100))
    assert run("score", halves, demand).assignments.region_id.tolist() == [2, 1]


def test_a_customer_table_alone_is_enough(tmp_path):
    table = customers(60).to_crs(4326)
    table = pd.DataFrame({"lon": table.geometry.x, "lat": table.geometry.y, "Sales": table.sales})
    table.to_csv(source := tmp_path / "customers.csv", index=False)
    output = tmp_path / "plan.gpkg"
    flags = "-n", "3", "--weight", "sales", "--title", "North/South", "--export", ".csv"
    assert main(["partition", str(source), *flags, "-o", str(output)]) == 0
    regions, depots = (gpd.read_file(output, layer=name) for name in ("regions", "depots"))
    assert (regions.points.sum(), regions.demand.sum()) == (60, pytest.approx(table.Sales.sum()))
    listed = pd.read_csv(tmp_path / "North_South.csv")
    own = depots.set_index("region_id").loc[listed.region_id]
    metres = Geod(ellps="WGS84").inv(listed.lon, listed.lat, own.lon, own.lat)[2]
    assert listed.dist_m.to_numpy() == pytest.approx(metres, rel=1e-4)
    with pytest.raises(InputError, match="all at one place"):
        run("partition", table[:1], count=1)


def test_regions_take_their_depots_names_and_lose_no_field():
    sites = points([(1000, 1000), (9000, 9000)], name=["West", "East"], code=[7, 8], lon=["a", "b"])
    result = run("partition", BOX, depots=sites, count=3)
    assert {"West", "East"} < set(result.regions["name"])
    assert sorted(result.depots["lon_1"].dropna()) == ["a", "b"]
    assert result.depots.lon.to_numpy() == pytest.approx(result.depots.to_crs(4326).geometry.x)
    coded = run("partition", BOX, depots=sites, name_field="CODE", title=HOSTILE)
    assert sorted(coded.regions["name"]) == ["7", "8"]
    assert sorted(coded.depots["name_1"]) == ["East", "West"]
    assert "&lt;b&gt;" in coded.to_html() and "<b>" + '"A"' not in coded.to_html()
    with pytest.raises(InputError, match="no field 'town'"):
        run("partition", BOX, depots=sites, name_field="town")


def test_two_plans_are_compared_whatever_their_ids():
    def cut(at, ids):
        return layer(
            shapely.box(0, 0, at, 10_000), shapely.box(at, 0, 10_000, 10_000), region_id=ids
        )

    demand = customers(200)
    result = run("score", cut(6000, [1, 2]), demand, against=cut(5000, [9, 1]).to_crs(4326))
    moves = demand.geometry.x.between(5000, 6000)
    assert result.summary["moved"] == pytest.approx(moves.mean())
    assert result.assignments.changed.tolist() == moves.tolist()
    assert result.changes.query("demand > 0")[["from_id", "to_id"]].values.tolist() == [[1, 1]]
    other = run("score", cut(5000, [1, 2]), demand).summary
    assert result.comparison.set_index("figure").against["mean_m"] == pytest.approx(
        other["mean_m"], rel=1e-4
    )
    assert result.against.paired_id.tolist() == [1, 2]
    assert "Region 1 (now Region 2)" in result.to_html()


def test_handouts_keep_text_as_text(tmp_path):
    sites = points([(1000, 1000), (9000, 9000)], name=[HOSTILE, "São"])
    demand = customers(20).assign(note=HOSTILE, code="007")
    files = [tmp_path / f"plan.{ending}" for ending in ("xlsx", "kml", "csv")]
    result = run("partition", BOX, demand, depots=sites, title=HOSTILE, export=files)
    book = openpyxl.load_workbook(files[0])
    assert book.sheetnames == ["summary", "regions", "depots", "assignments", "fields"]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    sheets = pd.read_excel(files[0], None, dtype={"code": str})
    assert sheets["regions"].demand.tolist() == result.regions.demand.tolist()
    assert sheets["depots"].lat.tolist() == pytest.approx(result.depots.lat)
    assert set(sheets["assignments"].region) == {HOSTILE, "São"}
    assert set(sheets["assignments"].code) == {"007"}
    root = ElementTree.parse(files[1])
    assert [name.text for name in root.iter(f"{KML}name")].count(HOSTILE) == 3
    assert len({style.findtext(f"{KML}color") for style in root.iter(f"{KML}PolyStyle")}) == 2
    drawn = gpd.read_file(files[1], layer="Regions").to_crs(BOX.crs)
    assert drawn.area.to_numpy() == pytest.approx(result.regions.area, rel=1e-4)
    with files[2].open(encoding="utf-8-sig") as file:
        assert {row["note"] for row in csv.DictReader(file)} == {f"'{HOSTILE}"}


def test_an_ending_that_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match="ends in .xlsx or .kml or .csv"):
        run("partition", BOX, count=2, export=tmp_path / "plan.pdf")
    with pytest.raises(InputError, match="ends in .xlsx or .csv"):
        run("sweep", BOX, max_count=2, export=tmp_path / "plan.kml")


def test_a_stored_result_of_format_1_is_handed_out(tmp_path):
    stored, book = shutil.copy(STORED, tmp_path), str(tmp_path / "plan.xlsx")
    assert main(["export", stored, book, "--export", str(tmp_path / "plan.kml")]) == 0
    sheets, depots = pd.read_excel(book, None), gpd.read_file(stored, layer="depots")
    assert "Clinic" in sheets["regions"]["name"].tolist()
    assert sheets["depots"].lon.to_numpy() == pytest.approx(depots.to_crs(4326).geometry.x)
    assert main(["export", stored, book]) == 2
    assert gossip_partition.read(stored).depots.geom_equals(depots).all()


@pytest.mark.parametrize(
    "options",
    [
        {"add": 1, "balance_within": 0.2},
        {"max_moved": 0.1},
        {"add": 1, "roads": STREETS, "speed": 30, "cell_size": 250},
    ],
)
def test_improve_keeps_the_areas_of_a_result_whole(tmp_path, options):
    run("group", GRID, count=4).to_file(stored := tmp_path / "plan.gpkg")
    result = run("improve", stored, customers(400), **options)
    dissolved = result.areas.dissolve("region_id").geometry
    assert dissolved.symmetric_difference(result.regions.geometry, align=False).area.max() < 1e-3
    assert 0 < result.summary["moved"] <= options.get("max_moved", 1)
    assert result.regions.parts.max() == 1
    assert result.summary["limits_met"] is (True if "balance_within" in options else None)


def test_a_layer_of_the_users_is_only_in_the_way_of_one_that_is_made(tmp_path):
    path = str(tmp_path / "work.gpkg")
    customers(9).to_file(path, layer="assignments")
    BOX.to_file(path, layer="outline")
    command = ["partition", path, "-n", "2", "-o", path, "--overwrite"]
    assert main(command) == 0
    assert main([*command, "--layer", "outline", path, "--demand-layer", "assignments"]) == 2
    assert len(gpd.read_file(path, layer="assignments")) == 9


def test_regions_that_face_each_other_across_water_are_neighbours():
    islands = shapely.box(np.arange(3) * 30, 0, np.arange(3) * 30 + 10, 10)
    assert {(0, 1), (1, 2)} <= set(map(tuple, find_neighbours(islands).tolist()))
