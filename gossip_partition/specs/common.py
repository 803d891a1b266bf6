"""Options and outputs that several tools share, with one name and meaning in all of them."""

from __future__ import annotations

from dataclasses import replace

from ..model.sizes import MAX_REGIONS, MOST_LISTED
from .model import Kind, Option, Sink, Subject

BOUNDARY = Option(
    "boundary",
    Kind.LAYER,
    "Boundary",
    "Polygons. All features, or the selected ones, form one territory. For a table of customers"
    " alone, give that: the territory is drawn around them.",
    required=True,
    or_demand=True,
    positional=True,
    geometry=("polygon", "line"),
    subject=Subject.REGIONS,
)
DENSITY = Option(
    "density",
    Kind.RASTER,
    "Demand raster",
    "People, customers or any other demand, in any CRS. With no demand given, demand is uniform:"
    " one unit per km².",
    alias="demand",
    positional=True,
)
BAND = Option(
    "band",
    Kind.BAND,
    "Band",
    "The band of the demand raster to read. The first by default.",
    minimum=1,
    parent="density",
    subject=Subject.DEMAND,
)
UNITS = Option(
    "units",
    Kind.CHOICE,
    "Raster values are",
    "What a cell's value means: the demand in that cell, or a density per km². A density may"
    " also be the demand field of polygons, or of points on a regular grid.",
    default="count",
    choices=(("count", "Counts per cell"), ("per-km2", "Density per km²")),
    subject=Subject.DEMAND,
)
DEMAND = Option(
    "demand",
    Kind.LAYER,
    "Demand points or polygons",
    "Customers, households or census areas, in place of a raster. Points are used where they are;"
    " a polygon's demand is spread evenly over its area.",
    positional=True,
    geometry=("point", "polygon", "table"),
    attributes=True,
    subject=Subject.DEMAND,
)
WEIGHT = Option(
    "weight",
    Kind.FIELD,
    "Demand field",
    "The demand of each point or polygon. Without it, each counts as one.",
    parent="demand",
    numeric=True,
    subject=Subject.DEMAND,
)
NEARBY = Option(
    "nearby",
    Kind.NUMBER,
    "Also count demand this far outside (m)",
    "Demand within this many metres outside the boundary is counted with the nearest region."
    " Use it where a rough coastline leaves people in the sea.",
    default=0.0,
    minimum=0,
    subject=Subject.DEMAND,
)
COUNT = Option(
    "count",
    Kind.INTEGER,
    "Number of regions",
    "How many regions to make, existing depots included. It may be left out when a largest demand"
    " or existing depots set it.",
    short="n",
    minimum=1,
    maximum=MAX_REGIONS,
)
OBJECTIVE = Option(
    "objective",
    Kind.CHOICE,
    "Depots minimise",
    "The mean squared distance (depots at centroids), the mean distance (at medians), or the"
    " largest distance to ground that holds demand (at circumcentres).",
    default="squared",
    choices=(
        ("squared", "Mean squared distance"),
        ("distance", "Mean distance"),
        ("worst", "Largest distance"),
    ),
    subject=Subject.DEPOTS,
)
COVERAGE = ("coverage", "Demand beyond the service distance or time")
OBJECTIVE_OR_COVERAGE = replace(
    OBJECTIVE,
    help=f"{OBJECTIVE.help} Coverage puts the most demand within the service distance or time, and"
    " settles ties by the mean trip.",
    choices=(*OBJECTIVE.choices, COVERAGE),
)
BALANCE = Option(
    "balance",
    Kind.BOOLEAN,
    "Equal demand in each region",
    "Give every region the same demand. Without it regions are compact but unequal: a city's"
    " region can hold ten times the people of a rural one.",
    default=False,
    subject=Subject.LIMITS,
)
BALANCE_WITHIN = Option(
    "balance_within",
    Kind.NUMBER,
    "Equal to within this share (0 to 1)",
    "Keep each region within this share of equal demand, and as compact as that allows. 0.1 is 10%."
    " It implies equal demand.",
    positive=True,
    subject=Subject.LIMITS,
)
MIN_DEMAND = Option(
    "min_demand",
    Kind.NUMBER,
    "Smallest demand in a region",
    "No region holds less than this.",
    positive=True,
    subject=Subject.LIMITS,
)
CAPACITY_FIELD = Option(
    "capacity_field",
    Kind.TEXT,
    "Field with each depot's capacity",
    "The field of the depots that gives the most that each may serve. With equal demand, each"
    " serves a share in proportion to it.",
    subject=Subject.LIMITS,
)
LOAD = Option(
    "load",
    Kind.LIST,
    "What the limits count",
    "Fields of the demand layer, such as visits or sales, with commas between. @count is the number"
    " of features, @area is km², and @demand is the demand itself, which is the default. Each is"
    " balanced; caps and minimums bind the first.",
    parent="demand",
    subject=Subject.LIMITS,
)
MAX_DEMAND = Option(
    "max_demand",
    Kind.NUMBER,
    "Largest demand in a region",
    "No region holds more than this. With no number of regions, it sets that number.",
    positive=True,
    subject=Subject.LIMITS,
)
CONNECTED = Option(
    "connected",
    Kind.BOOLEAN,
    "Keep regions connected",
    "Give each region at most one piece on each land mass, so that none jumps a bay. A small"
    " island goes whole to one region. Each region holds its own depot. By travel time regions are"
    " whole anyway, and this keeps them so even if a limit is then missed.",
    default=False,
    subject=Subject.REGIONS,
)
EXISTING = Option(
    "existing",
    Kind.LAYER,
    "Existing depots",
    "Depots that stay where they are and keep their attributes: points, building outlines, or a"
    " table with longitude and latitude columns. New depots are placed around them. Blank, repeated"
    " and distant rows are set aside, with a warning.",
    alias="depots",
    several=True,
    geometry=("point", "table"),
    attributes=True,
    subject=Subject.DEPOTS,
)
CANDIDATES = Option(
    "candidates",
    Kind.LAYER,
    "Candidate sites",
    "New depots are chosen from these, and keep their attributes: schools, warehouses or villages,"
    " in any form that existing depots can have. Rows that cannot be used are set aside.",
    several=True,
    geometry=("point", "table"),
    attributes=True,
    subject=Subject.DEPOTS,
)
ADD = Option(
    "add",
    Kind.INTEGER,
    "New depots to add",
    "So many depots beside the existing ones, in place of a number of regions.",
    minimum=0,
    maximum=MAX_REGIONS,
    subject=Subject.DEPOTS,
)
TARGET = Option(
    "target",
    Kind.NUMBER,
    "Target share of demand (0 to 1)",
    "In place of a number of regions, use the fewest depots that put this share of the demand"
    " within the service distance or time. 0.9 is 90%. It implies the objective of coverage.",
    positive=True,
    maximum=1,
    subject=Subject.SERVICE,
)
EFFORT = Option(
    "effort",
    Kind.CHOICE,
    "Effort",
    "How hard to search for a better local optimum. Quick searches little.",
    default="normal",
    choices=(("normal", "Normal"), ("quick", "Quick"), ("thorough", "Thorough")),
    subject=Subject.SEARCH,
)
SEED = Option(
    "seed",
    Kind.INTEGER,
    "Random seed",
    "The same inputs and seed give the same output on the same installation. Another system"
    " may round differently, and find another plan.",
    default=0,
    minimum=0,
    subject=Subject.SEARCH,
)
CRS = Option(
    "crs",
    Kind.CRS,
    "Working CRS",
    "The metric CRS to work in. By default, a projection centred on the territory. Results are in"
    " the boundary's CRS either way.",
    subject=Subject.CRS,
)
ASSUME_CRS = Option(
    "assume_crs",
    Kind.CRS,
    "CRS of inputs that have none",
    "The CRS of each layer or raster that states none, and of a table in projected coordinates. It"
    " never overrides a CRS that a file states.",
    subject=Subject.CRS,
)
WITHIN = Option(
    "within",
    Kind.NUMBER,
    "Service distance (m)",
    "Report the share of demand within this many metres of its depot.",
    positive=True,
    subject=Subject.SERVICE,
)
SPLIT_BY = Option(
    "split_by",
    Kind.FIELD,
    "Partition each district of this field",
    "Each value of this boundary field is a district, partitioned on its own. The number of"
    " regions then applies to each district.",
    parent="boundary",
    subject=Subject.DISTRICTS,
)
COUNT_FIELD = Option(
    "count_field",
    Kind.FIELD,
    "Field with each district's number of regions",
    "With districts, read each one's number of regions from this boundary field.",
    parent="boundary",
    numeric=True,
    subject=Subject.DISTRICTS,
)

