"""The declaration of `group`."""

from dataclasses import replace

from . import common, ways
from .model import Job, Kind, Option, Sink, Subject, Tool, arrange_options

AREAS = Option(
    "areas",
    Kind.LAYER,
    "Areas",
    "Postcodes, wards, parcels or any other polygons. Each goes whole to one region.",
    required=True,
    positional=True,
    geometry=("polygon",),
    attributes=True,
)
WEIGHT = replace(
    common.WEIGHT,
    help="The demand of each area. With no demand given at all, each area counts as one.",
    parent="areas",
)
DENSITY = replace(
    common.DENSITY,
    help="People, customers or any other demand, in any CRS, in place of a demand field.",
)
DEMAND = replace(
    common.DEMAND,
    help="Customers, households or census areas, in place of a demand field or a raster. A point"
    " counts for one area, and a polygon's demand is spread evenly over it.",
)
# A dialog needs a field for each layer. In Python and on the command line, both are `weight`.
DEMAND_WEIGHT = replace(
    common.WEIGHT, name="demand_weight", title="Field of the demand layer", alias="weight"
)
TOLERANCE = Option(
    "tolerance",
    Kind.NUMBER,
    "Widest gap between neighbours (m)",
    "Areas are neighbours across a gap of up to this many metres. By default, a hundredth of the"
    " smaller area's width.",
    minimum=0,
    subject=Subject.REGIONS,
)
TRAVEL_OPTIONS = [  # with the roads' tolerance renamed, since `tolerance` is that of the areas
    replace(option, name="road_tolerance") if option is ways.TOLERANCE else option
    for option in ways.OPTIONS
]

TOOL = Tool(
    name="group",
    title="Group areas into regions",
    summary="Group whole postcodes, wards or parcels into connected regions, each with a depot.",
    help="Give polygons, their demand and a number. Demand is a field of theirs, a population"
    " raster, or a layer of points or polygons. Each region is"
    " connected: its areas share sides, not just corners, and an island counts as the neighbour of"
    " the area nearest to it.\n\n"
    "Whole areas seldom add up to exactly equal demand. With equal demand asked for, the regions"
    " come as near as they can, and the log says how near.",
    jobs=(
        Job("Equal districts", ("areas", "weight", "count", "balance")),
        Job("Postcodes by their customers", ("areas", "demand", "count", "balance_within")),
    ),
    options=arrange_options(
        main=(
            AREAS,
            WEIGHT,
            DENSITY,
            DEMAND,
            DEMAND_WEIGHT,
            common.COUNT,
            common.BALANCE,
            common.BALANCE_WITHIN,
            common.EXISTING,
            common.TITLE,
        ),
        advanced=(
            common.BAND,
            common.UNITS,
            common.NEARBY,
            common.OBJECTIVE_OR_COVERAGE,
            common.MIN_DEMAND,
            common.MAX_DEMAND,
            common.CAPACITY_FIELD,
            replace(
                common.LOAD,
                help=common.LOAD.help.replace("demand layer", "areas or the demand layer"),
            ),
            *common.SITE_OPTIONS,
            TOLERANCE,
            replace(
                common.SPLIT_BY,
                help="Each value of this field of the areas is a district, grouped on its own. The"
                " number of regions then applies to each district.",
                parent="areas",
            ),
            replace(
                common.COUNT_FIELD,
                help="With districts, read each one's number of regions from this field of the"
                " areas.",
                parent="areas",
            ),
            common.WITHIN,
            *TRAVEL_OPTIONS,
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
        Sink("areas", "Labelled areas", "The input areas, each with its region_id.", "polygon"),
        common.UNCOVERED,
        common.GAINS,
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
        *common.SITE_NUMBERS,
        common.OLD_MIN,
        *common.GOSSIP_NUMBERS,
    ),
    tags="redistricting,electoral,sales,postcode,zip code,ward,census,regionalisation,allocation",
    example="""
    >>> wards = gp.partition(sample.BOUNDARY, count=20).regions.geometry
    >>> gp.group(wards, sample.POPULATION, count=3).areas["region_id"].nunique()
    3
    """,
)
