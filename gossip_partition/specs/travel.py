"""The declaration of `travel`."""

from dataclasses import replace

from . import common, ways
from .model import Job, Tool, arrange_options

OBJECTIVE = replace(
    common.OBJECTIVE,
    default="distance",
    help="The mean squared travel time, the mean travel time, or the longest time to any demand."
    " Coverage puts the most demand within the service time, and settles ties by the mean time.",
    choices=(
        ("squared", "Mean squared time"),
        ("distance", "Mean time"),
        ("worst", "Longest time"),
        common.COVERAGE,
    ),
)

TOOL = Tool(
    name="travel",
    title="Partition by travel time",
    summary="Split a territory into regions by travel time, over a friction raster or roads.",
    help="Give a boundary, a population raster, a number, and either a friction raster or roads."
    " Depots are placed for the least mean travel time, and each place belongs to the depot that"
    " it reaches soonest.\n\n"
    "OpenStreetMap roads are read by their classes, speed limits and one-way tags. Turn"
    " restrictions, traffic and slopes are not modelled. Routes may leave the territory, but new"
    " depots stay in it.\n\n"
    "Demand that can reach no depot, as on a small island, goes to the nearest region. It is"
    " reported as 'unreached', and is left out of the times.",
    jobs=(
        Job("Regions by road", ("boundary", "density", "roads", "mode", "count")),
        Job("Today's catchments", ("boundary", "density", "friction", "existing", "within_min")),
        Job("New clinics beside today's", ("boundary", "density", "roads", "existing", "add")),
    ),
    options=arrange_options(
        main=(
            common.BOUNDARY,
            common.DENSITY,
            ways.FRICTION,
            ways.ROADS,
            ways.MODE,
            common.COUNT,
            common.EXISTING,
            common.ADD,
            common.CANDIDATES,
            ways.WITHIN_MIN,
        ),
        advanced=(
            *common.DEMAND_OPTIONS,
            *ways.OPTIONS,
            common.WITHIN,
            OBJECTIVE,
            *common.LIMIT_OPTIONS,
            common.CONNECTED,
            *common.SITE_OPTIONS,
            common.SPLIT_BY,
            common.COUNT_FIELD,
            common.EFFORT,
            common.SEED,
            *common.NAMING_OPTIONS,
            common.CRS,
            common.ASSUME_CRS,
        ),
    ),
    sinks=(
        common.REGIONS,
        common.DEPOTS,
        common.UNCOVERED,
        common.GAINS,
        common.SET_ASIDE,
        common.ASSIGNMENTS,
        common.DEMAND_DOTS,
    ),
    numbers=(
        *common.TOTAL_NUMBERS,
        *ways.NUMBERS,
        common.COVERED,
        common.LIMITS_MET,
        *common.SITE_NUMBERS,
        common.OLD_MIN,
        *common.DISTANCE_NUMBERS,
        *common.GOSSIP_NUMBERS,
    ),
    grids=(("travel_time", "Travel time (min)"),),
    tags=(
        "clinic,health,hospital,ambulance,allocation,location-allocation,facility location,"
        "drive time,walking,accessibility,isochrone,roads"
    ),
    example="""
    >>> roads = gp.partition(sample.BOUNDARY, count=12).regions.boundary
    >>> len(gp.travel(sample.BOUNDARY, sample.POPULATION, 3, roads=roads, speed=50).depots)
    3
    """,
)
