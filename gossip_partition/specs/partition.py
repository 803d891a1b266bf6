"""The declaration of `partition`."""

from . import common
from .model import Kind, Option, Tool

SPLIT_BY = Option(
    "split_by",
    Kind.FIELD,
    "Partition each district of this field",
    "Each value of this boundary field is a district, partitioned on its own. The number of"
    " regions then applies to each district.",
    advanced=True,
    parent="boundary",
)
COUNT_FIELD = Option(
    "count_field",
    Kind.FIELD,
    "Field with each district's number of regions",
    "With districts, read each one's number of regions from this boundary field.",
    advanced=True,
    parent="boundary",
    numeric=True,
)

TOOL = Tool(
    name="partition",
    title="Partition territory",
    summary="Split a territory into service regions, each with a depot.",
    help="Give a boundary, a population raster and a number. Each depot lies at the centre of its"
    " region's demand, and each place belongs to its nearest depot.\n\n"
    "Such regions are compact but not equal: in Italy, the largest of 20 holds over ten times the"
    " people of the smallest. Ask for equal demand, or set a largest demand, to even them out.",
    options=(
        common.BOUNDARY,
        *common.DEMAND_OPTIONS,
        common.COUNT,
        common.OBJECTIVE,
        common.BALANCE,
        common.MAX_DEMAND,
        common.CONNECTED,
        common.EXISTING,
        SPLIT_BY,
        COUNT_FIELD,
        common.EFFORT,
        common.SEED,
        common.CRS,
        common.ASSUME_CRS,
    ),
    sinks=(common.REGIONS, common.DEPOTS, common.SET_ASIDE),
    numbers=common.DISTANCE_NUMBERS + common.GOSSIP_NUMBERS,
    any_objective=True,
    example="""
    >>> result = gp.partition(sample.BOUNDARY, sample.POPULATION, count=5, balance=True)
    >>> len(result.regions), result.summary["imbalance"] < 0.01
    (5, True)
    """,
)
