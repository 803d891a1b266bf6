"""`partition` beside weighted k-means, as whole processes from files to GeoPackage."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from . import inputs
from .judge import cost, measure
from .measure import Run, data_folder, faults, peer, print_table, product, timed

OURS, THEIRS = inputs.FOLDER / "ours.gpkg", inputs.FOLDER / "theirs.gpkg"
COUNTRIES = ("italy", "japan", "madagascar")
BEST_SQUARE = {6: 0.02995101, 8: 0.02135910, 16: 0.01039419}
READ_ONCE = """
import rasterio, sys
with rasterio.open(sys.argv[1]) as source:
    for _, window in source.block_windows(1):
        source.read(1, window=window)
"""

# (case, effort, time and cost as shares of the binned peer's), for the plot
Point = tuple[str, str, float, float]


def files(place: str) -> tuple[Path, Path]:
    return data_folder() / place / "boundary.geojson", data_folder() / place / "population.tif"


def median_seconds(runs: list[Run]) -> float:
    return float(np.median([run.seconds for run in runs]))


def time_and_memory(runs: list[Run]) -> str:
    return f"{median_seconds(runs):.2f} s, {max(run.megabytes for run in runs):.0f} MB"


def span(ratios: list[float]) -> str:
    return " to ".join(sorted({f"{min(ratios):.3f}", f"{max(ratios):.3f}"}))


def beside_binned(place: str, count: int, seeds: int, points: list[Point]) -> dict[str, object]:
    """Return one row. The two take turns, so that a change in the machine's load meets both."""
    case, (boundary, raster) = f"{place.title()}, N = {count}", files(place)
    runs: dict[Path, list[Run]] = {THEIRS: [], OURS: []}
    costs: dict[Path, list[float]] = {THEIRS: [], OURS: []}
    errors: dict[Path, list[float]] = {THEIRS: [], OURS: []}
    for seed in range(seeds):
        runs[THEIRS].append(peer("binned", THEIRS, boundary, raster, count, 10, seed))
        runs[OURS].append(product(OURS, boundary, raster, "-n", count, "--seed", seed))
        for result in runs:
            costs[result].append(cost(result, raster))
            errors[result].append(measure(result, boundary, raster)["demand_error"])
    their_seconds, their_cost = median_seconds(runs[THEIRS]), float(np.median(costs[THEIRS]))
    seconds, ratios = median_seconds(runs[OURS]), [ours / their_cost for ours in costs[OURS]]
    quick = product(OURS, boundary, raster, "-n", count, "--effort", "quick")
    points.append((case, "normal", seconds / their_seconds, max(ratios)))
    points.append((case, "quick", quick.seconds / their_seconds, cost(OURS, raster) / their_cost))
    return {
        "Case": case,
        "Peer": time_and_memory(runs[THEIRS]),
        "Gossip": time_and_memory(runs[OURS]),
        "Faster by": f"{their_seconds / seconds:.2f}×",
        "Cost ratio": span(ratios),
        "Worst total, peer": f"{max(errors[THEIRS]):.1%} off",
        "Worst total, gossip": f"{max(errors[OURS]):.4%} off",
    }


def binned(points: list[Point]) -> None:
    rows = [beside_binned(place, count, 5, points) for count in (20, 100) for place in COUNTRIES]
    title = "Against ten starts on bins; seeds 0 to 4, median times, costs over the peer's median"
    print_table(title, rows)


def beside_every_cell(
    case: str, boundary: Path, raster: Path, count: int, starts: int, seeds: int
) -> dict[str, object]:
    """Return one row: the peer, then the product on each seed, then the product at quick effort."""
    theirs = peer("kmeans", THEIRS, boundary, raster, count, starts)
    their_cost = cost(THEIRS, raster)
    runs, costs = [], []
    for seed in range(seeds):
        runs.append(product(OURS, boundary, raster, "-n", count, "--seed", seed))
        costs.append(cost(OURS, raster) / their_cost)
    verdict = faults(OURS, boundary, raster)
    quick = product(OURS, boundary, raster, "-n", count, "--effort", "quick")
    quick_cost = cost(OURS, raster) / their_cost
    seconds = median_seconds(runs)
    return {
        "Case": case,
        "Peer": f"{theirs.seconds:.1f} s, {theirs.megabytes:.0f} MB",
        "Gossip": f"{seconds:.1f} s, {max(run.megabytes for run in runs):.0f} MB",
        "Faster by": f"{theirs.seconds / seconds:.1f}×",
        "Cost ratio": span(costs),
        "Quick": f"{quick.seconds:.1f} s, {quick_cost:.3f}",
        "Judge": verdict,
    }


