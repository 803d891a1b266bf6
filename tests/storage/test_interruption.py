"""A signal cancels all of a run or none of it, and the run says which."""

import os
import signal
import sys
import threading
from pathlib import Path

import pytest

import gossip_partition
from gossip_partition import sample
from gossip_partition.cli import main
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.writing import write
from gossip_partition.interrupts import flag_signals
from gossip_partition.storage import Targets, publishing, update
from gossip_partition.tools import runner
from tests.files.made import outcome, query

COMMAND = ["partition", str(sample.BOUNDARY), "--effort", "quick", "-o", "a.gpkg", "--overwrite"]
COMMAND += ["--export", "a.csv", "-q"]
SIGNALS = [signal.SIGINT, signal.SIGTERM]


@pytest.fixture(autouse=True)
def in_empty_folder_with_ctrl_c(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def call_after(monkeypatch, owner, name, action):
    step = getattr(owner, name)

    def step_and_action(*arguments):
        result = step(*arguments)
        action()
        return result

    monkeypatch.setattr(owner, name, step_and_action)


def count_regions():
    """Return how many the GeoPackage has, and how many the hand-out."""
    assert sorted(os.listdir()) == ["a.csv", "a.gpkg"]
    stored = query("a.gpkg", "SELECT count(*) FROM regions")[0][0]
    return stored, len(Path("a.csv").read_text().splitlines()) - 1


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize(
    ("owner", "step", "is_too_late"),
    [
        (publishing, "_add_layers", False),
        (update.GeoPackageUpdate, "lock", False),
        (publishing, "_put_in_place", True),
        (update.GeoPackageUpdate, "commit", True),
    ],
)
def test_the_command_finishes_or_undoes_all(monkeypatch, capsys, number, owner, step, is_too_late):
    assert main([*COMMAND, "-n", "1"]) == 0
    call_after(monkeypatch, owner, step, lambda: [signal.raise_signal(number) for _ in range(2)])
    status = main([*COMMAND, "-n", "2"])
    assert (status, count_regions()) == ((0, (2, 2)) if is_too_late else (130, (1, 1)))
    said = capsys.readouterr().err
    assert ("every output was written" in said) == is_too_late
    assert ("cancelled" in said) != is_too_late


def test_python_finishes_all_and_then_raises(monkeypatch):
    targets = Targets(Path("a.gpkg"), tables={"regions": Path("a.csv")})
    write(outcome(3), targets, [], Feedback())
    call_after(
        monkeypatch, update.GeoPackageUpdate, "commit", lambda: signal.raise_signal(signal.SIGINT)
    )
    with pytest.raises(KeyboardInterrupt, match="every output was written"):
        write(outcome(5), targets, [], Feedback())
    assert count_regions() == (5, 5)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


class InterruptedFinaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)


def test_ctrl_c_in_a_finaliser_is_not_lost(monkeypatch):
    lost = []
    monkeypatch.setattr(sys, "unraisablehook", lost.append)
    call_after(monkeypatch, runner, "run_table", InterruptedFinaliser)
    assert main([*COMMAND, "-n", "1"]) == 130
    with pytest.raises(KeyboardInterrupt):
        gossip_partition.partition(sample.BOUNDARY, count=1, export="a.csv")
    assert (lost, os.listdir()) == ([], [])


def test_a_second_ctrl_c_does_not_wait():
    with flag_signals() as interruption:
        signal.raise_signal(signal.SIGINT)
        assert interruption.is_requested()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_a_signal_that_was_ignored_stays_ignored():
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with flag_signals() as interruption:
        signal.raise_signal(signal.SIGINT)
    assert not interruption.is_requested()


def test_another_thread_can_run_and_write():
    options = {"count": 1, "export": "a.csv"}
    thread = threading.Thread(
        target=gossip_partition.partition, args=[sample.BOUNDARY], kwargs=options
    )
    thread.start()
    thread.join()
    assert os.listdir() == ["a.csv"]
