"""The ends that read and write files and data frames. Never imported inside QGIS."""
