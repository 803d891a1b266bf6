"""The declaration of `improve`."""

from dataclasses import replace

from ..model.sizes import MAX_REGIONS
from . import common, ways
from .model import Job, Kind, Option, Sink, Subject, Tool, arrange_options

MAX_MOVED = Option(
    "max_moved",
    Kind.NUMBER,
    "Share of demand that may change region (0 to 1)",
    "Move no more than this share of the demand, starting where the gain is greatest. 0.1 is a"
    " tenth. With no limit, regions are redrawn until they are settled.",
    positive=True,
    maximum=1,
)
ADD = Option(
    "add",
    Kind.INTEGER,
    "Regions to add",
    "New regions go where they help most, and take the next free ids.",
    default=0,
    minimum=0,
    maximum=MAX_REGIONS,
)
DROP = Option(
    "drop",
    Kind.LIST,
    "Regions to drop",
    "Ids or names, with commas between. Their ground goes to the other regions.",
)
LOCK = Option(
    "lock",
    Kind.LIST,
    "Regions to lock",
    "Ids or names, with commas between. They keep their ground.",
    subject=Subject.REGIONS,
)
NAME_FIELD = replace(
    common.NAME_FIELD,
    kind=Kind.FIELD,
    help=f"{common.NAME_FIELD.help} Regions to drop or lock are given by the values of a field of"
    " theirs, or else by id.",
    parent="input",
    elsewhere=True,
)
AREAS = Option(
    "areas",
    Kind.LAYER,
    "Areas to keep whole",
    "Postcodes, wards or parcels, each of which goes whole to one region. By default, those in the"
    " same result GeoPackage.",
    geometry=("polygon",),
    stored_with="input",
    attributes=True,
    subject=Subject.REGIONS,
)

TOOL = Tool(
    name="improve",
    title="Improve existing regions",
    summary="Redraw your own regions so that demand is nearer to its depot.",
    help="Regions keep their ids and attributes. Overlaps and small gaps are repaired first. You"
    " can add regions, drop some and lock others.\n\n"
    "Limit the share of demand that may move to take most of the gain for little upheaval. The"
    " changes layer shows the ground that changed hands. With roads or a friction raster,"
    " nearer means sooner.",
    jobs=(
        Job("Shorter trips, with little change", ("input", "density", "max_moved")),
        Job("Even out the work", ("input", "demand", "weight", "balance_within")),
        Job("One more region", ("input", "density", "add")),
    ),
    options=arrange_options(
        main=(
            common.INPUT,
            common.DENSITY,
            common.DEMAND,
            common.WEIGHT,
            MAX_MOVED,
            replace(common.BALANCE_WITHIN, title="Equal demand, to within this share (0 to 1)"),
            ADD,
            DROP,
            replace(
                common.EXISTING,
                help="Depots that stay where they are and keep their attributes. Each belongs to"
                " the region with its region_id, or else to the region that it is in. By"
                " default, those marked as fixed in the same result GeoPackage.",
                stored_with="input",
            ),
            common.TITLE,
        ),
        advanced=(
            *common.DEMAND_OPTIONS,
            LOCK,
            NAME_FIELD,
            AREAS,
            replace(
                common.BOUNDARY,
                help="The ground to fill: regions are trimmed and extended to it. By default, the"
                " ground that they cover now.",
                required=False,
                or_demand=False,
                positional=False,
            ),
            common.OBJECTIVE_OR_COVERAGE,
            common.BALANCE,
            replace(common.MIN_DEMAND, help="No region that is not locked holds less than this."),
            replace(common.MAX_DEMAND, help="No region that is not locked holds more than this."),
            common.CAPACITY_FIELD,
            common.LOAD,
            common.CONNECTED,
            replace(
                common.CANDIDATES,
                help=f"{common.CANDIDATES.help} Every depot that is not fixed moves to one.",
            ),
            replace(
                common.TARGET,
                help="Add the fewest regions that put this share of the demand within the service"
                " distance or time. 0.9 is 90%. It implies the objective of coverage.",
            ),
            replace(
                common.SPLIT_BY,
                title="Keep within each district of this field",
                help="Each value of this field is a district, whose regions trade ground only"
                " among themselves. Added regions go to the districts that need them most.",
                parent="input",
            ),
            common.WITHIN,
            *ways.OPTIONS,
            common.SEED,
            common.KEPT_WORDING,
            common.LIST_ALL,
            common.CRS,
            common.ASSUME_CRS,
        ),
    ),
    sinks=(
        common.REGIONS,
        common.DEPOTS,
        Sink("changes", "Changes", "The ground that changed hands, with its demand.", "polygon"),
        Sink(
            "areas",
            "Labelled areas",
            "Areas kept whole, each with its region_id.",
            geometry="polygon",
            rare=True,
            in_dialog=False,
        ),
        common.UNCOVERED,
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
        ("old_cost", "Cost before"),
        ("old_mean_m", "Mean distance to the depot before (m)"),
        ("old_min", "Mean travel time to the depot before (min)"),
        ("moved", "Share of demand that changed region"),
        *common.GOSSIP_NUMBERS,
    ),
    any_objective=True,
    tags="redistricting,sales,realign,rebalance,allocation",
    example="""
    >>> regions = gp.partition(sample.BOUNDARY, count=4).regions
    >>> len(gp.improve(regions, sample.POPULATION, add=1).regions)
    5
    """,
)
