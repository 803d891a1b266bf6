"""Reading points in batches gives what reading them one by one does."""

import pkgutil

import numpy as np
import pytest
import shapely

from tests.algorithms import kit


@pytest.mark.parametrize(("kind", "step"), [("double", 0.5), ("integer", 1)])
def test_points_read_in_batches_give_the_same_regions(kind, step, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 3000, (70_000, 2)) + (kit.LEFT, kit.BOTTOM)
    weights = [None if row % 1000 == 7 else step * (row % 5) for row in range(len(xy))]
    layer = kit.memory(
        "Point", shapely.points(xy), w=(kind, weights), note=("string", ["x"] * len(xy))
    )
    path = kit.saved(layer, tmp_path / "points.gpkg")
    inputs = {"BOUNDARY": kit.territory(), "WEIGHT": "w", "COUNT": 3, "EFFORT": 1}
    expected = kit.run(DEMAND=layer, **inputs)
    assert expected["DEMAND"] == sum(filter(None, weights))

    careful = "gossip_territories.algorithms.read.features.FeatureReader.read"
    monkeypatch.setattr(careful, _only_for_polygons(careful))
    log = kit.Log()
    assert kit.run(log=log, DEMAND=path, **inputs)["COST"] == expected["COST"]
    listed = kit.run(DEMAND=path, **inputs, ASSIGNMENTS="memory:")["ASSIGNMENTS"]
    assert listed.uniqueValues(listed.fields().indexOf("note")) == {"x"}
    assert "is empty in 70 features" in log.warnings[0]
    assert kit.run(DEMAND=path, **inputs | {"WEIGHT": None})["DEMAND"] == len(xy)


def _only_for_polygons(name):
    read = pkgutil.resolve_name(name)

    def guarded(features, feedback):
        assert features.source.featureCount() < 100
        return read(features, feedback)

    return guarded
