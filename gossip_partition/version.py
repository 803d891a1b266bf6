"""The versions that results record."""

VERSION = "0.1.0"

# The layout of a result GeoPackage. A release that raises it must still open every earlier one.
FORMAT = 1
