"""The driver above every space: counts, limits, districts and the result layers."""
