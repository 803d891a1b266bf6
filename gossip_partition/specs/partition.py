"""The declaration of `partition`."""

from . import common, ways
from .model import Job, Tool, arrange_options

TOOL = Tool(
    name="partition",
    title="Partition territory",
    summary="Split a territory into service regions, each with a depot.",
    help="Give a boundary, a population raster and a number. Each depot lies at the centre of its"
    " region's demand, and each place belongs to its nearest depot.\n\n"
    "Such regions are compact but not equal: in Italy, the largest of 20 holds over ten times the"
    " people of the smallest. Ask for equal demand, or set a largest demand, to even them out.",
    jobs=(
        Job("Compact regions", ("boundary", "density", "count")),
        Job("Equal sales areas", ("demand", "weight", "count", "balance")),
        Job("New depots beside today's", ("boundary", "density", "existing", "add")),
    ),
    options=arrange_options(
        main=(
            common.BOUNDARY,
            common.DENSITY,
            common.DEMAND,
            common.WEIGHT,
            common.COUNT,
            common.BALANCE,
            common.BALANCE_WITHIN,
            common.EXISTING,
            common.ADD,
            common.CANDIDATES,
            common.TITLE,
        ),
        advanced=(
            *common.DEMAND_OPTIONS,
            common.OBJECTIVE_OR_COVERAGE,
            *common.LIMIT_OPTIONS,
            common.CONNECTED,
            *common.SITE_OPTIONS,
            common.SPLIT_BY,
            common.COUNT_FIELD,
            common.WITHIN,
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
        *common.DISTANCE_NUMBERS,
        ways.UNREACHED,
        common.COVERED,
        common.LIMITS_MET,
        *common.SITE_NUMBERS,
        *common.GOSSIP_NUMBERS,
    ),
    any_objective=True,
    tags=(
        "sales,customers,clinic,health,school,allocation,location-allocation,facility location,"
        "p-median,coverage,workload,voronoi,k-means"
    ),
    example="""
    >>> result = gp.partition(sample.BOUNDARY, sample.POPULATION, count=5, balance=True)
    >>> len(result.regions), result.summary["imbalance"] < 0.01
    (5, True)
    """,
)
