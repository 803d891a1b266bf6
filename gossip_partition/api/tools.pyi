# Written by scripts/make_stub.py from gossip_partition/specs/. Edit those, not this.

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias

from .result import Result

# Protocols, because a class from a package without types would let any argument pass.
class Frame(Protocol):
    """A GeoDataFrame, GeoSeries or DataFrame."""
    def to_numpy(self) -> Any: ...

class Dataset(Protocol):
    """An open rasterio dataset."""
    def read_masks(self) -> Any: ...

class Crs(Protocol):
    """A pyproj or rasterio CRS."""
    def to_wkt(self) -> Any: ...

Layer: TypeAlias = str | PathLike[str] | Frame
Tile: TypeAlias = str | PathLike[str] | Dataset
Raster: TypeAlias = Tile | Sequence[Tile]

def partition(
    boundary: Layer,
    demand: Raster | Layer | None = None,
    count: int | None = None,
    *,
    weight: str | None = None,
    balance: bool = False,
    balance_within: float | None = None,
    depots: Layer | Sequence[Layer] | None = None,
    add: int | None = None,
    candidates: Layer | Sequence[Layer] | None = None,
    title: str | None = None,
    band: int | None = None,
    units: Literal['count', 'per-km2'] = 'count',
    nearby: float = 0.0,
    connected: bool = False,
    objective: Literal['squared', 'distance', 'worst', 'coverage'] | Callable[[Any], Any] = 'squared',
    target: float | None = None,
    within: float | None = None,
    min_demand: float | None = None,
    max_demand: float | None = None,
    capacity_field: str | None = None,
    load: str | int | Iterable[str | int] | None = None,
    split_by: str | None = None,
    count_field: str | None = None,
    effort: Literal['normal', 'quick', 'thorough'] = 'normal',
    seed: int = 0,
    name_field: str | None = None,
    wording: Literal['plain', 'health', 'sales', 'schools', 'voting'] = 'plain',
    list_all: bool = False,
    crs: str | int | Crs | None = None,
    assume_crs: str | int | Crs | None = None,
    layer: str | None = None,
    demand_layer: str | None = None,
    depots_layer: str | Sequence[str] | None = None,
    candidates_layer: str | Sequence[str] | None = None,
    encoding: str | None = None,
    export: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    progress: bool = False,
) -> Result:
    """Split a territory into service regions, each with a depot.

    Give a boundary, a population raster and a number. Each depot lies at the centre of its region's demand, and each place belongs to its nearest depot.

    Such regions are compact but not equal: in Italy, the largest of 20 holds over ten times the people of the smallest. Ask for equal demand, or set a largest demand, to even them out.

    Args:
        boundary: Boundary: polygons. All features, or the selected ones, form one territory. For a table of customers alone, give that: the territory is drawn around them.
        demand: Demand raster: people, customers or any other demand, in any CRS. With no demand given, demand is uniform: one unit per km². Demand points or polygons: customers, households or census areas, in place of a raster. Points are used where they are; a polygon's demand is spread evenly over its area.
        count: How many regions to make, existing depots included. It may be left out when a largest demand or existing depots set it.
        weight: The demand of each point or polygon. Without it, each counts as one.
        balance: Give every region the same demand. Without it regions are compact but unequal: a city's region can hold ten times the people of a rural one.
        balance_within: Keep each region within this share of equal demand, and as compact as that allows. 0.1 is 10%. It implies equal demand.
        depots: Existing depots: depots that stay where they are and keep their attributes: points, building outlines, or a table with longitude and latitude columns. New depots are placed around them. Blank, repeated and distant rows are set aside, with a warning. Several may be given.
        add: So many depots beside the existing ones, in place of a number of regions.
        candidates: Candidate sites: new depots are chosen from these, and keep their attributes: schools, warehouses or villages, in any form that existing depots can have. Rows that cannot be used are set aside. Several may be given.
        title: The name of this plan, for its layer group, its report and its hand-outs.
        band: The band of the demand raster to read. The first by default.
        units: What a cell's value means: the demand in that cell, or a density per km². A density may also be the demand field of polygons, or of points on a regular grid.
        nearby: Demand within this many metres outside the boundary is counted with the nearest region. Use it where a rough coastline leaves people in the sea.
        connected: Give each region at most one piece on each land mass, so that none jumps a bay. A small island goes whole to one region. Each region holds its own depot. By travel time regions are whole anyway, and this keeps them so even if a limit is then missed.
        objective: The mean squared distance (depots at centroids), the mean distance (at medians), or the largest distance to ground that holds demand (at circumcentres). Coverage puts the most demand within the service distance or time, and settles ties by the mean trip.
        target: In place of a number of regions, use the fewest depots that put this share of the demand within the service distance or time. 0.9 is 90%. It implies the objective of coverage.
        within: Report the share of demand within this many metres of its depot.
        min_demand: No region holds less than this.
        max_demand: No region holds more than this. With no number of regions, it sets that number.
        capacity_field: The field of the depots that gives the most that each may serve. With equal demand, each serves a share in proportion to it.
        load: Fields of the demand layer, such as visits or sales, with commas between. @count is the number of features, @area is km², and @demand is the demand itself, which is the default. Each is balanced; caps and minimums bind the first.
        split_by: Each value of this boundary field is a district, partitioned on its own. The number of regions then applies to each district.
        count_field: With districts, read each one's number of regions from this boundary field.
        effort: How hard to search for a better local optimum. Quick searches little.
        seed: The same inputs and seed give the same output on the same installation. Another system may round differently, and find another plan.
        name_field: A field of the depots, of your own regions, or of the areas or demand where each depot stands. By default, a region takes the name of its depot, if that has one.
        wording: The nouns in labels, the report, the workbook and the printed pages: for health, say, people, facility and catchment. Layer and field names do not change. The name of a demand field stands for the demand. A stored result that is improved or scored keeps its wording.
        list_all: Make the assignments layer even for over 200,000 demand features, which is slow.
        crs: The metric CRS to work in. By default, a projection centred on the territory. Results are in the boundary's CRS either way.
        assume_crs: The CRS of each layer or raster that states none, and of a table in projected coordinates. It never overrides a CRS that a file states.
        layer: The layer to read, where the file given as boundary holds several.
        demand_layer: The layer to read, where the file given as demand holds several.
        depots_layer: The layer to read, where the file given as depots holds several. Several may be given.
        candidates_layer: The layer to read, where the file given as candidates holds several. Several may be given.
        encoding: The code page, such as cp1251, of CSV files and shapefiles that do not state theirs. By default UTF-8, or Windows-1252 with a warning.
        export: A file to hand out, or a list of them: .xlsx, .kml, .csv or .gpkg.
        progress: Show a progress bar and the log on standard error.

    Example:
        >>> import gossip_partition as gp
        >>> from gossip_partition import sample
        >>> result = gp.partition(sample.BOUNDARY, sample.POPULATION, count=5, balance=True)
        >>> len(result.regions), result.summary["imbalance"] < 0.01
        (5, True)
    """

