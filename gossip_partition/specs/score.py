"""The declaration of `score`."""

from dataclasses import replace

from . import common, ways
from .model import Sink, Tool

TOOL = Tool(
    name="score",
    title="Score regions",
    summary="Measure any regions against the demand, without changing them.",
    help="Each region gets the same figures as a partition's, with its compactness and its overlap"
    " with others. A region with no depot is measured from its own centre.\n\n"
    "With roads or a friction raster, trips are in minutes too, and the result shows who has a"
    " nearer depot than their own.\n\n"
    "Ground that two regions share counts for both, but only once in the share that is covered.",
    options=(
        common.INPUT,
        *common.DEMAND_OPTIONS,
        replace(
            common.EXISTING,
            title="Depots",
            help="The regions' depots. Each belongs to the region with its region_id, or else to"
            " the region that it is in. By default, those in the same result GeoPackage.",
            stored_with="input",
            advanced=False,
        ),
        common.WITHIN,
        *ways.OPTIONAL,
        replace(
            common.BOUNDARY,
            help="The ground that the regions should cover. Without it, only holes among them are"
            " gaps.",
            required=False,
            positional=False,
            advanced=True,
        ),
        common.OBJECTIVE,
        replace(common.BALANCE, help="Report each region against equal demand.", advanced=True),
        replace(
            common.BALANCE_WITHIN,
            help="Report which regions are within this share of equal demand. 0.1 is 10%.",
        ),
        replace(common.MIN_DEMAND, help="Report which regions hold less than this."),
        replace(common.MAX_DEMAND, help="Report which regions hold more than this."),
        common.CAPACITY_FIELD,
        common.LOAD,
        common.CRS,
        common.ASSUME_CRS,
    ),
    sinks=(
        replace(common.REGIONS, title="Scored regions"),
        common.DEPOTS,
        Sink("gaps", "Gaps", "Ground in no region, with its demand.", "polygon", default=False),
        Sink("overlaps", "Overlaps", "Ground that two regions share.", "polygon", default=False),
        Sink(
            "nearer",
            "Nearer to another depot",
            "By travel time, the ground that has a nearer depot than its own, with its demand.",
            "polygon",
        ),
        common.SET_ASIDE,
    ),
    numbers=(
        *common.DISTANCE_NUMBERS,
        *ways.NUMBERS,
        common.COVERED,
        common.LIMITS_MET,
        ("nearer", "Demand that has a nearer depot than its own, by time"),
        ("compact", "Mean compactness, 1 for a disc"),
        ("gap_km2", "Area in no region (km²)"),
        ("gap_demand", "Demand in no region"),
        ("over_km2", "Area counted more than once (km²)"),
    ),
    any_objective=True,
    example="""
    >>> regions = gp.partition(sample.BOUNDARY, count=4).regions
    >>> 0 < gp.score(regions, sample.POPULATION, within=5000).summary["covered"] < 1
    True
    """,
)
