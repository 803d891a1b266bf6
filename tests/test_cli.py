"""The command: what it prints, what it leaves on disk, and how it ends."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gossip_partition import sample
from gossip_partition.cli import main
from gossip_partition.specs import TOOLS
from gossip_partition.specs.arguments import arguments
from tests.files.made import frame, layer_names, query, raster, saved

ISLAND = [str(sample.BOUNDARY), str(sample.POPULATION)]
COMMAND = [sys.executable, "-m", "gossip_partition"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch, pytestconfig):
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
    monkeypatch.chdir(tmp_path)


def test_json_alone_is_on_standard_output(capsys):
    boundary, people = ISLAND
    outputs = ["-o", "a.gpkg", "--report", "a.html", "--json"]
    assert main(["partition", boundary, "-n", "4", people, *outputs]) == 0
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert (summary["count"], summary["converged"], summary["warnings"]) == (4, True, [])
    assert query("a.gpkg", "SELECT sum(demand) FROM regions")[0][0] == pytest.approx(
        summary["demand"]
    )
    assert "Wrote a.html" in printed.err
    assert sorted(os.listdir()) == ["a.gpkg", "a.html"]


def test_quiet_prints_only_warnings(capsys):
    raster("two.tif", [[[1.0] * 20] * 10] * 2)
    assert main(["partition", saved("a.geojson"), "two.tif", "-n", "2", "-q"]) == 0
    out, err = capsys.readouterr()
    assert out == ""
    assert re.fullmatch("warning: two.tif has 2 bands.*\n", err)


def test_an_existing_output_needs_overwrite(capsys):
    command = ["partition", saved("work.gpkg", "county"), "-n", "2", "-o", "work.gpkg"]
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite"]) == 0
    assert {"county", "regions"} <= layer_names("work.gpkg")
    assert main([*command, "--overwrite", "--layer", "county"]) == 0
    assert main([*command, "--overwrite", "--layer", "regions"]) == 2
    assert "is an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "required: COMMAND"),
        (["split"], "invalid choice"),
        (["partition"], "required: boundary"),
        (["partition", *ISLAND, "-n", "many"], "invalid number"),
        (["partition", *ISLAND, "-n", "0", "-o", "a.gpkg"], "at least 1"),
        (["partition", *ISLAND, "-n", "2.5"], "whole number"),
        (["partition", *ISLAND, "-n", "2", "--bal"], "--bal"),
        (["partition", *ISLAND, "-n", "2", "--effort", "some"], "normal"),
        (["partition", *ISLAND, "-n", "2", "-o", "a.shp"], ".gpkg"),
        (["partition", *ISLAND, "-n", "2", "-o", "no/a.gpkg"], "folder does not exist"),
        (["partition", *ISLAND, "-n", "2", "-o", "a.gpkg", "--report", "no/a.html"], "folder"),
        (["partition", *ISLAND[::-1], "-n", "2"], "vector layer"),
        (["partition", ISLAND[0], "20"], "with -n"),
        (["partition", "two\nlines.shp", "-n", "2"], "does not exist"),
    ],
)
def test_an_error_is_one_line_and_leaves_nothing(capsys, words, message):
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert re.fullmatch(f"gossip-partition: error: .*{re.escape(message)}.*\n", err)
    assert os.listdir() == []


@pytest.mark.parametrize("name", TOOLS)
def test_help_lists_every_flag(capsys, name):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    words = set(re.findall(r"[\w-]+", capsys.readouterr().out))
    assert {a.keyword if a.positional else a.flag for a in arguments(TOOLS[name])} <= words


def test_a_run_imports_only_what_it_needs():
    frame(opened=["2020-01-02T03:04:05Z"]).to_file("a.geojson")
    code = "import sys, gossip_partition.cli as c; print(c.main(), *sys.modules)"
    words = ["partition", "a.geojson", "-n", "2", "-o", "a.gpkg", "-q"]
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)
    status, *modules = done.stdout.split()
    assert (status, done.stderr) == ("0", "")
    assert not {"pandas", "geopandas", "matplotlib", "rasterio", "tqdm"} & set(modules)


def test_text_that_the_terminal_cannot_show_is_no_crash():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "partition", "--help"], capture_output=True, env=environment)
    assert done.returncode == 0


@pytest.mark.skipif(os.name != "posix", reason="uses a pseudo-terminal and signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_a_bar_and_an_interruption_leaves_nothing(stop):
    import fcntl
    import struct
    import termios

    terminal, screen = os.openpty()
    fcntl.ioctl(screen, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    words = ["partition", *ISLAND, "-n", "5000", "--effort", "thorough", "-o", "a.gpkg"]
    with subprocess.Popen(
        [*COMMAND, *words],
        stderr=screen,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(screen)
        shown = b""
        while not re.search(rb"[1-9]\d*% \|", shown):
            shown += os.read(terminal, 4096)
        process.send_signal(stop)
        while b"gossip-partition: cancelled" not in shown:
            shown += os.read(terminal, 4096)
    os.close(terminal)
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert os.listdir() == []


@pytest.mark.parametrize("tool", ["score", "improve"])
def test_a_result_supplies_its_regions_and_depots_unless_it_is_newer(capsys, tool):
    assert main(["partition", *ISLAND, "-n", "3", "-o", "a.gpkg", "-q"]) == 0
    saved("a.gpkg", "notes")
    command = [tool, "a.gpkg", ISLAND[1], "--depots", "a.gpkg", "-o", "b.gpkg", "--json"]
    assert main([*command, "--report", "b.html"]) == 0
    assert json.loads(capsys.readouterr().out)["count"] == 3
    assert query("b.gpkg", "SELECT sum(fixed) FROM depots") == [(3,)]
    query("a.gpkg", "UPDATE run SET format = format + 1")
    assert main([*command, "--overwrite"]) == 2
    assert "update Gossip Territories" in capsys.readouterr().err


def test_a_sweep_goes_to_csv_and_its_chart_to_the_report():
    outputs = ["-o", "a.csv", "--report", "a.html"]
    assert main(["sweep", *ISLAND, "--max-count", "3", "--effort", "quick", *outputs]) == 0
    with open("a.csv", newline="") as file:
        rows = [(row["count"], row["covered"]) for row in csv.DictReader(file)]
    assert rows == [("1", ""), ("2", ""), ("3", "")]
    assert "Number of regions</text></svg>" in Path("a.html").read_text(encoding="utf-8")


def test_a_travel_time_raster_is_guarded_like_any_output(capsys):
    raster("a_travel_time.tif", [[0.01] * 20] * 10)
    command = ["travel", saved("a.geojson"), "--friction", "a_travel_time.tif", "-n", "2"]
    assert main([*command, "-o", "a.gpkg", "--overwrite"]) == 2
    assert "a_travel_time.tif is an input" in capsys.readouterr().err
    assert main([*command, "-o", "a.gpkg", "--travel-time", "minutes.tif"]) == 0
    assert {"a.gpkg", "minutes.tif"} <= set(os.listdir())
