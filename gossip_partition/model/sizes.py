"""The largest inputs that the tools take. Past them a run is refused before the work starts."""

MAX_REGIONS = 20_000
MAX_DEPOT_ROWS = 200_000  # rows in a list of depots or candidates
MAX_SWEPT_REGIONS = 400_000  # over all rows of a sweep: as in 20 rows of the most regions
MAX_CELLS = 20_000_000_000  # in the window of a demand raster around the territory
MAX_VERTICES = 10_000_000  # in one input layer
MAX_NODES = 20_000_000  # in a graph
MOST_LISTED = 200_000  # demand features: to list more takes several times as long as the run
