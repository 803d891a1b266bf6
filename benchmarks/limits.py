"""Limits that are hard to meet: districts, many existing depots, connection and several loads.

python -m benchmarks.limits [districts] [depots] [hard]
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

import gossip_partition as gossip
from gossip_partition.feedback import Feedback

from .inputs import FOLDER, scattered
from .measure import data_folder, print_table, product
from .plane import files

OURS = FOLDER / "limits.gpkg"
SEEDS = 3


def districts() -> None:
    """Score `group` against proven optima: each region from its best centre area."""
    folder, rows = data_folder() / "benchmarks", []
    cases = pd.read_csv(folder / "best.csv").rename(columns={"count": "regions"})
    for case in cases[cases.problem == "districts"].itertuples():
        given = folder / case.file, "--weight", "pop", "-n", case.regions
        plain, excess, runs = product(OURS, *given, tool="group"), [], []
        for seed in range(SEEDS):
            runs.append(
                product(OURS, *given, "--balance-within", case.limit, "--seed", seed, tool="group")
            )
            areas = gpd.read_file(OURS, layer="areas", ignore_geometry=True).groupby("region_id")
            costs = [
                own["pop"] @ cdist(*[own[["px", "py"]] / 1e6] * 2, "sqeuclidean")
                for _, own in areas
            ]
            excess.append(sum(cost.min() for cost in costs) / case.best - 1)
        seconds = np.median([run.seconds for run in runs])
        rows.append(
            {
                "Case": f"{case.file[:-5].replace('_', ', by ')}, N = {case.regions}",
                "Largest imbalance": f"{max(run.summary['imbalance'] for run in runs):.3%}",
                "Above the optimum: mean, worst": f"{np.mean(excess):.2%}, {max(excess):.2%}",
                "Time": f"{seconds:.1f} s, {seconds / plain.seconds:.1f}× unbalanced",
            }
        )
    print_table(f"Districts within 0.5%, over {SEEDS} seeds", rows)


def sites(count: int) -> gpd.GeoDataFrame:
    """Return synthetic depots in Italy, each with a capacity of one to five parts."""
    boundary, raster = files("italy")
    points = gpd.read_file(scattered(raster, 4000))
    points = points[points.within(gpd.read_file(boundary).union_all())][:count]
    return points.assign(beds=np.random.default_rng(0).integers(1, 6, count) * 1e8 / count)


def depots() -> None:
    rows, layer = [], FOLDER / "depots.gpkg"
    for count in (100, 500, 2000):
        sites(count).to_file(layer)
        free = product(OURS, *files("italy"), "-n", count, "--balance")
        row = {"Depots": f"{count:,}", "Free": f"{free.seconds:.1f} s"}
        for name, flags in (("Existing, equal", ()), ("By capacity", ("--capacity-field", "beds"))):
            run = product(OURS, *files("italy"), "--depots", layer, "--balance", *flags)
            row[name] = f"{run.seconds:.1f} s, within {run.summary['imbalance']:.3%}"
        rows.append(row)
    print_table("Balance around synthetic depots in Italy", rows)


def customers(count: int) -> gpd.GeoDataFrame:
    """Return synthetic customers in twelve towns, some of which spend far more."""
    rng = np.random.default_rng(1)
    towns, town = rng.uniform(0.2, 0.8, (12, 2)), rng.integers(12, size=count)
    xy = np.clip(rng.normal(towns[town], 0.05), 0.01, 0.99) + np.array([10, 60])
    sales = rng.lognormal(5 + town / 12, 1).round()
    return gpd.GeoDataFrame({"sales": sales}, geometry=shapely.points(xy), crs=4326)


def hard() -> None:
    """Time the calls alone, and the longest that each would take to notice a request to stop."""
    data, box = data_folder(), gpd.GeoSeries([shapely.box(10, 60, 11, 61)], crs=4326)
    facilities = gpd.read_file(data / "las_palmas" / "facilities.gpkg")
    joined: dict[str, Any] = {"balance": True, "connected": True}
    cases: dict[str, Callable[[], gossip.Result]] = {
        "Las Palmas' 26 hospitals, connected": lambda: gossip.partition(
            *files("las_palmas"), depots=facilities[facilities.amenity == "hospital"], **joined
        ),
        "1,500 synthetic customers in 60 regions": lambda: gossip.partition(
            box, customers(1500), 60, balance=True
        ),
        "Madagascar's communes in 22, within 5% on people and count": lambda: gossip.group(
            data / "madagascar" / "communes.shp",
            count=22,
            weight="pop",
            load="pop,@count",
            balance_within=0.05,
        ),
        "2,000 existing depots in Italy": lambda: gossip.partition(
            *files("italy"), depots=many, balance=True
        ),
    }
    rows, many = [], sites(2000)
    for name, call in cases.items():
        moments = [time.perf_counter()]
        with mock.patch.object(
            Feedback, "check", lambda _, seen=moments: seen.append(time.perf_counter())
        ):
            summary = call().summary
        rows.append(
            {
                "Case": name,
                "Imbalance": f"{summary['imbalance']:.2%}",
                "Time": f"{moments[-1] - moments[0]:.1f} s",
                "Longest wait to cancel": f"{np.diff(moments).max():.1f} s",
            }
        )
    print_table("Hard limits", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    FOLDER.mkdir(parents=True, exist_ok=True)
    for part in (districts, depots, hard):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
