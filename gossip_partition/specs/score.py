"""The declaration of `score`."""

from dataclasses import replace

from . import common, ways
from .model import Job, Kind, Option, Sink, Subject, Tool, arrange_options

AGAINST = Option(
    "against",
    Kind.LAYER,
    "Another plan to compare with",
    "Regions that are measured in the same way. The report puts the two side by side, and shows who"
    " changes region.",
    geometry=("polygon",),
    attributes=True,
)
AGAINST_DEPOTS = Option(
    "against_depots",
    Kind.LAYER,
    "Depots of the other plan",
    "By default, those in the other plan's GeoPackage; or else its regions' centres.",
    geometry=("point", "table"),
    stored_with="against",
    attributes=True,
    subject=Subject.DEPOTS,
)

TOOL = Tool(
    name="score",
    title="Score regions",
    summary="Measure any regions against the demand, without changing them.",
    help="Each region gets the same figures as a partition's, with its compactness and its overlap"
    " with others. If no depots are given, each region is measured from its own centre. If they"
    " are, a region that has none is not served.\n\n"
    "With roads or a friction raster, trips are in minutes too, and the result shows who has a"
    " nearer depot than their own.\n\n"
    "Ground that two regions share counts for both, but only once in the share that is covered.",
    jobs=(
        Job("Each region's figures", ("input", "density")),
        Job("Who is within reach", ("input", "density", "existing", "roads", "within_min")),
        Job("Two plans side by side", ("input", "density", "against")),
    ),
    options=arrange_options(
        main=(
            common.INPUT,
            common.DENSITY,
            common.DEMAND,
            common.WEIGHT,
            replace(
                common.EXISTING,
                title="Depots",
                help="The regions' depots. Each belongs to the region with its region_id, or else"
                " to the region that it is in. By default, those in the same result"
                " GeoPackage.",
                stored_with="input",
            ),
            common.WITHIN,
            ways.FRICTION,
            ways.ROADS,
            ways.WITHIN_MIN,
            AGAINST,
        ),
        advanced=(
            *common.DEMAND_OPTIONS,
            AGAINST_DEPOTS,
            *ways.OPTIONS,
            replace(
                common.BOUNDARY,
                help="The ground that the regions should cover. Without it, only holes among them"
                " are gaps.",
                required=False,
                or_demand=False,
                positional=False,
            ),
            common.OBJECTIVE,
            replace(common.BALANCE, help="Report each region against equal demand."),
            replace(
                common.BALANCE_WITHIN,
                help="Report which regions are within this share of equal demand. 0.1 is 10%.",
            ),
            replace(common.MIN_DEMAND, help="Report which regions hold less than this."),
            replace(common.MAX_DEMAND, help="Report which regions hold more than this."),
            common.CAPACITY_FIELD,
            common.LOAD,
            common.NAME_FIELD,
            common.TITLE,
            common.KEPT_WORDING,
            common.LIST_ALL,
            common.CRS,
            common.ASSUME_CRS,
        ),
    ),
    sinks=(
        replace(common.REGIONS, title="Scored regions"),
        replace(common.DEPOTS, in_dialog=False),
        Sink("gaps", "Gaps", "Ground in no region, with its demand.", "polygon", default=False),
        Sink("overlaps", "Overlaps", "Ground that two regions share.", "polygon", default=False),
        Sink(
            "nearer",
            "Nearer to another depot",
            "By travel time, the ground that has a nearer depot than its own, with its demand.",
            geometry="polygon",
            rare=True,
            in_dialog=False,
        ),
        Sink(
            "changes",
            "Changes",
            "Ground whose region differs in the other plan.",
            geometry="polygon",
            rare=True,
            in_dialog=False,
        ),
        Sink(
            "against",
            "Other plan",
            "The other plan's regions, scored.",
            geometry="polygon",
            default=False,
            rare=True,
            in_dialog=False,
        ),
        Sink(
            "comparison",
            "Comparison",
            "The two plans' figures, side by side.",
            geometry=None,
            default=False,
            rare=True,
            in_dialog=False,
        ),
        common.SET_ASIDE,
        common.ASSIGNMENTS,
        common.DEMAND_DOTS,
    ),
    numbers=(
        *common.TOTAL_NUMBERS,
        *common.DISTANCE_NUMBERS,
        *ways.NUMBERS,
        common.COVERED,
        common.LIMITS_MET,
        ("nearer", "Demand that has a nearer depot than its own, by time"),
        ("moved", "Share of demand whose region differs in the other plan"),
        ("compact", "Mean compactness, 1 for a disc"),
        ("gap_km2", "Area in no region (km²)"),
        ("gap_demand", "Demand in no region"),
        ("over_km2", "Area counted more than once (km²)"),
    ),
    any_objective=True,
    tags="compare,audit,evaluate,coverage,accessibility,redistricting,clinic",
    example="""
    >>> regions = gp.partition(sample.BOUNDARY, count=4).regions
    >>> 0 < gp.score(regions, sample.POPULATION, within=5000).summary["covered"] < 1
    True
    """,
)
