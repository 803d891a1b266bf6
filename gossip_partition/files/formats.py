"""What a file's name says of its content."""

import os
import re
from pathlib import Path

TABLES = (".csv", ".tsv", ".txt")  # read by this package and not by GDAL, in QGIS too
WORKBOOKS = (".xlsx", ".xlsm", ".ods")  # and so are these
PARQUET = (".parquet", ".geoparquet")
OSM = (".osm", ".pbf")
NETCDF = (".nc", ".nc4")
RASTERS = (".tif", ".tiff", ".asc", ".img", *NETCDF)
PACKED = (".zip", ".gz", ".bz2", ".tar", ".tgz")
ONE_LAYER = (".shp", ".geojson", ".geojsonl", ".fgb", ".tab", ".mif")
VECTORS = (*TABLES, *ONE_LAYER, *WORKBOOKS, *PARQUET, *OSM, ".json", ".topojson", ".kml", ".kmz")
IN_ARCHIVES = (*ONE_LAYER, ".gpkg", ".json", ".kml", ".gml", ".gdb")  # that GDAL reads in a zip
ARCHIVE = re.compile(r"/vsi(?:zip|gzip|tar)/")  # GDAL's prefix for a path within an archive


def is_osm_xml(path: str | Path) -> bool:
    return str(path).lower().endswith(".osm")


def file_on_disk(path: str) -> Path:
    """Return the file that holds `path`, which may lie within an archive."""
    plain_path = Path(ARCHIVE.sub("", path))
    files = filter(os.path.isfile, (plain_path, *plain_path.parents))
    return next(files, plain_path).resolve()