NAME_FIELD = Option(
    "name_field",
    Kind.TEXT,
    "Field that names the regions",
    "A field of the depots, of your own regions, or of the areas or demand where each depot stands."
    " By default, a region takes the name of its depot, if that has one.",
    subject=Subject.OUTPUT,
)
TITLE = Option(
    "title",
    Kind.TEXT,
    "Title",
    "The name of this plan, for its layer group, its report and its hand-outs.",
    subject=Subject.OUTPUT,
)
WORDING = Option(
    "wording",
    Kind.CHOICE,
    "Wording",
    "The nouns in labels, the report, the workbook and the printed pages: for health, say, people,"
    " facility and catchment. Layer and field names do not change. The name of a demand field"
    " stands for the demand. A stored result that is improved or scored keeps its wording.",
    default="plain",
    choices=(
        ("plain", "Plain: demand, depot, region"),
        ("health", "Health: people, facility, catchment"),
        ("sales", "Sales: customers, base, territory"),
        ("schools", "Schools: pupils, school, catchment"),
        ("voting", "Voting: voters, polling place, district"),
    ),
    subject=Subject.OUTPUT,
)
KEPT_WORDING = replace(WORDING, default=None)  # in the tools that start from a result
LIST_ALL = Option(
    "list_all",
    Kind.BOOLEAN,
    "List assignments however many",
    f"Make the assignments layer even for over {MOST_LISTED:,} demand features, which is slow.",
    default=False,
    subject=Subject.OUTPUT,
)