def improve(
    regions: Layer,
    demand: Raster | Layer | None = None,
    *,
    weight: str | None = None,
    max_moved: float | None = None,
    balance_within: float | None = None,
    add: int = 0,
    drop: str | int | Iterable[str | int] | None = None,
    depots: Layer | Sequence[Layer] | None = None,
    title: str | None = None,
    band: int | None = None,
    units: Literal['count', 'per-km2'] = 'count',
    nearby: float = 0.0,
    lock: str | int | Iterable[str | int] | None = None,
    areas: Layer | None = None,
    boundary: Layer | None = None,
    connected: bool = False,
    objective: Literal['squared', 'distance', 'worst', 'coverage'] | Callable[[Any], Any] = 'squared',
    candidates: Layer | Sequence[Layer] | None = None,
    target: float | None = None,
    within: float | None = None,
    within_min: float | None = None,
    balance: bool = False,
    min_demand: float | None = None,
    max_demand: float | None = None,
    capacity_field: str | None = None,
    load: str | int | Iterable[str | int] | None = None,
    split_by: str | None = None,
    friction: Raster | None = None,
    friction_band: int | None = None,
    friction_units: Literal['min-per-m', 'kmh'] = 'min-per-m',
    roads: Layer | Sequence[Layer] | None = None,
    mode: Literal['auto', 'drive', 'walk', 'cycle', 'plain'] = 'auto',
    direction: Literal['to-depot', 'from-depot'] = 'to-depot',
    speeds: Layer | None = None,
    class_field: str | None = None,
    speed_field: str | None = None,
    oneway_field: str | None = None,
    speed: float = 40.0,
    speed_units: Literal['kmh', 'mph'] = 'kmh',
    offroad_speed: float = 5.0,
    tolerance: float = 0.5,
    join_crossings: bool = False,
    cell_size: float | None = None,
    barriers: Layer | None = None,
    close_roads: bool = False,
    seed: int = 0,
    name_field: str | None = None,
    wording: Literal['plain', 'health', 'sales', 'schools', 'voting'] | None = None,
    list_all: bool = False,
    crs: str | int | Crs | None = None,
    assume_crs: str | int | Crs | None = None,
    layer: str | None = None,
    demand_layer: str | None = None,
    depots_layer: str | Sequence[str] | None = None,
    areas_layer: str | None = None,
    boundary_layer: str | None = None,
    candidates_layer: str | Sequence[str] | None = None,
    roads_layer: str | Sequence[str] | None = None,
    speeds_layer: str | None = None,
    barriers_layer: str | None = None,
    encoding: str | None = None,
    export: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    progress: bool = False,
) -> Result:
    """Redraw your own regions so that demand is nearer to its depot.

    Regions keep their ids and attributes. Overlaps and small gaps are repaired first. You can add regions, drop some and lock others.

    Limit the share of demand that may move to take most of the gain for little upheaval. The changes layer shows the ground that changed hands. With roads or a friction raster, nearer means sooner.

    Args:
        regions: Regions: polygons, one feature for each region. They keep their attributes, and their region_id if they have one; otherwise they are numbered in order from 1. Those that share a region_id are one.
        demand: Demand raster: people, customers or any other demand, in any CRS. With no demand given, demand is uniform: one unit per km². Demand points or polygons: customers, households or census areas, in place of a raster. Points are used where they are; a polygon's demand is spread evenly over its area.
        weight: The demand of each point or polygon. Without it, each counts as one.
        max_moved: Move no more than this share of the demand, starting where the gain is greatest. 0.1 is a tenth. With no limit, regions are redrawn until they are settled.
        balance_within: Keep each region within this share of equal demand, and as compact as that allows. 0.1 is 10%. It implies equal demand.
        add: New regions go where they help most, and take the next free ids.
        drop: Ids or names, with commas between. Their ground goes to the other regions.
        depots: Existing depots: depots that stay where they are and keep their attributes. Each belongs to the region with its region_id, or else to the region that it is in. By default, those marked as fixed in the same result GeoPackage. Several may be given.
        title: The name of this plan, for its layer group, its report and its hand-outs.
        band: The band of the demand raster to read. The first by default.
        units: What a cell's value means: the demand in that cell, or a density per km². A density may also be the demand field of polygons, or of points on a regular grid.
        nearby: Demand within this many metres outside the boundary is counted with the nearest region. Use it where a rough coastline leaves people in the sea.
        lock: Ids or names, with commas between. They keep their ground.
        areas: Areas to keep whole: postcodes, wards or parcels, each of which goes whole to one region. By default, those in the same result GeoPackage.
        boundary: Boundary: the ground to fill: regions are trimmed and extended to it. By default, the ground that they cover now.
        connected: Give each region at most one piece on each land mass, so that none jumps a bay. A small island goes whole to one region. Each region holds its own depot. By travel time regions are whole anyway, and this keeps them so even if a limit is then missed.
        objective: The mean squared distance (depots at centroids), the mean distance (at medians), or the largest distance to ground that holds demand (at circumcentres). Coverage puts the most demand within the service distance or time, and settles ties by the mean trip.
        candidates: Candidate sites: new depots are chosen from these, and keep their attributes: schools, warehouses or villages, in any form that existing depots can have. Rows that cannot be used are set aside. Every depot that is not fixed moves to one. Several may be given.
        target: Add the fewest regions that put this share of the demand within the service distance or time. 0.9 is 90%. It implies the objective of coverage.
        within: Report the share of demand within this many metres of its depot.
        within_min: Report the share of demand within this many minutes of its depot.
        balance: Give every region the same demand. Without it regions are compact but unequal: a city's region can hold ten times the people of a rural one.
        min_demand: No region that is not locked holds less than this.
        max_demand: No region that is not locked holds more than this.
        capacity_field: The field of the depots that gives the most that each may serve. With equal demand, each serves a share in proportion to it.
        load: Fields of the demand layer, such as visits or sales, with commas between. @count is the number of features, @area is km², and @demand is the demand itself, which is the default. Each is balanced; caps and minimums bind the first.
        split_by: Each value of this field is a district, whose regions trade ground only among themselves. Added regions go to the districts that need them most.
        friction: Friction raster: how slow each cell is to cross, for travel times without roads. It may be on any grid and in any CRS. Nodata is impassable.
        friction_band: The band of the friction raster to read. The first by default.
        friction_units: What a friction cell's value means: minutes per metre, or a speed in km/h.
        roads: Roads: lines, such as an OpenStreetMap download, for times by road in place of a friction raster. They join where they share a vertex, so a bridge does not join the road beneath it. Several may be given.
        mode: How to read road classes, speed limits, access and one-way tags. Plain takes every line, both ways. Auto drives on OpenStreetMap data or road classes, unless a speed or a speed field is given; otherwise it is plain.
        direction: Patients go to a clinic; an ambulance comes from its station. On one-way streets the times differ.
        speeds: Table of speeds: columns class and kmh, in place of the mode's own speeds. A class that is not listed is closed.
        class_field: Each road's class. By default, the field highway or fclass, or Overture's class.
        speed_field: Each road's own speed, as a number or as text such as 30 mph. Where it is empty or zero, the speed of the road's class applies, or else the default speed.
        oneway_field: Where it is yes, 1, F, FT or forward, a road runs only as it is drawn; where -1, T, TF or backward, only the other way. By default, the tag oneway.
        speed: The speed on roads that have no class or speed of their own: 40 km/h unless you give one.
        speed_units: The units of the default road speed, and of speeds in the roads that do not state theirs.
        offroad_speed: The speed in km/h at which demand reaches its nearest road.
        tolerance: Vertices of roads that are within this many metres of each other are joined.
        join_crossings: Make a junction wherever two lines meet, as hand-drawn roads need. Tagged bridges and tunnels stay apart, except in the plain mode.
        cell_size: With roads, the size in metres of the cells that make up the regions and the travel-time raster. By default about 200,000 cover the territory.
        barriers: Barriers: lines that cannot be crossed and polygons that cannot be entered, such as rivers and lakes. A road that crosses one is a bridge; on a friction raster, leave a cell's gap for one. Of an OpenStreetMap file, only the water, cliffs, walls and fences count.
        close_roads: Cut the roads where they cross a barrier, as in a flood.
        seed: The same inputs and seed give the same output on the same installation. Another system may round differently, and find another plan.
        name_field: A field of the depots, of your own regions, or of the areas or demand where each depot stands. By default, a region takes the name of its depot, if that has one. Regions to drop or lock are given by the values of a field of theirs, or else by id.
        wording: The nouns in labels, the report, the workbook and the printed pages: for health, say, people, facility and catchment. Layer and field names do not change. The name of a demand field stands for the demand. A stored result that is improved or scored keeps its wording.
        list_all: Make the assignments layer even for over 200,000 demand features, which is slow.
        crs: The metric CRS to work in. By default, a projection centred on the territory. Results are in the boundary's CRS either way.
        assume_crs: The CRS of each layer or raster that states none, and of a table in projected coordinates. It never overrides a CRS that a file states.
        layer: The layer to read, where the file given as regions holds several.
        demand_layer: The layer to read, where the file given as demand holds several.
        depots_layer: The layer to read, where the file given as depots holds several. Several may be given.
        areas_layer: The layer to read, where the file given as areas holds several.
        boundary_layer: The layer to read, where the file given as boundary holds several.
        candidates_layer: The layer to read, where the file given as candidates holds several. Several may be given.
        roads_layer: The layer to read, where the file given as roads holds several. Several may be given.
        speeds_layer: The layer to read, where the file given as speeds holds several.
        barriers_layer: The layer to read, where the file given as barriers holds several.
        encoding: The code page, such as cp1251, of CSV files and shapefiles that do not state theirs. By default UTF-8, or Windows-1252 with a warning.
        export: A file to hand out, or a list of them: .xlsx, .kml, .csv or .gpkg.
        progress: Show a progress bar and the log on standard error.

    Example:
        >>> import gossip_partition as gp
        >>> from gossip_partition import sample
        >>> regions = gp.partition(sample.BOUNDARY, count=4).regions
        >>> len(gp.improve(regions, sample.POPULATION, add=1).regions)
        5
    """

