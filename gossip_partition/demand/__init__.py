"""Demand from rasters, points and polygons, summed exactly under any polygon."""
