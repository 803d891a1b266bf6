"""QGIS's and GDAL's fields, transforms, feedback and errors, in the forms that the library uses."""