def score(
    regions: Layer,
    demand: Raster | Layer | None = None,
    *,
    weight: str | None = None,
    depots: Layer | Sequence[Layer] | None = None,
    within: float | None = None,
    friction: Raster | None = None,
    roads: Layer | Sequence[Layer] | None = None,
    within_min: float | None = None,
    against: Layer | None = None,
    band: int | None = None,
    units: Literal['count', 'per-km2'] = 'count',
    nearby: float = 0.0,
    boundary: Layer | None = None,
    against_depots: Layer | None = None,
    objective: Literal['squared', 'distance', 'worst'] | Callable[[Any], Any] = 'squared',
    balance: bool = False,
    balance_within: float | None = None,
    min_demand: float | None = None,
    max_demand: float | None = None,
    capacity_field: str | None = None,
    load: str | int | Iterable[str | int] | None = None,
    friction_band: int | None = None,
    friction_units: Literal['min-per-m', 'kmh'] = 'min-per-m',
    mode: Literal['auto', 'drive', 'walk', 'cycle', 'plain'] = 'auto',
    direction: Literal['to-depot', 'from-depot'] = 'to-depot',
    speeds: Layer | None = None,
    class_field: str | None = None,
    speed_field: str | None = None,
    oneway_field: str | None = None,
    speed: float = 40.0,
    speed_units: Literal['kmh', 'mph'] = 'kmh',
    offroad_speed: float = 5.0,
    tolerance: float = 0.5,
    join_crossings: bool = False,
    cell_size: float | None = None,
    barriers: Layer | None = None,
    close_roads: bool = False,
    name_field: str | None = None,
    title: str | None = None,
    wording: Literal['plain', 'health', 'sales', 'schools', 'voting'] | None = None,
    list_all: bool = False,
    crs: str | int | Crs | None = None,
    assume_crs: str | int | Crs | None = None,
    layer: str | None = None,
    demand_layer: str | None = None,
    depots_layer: str | Sequence[str] | None = None,
    roads_layer: str | Sequence[str] | None = None,
    against_layer: str | None = None,
    boundary_layer: str | None = None,
    against_depots_layer: str | None = None,
    speeds_layer: str | None = None,
    barriers_layer: str | None = None,
    encoding: str | None = None,
    export: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    progress: bool = False,
) -> Result:
    """Measure any regions against the demand, without changing them.

    Each region gets the same figures as a partition's, with its compactness and its overlap with others. If no depots are given, each region is measured from its own centre. If they are, a region that has none is not served.

    With roads or a friction raster, trips are in minutes too, and the result shows who has a nearer depot than their own.

    Ground that two regions share counts for both, but only once in the share that is covered.

    Args:
        regions: Regions: polygons, one feature for each region. They keep their attributes, and their region_id if they have one; otherwise they are numbered in order from 1. Those that share a region_id are one.
        demand: Demand raster: people, customers or any other demand, in any CRS. With no demand given, demand is uniform: one unit per km². Demand points or polygons: customers, households or census areas, in place of a raster. Points are used where they are; a polygon's demand is spread evenly over its area.
        weight: The demand of each point or polygon. Without it, each counts as one.
        depots: Depots: the regions' depots. Each belongs to the region with its region_id, or else to the region that it is in. By default, those in the same result GeoPackage. Several may be given.
        within: Report the share of demand within this many metres of its depot.
        friction: Friction raster: how slow each cell is to cross, for travel times without roads. It may be on any grid and in any CRS. Nodata is impassable.
        roads: Roads: lines, such as an OpenStreetMap download, for times by road in place of a friction raster. They join where they share a vertex, so a bridge does not join the road beneath it. Several may be given.
        within_min: Report the share of demand within this many minutes of its depot.
        against: Another plan to compare with: regions that are measured in the same way. The report puts the two side by side, and shows who changes region.
        band: The band of the demand raster to read. The first by default.
        units: What a cell's value means: the demand in that cell, or a density per km². A density may also be the demand field of polygons, or of points on a regular grid.
        nearby: Demand within this many metres outside the boundary is counted with the nearest region. Use it where a rough coastline leaves people in the sea.
        boundary: Boundary: the ground that the regions should cover. Without it, only holes among them are gaps.
        against_depots: Depots of the other plan: by default, those in the other plan's GeoPackage; or else its regions' centres.
        objective: The mean squared distance (depots at centroids), the mean distance (at medians), or the largest distance to ground that holds demand (at circumcentres).
        balance: Report each region against equal demand.
        balance_within: Report which regions are within this share of equal demand. 0.1 is 10%.
        min_demand: Report which regions hold less than this.
        max_demand: Report which regions hold more than this.
        capacity_field: The field of the depots that gives the most that each may serve. With equal demand, each serves a share in proportion to it.
        load: Fields of the demand layer, such as visits or sales, with commas between. @count is the number of features, @area is km², and @demand is the demand itself, which is the default. Each is balanced; caps and minimums bind the first.
        friction_band: The band of the friction raster to read. The first by default.
        friction_units: What a friction cell's value means: minutes per metre, or a speed in km/h.
        mode: How to read road classes, speed limits, access and one-way tags. Plain takes every line, both ways. Auto drives on OpenStreetMap data or road classes, unless a speed or a speed field is given; otherwise it is plain.
        direction: Patients go to a clinic; an ambulance comes from its station. On one-way streets the times differ.
        speeds: Table of speeds: columns class and kmh, in place of the mode's own speeds. A class that is not listed is closed.
        class_field: Each road's class. By default, the field highway or fclass, or Overture's class.
        speed_field: Each road's own speed, as a number or as text such as 30 mph. Where it is empty or zero, the speed of the road's class applies, or else the default speed.
        oneway_field: Where it is yes, 1, F, FT or forward, a road runs only as it is drawn; where -1, T, TF or backward, only the other way. By default, the tag oneway.
        speed: The speed on roads that have no class or speed of their own: 40 km/h unless you give one.
        speed_units: The units of the default road speed, and of speeds in the roads that do not state theirs.
        offroad_speed: The speed in km/h at which demand reaches its nearest road.
        tolerance: Vertices of roads that are within this many metres of each other are joined.
        join_crossings: Make a junction wherever two lines meet, as hand-drawn roads need. Tagged bridges and tunnels stay apart, except in the plain mode.
        cell_size: With roads, the size in metres of the cells that make up the regions and the travel-time raster. By default about 200,000 cover the territory.
        barriers: Barriers: lines that cannot be crossed and polygons that cannot be entered, such as rivers and lakes. A road that crosses one is a bridge; on a friction raster, leave a cell's gap for one. Of an OpenStreetMap file, only the water, cliffs, walls and fences count.
        close_roads: Cut the roads where they cross a barrier, as in a flood.
        name_field: A field of the depots, of your own regions, or of the areas or demand where each depot stands. By default, a region takes the name of its depot, if that has one.
        title: The name of this plan, for its layer group, its report and its hand-outs.
        wording: The nouns in labels, the report, the workbook and the printed pages: for health, say, people, facility and catchment. Layer and field names do not change. The name of a demand field stands for the demand. A stored result that is improved or scored keeps its wording.
        list_all: Make the assignments layer even for over 200,000 demand features, which is slow.
        crs: The metric CRS to work in. By default, a projection centred on the territory. Results are in the boundary's CRS either way.
        assume_crs: The CRS of each layer or raster that states none, and of a table in projected coordinates. It never overrides a CRS that a file states.
        layer: The layer to read, where the file given as regions holds several.
        demand_layer: The layer to read, where the file given as demand holds several.
        depots_layer: The layer to read, where the file given as depots holds several. Several may be given.
        roads_layer: The layer to read, where the file given as roads holds several. Several may be given.
        against_layer: The layer to read, where the file given as against holds several.
        boundary_layer: The layer to read, where the file given as boundary holds several.
        against_depots_layer: The layer to read, where the file given as against_depots holds several.
        speeds_layer: The layer to read, where the file given as speeds holds several.
        barriers_layer: The layer to read, where the file given as barriers holds several.
        encoding: The code page, such as cp1251, of CSV files and shapefiles that do not state theirs. By default UTF-8, or Windows-1252 with a warning.
        export: A file to hand out, or a list of them: .xlsx, .kml, .csv or .gpkg.
        progress: Show a progress bar and the log on standard error.

    Example:
        >>> import gossip_partition as gp
        >>> from gossip_partition import sample
        >>> regions = gp.partition(sample.BOUNDARY, count=4).regions
        >>> 0 < gp.score(regions, sample.POPULATION, within=5000).summary["covered"] < 1
        True
    """

