"""What the pages say, in the reader's words: their headings, figures and tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import QgsFeature

from ....gossip_partition.model.data import python_values
from ....gossip_partition.report import headline
from ....gossip_partition.report.cards import Card, list_cards, list_gain_cards
from ....gossip_partition.report.colours import HATCHED
from ....gossip_partition.report.columns import FIELD_TITLES, WITH_UNIT, ShownColumn, format_columns
from ....gossip_partition.report.no_demand import describe_default_demand
from ....gossip_partition.report.vocabulary import DEFAULT_REGION_NAME
from ....gossip_partition.report.wording import format_service_limit
from .plan import PrintedPlan

Values = dict[str, Any]  # a row's, by the fields' names in lower case

MAX_CARDS = 4
# A region's figures, the most telling first. Of each group, only the first that it has is given.
REGION_FIELDS = (
    ("reached",),
    ("demand",),
    ("covered",),
    ("points",),
    ("mean_min", "mean_m"),
    ("max_min", "far_m"),
    ("share",),
    ("old_min", "old_mean_m"),
    ("capacity",),
    ("off_target",),
    ("area_km2",),
    ("unreached",),
)
GAIN_FIELDS = (("reached", "saved_min", "saved_m"), ("demand",))  # in the overview's table
SUMMED_FIELDS = ("demand", "points", "area_km2")
FIRST_REGION_PAGE = 2


class PageHeading(NamedTuple):
    title: str
    subtitle: str
    cards: list[Card]


class PageText:
    def __init__(self, plan: PrintedPlan, title: str) -> None:
        self.title = title
        self._plan = plan
        self._outcome = plan.outcome
        self._say = plan.words.say
        self._gain_of_id = _index_gains(plan)
        regions = map(_read_values, plan.features)
        self._regions = [self._gain_of_id.get(own.get("region_id"), {}) | own for own in regions]

    def name_layer(self, name: str) -> str:
        """Return what the legend calls a layer of the result."""
        if name in HATCHED:
            return self._say(HATCHED[name].caption)
        limit = format_service_limit(self._outcome.summary)
        names = {
            "depots": "Depot",
            "uncovered": f"Demand beyond {limit}" if limit else "Demand out of reach",
            "assignments": "Demand point",
        }
        return self._say(names[name])

    def head_overview(self) -> PageHeading:
        if not self._plan.is_whole:
            return PageHeading(self.title, "", self._sum_regions())
        outcome = self._outcome
        cards = list_gain_cards(outcome) or list_cards(outcome)
        return PageHeading(self.title, headline.describe_briefly(outcome), cards[:MAX_CARDS])

    def head_region(self, row: int) -> PageHeading:
        """Return a region's name, with its chief figures as cards and the others in a line."""
        values = self._regions[row]
        fields = _choose_fields(REGION_FIELDS, values)
        if "unreached" in fields and values["unreached"] < 1:
            fields.remove("unreached")
        figures = self._make_cards({field: values[field] for field in fields})
        phrases = []
        if _is_unserved(values):
            phrases.append(self._say("No depot, so it is not served"))
        if self._is_new(values):
            phrases.append(self._say("New depot"))
        if values.get("limits_met") is False:
            phrases.append("Outside the limits")
        phrases += [f"{card.caption}: {card.value}" for card in figures[MAX_CARDS:]]
        return PageHeading(self._name_region(row), "  ·  ".join(phrases), figures[:MAX_CARDS])

    def list_regions(self) -> list[ShownColumn]:
        """Return the new depots with what each gains, or else all regions, and their pages."""
        new_rows = [row for row, values in enumerate(self._regions) if self._is_new(values)]
        rows = new_rows or range(len(self._regions))
        groups = GAIN_FIELDS if new_rows else (("demand",),)
        fields = _choose_fields(groups, self._regions[rows[0]])
        figures = self._format(
            {field: [self._regions[row][field] for row in rows] for field in fields}
        )
        name_title = self._say("New depot" if new_rows else "Region")
        return [
            ShownColumn(name_title, [self._name_briefly(row) for row in rows]),
            *figures,
            ShownColumn("Page", [str(row + FIRST_REGION_PAGE) for row in rows]),
        ]

    def _name_region(self, row: int) -> str:
        return self._plan.words.name_region(self._read_name(row))

    def _name_briefly(self, row: int) -> str:
        """Return a region's name as the map has it: "3" for "Region 3"."""
        name = self._read_name(row)
        return name.split()[-1] if DEFAULT_REGION_NAME.fullmatch(name) else name

    def _read_name(self, row: int) -> str:
        values = self._regions[row]
        return str(values.get("name") or f"Region {values.get('region_id') or row + 1}")

    def _is_new(self, values: Values) -> bool:
        return values.get("region_id") in self._gain_of_id

    def _sum_regions(self) -> list[Card]:
        """Return the figures of regions that are not a whole result."""
        count = len(self._regions)
        totals = {}
        for field in SUMMED_FIELDS:
            values: list[Any] = [region.get(field) for region in self._regions]
            if all(map(_is_number, values)):
                totals[field] = sum(values)
        regions = Card(f"{count:,}", self._say("Regions" if count > 1 else "Region"))
        return [regions, *self._make_cards(totals)]

    def _make_cards(self, figures: Values) -> list[Card]:
        """Return a card for each figure, with its unit after its value."""
        cards = []
        for field, value in figures.items():
            beside_demand = {field: [value], "demand": [figures.get("demand")]}  # for its decimals
            title, (text,) = self._format(beside_demand)[0]
            if FIELD_TITLES[field].measure in WITH_UNIT:
                caption, _, unit = title.removesuffix(")").rpartition(" (")
                cards.append(Card(f"{text} {unit}", caption))
            else:
                cards.append(Card(text, title))
        return cards

    def _format(self, columns: dict[str, list[Any]]) -> list[ShownColumn]:
        """Return columns as the report has them, but with titles that need no other page."""
        outcome = self._outcome
        titles = {"share": self._say("Share of all demand")}
        listed = outcome.layers.get("areas") or outcome.layers.get("assignments")
        if listed and listed.geometry_type == "MultiPolygon":
            titles["points"] = "Areas"
        if default_demand := describe_default_demand(outcome.tool, outcome.settings):
            titles |= {"demand": default_demand.capitalize(), "share": "Share of the whole"}
        shown = format_columns(columns, self._plan.words)
        return [
            column._replace(title=titles.get(field, column.title))
            for field, column in zip(columns, shown, strict=True)
        ]


def _index_gains(plan: PrintedPlan) -> dict[Any, Values]:
    """Return what each new depot gains, by its region's id."""
    gains = plan.outcome.layers.get("gains")
    if not gains or plan.table != "regions":
        return {}
    rows = zip(*map(python_values, gains.columns.values()), strict=True)
    named_rows = [dict(zip(gains.columns, row, strict=True)) for row in rows]
    return {values["region_id"]: values for values in named_rows}


def _read_values(feature: QgsFeature) -> Values:
    """Return a feature's texts and numbers, with None for anything else."""
    values = {field.lower(): feature[field] for field in feature.fields().names()}
    return {
        field: value if isinstance(value, (str, int, float)) else None
        for field, value in values.items()
    }


def _choose_fields(groups: Sequence[Sequence[str]], values: Values) -> list[str]:
    """Return the first field of each group that holds a number."""
    numeric = ([field for field in group if _is_number(values.get(field))] for group in groups)
    return [fields[0] for fields in numeric if fields]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _is_unserved(values: Values) -> bool:
    """Tell whether a region has no depot: it has demand that is unreached, and no distance."""
    return _is_number(values.get("unreached")) and not _is_number(values.get("mean_m"))
