"""The report is one small, inert page whose figures are the outcome's."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest
import shapely

from gossip_partition.model.data import Layer, Outcome
from gossip_partition.report import charts, wording
from gossip_partition.report.canvas import MapCanvas
from gossip_partition.report.page import report
from gossip_partition.report.scene import Scene
from tests.files.made import GEODESY, outcome, swept

HOSTILE = "<script>alert('x')</script> & \"so\" </style>"


class ParsedPage(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.attributes, self.texts, self.headings = [], set(), [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, text):
        self.texts.append(text)
        if self.tags[-1:] == ["h2"]:
            self.headings.append(text)


def make_regions(*shapes, crs="EPSG:4326"):
    ids = np.arange(1, len(shapes) + 1)
    return Layer("regions", {"region_id": ids}, np.array(shapes), GEODESY.crs(crs))


def test_the_sections_and_their_figures():
    made = outcome(6)
    made.warnings = ["Mind the coast."]
    page = ParsedPage(report(made))
    assert page.headings == [
        "Warnings",
        "Map",
        "Demand per region",
        "Distance to the depot",
        "Regions",
        "Convergence",
        "Settings",
        "Figures",
    ]
    assert {"6 regions", "2,100", "1.23 km", "Mean 350", "Mind the coast."} <= set(page.texts)
    assert "Half of the demand is within 2 km of its depot, and 90% within 3.6 km." in page.texts
    assert "Demand per region runs from 100 to 600." in page.texts


def test_ground_that_moved_is_hatched_and_summed_up():
    made = outcome(6)
    made.layers["changes"] = made.layers["regions"].take([0])
    made.layers["gaps"] = made.layers["regions"].take([])
    made.summary |= {"old_mean_m": 2000, "moved": 0.1}
    page = report(made)
    assert "With 10% of the demand changing region" in page
    assert "goes from 2 km to 1.23 km" in page
    assert re.findall(r"url\(#(\w+)\)", page) == ["changes"]


def test_sections_without_data_are_left_out():
    made = Outcome({"regions": make_regions(shapely.box(0, 0, 1, 1))}, {}, tool="partition")
    assert ParsedPage(report(made)).headings == ["Map", "Regions", "Settings", "Figures"]


def test_users_text_stays_text_and_nothing_is_loaded():
    made = outcome(3)
    made.warnings, made.settings["boundary"] = [HOSTILE], HOSTILE
    for name in ("regions", "depots"):
        made.layers[name].columns["region_id"] = np.array([HOSTILE, "b", "c"], object)
    made.layers["regions"].columns[HOSTILE] = np.array([HOSTILE] * 3, object)
    page = ParsedPage(report(made))
    assert page.texts.count(HOSTILE) >= 7
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    assert not {"src", "href"} & page.attributes


def test_a_million_vertices_make_a_small_page():
    angle = np.linspace(0, 2 * np.pi, 1_000_000, endpoint=False)
    radius = 1e5 * (1 + 0.05 * np.sin(300 * angle) + 0.003 * np.sin(70_000 * angle))
    coast = shapely.Polygon(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]))
    page = report(Outcome({"regions": make_regions(coast, crs="EPSG:3035")}, {}, tool="partition"))
    assert 10_000 < len(page) < 300_000


def test_thousands_of_regions_are_all_drawn_on_a_small_page():
    page = report(outcome(5000))
    assert len(re.findall(r'<path d="M[^"]*z" fill="#\w+">', page)) == 5000
    assert len(page) < 700_000


def test_the_antimeridian_is_drawn_joined_and_to_scale():
    halves = make_regions(shapely.box(179, -1, 180, 1), shapely.box(-180, -1, -179, 1))
    canvas = MapCanvas(Scene(halves), width=1000, most_height=1000, margin=0)
    (west,), (east,) = canvas.place_polygons(halves.geometries)
    assert (west[:, 0].min(), west[:, 0].max()) == (0, 500)
    assert (east[:, 0].min(), east[:, 0].max()) == (500, 1000)
    assert 1000 * canvas.metres_per_unit == pytest.approx(222_390, rel=0.01)


def test_a_polar_cap_is_drawn_round():
    cap = make_regions(shapely.box(-180, 80, 180, 90))
    canvas = MapCanvas(Scene(cap), width=1000, most_height=1000, margin=0)
    ((ring,),) = canvas.place_polygons(cap.geometries)
    assert shapely.Polygon(ring).area == pytest.approx(np.pi * 500**2, rel=0.01)


def test_the_histories_of_districts_make_one_curve():
    columns = {"sweep": [1, 2, 3, 1, 2], "cost": [10, 8, 6, 200, 100], "shift_m": [5, 4, 3, 1, 9]}
    history = Layer("history", {name: np.array(values) for name, values in columns.items()})
    cost, shift = (chart.lines[0].y for chart in charts.chart_history(history))
    assert (list(cost), list(shift)) == (pytest.approx([100, 65, 55]), [5, 9, 3])


def test_a_sweep_is_charted_with_its_answer():
    page = ParsedPage(report(swept(best_count=6, target=0.75, within_m=5000)))
    assert {"Target 75%", "6 regions", "Demand within 5 km"} <= set(page.texts)
    assert any("75% of the demand within 5 km of a depot: 6." in text for text in page.texts)
    assert page.tags.count("svg") == 2
    assert ParsedPage(report(swept())).tags.count("svg") == 1
    assert "None of the numbers" in report(swept(best_count=None, target=1, within_m=10))


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (1234567.8, "1,234,568"), (99.96, "100"), (10.0, "10"), (0.012345, "0.0123")],
)
def test_numbers_read_well(value, text):
    assert wording.format_number(value) == text
