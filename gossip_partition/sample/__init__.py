"""A small synthetic island and its population, made by `scripts/make_sample.py`."""

from pathlib import Path

BOUNDARY = Path(__file__).with_name("island.geojson")
POPULATION = Path(__file__).with_name("population.tif")  # people in each cell
