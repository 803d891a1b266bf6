"""The declaration of `travel`."""

from dataclasses import replace

from . import common
from .model import Kind, Option, Tool

FRICTION = Option(
    "friction",
    Kind.RASTER,
    "Friction raster",
    "How slow each cell is to cross, on any grid and in any CRS. Nodata is impassable. Give this or"
    " roads.",
)
FRICTION_BAND = Option(
    "friction_band",
    Kind.BAND,
    "Friction band",
    "The band of the friction raster to read. The first by default.",
    advanced=True,
    minimum=1,
    parent="friction",
)
FRICTION_UNITS = Option(
    "friction_units",
    Kind.CHOICE,
    "Friction values are",
    "What a friction cell's value means: minutes per metre, or a speed in km/h.",
    default="min-per-m",
    choices=(("min-per-m", "Minutes per metre"), ("kmh", "Speed in km/h")),
)
ROADS = Option(
    "roads",
    Kind.LAYER,
    "Roads",
    "Lines, which join where they share a vertex; a bridge does not join the road beneath it. Every"
    " road runs both ways. Give this or a friction raster.",
    geometry=("line",),
)
SPEED_FIELD = Option(
    "speed_field",
    Kind.FIELD,
    "Speed field (km/h)",
    "Each road's speed in km/h. Where it is empty or zero, the default speed applies.",
    parent="roads",
    numeric=True,
)
SPEED = Option(
    "speed",
    Kind.NUMBER,
    "Default road speed (km/h)",
    "The speed in km/h on roads that have none of their own.",
    default=40.0,
    positive=True,
)
OFFROAD_SPEED = Option(
    "offroad_speed",
    Kind.NUMBER,
    "Off-road speed (km/h)",
    "The speed in km/h at which demand reaches its nearest road.",
    default=5.0,
    advanced=True,
    positive=True,
)
TOLERANCE = Option(
    "tolerance",
    Kind.NUMBER,
    "Join road vertices within (m)",
    "Vertices of roads that are within this many metres of each other are joined.",
    default=0.5,
    advanced=True,
    minimum=0,
)
CELL_SIZE = Option(
    "cell_size",
    Kind.NUMBER,
    "Off-road cell size (m)",
    "With roads, the size in metres of the cells that make up the regions and the travel-time"
    " raster. By default about 200,000 cover the territory.",
    advanced=True,
    positive=True,
)
BARRIERS = Option(
    "barriers",
    Kind.LAYER,
    "Barriers",
    "Lines that cannot be crossed and polygons that cannot be entered, such as rivers and lakes. A"
    " road that crosses one is a bridge; on a friction raster, leave a cell's gap for one.",
    advanced=True,
    geometry=("line", "polygon"),
)
CLOSE_ROADS = Option(
    "close_roads",
    Kind.BOOLEAN,
    "Barriers also close roads",
    "Cut the roads where they cross a barrier, as in a flood.",
    default=False,
    advanced=True,
)
OBJECTIVE = replace(
    common.OBJECTIVE,
    default="distance",
    help="The mean squared travel time, the mean travel time, or the longest time to any demand.",
    choices=(
        ("squared", "Mean squared time"),
        ("distance", "Mean time"),
        ("worst", "Longest time"),
    ),
)

TOOL = Tool(
    name="travel",
    title="Partition by travel time",
    summary="Split a territory into regions by travel time, over a friction raster or roads.",
    help="Give a boundary, a population raster, a number, and either a friction raster or roads."
    " Depots are placed for the least mean travel time, and each place belongs to the depot that"
    " it reaches soonest.\n\n"
    "Travel takes the same time in both directions: one-way streets, turn restrictions and slopes"
    " are not modelled. Routes may leave the territory, but new depots stay in it.\n\n"
    "Demand that can reach no depot, as on a small island, goes to the nearest region. It is"
    " reported as 'unreached', and is left out of the times.",
    options=(
        common.BOUNDARY,
        common.DENSITY,
        common.BAND,
        common.UNITS,
        common.DEMAND,
        common.WEIGHT,
        common.NEARBY,
        common.COUNT,
        FRICTION,
        FRICTION_BAND,
        FRICTION_UNITS,
        ROADS,
        SPEED_FIELD,
        SPEED,
        OFFROAD_SPEED,
        TOLERANCE,
        CELL_SIZE,
        BARRIERS,
        CLOSE_ROADS,
        OBJECTIVE,
        common.BALANCE,
        common.MAX_DEMAND,
        common.EXISTING,
        common.EFFORT,
        common.SEED,
        common.CRS,
        common.ASSUME_CRS,
    ),
    sinks=(common.REGIONS, common.DEPOTS, common.SET_ASIDE),
    numbers=(
        *common.DISTANCE_NUMBERS[:3],
        ("mean_min", "Mean travel time to the depot (min)"),
        ("rms_min", "Root mean square travel time to the depot (min)"),
        ("max_min", "Longest travel time to a depot (min)"),
        ("unreached", "Demand that can reach no depot"),
        *common.DISTANCE_NUMBERS[3:],
        *common.GOSSIP_NUMBERS,
    ),
    grids=(("travel_time", "Travel time (min)"),),
    example="""
    >>> roads = gp.partition(sample.BOUNDARY, count=12).regions.boundary
    >>> len(gp.travel(sample.BOUNDARY, sample.POPULATION, 3, roads=roads, speed=50).depots)
    3
    """,
)
