"""A district with no depot, in the toolbox, on the printed pages and in Adjust."""

import pytest
import shapely
from qgis.core import QgsLayoutItemLabel

from tests.algorithms import kit


@pytest.fixture
def regions(project, tmp_path):
    districts = kit.memory("Polygon", kit.strips(2), side=("string", ["West", "East"]))
    clinic = kit.memory("Point", [shapely.centroid(kit.strips(2)[1])])
    path = tmp_path / "plan.gpkg"
    kit.run(BOUNDARY=districts, EXISTING=clinic, SPLIT_BY="side", TITLE="T", GEOPACKAGE=str(path))
    assert kit.values(kit.opened(path, "depots"), "district") == ["East"]
    return project.addMapLayer(kit.opened(path, "regions"))


def test_its_printed_page_says_so(regions, project, tmp_path):
    kit.run("layout", INPUT=regions, OUTPUT=str(tmp_path / "plan.pdf"))
    (layout,) = project.layoutManager().printLayouts()
    texts = [item.currentText() for item in layout.items() if isinstance(item, QgsLayoutItemLabel)]
    (caption,) = [text for text in texts if text.startswith("No depot")]
    assert "distance" not in caption


def test_adjust_draws_only_the_real_depot(regions, project, plugin, tmp_path):
    adjustment = kit.open_adjustment(plugin, tmp_path / "plan.gpkg")
    (depots,) = project.mapLayersByName("Depots (adjusting)")
    assert kit.values(depots, "region_id") == [2]
    middle = shapely.centroid(kit.strips(2)[0])
    adding = adjustment.apply(
        "", lambda editor, feedback: editor.add_region(*middle.coords[0], feedback)
    )
    kit.finish_job(plugin, adding)
    assert kit.values(depots, "region_id") == [1, 2]
