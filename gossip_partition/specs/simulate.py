"""The declaration of `simulate`."""

from dataclasses import replace

from . import common
from .model import Job, Kind, Option, Sink, Subject, Tool, arrange_options

MAX_COUNT = 500
MAX_STEPS = 1_000_000
MAX_SNAPSHOTS = 2000

RULE = Option(
    "rule",
    Kind.CHOICE,
    "Rule",
    "What a step does. Gossip is the paper's map T: a pair splits its ground along the bisector of"
    " its centroids. Modified is its continuous map: a pair trades only in part if its regions are"
    " apart or its centroids are close. Lloyd redraws every region at once.",
    default="gossip",
    choices=(
        ("gossip", "Gossip (T)"),
        ("modified", "Modified gossip (T with delta)"),
        ("lloyd", "Synchronous Lloyd"),
    ),
)
SCHEDULE = Option(
    "schedule",
    Kind.CHOICE,
    "Who meets",
    "A random pair of adjacent regions, every pair in turn, a random one of all pairs, or robots"
    " that roam their borders and talk when in range. The paper's robots use the modified rule.",
    default="adjacent",
    choices=(
        ("adjacent", "A random adjacent pair"),
        ("round-robin", "Every pair in turn"),
        ("all-pairs", "A random pair, adjacent or not"),
        ("robots", "Robots within range"),
    ),
)
LOSS = Option(
    "loss",
    Kind.NUMBER,
    "Probability that a message is lost (0 to 1)",
    "The chance that a step fails, and leaves both regions as they were.",
    default=0.0,
    minimum=0,
    maximum=1,
)
SNAPSHOT_AT = Option(
    "snapshot_at",
    Kind.LIST,
    "Snapshots at steps",
    "Steps, with commas between. By default the paper's 0, 20, 50, 100 and 300; for Lloyd 0, 1, 2,"
    " 5 and 10. The run goes on at least to the last of them. Its start and its end are always"
    " kept.",
)
SNAPSHOT_EVERY = Option(
    "snapshot_every",
    Kind.INTEGER,
    "Snapshot every so many steps",
    f"Keep snapshots at this interval, for an animation. At most {MAX_SNAPSHOTS:,} may fall within"
    " the largest number of steps.",
    minimum=1,
)
STEP_LIMIT = Option(
    "max_steps",
    Kind.INTEGER,
    "Largest number of steps",
    "Stop here even if the regions have not settled. A step whose message is lost counts.",
    default=10_000,
    minimum=1,
    maximum=MAX_STEPS,
    subject=Subject.GOSSIP,
)
TOLERANCE = Option(
    "tolerance",
    Kind.NUMBER,
    "Tolerance",
    "The regions have settled when none reaches further than this past its bisector with a"
    " partner, as a share of a region's width (the square root of the mean area).",
    default=0.001,
    minimum=1e-7,
    maximum=1,
    subject=Subject.GOSSIP,
)
DELTA = Option(
    "delta",
    Kind.NUMBER,
    "Delta of the modified rule (m)",
    "Regions this far apart do not trade, and centroids closer than this trade in part. By default"
    " a tenth of a region's width, or with robots a fifth of their range.",
    positive=True,
    subject=Subject.GOSSIP,
)
RADIO_RANGE = Option(
    "radio_range",
    Kind.NUMBER,
    "Robots' communication range (m)",
    "Robots this close can talk. By default half of a region's width.",
    positive=True,
    subject=Subject.GOSSIP,
)
CONTACT_RATE = Option(
    "contact_rate",
    Kind.NUMBER,
    "Robots' contacts per minute",
    "The intensity of the Poisson process by which two robots in range talk; 2 by default. A robot"
    " takes one minute to reach a destination, and waits there for one or two.",
    positive=True,
    maximum=100,
    subject=Subject.GOSSIP,
)

TOOL = Tool(
    name="simulate",
    title="Simulate gossip",
    summary="Watch regions settle by gossip, one exchange at a time.",
    help="For research and teaching. With no inputs it runs the paper's experiment: six regions of"
    " a uniform rectangle, from a random partition, with a random adjacent pair at each step.\n\n"
    "The snapshots play in the Temporal Controller, one step to a second; with robots, on the"
    " robots' own clock. The steps table has a row for each exchange.",
    jobs=(
        Job("An animation of the paper's experiment", ("snapshot_every",)),
        Job("Your own territory", ("boundary", "density", "count")),
    ),
    options=arrange_options(
        main=(
            replace(
                common.BOUNDARY,
                help="Polygons that form the territory. By default the ground of the starting"
                " regions, or else a synthetic rectangle of 1,600 m by 1,000 m.",
                required=False,
                or_demand=False,
            ),
            common.DENSITY,
            replace(
                common.COUNT,
                help="How many regions the random starting partition has; 6 by default.",
                minimum=2,
                maximum=MAX_COUNT,
            ),
            replace(
                common.INPUT,
                title="Starting regions",
                help=f"{common.INPUT.help} By default the start is a random partition.",
                required=False,
                positional=False,
            ),
            RULE,
            SCHEDULE,
            LOSS,
            SNAPSHOT_AT,
            SNAPSHOT_EVERY,
        ),
        advanced=(
            *common.DEMAND_OPTIONS,
            STEP_LIMIT,
            TOLERANCE,
            DELTA,
            RADIO_RANGE,
            CONTACT_RATE,
            common.SEED,
            common.TITLE,
            common.WORDING,
            common.CRS,
            common.ASSUME_CRS,
        ),
    ),
    sinks=(
        common.REGIONS,
        common.DEPOTS,
        Sink("snapshots", "Snapshots", "The regions at chosen steps, with times.", "polygon"),
        Sink(
            "robots",
            "Robots",
            "Where each robot is through time, if there are any.",
            "point",
            in_dialog=False,
        ),
        Sink("steps", "Steps", "One row for each exchange, lost or not.", geometry=None),
        common.DEMAND_DOTS,
    ),
    numbers=(
        *common.TOTAL_NUMBERS,
        *common.DISTANCE_NUMBERS,
        ("old_cost", "Cost before"),
        ("last_step", "Steps"),
        ("settled_at", "Step at which the regions settled"),
        *common.GOSSIP_NUMBERS,
    ),
    tags="robots,animation,research",
    example="""
    >>> result = gp.simulate(sample.BOUNDARY, sample.POPULATION, count=4, max_steps=300)
    >>> result.summary["cost"] < result.summary["old_cost"]
    True
    """,
)
