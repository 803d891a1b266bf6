"""From the bytes of a file to a `Layer` or a `Raster`. Both ends share this, and read by it."""
