"""What a map shows over the regions: the demand's dots, marks and labels."""

import numpy as np
import pytest
import shapely

from gossip_partition.report import colours
from gossip_partition.report.svglabels import Label, render_labels
from gossip_partition.results.colours import PALETTE
from tests.tools import kit

LEAST_CONTRAST = 3  # what the WCAG ask of graphics


def measure_luminance(colour):
    channels = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def test_marks_show_on_every_colour():
    marks = [colours.OUT_OF_REACH, colours.NEW_DEPOT, colours.EXISTING_DEPOT, colours.CUSTOMER]
    marks += [hatching.colour for hatching in colours.HATCHED.values()]
    darkest_fill = min(map(measure_luminance, PALETTE))
    lightest_mark = max(map(measure_luminance, marks))
    assert (darkest_fill + 0.05) / (lightest_mark + 0.05) >= LEAST_CONTRAST


def test_dots_stand_for_the_demand_where_it_is(tmp_path):
    people = kit.raster(tmp_path / "people.tif", kit.towns())
    result = kit.run("partition", kit.layer(kit.U_SHAPE), people, count=3, effort="quick")
    ((per_dot, dots),) = result.demand_dots.itertuples(index=False)
    dots = shapely.get_parts(dots)
    assert len(dots) * per_dot == pytest.approx(result.summary["demand"], abs=per_dot)
    assert shapely.distance(result.regions.union_all(), dots).max() < 1e-6
    counts = [shapely.contains(region, dots).sum() for region in result.regions.geometry]
    assert np.multiply(counts, per_dot) == pytest.approx(result.regions.demand, rel=0.03)


def test_crowded_labels_move_out_on_lines():
    crowd = [Label(str(number), 500 + 12 * number, 500, 6, True) for number in range(10, 20)]
    leaders, *texts = render_labels(crowd, 1000, 1000)
    assert len(texts) == len(crowd)
    assert "L" in leaders
