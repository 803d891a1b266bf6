"""Regions of whole areas stay connected when a depot moves, or the editor says that they do not."""

import geopandas as gpd
import pytest
import shapely

from gossip_partition.editing.editor import Editor
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.geodesy import ProjGeodesy
from gossip_partition.storage.stored import read_stored
from tests.tools.kit import run
from tests.tools.test_load_limits import GRID

# A horseshoe of squares: two arms of six, 1 km apart, that are joined in the south.
CORNERS = [(0, y) for y in range(5, -1, -1)] + [(1, 0)] + [(2, y) for y in range(6)]
SQUARES = [shapely.box(1000 * x, 1000 * y, 1000 * (x + 1), 1000 * (y + 1)) for x, y in CORNERS]
WEST_TIP, EAST_TIP = (500, 5500), (2500, 5500)


@pytest.fixture
def editor(tmp_path):
    areas = gpd.GeoDataFrame(geometry=SQUARES, crs=GRID.crs)
    run("group", areas, count=2, balance=True, effort="quick").to_file(tmp_path / "plan.gpkg")
    geodesy = ProjGeodesy()
    return Editor(read_stored(tmp_path / "plan.gpkg", geodesy), {}, geodesy, Feedback())


def count_parts(editor):
    return shapely.get_num_geometries(editor.draft.regions.polygons).tolist()


def test_a_dragged_depot_takes_nothing_across_a_gap(editor):
    west = editor.region_at(*WEST_TIP)
    feedback = Feedback()
    editor.move_depot(west, 900, 5900, feedback)  # nearer to the east tip than that one's depot is
    assert editor.region_at(*EAST_TIP) != west
    assert count_parts(editor) == [1, 1] and not feedback.warnings


def test_adding_and_removing_a_region_leave_all_connected(editor):
    added = editor.add_region(900, 5900, Feedback())
    assert count_parts(editor) == [1, 1, 1]
    editor.remove_region(editor.region_at(500, 1500), Feedback())
    assert count_parts(editor) == [1, 1] and editor.region_at(*WEST_TIP) == added


def test_a_piece_that_was_given_by_hand_stays_and_is_named(editor):
    west = editor.region_at(*WEST_TIP)
    editor.give(west, shapely.Point(EAST_TIP))
    feedback = Feedback()
    editor.move_depot(west, 900, 5900, feedback)
    assert editor.region_at(*EAST_TIP) == west
    assert feedback.warnings == [f"Not connected: Region {west} is in 2 pieces."]
