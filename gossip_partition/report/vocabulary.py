"""The nouns in which a plan is told to its reader: people, facility and catchment, say.

Texts are written in the plain words region, depot and demand, and go through `Vocabulary.say`.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..inputs.densities import COUNTED
from .no_demand import describe_default_demand
from .wording import format_service_limit

NOUN = r"[Rr]egions?|[Dd]epots?"
AMOUNT = r"[Aa] demand of (?P<amount>\d(?:[\d,.e+-]*\d)?)"
PLAIN_WORD = re.compile(rf"\b(?:{AMOUNT}|{NOUN}|[Dd]emand(?: points?| is)?)\b")
# In a finished message: not a part of a flag, of a file's name or of an option in brackets.
MESSAGE_WORD = re.compile(
    rf"(?<![\w(./-])(?:{AMOUNT}|{NOUN}|(?<=of the )demand(?: is)?)\b(?!\.\w|-)"
)
QUOTED = re.compile(r"((?<!\w)(?:'.*?'|\".*?\")(?!\w))")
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
    weight: str | None = None  # the user's field, whose name stands for the demand
    service_limit: str = "reach"  # as a heading has it after "within"

    @classmethod
    def of(cls, settings: Mapping[str, Any], tool: str = "") -> Vocabulary:
        """Return the words of a run, from its settings. A run that chose none is plain."""
        words = VOCABULARIES.get(str(settings.get("wording")), PLAIN_WORDS)
        limits = {"within_m": settings.get("within"), "within_min": settings.get("within_min")}
        words = replace(words, service_limit=format_service_limit(limits) or words.service_limit)
        if describe_default_demand(tool, settings):  # square kilometres are not people
            return replace(words, demand=PLAIN_WORDS.demand)
        weight = settings.get("demand_weight") or settings.get("weight")
        if not weight or weight.rstrip("_") == COUNTED:  # a field of ours, made from densities
            return words
        return replace(words, weight=weight)

    def say(self, text: str) -> str:
        """Return a plain text of ours in these words. Add any text of the user's afterwards.

        The result may hold the name of the user's field, so it needs escaping like theirs.

        >>> VOCABULARIES["health"].say("Half of the demand is near a depot. Regions: 3")
        'Half of the people are near a facility. Catchments: 3'
        """
        return PLAIN_WORD.sub(self._translate, text)

    def say_message(self, message: str) -> str:
        """Return a finished warning in these words. What it quotes stays as it is."""
        words = replace(self, weight=None, demand=PLAIN_WORDS.demand) if self.weight else self
        pieces = QUOTED.split(message)
        pieces[::2] = [MESSAGE_WORD.sub(words._translate, piece) for piece in pieces[::2]]
        return "".join(pieces)

    def agree(self, singular: str, plural: str) -> str:
        """Return the form that goes with the demand: "its" for demand, and "their" for people."""
        return singular if self.weight or self.demand == PLAIN_WORDS.demand else plural

    def name_region(self, name: str) -> str:
        """Return a region's stored name as it is shown: "Region 3" may be "Catchment 3"."""
        return self.say(name) if DEFAULT_REGION_NAME.fullmatch(name) else name

    def _translate(self, match: re.Match[str]) -> str:
        plain = match[0]
        demand = self.weight or self.demand
        if match["amount"]:
            return plain if demand == PLAIN_WORDS.demand else f"{match['amount']} {demand}"
        word = {
            "region": self.region,
            "regions": self.regions,
            "depot": self.depot,
            "depots": self.depots,
            "demand": demand,
            "demand is": f"{demand} {self.agree('is', 'are')}",
            "demand point": self.demand_point,
            "demand points": f"{self.demand_point}s",
        }[plain.lower()]
        is_ordinary = word.islower() and word.replace(" ", "").isalpha()  # unlike "pop_2020"
        return word.capitalize() if plain[0].isupper() and is_ordinary else word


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
