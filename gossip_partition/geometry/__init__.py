"""Polygons, projections and grids on the ground. Nothing here knows of demand or regions' costs."""
