"""The nouns in which a plan is told to its reader: people, facility and catchment, say.

Texts are written in the plain words region, depot and demand, and go through `Vocabulary.say`.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .no_demand import describe_default_demand

PLAIN_WORD = re.compile(r"\b(?:[Rr]egions?|[Dd]epots?|[Dd]emand(?: point| is)?)\b")
DEFAULT_REGION_NAME = re.compile(r"Region \d+")


@dataclass(frozen=True)
class Vocabulary:
    """Nouns in lower case. Those that can follow "a" begin with a consonant."""

    region: str = "region"
    regions: str = "regions"
    depot: str = "depot"
    depots: str = "depots"
    demand: str = "demand"
    demand_point: str = "demand point"
    weight: str | None = None  # the user's field, whose name stands for the demand as it is spelt

    @classmethod
    def of(cls, settings: Mapping[str, Any], tool: str = "") -> Vocabulary:
        """Return the words of a run, from its settings. A run that chose none is plain."""
        words = VOCABULARIES.get(str(settings.get("wording")), PLAIN_WORDS)
        if describe_default_demand(tool, settings):  # square kilometres are not people
            return replace(words, demand=PLAIN_WORDS.demand)
        return replace(words, weight=settings.get("demand_weight") or settings.get("weight"))

    def say(self, text: str) -> str:
        """Return a plain text of ours in these words. Add any text of the user's afterwards.

        The result may hold the name of the user's field, so it needs escaping like theirs.

        >>> VOCABULARIES["health"].say("Half of the demand is near a depot. Regions: 3")
        'Half of the people are near a facility. Catchments: 3'
        """
        return PLAIN_WORD.sub(lambda match: self._translate(match[0]), text)

    def name_region(self, name: str) -> str:
        """Return a region's stored name as it is shown: "Region 3" may be "Catchment 3"."""
        return self.say(name) if DEFAULT_REGION_NAME.fullmatch(name) else name

    def _translate(self, plain: str) -> str:
        key = plain.lower().replace(" ", "_")
        if self.weight and key in ("demand", "demand_is"):
            return self.weight + plain[len("demand") :]
        if key == "demand_is":
            is_plural = self.demand != PLAIN_WORDS.demand
            word = f"{self.demand} {'are' if is_plural else 'is'}"
        else:
            word = getattr(self, key)
        return word.capitalize() if plain[0].isupper() else word


PLAIN_WORDS = Vocabulary()
VOCABULARIES = {
    "plain": PLAIN_WORDS,
    "health": Vocabulary(
        "catchment", "catchments", "facility", "facilities", "people", "populated place"
    ),
    "sales": Vocabulary("territory", "territories", "base", "bases", "customers", "customer"),
    "schools": Vocabulary("catchment", "catchments", "school", "schools", "pupils", "home"),
    "voting": Vocabulary(
        "district", "districts", "polling place", "polling places", "voters", "home"
    ),
}