def sweep(
    boundary: Layer,
    demand: Raster | Layer | None = None,
    *,
    weight: str | None = None,
    depots: Layer | Sequence[Layer] | None = None,
    min_count: int | None = None,
    max_count: int = 20,
    within: float | None = None,
    friction: Raster | None = None,
    roads: Layer | Sequence[Layer] | None = None,
    within_min: float | None = None,
    target: float | None = None,
    band: int | None = None,
    units: Literal['count', 'per-km2'] = 'count',
    nearby: float = 0.0,
    connected: bool = False,
    objective: Literal['squared', 'distance', 'worst', 'coverage'] | Callable[[Any], Any] = 'squared',
    candidates: Layer | Sequence[Layer] | None = None,
    add: int | None = None,
    balance: bool = False,
    balance_within: float | None = None,
    min_demand: float | None = None,
    max_demand: float | None = None,
    capacity_field: str | None = None,
    load: str | int | Iterable[str | int] | None = None,
    friction_band: int | None = None,
    friction_units: Literal['min-per-m', 'kmh'] = 'min-per-m',
    mode: Literal['auto', 'drive', 'walk', 'cycle', 'plain'] = 'auto',
    direction: Literal['to-depot', 'from-depot'] = 'to-depot',
    speeds: Layer | None = None,
    class_field: str | None = None,
    speed_field: str | None = None,
    oneway_field: str | None = None,
    speed: float = 40.0,
    speed_units: Literal['kmh', 'mph'] = 'kmh',
    offroad_speed: float = 5.0,
    tolerance: float = 0.5,
    join_crossings: bool = False,
    cell_size: float | None = None,
    barriers: Layer | None = None,
    close_roads: bool = False,
    step: int | None = None,
    effort: Literal['normal', 'quick', 'thorough'] = 'normal',
    seed: int = 0,
    title: str | None = None,
    wording: Literal['plain', 'health', 'sales', 'schools', 'voting'] = 'plain',
    crs: str | int | Crs | None = None,
    assume_crs: str | int | Crs | None = None,
    layer: str | None = None,
    demand_layer: str | None = None,
    depots_layer: str | Sequence[str] | None = None,
    roads_layer: str | Sequence[str] | None = None,
    candidates_layer: str | Sequence[str] | None = None,
    speeds_layer: str | None = None,
    barriers_layer: str | None = None,
    encoding: str | None = None,
    export: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    progress: bool = False,
) -> Result:
    """Compare distance and coverage for different numbers of regions.

    The territory is partitioned for each number in a range. The table, and the chart in the report, show what each further region buys.

    Give a service distance and a target, such as 5000 m and 0.9, to get the fewest regions that meet it. Partition territory then gives those very regions, with the same options.

    With roads or a friction raster, give a service time instead, such as 30 minutes. Partition by travel time then gives those regions, with the same options and objective.

    Args:
        boundary: Boundary: polygons. All features, or the selected ones, form one territory. For a table of customers alone, give that: the territory is drawn around them.
        demand: Demand raster: people, customers or any other demand, in any CRS. With no demand given, demand is uniform: one unit per km². Demand points or polygons: customers, households or census areas, in place of a raster. Points are used where they are; a polygon's demand is spread evenly over its area.
        weight: The demand of each point or polygon. Without it, each counts as one.
        depots: Existing depots: depots that stay where they are and keep their attributes: points, building outlines, or a table with longitude and latitude columns. New depots are placed around them. Blank, repeated and distant rows are set aside, with a warning. Several may be given.
        min_count: The first number of regions to try. By default one, or the number of existing depots.
        max_count: The last number of regions to try.
        within: Report the share of demand within this many metres of its depot.
        friction: Friction raster: how slow each cell is to cross, for travel times without roads. It may be on any grid and in any CRS. Nodata is impassable.
        roads: Roads: lines, such as an OpenStreetMap download, for times by road in place of a friction raster. They join where they share a vertex, so a bridge does not join the road beneath it. Several may be given.
        within_min: Report the share of demand within this many minutes of its depot.
        target: Find the fewest regions that put this share of the demand within the service distance or time of its depot. 0.9 is 90%.
        band: The band of the demand raster to read. The first by default.
        units: What a cell's value means: the demand in that cell, or a density per km². A density may also be the demand field of polygons, or of points on a regular grid.
        nearby: Demand within this many metres outside the boundary is counted with the nearest region. Use it where a rough coastline leaves people in the sea.
        connected: Give each region at most one piece on each land mass, so that none jumps a bay. A small island goes whole to one region. Each region holds its own depot. By travel time regions are whole anyway, and this keeps them so even if a limit is then missed.
        objective: The mean squared distance (depots at centroids), the mean distance (at medians), or the largest distance to ground that holds demand (at circumcentres). Coverage puts the most demand within the service distance or time, and settles ties by the mean trip.
        candidates: Candidate sites: new depots are chosen from these, and keep their attributes: schools, warehouses or villages, in any form that existing depots can have. Rows that cannot be used are set aside. Several may be given.
        add: Try up to so many depots beside the existing ones, in place of the most regions.
        balance: Give every region the same demand. Without it regions are compact but unequal: a city's region can hold ten times the people of a rural one.
        balance_within: Keep each region within this share of equal demand, and as compact as that allows. 0.1 is 10%. It implies equal demand.
        min_demand: No region holds less than this.
        max_demand: No region holds more than this. Too few regions are left out.
        capacity_field: The field of the depots that gives the most that each may serve. With equal demand, each serves a share in proportion to it.
        load: Fields of the demand layer, such as visits or sales, with commas between. @count is the number of features, @area is km², and @demand is the demand itself, which is the default. Each is balanced; caps and minimums bind the first.
        friction_band: The band of the friction raster to read. The first by default.
        friction_units: What a friction cell's value means: minutes per metre, or a speed in km/h.
        mode: How to read road classes, speed limits, access and one-way tags. Plain takes every line, both ways. Auto drives on OpenStreetMap data or road classes, unless a speed or a speed field is given; otherwise it is plain.
        direction: Patients go to a clinic; an ambulance comes from its station. On one-way streets the times differ.
        speeds: Table of speeds: columns class and kmh, in place of the mode's own speeds. A class that is not listed is closed.
        class_field: Each road's class. By default, the field highway or fclass, or Overture's class.
        speed_field: Each road's own speed, as a number or as text such as 30 mph. Where it is empty or zero, the speed of the road's class applies, or else the default speed.
        oneway_field: Where it is yes, 1, F, FT or forward, a road runs only as it is drawn; where -1, T, TF or backward, only the other way. By default, the tag oneway.
        speed: The speed on roads that have no class or speed of their own: 40 km/h unless you give one.
        speed_units: The units of the default road speed, and of speeds in the roads that do not state theirs.
        offroad_speed: The speed in km/h at which demand reaches its nearest road.
        tolerance: Vertices of roads that are within this many metres of each other are joined.
        join_crossings: Make a junction wherever two lines meet, as hand-drawn roads need. Tagged bridges and tunnels stay apart, except in the plain mode.
        cell_size: With roads, the size in metres of the cells that make up the regions and the travel-time raster. By default about 200,000 cover the territory.
        barriers: Barriers: lines that cannot be crossed and polygons that cannot be entered, such as rivers and lakes. A road that crosses one is a bridge; on a friction raster, leave a cell's gap for one. Of an OpenStreetMap file, only the water, cliffs, walls and fences count.
        close_roads: Cut the roads where they cross a barrier, as in a flood.
        step: Try every so many numbers. By default, at most 20 are spread over the range. More are tried around the target.
        effort: How hard to search for a better local optimum. Quick searches little.
        seed: The same inputs and seed give the same output on the same installation. Another system may round differently, and find another plan.
        title: The name of this plan, for its layer group, its report and its hand-outs.
        wording: The nouns in labels, the report, the workbook and the printed pages: for health, say, people, facility and catchment. Layer and field names do not change. The name of a demand field stands for the demand. A stored result that is improved or scored keeps its wording.
        crs: The metric CRS to work in. By default, a projection centred on the territory. Results are in the boundary's CRS either way.
        assume_crs: The CRS of each layer or raster that states none, and of a table in projected coordinates. It never overrides a CRS that a file states.
        layer: The layer to read, where the file given as boundary holds several.
        demand_layer: The layer to read, where the file given as demand holds several.
        depots_layer: The layer to read, where the file given as depots holds several. Several may be given.
        roads_layer: The layer to read, where the file given as roads holds several. Several may be given.
        candidates_layer: The layer to read, where the file given as candidates holds several. Several may be given.
        speeds_layer: The layer to read, where the file given as speeds holds several.
        barriers_layer: The layer to read, where the file given as barriers holds several.
        encoding: The code page, such as cp1251, of CSV files and shapefiles that do not state theirs. By default UTF-8, or Windows-1252 with a warning.
        export: A file to hand out, or a list of them: .xlsx, .kml, .csv or .gpkg.
        progress: Show a progress bar and the log on standard error.

    Example:
        >>> import gossip_partition as gp
        >>> from gossip_partition import sample
        >>> result = gp.sweep(sample.BOUNDARY, sample.POPULATION, max_count=4)
        >>> result.sweep["count"].tolist()
        [1, 2, 3, 4]
    """

