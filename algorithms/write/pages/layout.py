"""A print layout with an overview of some regions, and a page for each."""

from __future__ import annotations

from qgis.core import (
    QgsFeature,
    QgsLayoutItemMap,
    QgsPrintLayout,
)

from ....gossip_partition.feedback import Feedback
from ....gossip_partition.report.colours import BORDER
from .frames import Frame, choose_crs, frame_regions, join_extents
from .items import A4_HEIGHT, A4_WIDTH, SMALL, Box, Lettering, Paper, mark_extent
from .legend import add_legend, measure_legend_height
from .plan import PrintedPlan
from .restyling import LegendRow, ShownLayer
from .stack import MapStack
from .table import add_table, measure_table_height
from .text import MAX_CARDS, PageHeading, PageText

# A page, in millimetres, from the top down. The map takes what the strip beneath it leaves.
MARGIN = 12
WIDTH = A4_WIDTH - 2 * MARGIN
TITLE_BOX = Box(MARGIN, 10, WIDTH, 10)
SUBTITLE_BOX = Box(MARGIN, 20, WIDTH, 9)
CARDS_BOX = Box(MARGIN, 29.5, WIDTH, 15)
CARD_VALUE_HEIGHT = 7
MAP_TOP = 45
FOOTER_BOX = Box(MARGIN, A4_HEIGHT - 13, WIDTH, 4)
SCALE_HEIGHT = 7
GAP = 4
LEGEND_WIDTH = 56
LOCATOR_WIDTH = 60
LOCATOR_HEIGHT = 50
ARROW_WIDTH = 5
ARROW_HEIGHT = 11

DPI = 150  # more gives sharper base maps, and a larger file
SMOOTH_DPI = 96  # enough for shaded demand. Lines and text are sharp at any resolution

TITLE = Lettering(19, is_bold=True)
SMALLEST_TITLE_POINTS = 11
SUBTITLE = Lettering(8.5, BORDER)
CARD_VALUE = Lettering(15, is_bold=True)
CARD_CAPTION = Lettering(7.5, BORDER)
ISLETS_NOTE = "Small outlying parts lie beyond this map."


def build_layout(plan: PrintedPlan, title: str, feedback: Feedback) -> QgsPrintLayout:
    """Return the layout. It needs the layers that are then in `plan.opened`."""
    layout = QgsPrintLayout(plan.project)
    layout.setName(title)
    layout.undoStack().blockCommands(True)
    book = _Book(layout, plan, title, feedback)
    book.add_overview()
    for row, feature in enumerate(plan.features):
        feedback.progress(row / len(plan.features))
        book.add_region(row, feature)
    layout.undoStack().blockCommands(False)
    return layout


class _Book:
    def __init__(
        self, layout: QgsPrintLayout, plan: PrintedPlan, title: str, feedback: Feedback
    ) -> None:
        self._layout = layout
        self._plan = plan
        self._crs = choose_crs(plan)
        self._text = PageText(plan, title)
        self._stack = MapStack(plan, self._text, self._crs, feedback)
        layout.renderContext().setDpi(SMOOTH_DPI if self._stack.is_smooth else DPI)
        self._frames = frame_regions(plan, self._crs)
        self._whole = Frame(
            shown=join_extents(frame.shown for frame in self._frames),
            whole=join_extents(frame.whole for frame in self._frames),
        )

    def add_overview(self) -> None:
        table = self._text.list_regions()
        table_width = WIDTH - LEGEND_WIDTH - GAP
        layers = self._stack.show_all()
        strip = _place_strip(layers, measure_table_height(table, table_width))
        paper = Paper(self._layout)
        self._fill_paper(paper, self._text.head_overview(), layers, self._whole, strip)
        add_table(paper, table, strip._replace(left=strip.right - table_width, width=table_width))

    def add_region(self, row: int, feature: QgsFeature) -> None:
        frame = self._frames[row]
        layers = self._stack.show_region(feature)
        strip = _place_strip(layers, LOCATOR_HEIGHT)
        paper = Paper(self._layout)
        map_item = self._fill_paper(paper, self._text.head_region(row), layers, frame, strip)
        locator_box = Box(strip.right - LOCATOR_WIDTH, strip.top, LOCATOR_WIDTH, LOCATOR_HEIGHT)
        extent = join_extents([self._whole.shown, frame.whole])
        locator = paper.add_map(self._stack.show_locator(feature), self._crs, extent, locator_box)
        locator.setId(f"Locator {paper.number}")
        mark_extent(locator, map_item)

    def _fill_paper(
        self, paper: Paper, heading: PageHeading, layers: list[ShownLayer], frame: Frame, strip: Box
    ) -> QgsLayoutItemMap:
        """Add what every page has, and return its map."""
        _add_heading(paper, heading)
        scale_box = Box(MARGIN, strip.top - SCALE_HEIGHT, WIDTH, SCALE_HEIGHT)
        map_box = Box(MARGIN, MAP_TOP, WIDTH, scale_box.top - 1 - MAP_TOP)
        map_item = paper.add_map(layers, self._crs, frame.shown, map_box)
        map_item.setId(f"Map {paper.number}")
        if self._crs.isValid():
            arrow_box = Box(
                map_box.right - GAP - ARROW_WIDTH, MAP_TOP + GAP, ARROW_WIDTH, ARROW_HEIGHT
            )
            paper.add_north_arrow(map_item, arrow_box)
            paper.add_scale_bar(map_item, scale_box)
        if not map_item.extent().contains(frame.whole):
            paper.add_label(ISLETS_NOTE, SMALL, scale_box, align_right=True)

        legend_box = strip._replace(width=LEGEND_WIDTH)
        add_legend(paper, _collect_legend(layers), self._plan.regions, legend_box)
        page = f" · page {paper.number} of {len(self._frames) + 1}"
        footer = SMALL.shorten(self._text.title, WIDTH - SMALL.measure(page)) + page
        paper.add_label(footer, SMALL, FOOTER_BOX, align_right=True)
        return map_item


def _collect_legend(layers: list[ShownLayer]) -> list[LegendRow]:
    return [row for shown in layers for row in shown.legend]


def _place_strip(layers: list[ShownLayer], least_height: float) -> Box:
    """Return the box beneath a map, for its legend and for the locator or the table."""
    height = max(least_height, measure_legend_height(_collect_legend(layers)))
    return Box(MARGIN, FOOTER_BOX.top - 2 - height, WIDTH, height)


def _add_heading(paper: Paper, heading: PageHeading) -> None:
    lettering = TITLE.shrink_to_fit(heading.title, WIDTH, SMALLEST_TITLE_POINTS)
    paper.add_label(lettering.shorten(heading.title, WIDTH), lettering, TITLE_BOX)
    paper.add_label(heading.subtitle, SUBTITLE, SUBTITLE_BOX)
    card_width = WIDTH / MAX_CARDS
    for index, card in enumerate(heading.cards):
        box = Box(MARGIN + index * card_width, CARDS_BOX.top, card_width - 2, CARD_VALUE_HEIGHT)
        lettering = CARD_VALUE.shrink_to_fit(card.value, box.width, CARD_CAPTION.points)
        paper.add_label(card.value, lettering, box)
        caption_box = box._replace(top=box.bottom, height=CARDS_BOX.bottom - box.bottom)
        paper.add_label(card.caption, CARD_CAPTION, caption_box)
