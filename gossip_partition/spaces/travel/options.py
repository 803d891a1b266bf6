"""What the user says about travel, in any tool."""

from __future__ import annotations

from dataclasses import dataclass

from ...errors import InputError
from ...inputs.ways import RoadOptions
from ...model.data import Layer, Raster
from ...naming import name_option

# These mean nothing without roads, unless they have their defaults.
ROAD_OPTIONS = (
    "mode", "speeds", "class_field", "speed_field", "oneway_field", "speed_units", "direction",
    "join_crossings", "cell_size", "close_roads",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class TravelOptions(RoadOptions):
    """Speeds are km/h and lengths metres. With neither friction nor roads, lines are straight."""

    friction: Raster | None = None
    friction_units: str = "min-per-m"
    roads: Layer | None = None
    direction: str = "to-depot"
    offroad_speed: float = 5.0
    tolerance: float = 0.5
    join_crossings: bool = False
    cell_size: float | None = None
    barriers: Layer | None = None
    close_roads: bool = False

    @property
    def by_time(self) -> bool:
        return self.friction is not None or self.roads is not None

    def check_travel(self, *, required: bool = False) -> None:
        """Refuse choices that conflict."""
        both = self.friction is not None and self.roads is not None
        if both or (required and not self.by_time):
            raise InputError(
                f"Travel times need {name_option('friction', 'a friction raster')} or"
                f" {name_option('roads', 'roads')}. {'Both are' if both else 'Neither is'} given:"
                " give one of them."
            )
        for name in ROAD_OPTIONS:
            if self.roads is None and getattr(self, name) != getattr(TravelOptions, name):
                raise InputError(
                    f"{name_option(name)} applies to roads: give some, or leave it out."
                )
        if self.barriers is not None and not self.by_time:
            raise InputError(
                f"{name_option('barriers')} apply to travel times: give roads or a friction raster"
                " too."
            )
        if self.close_roads and self.barriers is None:
            raise InputError(
                f"{name_option('close_roads')} needs barriers: give some, or leave it out."
            )
