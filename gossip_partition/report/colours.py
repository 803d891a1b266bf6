"""The inks of every map that the product draws. Regions have their own: see `results.colours`."""

from __future__ import annotations

from typing import NamedTuple

TIME_RAMP = ("#fffbe6", "#fee8a8", "#fec868", "#fb9a29", "#e1640e", "#b03d04", "#722b08")
INK = "#1f2933"
BORDER = "#52606d"
ACCENT = "#c8372d"
# Marks are dark enough to show on every colour that a region can have.
NEW_DEPOT = "#a50f15"
EXISTING_DEPOT = "#1f2933"
CUSTOMER = "#2f4f6f"
DEMAND_DOT = "#323f4b"
OUT_OF_REACH = "#7a0177"
WHITE = "#ffffff"
FILL_OPACITY = 0.7  # of a region, so that the streets show through; report.css has it too


class Hatching(NamedTuple):
    colour: str
    caption: str


# The layers that are drawn hatched over the regions.
HATCHED = {
    "nearer": Hatching("#54278f", "Nearer to another depot"),
    "changes": Hatching(NEW_DEPOT, "Ground that changed region"),
    "overlaps": Hatching(NEW_DEPOT, "In two regions"),
    "gaps": Hatching(INK, "In no region"),
}