def countries(_: list[Point]) -> None:
    rows = [
        beside_every_cell(f"{place.title()}, N = {count}", *files(place), count, 10, 5)
        for count in (100, 20, 10)
        for place in COUNTRIES
    ]
    print_table("At 1 km, against ten starts on every cell; seeds 0 to 4", rows)


def large(_: list[Point]) -> None:
    boundary, raster = files("italy")
    rows = [
        beside_every_cell(
            "32 million cells, N = 100", boundary, inputs.subdivided(raster, 4), 100, 1, 1
        ),
        beside_every_cell("Italy, N = 1,000", boundary, raster, 1000, 1, 1),
    ]
    print_table("Against one start on every cell", rows)


def scale(_: list[Point]) -> None:
    boundary, raster = files("italy")
    huge, rows = inputs.subdivided(raster, 15), []

    def add(case: str, yardstick: str, base: float, *arguments: object) -> float:
        run = product(OURS, *arguments)
        rows.append(
            {
                "Case": case,
                "Gossip": f"{run.seconds:.1f} s, {run.megabytes:.0f} MB",
                "Against": f"{run.seconds / base:.1f}× {yardstick} ({base:.1f} s)",
                "Converged": run.summary["converged"],
            }
        )
        return run.seconds

    read = timed("-c", READ_ONCE, huge).seconds
    add("447 million cells", "reading it once", read, boundary, huge, "-n", 100)
    plain = product(OURS, boundary, raster, "-n", 100).seconds
    for count in (1000, 5000):
        add(f"N = {count:,}", "N = 100", plain, boundary, raster, "-n", count)
    rows[-1]["Converged"] = f"{rows[-1]['Converged']}; {faults(OURS, boundary, raster)}"
    add("Balanced, N = 500", "N = 100", plain, boundary, raster, "-n", 500, "--balance")
    rough = product(OURS, inputs.wiggled(boundary, 100_000), raster, "-n", 100).seconds
    coast = inputs.wiggled(boundary, 1_000_000)
    add("A million vertices", "100,000 vertices", rough, coast, raster, "-n", 100)
    fine = product(OURS, boundary, inputs.subdivided(raster, 2), "-n", 100)
    yardstick = f"1.9 million populated cells, {fine.megabytes:.0f} MB"
    spots = inputs.scattered(raster, 1_000_000)
    add(
        "A million points",
        yardstick,
        fine.seconds,
        boundary,
        spots,
        "--weight",
        "weight",
        "-n",
        100,
    )
    for place in ("italy", "japan"):
        squared = product(OURS, *files(place), "-n", 100)
        case = f"{place.title()}, `distance`"
        add(case, "`squared`", squared.seconds, *files(place), "-n", 100, "--objective", "distance")
        mean_m = gpd.read_file(OURS, layer="run").mean_m[0]
        rows[-1]["Against"] += f"; mean distance {mean_m / squared.summary['mean_m']:.3f}×"
    print_table("Italy and N = 100, unless stated", rows)


def square(_: list[Point]) -> None:
    grid = (np.mgrid[:1000, :1000].reshape(2, -1).T + 0.5) / 1000 - 0.5
    rows = []
    for count, best in BEST_SQUARE.items():
        product(OURS, inputs.square(), "-n", count)
        sites = shapely.get_coordinates(gpd.read_file(OURS, layer="depots").geometry) / 1000
        found = np.min([((grid - site) ** 2).sum(axis=1) for site in sites], axis=0).mean()
        rows.append(
            {"N": count, "Cost": f"{found:.8f}", "Over the best known": f"{found / best - 1:.3%}"}
        )
    print_table("The unit square, uniform", rows)


def plot(points: list[Point], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for effort, colour in (("normal", "#1f5fa8"), ("quick", "#d98e32")):
        speed, ratio = np.array([point[2:] for point in points if point[1] == effort]).T
        axes.scatter(1 / speed, ratio, color=colour, label=f"{effort} effort", zorder=3)
    axes.scatter([1], [1], color="black", marker="x", label="binned k-means", zorder=3)
    axes.axhline(1, color="0.7")
    axes.axvline(1, color="0.7")
    axes.set(xlabel="Times as fast as binned k-means", ylabel="Cost as a share of binned k-means'")
    axes.legend()
    figure.savefig(path, dpi=110)


PARTS: dict[str, Callable[[list[Point]], None]] = {
    "binned": binned,
    "countries": countries,
    "large": large,
    "scale": scale,
    "square": square,
}
