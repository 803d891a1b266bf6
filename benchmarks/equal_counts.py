"""The peer for equal counts: `k-means-constrained`, then each point's region in a GeoPackage.

python -m benchmarks.equal_counts BOUNDARY POINTS OUTPUT COUNT STARTS
"""

from __future__ import annotations

import math
import sys

import geopandas as gpd
from k_means_constrained import KMeansConstrained

from .voronoi import in_metres, read_territory

KILOMETRE = 1000  # the peer rounds its costs to 32 bits, which suits this unit


def main(boundary: str, points: str, output: str, count: str, starts: str) -> None:
    """Print the mean squared distance from a point to its region's centre, in m²."""
    customers = gpd.read_file(points).to_crs(in_metres(read_territory(boundary)).crs)
    share = len(customers) / int(count)
    model = KMeansConstrained(
        int(count), math.floor(share), math.ceil(share), n_init=int(starts), random_state=0
    )
    model.fit(customers.get_coordinates().to_numpy() / KILOMETRE)
    customers.assign(region=model.labels_).to_file(output)
    print(model.inertia_ * KILOMETRE**2 / len(customers))


if __name__ == "__main__":
    main(*sys.argv[1:])