def travel(
    boundary: Layer,
    demand: Raster | Layer | None = None,
    count: int | None = None,
    *,
    friction: Raster | None = None,
    roads: Layer | Sequence[Layer] | None = None,
    mode: Literal['auto', 'drive', 'walk', 'cycle', 'plain'] = 'auto',
    depots: Layer | Sequence[Layer] | None = None,
    add: int | None = None,
    candidates: Layer | Sequence[Layer] | None = None,
    within_min: float | None = None,
    band: int | None = None,
    units: Literal['count', 'per-km2'] = 'count',
    weight: str | None = None,
    nearby: float = 0.0,
    connected: bool = False,
    objective: Literal['squared', 'distance', 'worst', 'coverage'] = 'distance',
    within: float | None = None,
    target: float | None = None,
    balance: bool = False,
    balance_within: float | None = None,
    min_demand: float | None = None,
    max_demand: float | None = None,
    capacity_field: str | None = None,
    load: str | int | Iterable[str | int] | None = None,
    split_by: str | None = None,
    count_field: str | None = None,
    friction_band: int | None = None,
    friction_units: Literal['min-per-m', 'kmh'] = 'min-per-m',
    direction: Literal['to-depot', 'from-depot'] = 'to-depot',
    speeds: Layer | None = None,
    class_field: str | None = None,
    speed_field: str | None = None,
    oneway_field: str | None = None,
    speed: float = 40.0,
    speed_units: Literal['kmh', 'mph'] = 'kmh',
    offroad_speed: float = 5.0,
    tolerance: float = 0.5,
    join_crossings: bool = False,
    cell_size: float | None = None,
    barriers: Layer | None = None,
    close_roads: bool = False,
    effort: Literal['normal', 'quick', 'thorough'] = 'normal',
    seed: int = 0,
    name_field: str | None = None,
    title: str | None = None,
    wording: Literal['plain', 'health', 'sales', 'schools', 'voting'] = 'plain',
    list_all: bool = False,
    crs: str | int | Crs | None = None,
    assume_crs: str | int | Crs | None = None,
    layer: str | None = None,
    roads_layer: str | Sequence[str] | None = None,
    depots_layer: str | Sequence[str] | None = None,
    candidates_layer: str | Sequence[str] | None = None,
    demand_layer: str | None = None,
    speeds_layer: str | None = None,
    barriers_layer: str | None = None,
    encoding: str | None = None,
    export: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    progress: bool = False,
) -> Result:
    """Split a territory into regions by travel time, over a friction raster or roads.

    Give a boundary, a population raster, a number, and either a friction raster or roads. Depots are placed for the least mean travel time, and each place belongs to the depot that it reaches soonest.

    OpenStreetMap roads are read by their classes, speed limits and one-way tags. Turn restrictions, traffic and slopes are not modelled. Routes may leave the territory, but new depots stay in it.

    Demand that can reach no depot, as on a small island, goes to the nearest region. It is reported as 'unreached', and is left out of the times.

    Args:
        boundary: Boundary: polygons. All features, or the selected ones, form one territory. For a table of customers alone, give that: the territory is drawn around them.
        demand: Demand raster: people, customers or any other demand, in any CRS. With no demand given, demand is uniform: one unit per km². Demand points or polygons: customers, households or census areas, in place of a raster. Points are used where they are; a polygon's demand is spread evenly over its area.
        count: How many regions to make, existing depots included. It may be left out when a largest demand or existing depots set it.
        friction: Friction raster: how slow each cell is to cross, for travel times without roads. It may be on any grid and in any CRS. Nodata is impassable.
        roads: Roads: lines, such as an OpenStreetMap download, for times by road in place of a friction raster. They join where they share a vertex, so a bridge does not join the road beneath it. Several may be given.
        mode: How to read road classes, speed limits, access and one-way tags. Plain takes every line, both ways. Auto drives on OpenStreetMap data or road classes, unless a speed or a speed field is given; otherwise it is plain.
        depots: Existing depots: depots that stay where they are and keep their attributes: points, building outlines, or a table with longitude and latitude columns. New depots are placed around them. Blank, repeated and distant rows are set aside, with a warning. Several may be given.
        add: So many depots beside the existing ones, in place of a number of regions.
        candidates: Candidate sites: new depots are chosen from these, and keep their attributes: schools, warehouses or villages, in any form that existing depots can have. Rows that cannot be used are set aside. Several may be given.
        within_min: Report the share of demand within this many minutes of its depot.
        band: The band of the demand raster to read. The first by default.
        units: What a cell's value means: the demand in that cell, or a density per km². A density may also be the demand field of polygons, or of points on a regular grid.
        weight: The demand of each point or polygon. Without it, each counts as one.
        nearby: Demand within this many metres outside the boundary is counted with the nearest region. Use it where a rough coastline leaves people in the sea.
        connected: Give each region at most one piece on each land mass, so that none jumps a bay. A small island goes whole to one region. Each region holds its own depot. By travel time regions are whole anyway, and this keeps them so even if a limit is then missed.
        objective: The mean squared travel time, the mean travel time, or the longest time to any demand. Coverage puts the most demand within the service time, and settles ties by the mean time.
        within: Report the share of demand within this many metres of its depot.
        target: In place of a number of regions, use the fewest depots that put this share of the demand within the service distance or time. 0.9 is 90%. It implies the objective of coverage.
        balance: Give every region the same demand. Without it regions are compact but unequal: a city's region can hold ten times the people of a rural one.
        balance_within: Keep each region within this share of equal demand, and as compact as that allows. 0.1 is 10%. It implies equal demand.
        min_demand: No region holds less than this.
        max_demand: No region holds more than this. With no number of regions, it sets that number.
        capacity_field: The field of the depots that gives the most that each may serve. With equal demand, each serves a share in proportion to it.
        load: Fields of the demand layer, such as visits or sales, with commas between. @count is the number of features, @area is km², and @demand is the demand itself, which is the default. Each is balanced; caps and minimums bind the first.
        split_by: Each value of this boundary field is a district, partitioned on its own. The number of regions then applies to each district.
        count_field: With districts, read each one's number of regions from this boundary field.
        friction_band: The band of the friction raster to read. The first by default.
        friction_units: What a friction cell's value means: minutes per metre, or a speed in km/h.
        direction: Patients go to a clinic; an ambulance comes from its station. On one-way streets the times differ.
        speeds: Table of speeds: columns class and kmh, in place of the mode's own speeds. A class that is not listed is closed.
        class_field: Each road's class. By default, the field highway or fclass, or Overture's class.
        speed_field: Each road's own speed, as a number or as text such as 30 mph. Where it is empty or zero, the speed of the road's class applies, or else the default speed.
        oneway_field: Where it is yes, 1, F, FT or forward, a road runs only as it is drawn; where -1, T, TF or backward, only the other way. By default, the tag oneway.
        speed: The speed on roads that have no class or speed of their own: 40 km/h unless you give one.
        speed_units: The units of the default road speed, and of speeds in the roads that do not state theirs.
        offroad_speed: The speed in km/h at which demand reaches its nearest road.
        tolerance: Vertices of roads that are within this many metres of each other are joined.
        join_crossings: Make a junction wherever two lines meet, as hand-drawn roads need. Tagged bridges and tunnels stay apart, except in the plain mode.
        cell_size: With roads, the size in metres of the cells that make up the regions and the travel-time raster. By default about 200,000 cover the territory.
        barriers: Barriers: lines that cannot be crossed and polygons that cannot be entered, such as rivers and lakes. A road that crosses one is a bridge; on a friction raster, leave a cell's gap for one. Of an OpenStreetMap file, only the water, cliffs, walls and fences count.
        close_roads: Cut the roads where they cross a barrier, as in a flood.
        effort: How hard to search for a better local optimum. Quick searches little.
        seed: The same inputs and seed give the same output on the same installation. Another system may round differently, and find another plan.
        name_field: A field of the depots, of your own regions, or of the areas or demand where each depot stands. By default, a region takes the name of its depot, if that has one.
        title: The name of this plan, for its layer group, its report and its hand-outs.
        wording: The nouns in labels, the report, the workbook and the printed pages: for health, say, people, facility and catchment. Layer and field names do not change. The name of a demand field stands for the demand. A stored result that is improved or scored keeps its wording.
        list_all: Make the assignments layer even for over 200,000 demand features, which is slow.
        crs: The metric CRS to work in. By default, a projection centred on the territory. Results are in the boundary's CRS either way.
        assume_crs: The CRS of each layer or raster that states none, and of a table in projected coordinates. It never overrides a CRS that a file states.
        layer: The layer to read, where the file given as boundary holds several.
        roads_layer: The layer to read, where the file given as roads holds several. Several may be given.
        depots_layer: The layer to read, where the file given as depots holds several. Several may be given.
        candidates_layer: The layer to read, where the file given as candidates holds several. Several may be given.
        demand_layer: The layer to read, where the file given as demand holds several.
        speeds_layer: The layer to read, where the file given as speeds holds several.
        barriers_layer: The layer to read, where the file given as barriers holds several.
        encoding: The code page, such as cp1251, of CSV files and shapefiles that do not state theirs. By default UTF-8, or Windows-1252 with a warning.
        export: A file to hand out, or a list of them: .xlsx, .kml, .csv or .gpkg.
        progress: Show a progress bar and the log on standard error.

    Example:
        >>> import gossip_partition as gp
        >>> from gossip_partition import sample
        >>> roads = gp.partition(sample.BOUNDARY, count=12).regions.boundary
        >>> len(gp.travel(sample.BOUNDARY, sample.POPULATION, 3, roads=roads, speed=50).depots)
        3
    """

