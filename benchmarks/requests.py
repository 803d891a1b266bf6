"""Slow requests, each against a simpler run on the same ground, and equal counts against a peer.

python -m benchmarks.requests [NAME ...] [--quick]

Times are the CPU seconds of whole processes. A new case is one more row in `list_requests`.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd

from .inputs import FOLDER, customers, friction_from_land_cover, outline_of_points
from .measure import Run, data_folder, print_table, product, timed
from .plane import files
from .voronoi import in_metres, read_territory

OURS = FOLDER / "requests.gpkg"
PEER = "equal-counts"
PEER_STARTS = (1, 10)  # the fewest, and its default


class Command(NamedTuple):
    tool: str
    inputs: Callable[[], tuple]  # called only if the command runs, since some take time to make
    flags: str


class Request(NamedTuple):
    title: str
    command: Command
    plain: Command
    target: float  # the most that it should take, as a multiple of the plain run


def among_customers(count: int, flags: str) -> Command:
    boundary, raster = files("italy")
    return Command("partition", lambda: (boundary, customers(boundary, raster, count)), flags)


def in_country(name: str, flags: str) -> Command:
    return Command("partition", lambda: files(name), flags)


def list_malawi_inputs() -> tuple:
    """Return Malawi's sample with its ten facilities, and its land cover and roads as friction."""
    data = data_folder() / "malawi"
    friction = friction_from_land_cover(data / "land_cover_merged.tif", data / "scenario.csv")
    ground = data / "zones.gpkg", data / "population.tif"
    return *ground, "--friction", friction, "--depots", data / "facilities.gpkg"


def list_centre_inputs() -> tuple:
    data = data_folder() / "sao_paulo"
    return outline_of_points(data / "centre_hexagons.csv"), data / "population.tif"


def list_centre_inputs_by_road() -> tuple:
    return *list_centre_inputs(), "--roads", data_folder() / "sao_paulo" / "centre.osm.pbf"


def list_requests() -> dict[str, Request]:
    by_sales = "-n 50 --weight sales"
    plain = among_customers(10_000, by_sales)
    balanced = among_customers(10_000, f"{by_sales} --balance-within 0.05")
    return {
        "sales": Request("10,000 customers in 50, within 5% on sales", balanced, plain, 4),
        "two-loads": Request(
            "The same, within 10% on sales and count",
            among_customers(10_000, f"{by_sales} --balance-within 0.1 --load sales,@count"),
            plain,
            8,
        ),
        "many-customers": Request(
            "100,000 customers within 5%, against 10,000",
            among_customers(100_000, balanced.flags),
            balanced,
            10,
        ),
        "gambia": Request(
            "The Gambia in 12, connected and equal",
            in_country("gambia", "-n 12 --balance --connected"),
            in_country("gambia", "-n 12"),
            6,
        ),
        "coverage": Request(
            "Three new sites in Malawi by coverage, against mean time",
            Command("travel", list_malawi_inputs, "-n 13 --objective coverage --within-min 120"),
            Command("travel", list_malawi_inputs, "-n 13"),
            4,
        ),
        "many-depots": Request(
            "2,000 free balanced depots in Italy, against 100",
            in_country("italy", "-n 2000 --balance"),
            in_country("italy", "-n 100 --balance"),
            15,
        ),
        "osm": Request(
            "Central São Paulo by road from an .osm.pbf, against straight lines",
            Command("travel", list_centre_inputs_by_road, "-n 8"),
            Command("partition", list_centre_inputs, "-n 8"),
            3,
        ),
    }


@cache
def run(command: Command, *more_flags: str) -> Run:
    return product(OURS, *command.inputs(), *command.flags.split(), *more_flags, tool=command.tool)


def measure_request(request: Request, with_quick: bool) -> dict[str, object]:
    ours = run(request.command)
    row = {
        "Request": request.title,
        "CPU": f"{ours.cpu_seconds:.1f} s, {ours.megabytes:,.0f} MB",
        "Ratio": f"{ours.cpu_seconds / run(request.plain).cpu_seconds:.1f}×",
        "Target": f"{request.target:g}×",
        "Cost": f"{ours.summary['cost']:.4g}",
        "Limits met": ours.summary.get("limits_met"),
        "Converged": ours.summary["converged"],
    }
    if with_quick:
        quick = run(request.command, "--effort", "quick")
        extra_cost = quick.summary["cost"] / ours.summary["cost"] - 1
        row["With quick"] = f"{quick.cpu_seconds:.1f} s, cost {extra_cost:+.1%}"
        row["Limits met with quick"] = quick.summary.get("limits_met")
    return row


def measure_about_centroids(boundary: Path, points: Path) -> float:
    """Return the cost of our last regions if depots could stand in the sea, as the peer's may."""
    crs = in_metres(read_territory(str(boundary))).crs
    places = gpd.read_file(points).to_crs(crs).geometry
    regions = gpd.read_file(OURS, layer="regions").to_crs(crs)
    region = regions.sindex.nearest(places, return_all=False)[1]
    xy = places.get_coordinates()
    return float(((xy - xy.groupby(region).transform("mean")) ** 2).sum(axis=1).mean())


def compare_equal_counts() -> None:
    count = 50
    command = among_customers(10_000, f"-n {count} --balance")
    ours = run(command)
    about_centroids = measure_about_centroids(*command.inputs())
    rows = []
    for starts in PEER_STARTS:
        OURS.unlink(missing_ok=True)
        peer = timed("-m", "benchmarks.equal_counts", *command.inputs(), OURS, count, starts)
        rows.append(
            {
                "Starts": starts,
                "Peer": f"{peer.cpu_seconds:.1f} s",
                "Gossip": f"{ours.cpu_seconds:.1f} s",
                "Faster by": f"{peer.cpu_seconds / ours.cpu_seconds:.1f}×",
                "Cost ratio": f"{ours.summary['cost'] / float(peer.printed):.3f}",
                "About centroids": f"{about_centroids / float(peer.printed):.3f}",
            }
        )
    print_table("10,000 customers in 50 equal regions, against k-means-constrained", rows)


def main() -> None:
    requests = list_requests()
    names = [*requests, PEER]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.requests", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--quick", action="store_true", help="also run each with --effort quick")
    arguments = parser.parse_args()
    chosen = arguments.names or names
    if unknown := set(chosen) - set(names):
        parser.error(f"no such request: {', '.join(sorted(unknown))}")
    FOLDER.mkdir(parents=True, exist_ok=True)
    rows = [measure_request(requests[name], arguments.quick) for name in chosen if name != PEER]
    if rows:
        print_table("Slow requests", rows)
    if PEER in chosen:
        compare_equal_counts()


if __name__ == "__main__":
    main()
