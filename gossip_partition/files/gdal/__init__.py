"""Files and data frames in and out, by pyogrio, rasterio and pyproj. Never imported in QGIS."""
