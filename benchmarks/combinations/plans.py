"""A result as the judge sees it, and its fingerprint."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

# A fingerprint overlooks the last bits of a number, which the order of a sum can change.
COORDINATE_DECIMALS = 4
SIGNIFICANT_DIGITS = 9


@dataclass(frozen=True)
class Plan:
    regions: gpd.GeoDataFrame
    depots: gpd.GeoDataFrame
    summary: dict[str, Any]

    @property
    def shapes(self) -> np.ndarray:
        return self.regions.geometry.to_numpy()

    @property
    def sites(self) -> np.ndarray:
        """The depots' points, in the order of the regions."""
        by_region = self.depots.set_index("region_id").geometry
        return by_region.loc[self.regions.region_id].to_numpy()

    def count_pieces(self) -> int:
        return int(shapely.get_num_geometries(self.shapes).sum())

    def count_stray_pieces(self) -> int:
        """Count the pieces that do not hold their region's depot."""
        pieces, owners = shapely.get_parts(self.shapes, return_index=True)
        return int((shapely.distance(pieces, self.sites[owners]) > 0.01).sum())

    def fingerprint(self) -> dict[str, str]:
        """Return a digest of each part, so that a comparison can say which one differs."""
        return {
            "regions": digest_shapes(self.regions),
            "depots": digest_shapes(self.depots),
            "fields": digest_numbers(self.regions, self.depots),
            "summary": digest_numbers(pd.DataFrame([self.summary])),
        }


def digest_shapes(layer: gpd.GeoDataFrame) -> str:
    shapes = shapely.normalize(layer.geometry.to_numpy())
    rounded = shapely.transform(shapes, lambda xy: xy.round(COORDINATE_DECIMALS))
    return digest(b"".join(shapely.to_wkb(rounded)))


def digest_numbers(*tables: pd.DataFrame) -> str:
    texts = []
    for table in tables:
        numbers = table.select_dtypes(["number", "bool"]).dropna(axis="columns", how="all")
        numbers = numbers.sort_index(axis="columns").astype(float)
        texts.append(numbers.to_csv(index=False, float_format=f"%.{SIGNIFICANT_DIGITS}g"))
    return digest("".join(texts).encode())


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
