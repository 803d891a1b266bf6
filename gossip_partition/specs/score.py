"""The declaration of `score`."""

from dataclasses import replace

from . import common
from .model import Sink, Tool

TOOL = Tool(
    name="score",
    title="Score regions",
    summary="Measure any regions against the demand, without changing them.",
    help="Each region gets the same figures as a partition's, with its compactness and its overlap"
    " with others. A region with no depot is measured from its own centre.\n\n"
    "Ground that two regions share counts for both.",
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
        replace(
            common.BOUNDARY,
            help="The ground that the regions should cover. Without it, only holes among them are"
            " gaps.",
            required=False,
            positional=False,
            advanced=True,
        ),
        common.OBJECTIVE,
        common.CRS,
        common.ASSUME_CRS,
    ),
    sinks=(
        replace(common.REGIONS, title="Scored regions"),
        common.DEPOTS,
        Sink("gaps", "Gaps", "Ground in no region, with its demand.", "polygon", default=False),
        Sink("overlaps", "Overlaps", "Ground that two regions share.", "polygon", default=False),
        common.SET_ASIDE,
    ),
    numbers=(
        *common.DISTANCE_NUMBERS,
        ("covered", "Share of demand within the service distance"),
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
