"""What reading and writing both need of QGIS and GDAL: fields, transforms and errors."""
