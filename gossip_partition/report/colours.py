"""The inks of every map that the product draws. Regions have their own: see `results.colours`."""

from __future__ import annotations

from typing import NamedTuple

TIME_RAMP = ("#fffbe6", "#fee8a8", "#fec868", "#fb9a29", "#e1640e", "#b03d04", "#722b08")
INK = "#1f2933"
BORDER = "#52606d"
ACCENT = "#c8372d"
CUSTOMER = "#2f4f6f"
OUT_OF_REACH = "#7a0177"
WHITE = "#ffffff"


class Hatching(NamedTuple):
    colour: str
    caption: str


# The layers that are drawn hatched over the regions.
HATCHED = {
    "nearer": Hatching("#7b3294", "Nearer to another depot"),
    "changes": Hatching(ACCENT, "Ground that changed region"),
    "overlaps": Hatching(ACCENT, "In two regions"),
    "gaps": Hatching(INK, "In no region"),
}
