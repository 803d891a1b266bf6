"""The declaration of `sweep`."""

from dataclasses import replace

from ..model.sizes import MAX_REGIONS
from . import common, ways
from .model import Kind, Option, Sink, Tool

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
    advanced=True,
    minimum=1,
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
    options=(
        common.BOUNDARY,
        *common.DEMAND_OPTIONS,
        MIN_COUNT,
        MAX_COUNT,
        STEP,
        common.WITHIN,
        TARGET,
        *ways.MOSTLY_ADVANCED_OPTIONS,
        common.OBJECTIVE_OR_COVERAGE,
        replace(common.BALANCE, advanced=True),
        replace(common.BALANCE_WITHIN, advanced=True),
        common.MIN_DEMAND,
        replace(
            common.MAX_DEMAND, help="No region holds more than this. Too few regions are left out."
        ),
        common.CAPACITY_FIELD,
        common.LOAD,
        common.CONNECTED,
        common.EXISTING,
        replace(common.CANDIDATES, advanced=True),
        replace(
            common.ADD,
            help="Try up to so many depots beside the existing ones, in place of the most regions.",
            advanced=True,
        ),
        common.EFFORT,
        common.SEED,
        common.TITLE,
        common.WORDING,
        common.CRS,
        common.ASSUME_CRS,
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
