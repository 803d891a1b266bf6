"""How soon the Adjust panel's totals follow an edit: the editor's work, without the drawing.

python -m benchmarks.adjust
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shapely

import gossip_partition as gossip
from gossip_partition.editing.editor import Editor
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.reading import Inputs
from gossip_partition.specs import TOOLS
from gossip_partition.storage.stored import read_stored

from .inputs import FOLDER
from .measure import data_folder, print_table
from .plane import files

PLAN, EDITS = FOLDER / "adjust.gpkg", 20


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


def main() -> None:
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


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    FOLDER.mkdir(parents=True, exist_ok=True)
    main()
