"""Draw the pictures of the manual that need no QGIS, from the real data.

GOSSIP_PARTITION_DATA=... python -m scripts.make_pictures [NAME ...]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import rasterio
from matplotlib.figure import Figure
from rasterio.plot import plotting_extent

import gossip_partition as gossip
from benchmarks.measure import data_folder
from scripts.make_screens import shrink

IMAGES = Path("docs/images")
DATA = data_folder()
WORLDPOP = "Population: WorldPop, CC BY 4.0."
COUNTRY = f"{WORLDPOP} Outline: Natural Earth."
LAS_PALMAS = f"{WORLDPOP} Boundary: Instituto Geográfico Nacional, CC BY 4.0."
OSM = "Facilities: © OpenStreetMap contributors, ODbL."
SCHOOLS = f"{WORLDPOP} Catchments: Gobierno de Canarias, CC BY 4.0."
MADAGASCAR = f"{WORLDPOP} Areas: BNGRC and OCHA, CC BY-IGO."
CATCHMENTS = DATA / "las_palmas" / "school_catchments.geojson"

Panels = tuple[dict[str, gossip.Result], str]  # results by their captions, and the credit


def files(place: str) -> tuple[Path, Path]:
    return DATA / place / "boundary.geojson", DATA / place / "population.tif"


def balance() -> Panels:
    return {
        "35 regions of equal population": gossip.partition(*files("italy"), 35, balance=True),
        "Equal to within 10%": gossip.partition(*files("italy"), 35, balance_within=0.1),
    }, COUNTRY


def depots() -> Panels:
    facilities = gpd.read_file(DATA / "las_palmas" / "facilities.gpkg")
    hospitals = facilities[facilities.amenity == "hospital"]
    inputs = files("las_palmas")
    return {
        "Today's hospitals": gossip.partition(*inputs, depots=hospitals),
        "With five new sites": gossip.partition(*inputs, len(hospitals) + 5, depots=hospitals),
    }, f"{LAS_PALMAS}\n{OSM}"


def target() -> Panels:
    communes = gpd.read_file(DATA / "madagascar" / "communes.shp")
    result = gossip.travel(
        *files("madagascar"),
        friction=DATA / "madagascar" / "friction.tif",
        candidates=communes.set_geometry(communes.representative_point()),
        within_min=180,
        target=0.8,
    )
    credit = MADAGASCAR.replace(". A", ".\nA") + " Friction: Malaria Atlas Project."
    return {"80% within three hours": result}, credit


def vectors() -> Panels:
    facilities = gpd.read_file(DATA / "las_palmas" / "facilities.gpkg")
    pharmacies = facilities[facilities.amenity == "pharmacy"]
    communes = DATA / "madagascar" / "communes.shp"
    return {
        "Equal numbers of pharmacies": gossip.partition(
            files("las_palmas")[0], pharmacies, 6, balance=True
        ),
        "People counted by commune": gossip.partition(communes, communes, 12, weight="pop"),
    }, f"Boundary: Instituto Geográfico Nacional, CC BY 4.0. {OSM}\n{MADAGASCAR}"


def group() -> Panels:
    communes, options = DATA / "madagascar" / "communes.shp", {"weight": "pop", "count": 22}
    return {
        "22 compact regions": gossip.group(communes, **options),
        "Equal to within 5%": gossip.group(communes, **options, balance_within=0.05),
    }, MADAGASCAR


def districts() -> Panels:
    inputs = DATA / "madagascar" / "districts.shp", files("madagascar")[1]
    result = gossip.partition(*inputs, split_by="district", max_demand=50_000)
    return {"At most 50,000 people each": result}, MADAGASCAR.replace(". A", ".\nA")


def connected() -> Panels:
    inputs = files("las_palmas")
    return {
        "Nearest depot": gossip.partition(*inputs, 20),
        "Connected": gossip.partition(*inputs, 20, connected=True),
    }, LAS_PALMAS


def whole() -> Panels:
    inputs = files("las_palmas")
    roads = DATA / "las_palmas" / "roads.gpkg"
    return {
        "The quickest depot by car": gossip.travel(*inputs, 8, roads=roads),
        "Equal population": gossip.travel(*inputs, 8, roads=roads, balance=True),
    }, f"{LAS_PALMAS} Roads: © OpenStreetMap contributors, ODbL."


def improve() -> Panels:
    people = files("las_palmas")[1]
    return {
        "Scored as they are": gossip.score(CATCHMENTS, people, within=1000),
        "Improved, moving a tenth": gossip.improve(CATCHMENTS, people, max_moved=0.1),
    }, SCHOOLS


def sweep() -> Panels:
    return {"": gossip.sweep(*files("las_palmas"), within=1500, target=0.9)}, LAS_PALMAS


def draw(picture: Callable[[], Panels]) -> None:
    panels, credit = picture()
    size = (7.5, 4.4) if picture is sweep else (4.5 * len(panels), 5.8)
    figure = Figure(figsize=size, layout="constrained")
    for index, (caption, result) in enumerate(panels.items()):
        print(picture.__name__, caption, result.summary, result.warnings)
        axes = result.plot(figure.add_subplot(1, len(panels), index + 1))
        if caption:
            axes.set_title(caption, loc="left")
    figure.supxlabel(credit, fontsize=7, color="0.4")
    save(figure, f"planning-{picture.__name__}")


def travel() -> None:
    friction = DATA / "madagascar" / "friction.tif"
    result = gossip.travel(*files("madagascar"), 30, friction=friction)
    figure = Figure(figsize=(8, 7), layout="constrained")
    regions_axes, times_axes = figure.subplots(1, 2)
    result.plot(regions_axes)
    with tempfile.TemporaryDirectory() as folder:
        result.to_file(Path(folder, "plan.gpkg"))
        with rasterio.open(Path(folder, "plan_travel_time.tif")) as raster:
            minutes, extent = raster.read(1, masked=True), plotting_extent(raster)
    shading = times_axes.imshow(minutes, extent=extent, cmap="YlOrBr", vmax=720)
    result.regions.boundary.plot(ax=times_axes, color="0.2", linewidth=0.4)
    times_axes.set_title("Minutes to the depot", loc="left")
    times_axes.set_axis_off()
    figure.colorbar(shading, shrink=0.5, extend="max")
    credit = f"{COUNTRY}\nFriction: Weiss et al. 2018, Malaria Atlas Project, CC BY."
    figure.supxlabel(f"{credit} Regridding: Rajeev et al. 2020.", fontsize=7, color="0.4")
    save(figure, "travel-madagascar")


def report() -> None:
    """Picture the top of a report, in Chromium."""
    result = gossip.partition(*files("italy"), 35, balance_within=0.1, title="Italy in 35")
    path = IMAGES.absolute() / "report.png"
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        result.to_html(page)
        options = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1016,1345"]
        subprocess.run(["chromium", *options, f"--screenshot={path}", page.as_uri()], check=True)
    shrink(path)


def save(figure: Figure, name: str) -> None:
    figure.savefig(IMAGES / f"{name}.png", dpi=110)
    shrink(IMAGES / f"{name}.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    pictures = balance, depots, target, vectors, connected, whole, improve, sweep, districts, group
    for each in pictures:
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            draw(each)
    for each in (travel, report):
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            each()
