"""From the bytes of a file to a `Layer` or a `Raster`. What those mean is for `inputs`.

There are two front ends: the QGIS plugin, and the library with its command line. Each subclasses
`reader.Reader`, where reading starts. The library's side is in `gdal`; the rest is shared.
"""
