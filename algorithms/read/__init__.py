"""QGIS's layers and parameter values, as the library's layers and rasters."""
