"""A result as people see it: the page, its charts and map, QGIS styles and plots."""
