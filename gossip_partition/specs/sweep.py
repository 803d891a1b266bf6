"""The declaration of `sweep`."""

from dataclasses import replace

from ..model.sizes import MAX_REGIONS
from . import common, ways
from .model import Job, Kind, Option, Sink, Subject, Tool, arrange_options

MIN_COUNT = Option(
    "min_count",
    Kind.INTEGER,
    "Fewest regions",
    "The first number of regions to try. By default one, or the number of existing depots.",
    minimum=1,
    maximum=MAX_REGIONS,
)
MAX_COUNT = Option(
    "max_count",
    Kind.INTEGER,
    "Most regions",
    "The last number of regions to try.",
    default=20,
    minimum=1,
    maximum=MAX_REGIONS,
)
STEP = Option(
    "step",
    Kind.INTEGER,
    "Step",
    "Try every so many numbers. By default, at most 20 are spread over the range. More are tried"
    " around the target.",
    minimum=1,
    subject=Subject.SEARCH,
)
TARGET = Option(
    "target",
    Kind.NUMBER,
    "Target share of demand (0 to 1)",
    "Find the fewest regions that put this share of the demand within the service distance or time"
    " of its depot. 0.9 is 90%.",
    positive=True,
    maximum=1,
)

TOOL = Tool(
    name="sweep",
    title="Choose number of regions",
    summary="Compare distance and coverage for different numbers of regions.",
    help="The territory is partitioned for each number in a range. The table, and the chart in the"
    " report, show what each further region buys.\n\n"
    "Give a service distance and a target, such as 5000 m and 0.9, to get the fewest regions that"
    " meet it. Partition territory then gives those very regions, with the same options.\n\n"
    "With roads or a friction raster, give a service time instead, such as 30 minutes. Partition by"
    " travel time then gives those regions, with the same options and objective.",
    jobs=(
        Job("What each further region buys", ("boundary", "density", "max_count")),
        Job("The fewest that meet a target", ("boundary", "density", "within", "target")),
    ),
    options=arrange_options(
        main=(
            common.BOUNDARY,
            common.DENSITY,
            common.DEMAND,
            common.WEIGHT,
            common.EXISTING,
            MIN_COUNT,
            MAX_COUNT,
            common.WITHIN,
            ways.FRICTION,
            ways.ROADS,
            ways.WITHIN_MIN,
            TARGET,
        ),
        advanced=(
            *common.DEMAND_OPTIONS,
            STEP,
            *ways.OPTIONS,
            common.OBJECTIVE_OR_COVERAGE,
            common.BALANCE,
            common.BALANCE_WITHIN,
            common.MIN_DEMAND,
            replace(
                common.MAX_DEMAND,
                help="No region holds more than this. Too few regions are left out.",
            ),
            common.CAPACITY_FIELD,
            common.LOAD,
            common.CONNECTED,
            common.CANDIDATES,
            replace(
                common.ADD,
                help="Try up to so many depots beside the existing ones, in place of the most"
                " regions.",
            ),
            common.EFFORT,
            common.SEED,
            common.TITLE,
            common.WORDING,
            common.CRS,
            common.ASSUME_CRS,
        ),
    ),
    sinks=(
        Sink("sweep", "Sweep", "One row for each number of regions tried.", geometry=None),
        common.SET_ASIDE,
    ),
    numbers=(
        ("best_count", "Fewest regions that meet the target"),
        ("demand", "Total demand"),
    ),
    any_objective=True,
    tags="how many,clinic,facility location,coverage",
    example="""
    >>> result = gp.sweep(sample.BOUNDARY, sample.POPULATION, max_count=4)
    >>> result.sweep["count"].tolist()
    [1, 2, 3, 4]
    """,
)