def group(
    areas: Layer,
    demand: Raster | Layer | None = None,
    count: int | None = None,
    *,
    weight: str | str | None = None,
    balance: bool = False,
    balance_within: float | None = None,
    depots: Layer | Sequence[Layer] | None = None,
    title: str | None = None,
    band: int | None = None,
    units: Literal['count', 'per-km2'] = 'count',
    nearby: float = 0.0,
    tolerance: float | None = None,
    objective: Literal['squared', 'distance', 'worst', 'coverage'] = 'squared',
    candidates: Layer | Sequence[Layer] | None = None,
    add: int | None = None,
    target: float | None = None,
    within: float | None = None,
    within_min: float | None = None,
    min_demand: float | None = None,
    max_demand: float | None = None,
    capacity_field: str | None = None,
    load: str | int | Iterable[str | int] | None = None,
    split_by: str | None = None,
    count_field: str | None = None,
    friction: Raster | None = None,
    friction_band: int | None = None,
    friction_units: Literal['min-per-m', 'kmh'] = 'min-per-m',
    roads: Layer | Sequence[Layer] | None = None,
    mode: Literal['auto', 'drive', 'walk', 'cycle', 'plain'] = 'auto',
    direction: Literal['to-depot', 'from-depot'] = 'to-depot',
    speeds: Layer | None = None,
    class_field: str | None = None,
    speed_field: str | None = None,
    oneway_field: str | None = None,
    speed: float = 40.0,
    speed_units: Literal['kmh', 'mph'] = 'kmh',
    offroad_speed: float = 5.0,
    road_tolerance: float = 0.5,
    join_crossings: bool = False,
    cell_size: float | None = None,
    barriers: Layer | None = None,
    close_roads: bool = False,
    effort: Literal['normal', 'quick', 'thorough'] = 'normal',
    seed: int = 0,
    name_field: str | None = None,
    wording: Literal['plain', 'health', 'sales', 'schools', 'voting'] = 'plain',
    list_all: bool = False,
    crs: str | int | Crs | None = None,
    assume_crs: str | int | Crs | None = None,
    layer: str | None = None,
    demand_layer: str | None = None,
    depots_layer: str | Sequence[str] | None = None,
    candidates_layer: str | Sequence[str] | None = None,
    roads_layer: str | Sequence[str] | None = None,
    speeds_layer: str | None = None,
    barriers_layer: str | None = None,
    encoding: str | None = None,
    export: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    progress: bool = False,
) -> Result:
    """Group whole postcodes, wards or parcels into connected regions, each with a depot.

    Give polygons, their demand and a number. Demand is a field of theirs, a population raster, or a layer of points or polygons. Each region is connected: its areas share sides, not just corners, and an island counts as the neighbour of the area nearest to it.

    Whole areas seldom add up to exactly equal demand. With equal demand asked for, the regions come as near as they can, and the log says how near.

    Args:
        areas: Areas: postcodes, wards, parcels or any other polygons. Each goes whole to one region.
        demand: Demand raster: people, customers or any other demand, in any CRS, in place of a demand field. Demand points or polygons: customers, households or census areas, in place of a demand field or a raster. A point counts for one area, and a polygon's demand is spread evenly over it.
        count: How many regions to make, existing depots included. It may be left out when a largest demand or existing depots set it.
        weight: Demand field: the demand of each area. With no demand given at all, each area counts as one. Field of the demand layer: the demand of each point or polygon. Without it, each counts as one.
        balance: Give every region the same demand. Without it regions are compact but unequal: a city's region can hold ten times the people of a rural one.
        balance_within: Keep each region within this share of equal demand, and as compact as that allows. 0.1 is 10%. It implies equal demand.
        depots: Existing depots: depots that stay where they are and keep their attributes: points, building outlines, or a table with longitude and latitude columns. New depots are placed around them. Blank, repeated and distant rows are set aside, with a warning. Several may be given.
        title: The name of this plan, for its layer group, its report and its hand-outs.
        band: The band of the demand raster to read. The first by default.
        units: What a cell's value means: the demand in that cell, or a density per km². A density may also be the demand field of polygons, or of points on a regular grid.
        nearby: Demand within this many metres outside the boundary is counted with the nearest region. Use it where a rough coastline leaves people in the sea.
        tolerance: Areas are neighbours across a gap of up to this many metres. By default, a hundredth of the smaller area's width.
        objective: The mean squared distance (depots at centroids), the mean distance (at medians), or the largest distance to ground that holds demand (at circumcentres). Coverage puts the most demand within the service distance or time, and settles ties by the mean trip.
        candidates: Candidate sites: new depots are chosen from these, and keep their attributes: schools, warehouses or villages, in any form that existing depots can have. Rows that cannot be used are set aside. Several may be given.
        add: So many depots beside the existing ones, in place of a number of regions.
        target: In place of a number of regions, use the fewest depots that put this share of the demand within the service distance or time. 0.9 is 90%. It implies the objective of coverage.
        within: Report the share of demand within this many metres of its depot.
        within_min: Report the share of demand within this many minutes of its depot.
        min_demand: No region holds less than this.
        max_demand: No region holds more than this. With no number of regions, it sets that number.
        capacity_field: The field of the depots that gives the most that each may serve. With equal demand, each serves a share in proportion to it.
        load: Fields of the areas or the demand layer, such as visits or sales, with commas between. @count is the number of features, @area is km², and @demand is the demand itself, which is the default. Each is balanced; caps and minimums bind the first.
        split_by: Each value of this field of the areas is a district, grouped on its own. The number of regions then applies to each district.
        count_field: With districts, read each one's number of regions from this field of the areas.
        friction: Friction raster: how slow each cell is to cross, for travel times without roads. It may be on any grid and in any CRS. Nodata is impassable.
        friction_band: The band of the friction raster to read. The first by default.
        friction_units: What a friction cell's value means: minutes per metre, or a speed in km/h.
        roads: Roads: lines, such as an OpenStreetMap download, for times by road in place of a friction raster. They join where they share a vertex, so a bridge does not join the road beneath it. Several may be given.
        mode: How to read road classes, speed limits, access and one-way tags. Plain takes every line, both ways. Auto drives on OpenStreetMap data or road classes, unless a speed or a speed field is given; otherwise it is plain.
        direction: Patients go to a clinic; an ambulance comes from its station. On one-way streets the times differ.
        speeds: Table of speeds: columns class and kmh, in place of the mode's own speeds. A class that is not listed is closed.
        class_field: Each road's class. By default, the field highway or fclass, or Overture's class.
        speed_field: Each road's own speed, as a number or as text such as 30 mph. Where it is empty or zero, the speed of the road's class applies, or else the default speed.
        oneway_field: Where it is yes, 1, F, FT or forward, a road runs only as it is drawn; where -1, T, TF or backward, only the other way. By default, the tag oneway.
        speed: The speed on roads that have no class or speed of their own: 40 km/h unless you give one.
        speed_units: The units of the default road speed, and of speeds in the roads that do not state theirs.
        offroad_speed: The speed in km/h at which demand reaches its nearest road.
        road_tolerance: Vertices of roads that are within this many metres of each other are joined.
        join_crossings: Make a junction wherever two lines meet, as hand-drawn roads need. Tagged bridges and tunnels stay apart, except in the plain mode.
        cell_size: With roads, the size in metres of the cells that make up the regions and the travel-time raster. By default about 200,000 cover the territory.
        barriers: Barriers: lines that cannot be crossed and polygons that cannot be entered, such as rivers and lakes. A road that crosses one is a bridge; on a friction raster, leave a cell's gap for one. Of an OpenStreetMap file, only the water, cliffs, walls and fences count.
        close_roads: Cut the roads where they cross a barrier, as in a flood.
        effort: How hard to search for a better local optimum. Quick searches little.
        seed: The same inputs and seed give the same output on the same installation. Another system may round differently, and find another plan.
        name_field: A field of the depots, of your own regions, or of the areas or demand where each depot stands. By default, a region takes the name of its depot, if that has one.
        wording: The nouns in labels, the report, the workbook and the printed pages: for health, say, people, facility and catchment. Layer and field names do not change. The name of a demand field stands for the demand. A stored result that is improved or scored keeps its wording.
        list_all: Make the assignments layer even for over 200,000 demand features, which is slow.
        crs: The metric CRS to work in. By default, a projection centred on the territory. Results are in the boundary's CRS either way.
        assume_crs: The CRS of each layer or raster that states none, and of a table in projected coordinates. It never overrides a CRS that a file states.
        layer: The layer to read, where the file given as areas holds several.
        demand_layer: The layer to read, where the file given as demand holds several.
        depots_layer: The layer to read, where the file given as depots holds several. Several may be given.
        candidates_layer: The layer to read, where the file given as candidates holds several. Several may be given.
        roads_layer: The layer to read, where the file given as roads holds several. Several may be given.
        speeds_layer: The layer to read, where the file given as speeds holds several.
        barriers_layer: The layer to read, where the file given as barriers holds several.
        encoding: The code page, such as cp1251, of CSV files and shapefiles that do not state theirs. By default UTF-8, or Windows-1252 with a warning.
        export: A file to hand out, or a list of them: .xlsx, .kml, .csv or .gpkg.
        progress: Show a progress bar and the log on standard error.

    Example:
        >>> import gossip_partition as gp
        >>> from gossip_partition import sample
        >>> wards = gp.partition(sample.BOUNDARY, count=20).regions.geometry
        >>> gp.group(wards, sample.POPULATION, count=3).areas["region_id"].nunique()
        3
    """

