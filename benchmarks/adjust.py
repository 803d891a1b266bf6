"""How soon the Adjust panel's totals follow an edit, and how long QGIS's window waits during one.

python -m benchmarks.adjust
"""

from __future__ import annotations

import json
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import gossip_partition as gossip
from gossip_partition.editing.editor import Editor
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.reading import Inputs
from gossip_partition.specs import TOOLS
from gossip_partition.storage.stored import read_stored
from scripts.qgis_window import run_in_window

from .inputs import FOLDER
from .measure import data_folder, print_table
from .plane import files

PLAN, EDITS = FOLDER / "adjust.gpkg", 20
LONGEST_GAP_S = 0.3  # the target


def opened(result: gossip.Result, inputs: Inputs) -> Editor:
    result.to_file(PLAN)
    return Editor(read_stored(PLAN, inputs.geodesy), inputs.read(), inputs.geodesy, Feedback())


def row(name: str, editor: Editor, edits: list[Callable[[], Any]]) -> dict[str, str]:
    seconds = []
    for edit in edits:
        start = time.perf_counter()
        edit()
        editor.totals()
        seconds.append(time.perf_counter() - start)
    return {
        "Edit": name,
        "Median": f"{np.median(seconds):.3f} s",
        "Slowest": f"{max(seconds):.3f} s",
    }


def time_totals() -> None:
    rng, (boundary, people) = np.random.default_rng(0), files("italy")
    with Inputs(TOOLS["score"], {"regions": boundary, "demand": people}, Feedback()) as inputs:
        communes = data_folder() / "madagascar" / "communes.shp"
        editor = opened(gossip.group(communes, count=22, weight="pop"), inputs)
        labels, spots = editor.draft.labels, shapely.point_on_surface(editor.setting.areas.shapes)
        picked = rng.permutation(len(spots))[:EDITS]
        clicks = [partial(editor.give, int(labels[k] % 22 + 1), spots[k]) for k in picked]
        rows = [row("A click on Madagascar's communes, N = 22", editor, clicks)]
        editor = opened(gossip.partition(boundary, people, 100), inputs)
        places = editor.draft.regions.points + rng.normal(0, 0.15, (100, 2))
        picked = rng.permutation(100)[:EDITS].tolist()
        drags = [partial(editor.move_depot, k + 1, *places[k], Feedback()) for k in picked]
        rows.append(row("A dragged depot on Italy, N = 100", editor, drags))
    print_table(f"Totals after each of {EDITS} edits", rows)


def time_window(count: int) -> bool:
    """Edit Las Palmas by road in QGIS's window, and tell whether that always answered in time."""
    city = data_folder() / "las_palmas"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        people = shutil.copy(city / "population.tif", folder)
        roads = shutil.copy(city / "roads.gpkg", folder)
        plan = gossip.travel(city / "boundary.geojson", people, count, roads=roads)
        plan.to_file(folder / "plan.gpkg")
        script = Path(__file__).resolve().with_name("adjust_window.py")
        run_in_window(script, folder, {"GOSSIP_ADJUST_BENCHMARK": "1"})
        edits = json.loads((folder / "gaps.json").read_text())
    rows = [
        {
            "Edit": edit["edit"],
            "Time": f"{edit['time']:.2f} s",
            "Longest gap of a timer": f"{edit['gap']:.2f} s",
            "Most CPU in a gap: main thread": f"{edit['main']:.2f} s",
            "All threads": f"{edit['all']:.2f} s",
            "Target": "met" if edit["gap"] <= LONGEST_GAP_S else "MISSED",
        }
        for edit in edits
    ]
    print_table(f"QGIS's window, on Las Palmas by road, N = {count}", rows)
    return all(row["Target"] == "met" for row in rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    FOLDER.mkdir(parents=True, exist_ok=True)
    time_totals()
    raise SystemExit(not all([time_window(8), time_window(30)]))
