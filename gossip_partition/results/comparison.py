"""Two scored plans, side by side."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..geometry.polygons import areas_only
from ..model.data import Layer, Outcome, picked
from ..spaces.plane.space import Plane
from .attributes import with_attributes
from .given import pieces_layer

FIGURES = (
    "count", "demand", "mean_min", "max_min", "unreached", "mean_m", "far_m", "covered",
    "imbalance", "compact", "gap_demand",
)  # fmt: skip


def compared(outcome: Outcome, against: Outcome, plane: Plane) -> Outcome:
    """Return an outcome with how it differs from another.

    Ids mean nothing across plans, so regions are paired, one to one, by the demand that they share.
    """
    from scipy.optimize import linear_sum_assignment  # which takes long to import

    new, old = outcome.layers["regions"], against.layers["regions"]
    giver, taker = shapely.STRtree(new.shapes).query(old.shapes, predicate="intersects")
    pieces = areas_only(shapely.intersection(old.shapes[giver], new.shapes[taker]))
    real = plane.territory.is_solid(pieces)
    giver, taker, pieces = giver[real], taker[real], pieces[real]
    ids = {"from_id": old.columns["region_id"][giver], "to_id": new.columns["region_id"][taker]}
    shared, common = pieces_layer("changes", plane, pieces, **ids), np.zeros((len(old), len(new)))
    common[giver, taker] = shared.columns["demand"] + 1e-9 * shared.columns["area_km2"]
    heir, (one, other) = np.full(len(old), -1), linear_sum_assignment(-common)
    heir[one] = other
    paired = Layer("", {"paired_id": picked(new.columns["region_id"], heir)})
    old = with_attributes(old, paired, np.arange(len(old)))
    changes = shared.take(heir[giver] != taker)

    keys = [key for key in FIGURES if outcome.summary.get(key) is not None]
    columns = {
        name: np.array([plan.summary[key] for key in keys], float)
        for name, plan in (("plan", outcome), ("against", against))
    }
    table = Layer("comparison", {"figure": np.array(keys, object), **columns})
    table.columns["change"] = columns["plan"] - columns["against"]
    outcome.layers |= {
        "changes": changes,
        "against": replace(old, name="against"),
        "comparison": table,
    }
    if "assignments" in outcome.layers:
        listed, before = (plan.layers["assignments"] for plan in (outcome, against))
        was = np.ma.filled(before.columns["region_id"], -1)
        now = np.ma.filled(listed.columns["region_id"], -1)
        heirs = dict(
            zip(old.columns["region_id"][one], new.columns["region_id"][other], strict=True)
        )
        moves = np.array([heirs.get(key, key if key < 0 else -2) for key in was.tolist()]) != now
        added = Layer("", {"old_id": before.columns["region_id"], "changed": moves})
        outcome.layers["assignments"] = with_attributes(listed, added, np.arange(len(listed)))
    outcome.summary["moved"] = float(changes.columns["demand"].sum() / plane.total)
    outcome.against = against
    return outcome