def simulate(
    boundary: Layer | None = None,
    demand: Raster | Layer | None = None,
    count: int | None = None,
    *,
    regions: Layer | None = None,
    rule: Literal['gossip', 'modified', 'lloyd'] = 'gossip',
    schedule: Literal['adjacent', 'round-robin', 'all-pairs', 'robots'] = 'adjacent',
    loss: float = 0.0,
    snapshot_at: str | int | Iterable[str | int] | None = None,
    snapshot_every: int | None = None,
    band: int | None = None,
    units: Literal['count', 'per-km2'] = 'count',
    weight: str | None = None,
    nearby: float = 0.0,
    max_steps: int = 10000,
    tolerance: float = 0.001,
    delta: float | None = None,
    radio_range: float | None = None,
    contact_rate: float | None = None,
    seed: int = 0,
    title: str | None = None,
    wording: Literal['plain', 'health', 'sales', 'schools', 'voting'] = 'plain',
    crs: str | int | Crs | None = None,
    assume_crs: str | int | Crs | None = None,
    layer: str | None = None,
    regions_layer: str | None = None,
    demand_layer: str | None = None,
    encoding: str | None = None,
    export: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    progress: bool = False,
) -> Result:
    """Watch regions settle by gossip, one exchange at a time.

    For research and teaching. With no inputs it runs the paper's experiment: six regions of a uniform rectangle, from a random partition, with a random adjacent pair at each step.

    The snapshots play in the Temporal Controller, one step to a second; with robots, on the robots' own clock. The steps table has a row for each exchange.

    Args:
        boundary: Boundary: polygons that form the territory. By default the ground of the starting regions, or else a synthetic rectangle of 1,600 m by 1,000 m.
        demand: Demand raster: people, customers or any other demand, in any CRS. With no demand given, demand is uniform: one unit per km². Demand points or polygons: customers, households or census areas, in place of a raster. Points are used where they are; a polygon's demand is spread evenly over its area.
        count: How many regions the random starting partition has; 6 by default.
        regions: Starting regions: polygons, one feature for each region. They keep their attributes, and their region_id if they have one; otherwise they are numbered in order from 1. Those that share a region_id are one. By default the start is a random partition.
        rule: What a step does. Gossip is the paper's map T: a pair splits its ground along the bisector of its centroids. Modified is its continuous map: a pair trades only in part if its regions are apart or its centroids are close. Lloyd redraws every region at once.
        schedule: A random pair of adjacent regions, every pair in turn, a random one of all pairs, or robots that roam their borders and talk when in range. The paper's robots use the modified rule.
        loss: The chance that a step fails, and leaves both regions as they were.
        snapshot_at: Steps, with commas between. By default the paper's 0, 20, 50, 100 and 300; for Lloyd 0, 1, 2, 5 and 10. The run goes on at least to the last of them. Its start and its end are always kept.
        snapshot_every: Keep snapshots at this interval, for an animation. At most 2,000 may fall within the largest number of steps.
        band: The band of the demand raster to read. The first by default.
        units: What a cell's value means: the demand in that cell, or a density per km². A density may also be the demand field of polygons, or of points on a regular grid.
        weight: The demand of each point or polygon. Without it, each counts as one.
        nearby: Demand within this many metres outside the boundary is counted with the nearest region. Use it where a rough coastline leaves people in the sea.
        max_steps: Stop here even if the regions have not settled. A step whose message is lost counts.
        tolerance: The regions have settled when none reaches further than this past its bisector with a partner, as a share of a region's width (the square root of the mean area).
        delta: Regions this far apart do not trade, and centroids closer than this trade in part. By default a tenth of a region's width, or with robots a fifth of their range.
        radio_range: Robots this close can talk. By default half of a region's width.
        contact_rate: The intensity of the Poisson process by which two robots in range talk; 2 by default. A robot takes one minute to reach a destination, and waits there for one or two.
        seed: The same inputs and seed give the same output on the same installation. Another system may round differently, and find another plan.
        title: The name of this plan, for its layer group, its report and its hand-outs.
        wording: The nouns in labels, the report, the workbook and the printed pages: for health, say, people, facility and catchment. Layer and field names do not change. The name of a demand field stands for the demand. A stored result that is improved or scored keeps its wording.
        crs: The metric CRS to work in. By default, a projection centred on the territory. Results are in the boundary's CRS either way.
        assume_crs: The CRS of each layer or raster that states none, and of a table in projected coordinates. It never overrides a CRS that a file states.
        layer: The layer to read, where the file given as boundary holds several.
        regions_layer: The layer to read, where the file given as regions holds several.
        demand_layer: The layer to read, where the file given as demand holds several.
        encoding: The code page, such as cp1251, of CSV files and shapefiles that do not state theirs. By default UTF-8, or Windows-1252 with a warning.
        export: A file to hand out, or a list of them: .xlsx, .kml, .csv or .gpkg.
        progress: Show a progress bar and the log on standard error.

    Example:
        >>> import gossip_partition as gp
        >>> from gossip_partition import sample
        >>> result = gp.simulate(sample.BOUNDARY, sample.POPULATION, count=4, max_steps=300)
        >>> result.summary["cost"] < result.summary["old_cost"]
        True
    """
