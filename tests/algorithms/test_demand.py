"""Demand as a dialog gives it, or fails to."""

import pytest
import shapely
from qgis.core import QgsProcessingException

from tests.algorithms import kit


def customers():
    spots = shapely.centroid(kit.strips(2))
    return kit.memory("Point", spots, id=("integer", [1, 2]), sales=("double", [5.0, 2.0]))


def test_no_demand_and_a_forgotten_field_bring_warnings():
    def warnings(**demand):
        kit.run(log=(log := kit.Log()), BOUNDARY=kit.territory(), COUNT=2, **demand)
        return " ".join(log.warnings)

    assert "the demand is the area in km²" in warnings()
    assert "(weight): sales." in warnings(DEMAND=customers())
    assert not warnings(DEMAND=customers(), WEIGHT="sales")


def test_group_has_a_field_for_its_areas_and_one_for_its_demand_layer():
    given = {
        "AREAS": kit.memory("Polygon", kit.strips(2), sales=("double", [1.0, 3.0])),
        "COUNT": 2,
    }
    assert kit.run("group", **given, WEIGHT="sales")["DEMAND"] == pytest.approx(4)
    assert kit.run("group", **given, DEMAND=customers(), DEMAND_WEIGHT="sales")["DEMAND"] == 7
    with pytest.raises(QgsProcessingException, match="given twice"):
        kit.run("group", **given, DEMAND=customers(), WEIGHT="sales")
