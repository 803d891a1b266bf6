"""The options that measure in minutes, over a friction raster or roads."""

from collections.abc import Mapping

from .model import Kind, Option, Subject

FRICTION = Option(
    "friction",
    Kind.RASTER,
    "Friction raster",
    "How slow each cell is to cross, for travel times without roads. It may be on any grid and in"
    " any CRS. Nodata is impassable.",
    subject=Subject.FRICTION,
)
FRICTION_BAND = Option(
    "friction_band",
    Kind.BAND,
    "Friction band",
    "The band of the friction raster to read. The first by default.",
    minimum=1,
    parent="friction",
    subject=Subject.FRICTION,
)
FRICTION_UNITS = Option(
    "friction_units",
    Kind.CHOICE,
    "Friction values are",
    "What a friction cell's value means: minutes per metre, or a speed in km/h.",
    default="min-per-m",
    choices=(("min-per-m", "Minutes per metre"), ("kmh", "Speed in km/h")),
    subject=Subject.FRICTION,
)
ROADS = Option(
    "roads",
    Kind.LAYER,
    "Roads",
    "Lines, such as an OpenStreetMap download, for times by road in place of a friction raster."
    " They join where they share a vertex, so a bridge does not join the road beneath it.",
    several=True,
    geometry=("line",),
    attributes=True,
    subject=Subject.ROADS,
)
MODE = Option(
    "mode",
    Kind.CHOICE,
    "Mode of travel",
    "How to read road classes, speed limits, access and one-way tags. Plain takes every line, both"
    " ways. Auto drives on OpenStreetMap data or road classes, unless a speed or a speed field is"
    " given; otherwise it is plain.",
    default="auto",
    choices=(
        ("auto", "Auto"),
        ("drive", "Drive"),
        ("walk", "Walk"),
        ("cycle", "Cycle"),
        ("plain", "Plain"),
    ),
    subject=Subject.ROADS,
)
DIRECTION = Option(
    "direction",
    Kind.CHOICE,
    "Direction of travel",
    "Patients go to a clinic; an ambulance comes from its station. On one-way streets the times"
    " differ.",
    default="to-depot",
    choices=(("to-depot", "To the depot"), ("from-depot", "From the depot")),
    subject=Subject.ROADS,
)
SPEEDS = Option(
    "speeds",
    Kind.LAYER,
    "Table of speeds",
    "Columns class and kmh, in place of the mode's own speeds. A class that is not listed is"
    " closed.",
    geometry=("table",),
    attributes=True,
    subject=Subject.ROADS,
)
CLASS_FIELD = Option(
    "class_field",
    Kind.FIELD,
    "Road class field",
    "Each road's class. By default, the field highway or fclass, or Overture's class.",
    parent="roads",
    subject=Subject.ROADS,
)
SPEED_FIELD = Option(
    "speed_field",
    Kind.FIELD,
    "Speed field",
    "Each road's own speed, as a number or as text such as 30 mph. Where it is empty or zero, the"
    " speed of the road's class applies, or else the default speed.",
    parent="roads",
    subject=Subject.ROADS,
)
ONEWAY_FIELD = Option(
    "oneway_field",
    Kind.FIELD,
    "One-way field",
    "Where it is yes, 1, F, FT or forward, a road runs only as it is drawn; where -1, T, TF or"
    " backward, only the other way. By default, the tag oneway.",
    parent="roads",
    subject=Subject.ROADS,
)
SPEED = Option(
    "speed",
    Kind.NUMBER,
    "Default road speed",
    "The speed on roads that have no class or speed of their own: 40 km/h unless you give one.",
    default=40.0,
    positive=True,
    only_if_given=True,
    subject=Subject.ROADS,
)
SPEED_UNITS = Option(
    "speed_units",
    Kind.CHOICE,
    "Speed units",
    "The units of the default road speed, and of speeds in the roads that do not state theirs.",
    default="kmh",
    choices=(("kmh", "km/h"), ("mph", "mph")),
    subject=Subject.ROADS,
)
JOIN_CROSSINGS = Option(
    "join_crossings",
    Kind.BOOLEAN,
    "Join lines where they cross",
    "Make a junction wherever two lines meet, as hand-drawn roads need. Tagged bridges and tunnels"
    " stay apart, except in the plain mode.",
    default=False,
    subject=Subject.ROADS,
)
OFFROAD_SPEED = Option(
    "offroad_speed",
    Kind.NUMBER,
    "Off-road speed (km/h)",
    "The speed in km/h at which demand reaches its nearest road.",
    default=5.0,
    positive=True,
    subject=Subject.ROADS,
)
TOLERANCE = Option(
    "tolerance",
    Kind.NUMBER,
    "Join road vertices within (m)",
    "Vertices of roads that are within this many metres of each other are joined.",
    default=0.5,
    minimum=0,
    subject=Subject.ROADS,
)
CELL_SIZE = Option(
    "cell_size",
    Kind.NUMBER,
    "Off-road cell size (m)",
    "With roads, the size in metres of the cells that make up the regions and the travel-time"
    " raster. By default about 200,000 cover the territory.",
    positive=True,
    subject=Subject.ROADS,
)
BARRIERS = Option(
    "barriers",
    Kind.LAYER,
    "Barriers",
    "Lines that cannot be crossed and polygons that cannot be entered, such as rivers and lakes. A"
    " road that crosses one is a bridge; on a friction raster, leave a cell's gap for one. Of an"
    " OpenStreetMap file, only the water, cliffs, walls and fences count.",
    geometry=("line", "polygon"),
    attributes=True,
    subject=Subject.BARRIERS,
)
CLOSE_ROADS = Option(
    "close_roads",
    Kind.BOOLEAN,
    "Barriers also close roads",
    "Cut the roads where they cross a barrier, as in a flood.",
    default=False,
    subject=Subject.BARRIERS,
)
WITHIN_MIN = Option(
    "within_min",
    Kind.NUMBER,
    "Service time (min)",
    "Report the share of demand within this many minutes of its depot.",
    positive=True,
    subject=Subject.SERVICE,
)

OPTIONS = (
    FRICTION, FRICTION_BAND, FRICTION_UNITS, ROADS, MODE, DIRECTION, SPEEDS, CLASS_FIELD,
    SPEED_FIELD, ONEWAY_FIELD, SPEED, SPEED_UNITS, OFFROAD_SPEED, TOLERANCE, JOIN_CROSSINGS,
    CELL_SIZE, BARRIERS, CLOSE_ROADS, WITHIN_MIN,
)  # fmt: skip
UNREACHED = ("unreached", "Demand that can reach no depot")
NUMBERS = (
    ("mean_min", "Mean travel time to the depot (min)"),
    ("rms_min", "Root mean square travel time to the depot (min)"),
    ("max_min", "Longest travel time to a depot (min)"),
    UNREACHED,
)


def find_unused_options(settings: Mapping[str, object]) -> set[str]:
    """Return the names of the options that a run with these settings does not read."""
    if settings.get("roads") is not None:
        return {FRICTION_UNITS.name}
    names = {option.name for option in OPTIONS}
    if "road_tolerance" in settings:  # its name in `group`, whose `tolerance` is that of the areas
        names.remove("tolerance")
        names.add("road_tolerance")
    if settings.get("friction") is not None:
        return names - {"friction", "friction_band", "friction_units", "barriers", "within_min"}
    return names
