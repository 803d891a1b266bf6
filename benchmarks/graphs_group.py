"""How the time of `group` grows from 5,000 to 50,000 synthetic areas.

    python -m benchmarks.graphs_group

The areas are Voronoi cells with uneven demand. Only the call is timed, without start-up and files,
which would flatter the ratio.
"""

from __future__ import annotations

import time
import warnings

import geopandas as gpd
import numpy as np
import shapely

import gossip_partition

SIZES = (5_000, 50_000)
MOST_RATIO = 15
CASES = (  # the regions at each size, and whether they are balanced
    ((22, 22), False),
    ((22, 22), True),
    ((50, 500), True),
)


def synthetic_areas(count: int) -> gpd.GeoDataFrame:
    """Return areas in a square of 200 km, half of them crowded into eight towns."""
    rng = np.random.default_rng(count)
    towns = rng.uniform(0.15, 0.85, (8, 2))[rng.integers(8, size=count // 2)]
    points = np.vstack([rng.normal(towns, 0.03), rng.random((count - len(towns), 2))])
    west, south, side = 400_000, 5_000_000, 200_000
    square = shapely.box(west, south, west + side, south + side)
    seeds = shapely.multipoints(np.clip(points, 0, 1) * side + (west, south))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), square)
    return gpd.GeoDataFrame({"pop": rng.lognormal(7, 0.7, len(cells))}, geometry=cells, crs=32632)


def main() -> int:
    warnings.simplefilter("ignore", UserWarning)
    layers = [synthetic_areas(size) for size in SIZES]
    gossip_partition.group(synthetic_areas(100), count=2)  # imports
    print(f"{'areas':>7}{'regions':>9}{'balanced':>10}{'imbalance':>11}{'seconds':>9}{'ratio':>7}")
    ratios = []
    for counts, balance in CASES:
        times = []
        for areas, count in zip(layers, counts, strict=True):
            start = time.perf_counter()
            result = gossip_partition.group(areas, count=count, weight="pop", balance=balance)
            times.append(time.perf_counter() - start)
            print(
                f"{len(areas):>7}{count:>9}{'yes' if balance else 'no':>10}"
                f"{result.summary['imbalance']:>11.2%}{times[-1]:>9.1f}"
                f"{times[-1] / times[0]:>7.1f}",
                flush=True,
            )
        ratios.append(times[-1] / times[0])
    print(f"The largest ratio is {max(ratios):.1f} (target {MOST_RATIO}).")
    return max(ratios) > MOST_RATIO


if __name__ == "__main__":
    raise SystemExit(main())
