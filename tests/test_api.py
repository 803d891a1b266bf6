"""The tools as Python functions."""

import inspect
import pickle
import subprocess
import sys

import geopandas as gpd
import matplotlib
import pandas as pd
import pytest
import rasterio
import shapely
from geopandas.testing import assert_geodataframe_equal

import gossip_partition
from gossip_partition import InputError, Result, partition, sample
from gossip_partition.specs import TOOLS
from tests.files.made import PARTITION, assert_valid_geopackage, frame, raster, saved, swept

matplotlib.use("agg")


@pytest.fixture(scope="module")
def result():
    return partition(sample.BOUNDARY, sample.POPULATION, 5, effort="quick")


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


def test_importing_needs_only_the_standard_library():
    code = (
        "import sys; before = set(sys.modules); import gossip_partition as g; g.partition;"
        "print({m.split('.')[0] for m in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed == "{'gossip_partition'}\n"


@pytest.mark.parametrize("name", TOOLS)
def test_every_tool_is_a_function_with_its_options_documented(name):
    function = getattr(gossip_partition, name)
    keywords = set(inspect.signature(function).parameters)
    assert name in gossip_partition.__all__
    assert {option.keyword for option in TOOLS[name].options} < keywords
    assert keywords <= {line.split(" :")[0] for line in function.__doc__.splitlines()}


def test_paths_and_objects_give_the_same_result(result):
    boundary = gpd.read_file(sample.BOUNDARY)
    with rasterio.open(sample.POPULATION) as dataset:
        for source in (boundary, boundary.geometry):
            same = partition(source, demand=dataset, count=5, effort="quick")
            assert_geodataframe_equal(same.regions, result.regions)
        people = dataset.read(1, masked=True).sum()
    assert result.regions.crs == result.depots.crs == boundary.crs
    assert result.summary["demand"] == pytest.approx(people, rel=1e-4)


def test_layers_are_frames_and_the_file_holds_the_same(result, tmp_path):
    assert type(result.history) is pd.DataFrame
    assert {"regions", "depots", "run"} <= set(dir(result))
    with pytest.raises(AttributeError, match="regions, depots"):
        _ = result.areas
    for _ in range(2):
        result.to_file(tmp_path / "a.gpkg")
    for name in ("regions", "depots"):
        stored = gpd.read_file(tmp_path / "a.gpkg", layer=name)
        assert_geodataframe_equal(stored, getattr(result, name))
    assert_valid_geopackage(tmp_path / "a.gpkg")
    with pytest.raises(InputError, match=r"\.gpkg"):
        result.to_file(tmp_path / "a.shp")


def test_a_result_can_be_pickled(result):
    assert_geodataframe_equal(pickle.loads(pickle.dumps(result)).depots, result.depots)


def test_the_report_as_a_file_or_as_text(result, tmp_path):
    result.to_html(tmp_path / "a.html")
    assert (tmp_path / "a.html").read_text(encoding="utf-8") == result.to_html()
    assert "<h1>5 regions</h1>" in result.to_html()


def test_saving_never_overwrites_an_input(tmp_path):
    path = saved(tmp_path / "a.gpkg", "regions")
    with pytest.raises(InputError, match="is an input"):
        partition(path, count=2).to_file(path)


def test_warnings_are_raised_and_kept(tmp_path):
    path = raster(tmp_path / "two.tif", [[[1.0] * 20] * 10] * 2)
    with pytest.warns(UserWarning, match="2 bands") as caught:
        assert "2 bands" in partition(frame(), path, 2).warnings[0]
    assert caught[0].filename == __file__


def test_progress_goes_to_standard_error(capsys):
    partition(frame(), count=2)
    assert capsys.readouterr() == ("", "")
    partition(frame(), count=2, progress=True)
    assert "0% |" in capsys.readouterr().err


def test_wrong_arguments():
    with pytest.raises(TypeError, match="partition.*'cuont'"):
        partition(frame(), cuont=2)
    with pytest.raises(InputError, match="count=20"):
        partition(frame(), 20)
    with pytest.raises(InputError, match="CRS"):
        partition(frame(crs=None), count=2)


def test_the_plot_is_in_the_layers_coordinates(result):
    ax = result.plot()
    regions, _dots, depots = ax.collections
    assert len(regions.get_paths()) == 5
    assert depots.get_offsets().tolist() == result.depots.get_coordinates().values.tolist()
    assert ax.dataLim.extents == pytest.approx(result.regions.total_bounds)
    assert result.plot(ax) is ax


def test_the_plot_joins_the_antimeridian():
    halves = frame([shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)])
    assert partition(halves, count=3).plot().dataLim.intervalx == pytest.approx([179, 181])


def test_a_sweep_plots_its_chart():
    ax = Result(PARTITION, swept(best_count=6, target=0.75, within_m=5000)).plot()
    assert list(ax.lines[0].get_xdata()) == list(range(2, 9))
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"Mean", "6 regions", "Target 75%"} <= legend
