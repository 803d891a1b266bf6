"""Times by road beside a directed shortest path by NetworkX, with none of the product's reading."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely
from pyproj import Geod

import gossip_partition

KMH = {
    "motorway": 90, "motorway_link": 45, "trunk": 70, "trunk_link": 40, "primary": 50,
    "primary_link": 30, "secondary": 40, "secondary_link": 25, "tertiary": 35, "tertiary_link": 20,
    "unclassified": 25, "residential": 25, "road": 20, "service": 15, "track": 15,
    "living_street": 10,
}  # fmt: skip
OPENED_KMH = 10  # on another class, where cars have a tag of their own
CLOSED = ("no", "private", "bus", "psv", "delivery", "emergency", "agricultural", "permit")
PASSABLE = ("gate", "lift_gate", "toll_booth", "entrance", "kerb", "cattle_grid")
DEPOTS, POINTS = 8, 1000


class Agreement(NamedTuple):
    within_two_percent: float  # the share of points whose time is so near to the reference
    slower_depot: float  # the share in a region whose depot is over 1% slower than the quickest


def read_tags(row: dict) -> dict[str, str]:
    tags = dict(re.findall(r'"([^"]+)"=>"([^"]*)"', str(row.get("other_tags"))))
    return tags | {key: value for key, value in row.items() if isinstance(value, str) and value}


def find_car_access(tags: dict[str, str]) -> str | None:
    keys = ("motorcar", "motor_vehicle", "vehicle", "access")
    return next((tags[key] for key in keys if key in tags), None)


def find_blocked_nodes(path: Path) -> set[tuple[float, float]]:
    """Return where an OpenStreetMap file has a barrier that stops cars."""
    if path.suffix != ".pbf":
        return set()
    blocked = set()
    for row in gpd.read_file(path, layer="points").dropna(subset="barrier").to_dict("records"):
        access = find_car_access(read_tags(row))
        if access in CLOSED if access else row["barrier"] not in PASSABLE:
            blocked.add(row["geometry"].coords[0])
    return blocked


def driving_graph(path: Path) -> nx.DiGraph:
    """Return the largest strongly connected part of the roads. Nodes are (lon, lat)."""
    lines = gpd.read_file(path, layer="lines" if path.suffix == ".pbf" else None).to_crs(4326)
    graph, geod = nx.DiGraph(), Geod(ellps="WGS84")
    for row in lines.explode().to_dict("records"):
        tags = read_tags(row)
        is_opened = tags.get("motorcar", tags.get("motor_vehicle")) in ("yes", "designated")
        class_kmh = KMH.get(tags.get("highway"), OPENED_KMH if is_opened else None)
        if "highway" not in tags or class_kmh is None or find_car_access(tags) in CLOSED:
            continue
        limits = [float(text) for text in tags.get("maxspeed", "").split(";") if text.isdigit()]
        kmh = min([class_kmh, *filter(None, limits)])
        implied = tags["highway"] == "motorway" or tags.get("junction") == "roundabout"
        oneway, points = tags.get("oneway", "yes" if implied else "no"), row["geometry"].coords[:]
        for a, b, metres in zip(
            points, points[1:], geod.line_lengths(*row["geometry"].xy), strict=False
        ):
            for ends in [(a, b)] * (oneway != "-1") + [(b, a)] * (oneway != "yes"):
                known = graph.get_edge_data(*ends, {"weight": np.inf})["weight"]
                graph.add_edge(*ends, weight=min(known, 0.06 * metres / kmh))
    graph.remove_nodes_from(find_blocked_nodes(path))
    return graph.subgraph(max(nx.strongly_connected_components(graph), key=len)).copy()


def compared(path: Path, direction: str) -> Agreement:
    """Put depots and people on random vertices, and compare each person's time and depot."""
    graph = driving_graph(path)
    nodes = np.random.default_rng(0).permutation(sorted(graph))[: DEPOTS + POINTS]
    outward = graph.reverse() if direction == "to-depot" else graph
    reaches = [nx.single_source_dijkstra_path_length(outward, tuple(d)) for d in nodes[:DEPOTS]]
    table = np.array([[reach[tuple(node)] for reach in reaches] for node in nodes[DEPOTS:]])

    spots = gpd.GeoDataFrame(
        {"number": range(len(nodes))}, geometry=shapely.points(nodes), crs=4326
    )
    depots, people = spots[:DEPOTS], spots[DEPOTS:]
    boundary = gpd.GeoSeries([spots.union_all().envelope.buffer(0.002)], crs=4326)
    options = {"roads": path, "direction": direction}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plan = gossip_partition.travel(boundary, people, depots=depots, **options)
        own = plan.depots.number.to_numpy()[plan.regions.sindex.query(people.geometry, "within")[1]]
        # A small region around each person, with a copy of that person's depot, gives their time.
        cells = gpd.GeoDataFrame({"region_id": people.number}, geometry=people.buffer(1e-6))
        copies = gpd.GeoDataFrame(
            {"region_id": people.number.to_numpy()},
            geometry=depots.geometry.to_numpy()[own],
            crs=4326,
        )
        scored = gossip_partition.score(cells, people, depots=copies, boundary=boundary, **options)
    least = table.min(axis=1)
    near = np.abs(scored.regions.mean_min / least - 1) <= 0.02
    return Agreement(
        float(near.mean()), float(np.mean(table[np.arange(POINTS), own] > 1.01 * least))
    )