INPUT = Option(
    "input",
    Kind.LAYER,
    "Regions",
    "Polygons, one feature for each region. They keep their attributes, and their region_id if they"
    " have one; otherwise they are numbered in order from 1. Those that share a region_id are one.",
    required=True,
    alias="regions",
    positional=True,
    geometry=("polygon",),
    attributes=True,
)

# Options that go together.
LIMIT_OPTIONS = (BALANCE, BALANCE_WITHIN, MIN_DEMAND, MAX_DEMAND, CAPACITY_FIELD, LOAD)
NAMING_OPTIONS = (NAME_FIELD, TITLE, WORDING, LIST_ALL)
SITE_OPTIONS = (CANDIDATES, ADD, TARGET)
DEMAND_OPTIONS = (DENSITY, BAND, UNITS, DEMAND, WEIGHT, NEARBY)

REGIONS = Sink("regions", "Regions", "One feature for each region, with its figures.", "polygon")
DEPOTS = Sink("depots", "Depots", "One point for each region's depot.", "point")
ASSIGNMENTS = Sink(
    "assignments",
    "Assignments",
    "Each demand point or polygon with its attributes, its region and its trip to the depot.",
    geometry="any",
    rare=True,
    in_dialog=False,
)
UNCOVERED = Sink(
    "uncovered",
    "Out of reach",
    "Where coverage is the objective, the demand beyond the service distance or time, as points.",
    geometry="point",
    rare=True,
    in_dialog=False,
)
DEMAND_DOTS = Sink(
    "demand_dots",
    "Demand",
    "Where the demand is, as dots that each stand for the same amount.",
    "point",
    rare=True,
    in_dialog=False,
)
GAINS = Sink(
    "gains",
    "Gains of the new depots",
    "With existing depots, what each new one does for its region.",
    geometry=None,
    default=False,
    rare=True,
    in_dialog=False,
)
SET_ASIDE = Sink(
    "set_aside",
    "Depots set aside",
    "The rows of the given depots that were not used, each with the reason.",
    geometry=None,
    default=False,
    rare=True,
    in_dialog=False,
)

# The figures of a summary, as (key, title).
TOTAL_NUMBERS = (
    ("count", "Number of regions"),
    ("demand", "Total demand"),
    ("cost", "Cost"),
)
DISTANCE_NUMBERS = (
    ("mean_m", "Mean distance to the depot (m)"),
    ("rms_m", "Root mean square distance to the depot (m)"),
    ("max_m", "Largest distance to a depot (m)"),
    ("far_m", "Largest distance from any demand to its depot (m)"),
    ("imbalance", "Largest departure from the mean demand, as a share of it"),
)
COVERED = ("covered", "Share of demand within the service distance or time")
LIMITS_MET = ("limits_met", "Every region is within the limits (1 or 0)")
SITE_NUMBERS = (
    ("bound", "The best possible: least cost, or greatest share covered"),
    ("gap", "The most by which the plan misses that, as a share of it (loose under limits)"),
    ("old_mean_m", "Mean distance with the existing depots alone (m)"),
    ("old_cover", "Share within reach of the existing depots alone"),
)
OLD_MIN = ("old_min", "Mean travel time with the existing depots alone (min)")
GOSSIP_NUMBERS = (
    ("sweeps", "Sweeps"),
    ("exchanges", "Exchanges"),
    ("converged", "Converged (1 or 0)"),
)
