"""Adjust counts customers as the tools do."""

import pytest
import shapely

from gossip_partition.editing.editor import Editor
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.geodesy import ProjGeodesy
from gossip_partition.storage.stored import read_stored
from tests.tools.kit import run
from tests.tools.test_border_customers import PEOPLE, SALES, WARDS


def open_editor(result, folder):
    path = folder / "plan.gpkg"
    result.to_file(path)
    geodesy = ProjGeodesy()
    return Editor(read_stored(path, geodesy), {}, geodesy, Feedback())


def listed_ids(editor):
    return editor.build_outcome(Feedback()).layers["assignments"].columns["region_id"].tolist()


def test_renaming_a_region_moves_nobody(tmp_path):
    plan = run("group", WARDS, PEOPLE, count=3, weight="sales", effort="quick")
    editor = open_editor(plan, tmp_path)
    editor.rename(1, "Zed")
    assert [row.demand for row in editor.totals()] == pytest.approx(list(plan.regions.demand))
    assert listed_ids(editor) == plan.assignments.region_id.tolist()


def test_an_edit_counts_no_customer_of_a_neighbour(tmp_path):
    editor = open_editor(run("score", WARDS, **SALES), tmp_path)
    editor.give(1, shapely.Point(1500, 500), 10)
    saved = PEOPLE.sales.groupby(listed_ids(editor)).sum()
    assert [row.demand for row in editor.totals()] == pytest.approx(saved.tolist())


def test_a_region_may_have_the_id_zero(tmp_path):
    editor = open_editor(run("score", WARDS.assign(region_id=range(9)), **SALES), tmp_path)
    editor.rename(0, "First")
    regions = editor.build_outcome(Feedback()).layers["regions"].columns
    assert (regions["region_id"][0], regions["name"][0]) == (0, "First")
