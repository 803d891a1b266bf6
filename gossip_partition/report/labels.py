"""Which layer labels each region on a QGIS map, so that no name or number shows twice."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import shapely

from ..inputs.fields import spelling
from ..model.data import Layer, Outcome, python_values
from ..results.names import DEFAULT_NAME
from . import qml
from .markup import Markup
from .scene import list_fixed
from .wording import region_names

# More regions have no room for their labels, which are then smaller and stand at the depots.
MOST_ROOMY_REGIONS = 30
MOST_ANCHORED_LABELS = 200  # more are read only when zoomed in, where there is room again


def choose_depot_mm(count: int) -> float:
    """Return the size of a depot's mark: the more, the smaller, to leave the map to be seen."""
    return round(min(max(15 / max(count, 1) ** 0.5, 1.4), 3.4), 1)


def style_labels(outcome: Outcome, name: str, *, depots_move: bool) -> Markup | None:
    """Return the labels of the layer `name`, or None if it has none."""
    if name == "robots":
        return qml.render_point_labels('"region_id"')
    if name == "depots":
        return _label_depots(outcome.layers["depots"], outcome.layers.get("regions"))
    if name == "regions":
        depots = None if depots_move else outcome.layers.get("depots")
        return _label_regions(outcome.layers["regions"], depots)
    return None


def _label_regions(regions: Layer, depots: Layer | None) -> Markup:
    """Label each region by its name, or else its number, unless its depot shows that name."""
    text = '"region_id"'
    if spelling("name", regions.columns):
        has_no_name = "coalesce(to_string(\"name\"), '') IN ('', 'Region ' || \"region_id\")"
        text = f'if({has_no_name}, "region_id", "name")'
    if ids := _find_named_after_depot(regions, depots):
        text = f"if({_test_id_among(ids)}, NULL, {text})"
    clearance_mm = choose_depot_mm(len(regions)) / 2 + 0.2
    if len(regions) <= MOST_ROOMY_REGIONS:
        return qml.render_polygon_labels(text, 9, clearance_mm)
    anchor = _locate_depot(depots) if depots and len(regions) <= MOST_ANCHORED_LABELS else None
    return qml.render_polygon_labels(text, 7.5, clearance_mm, anchor)


def _locate_depot(depots: Layer) -> str:
    """Return an expression for a region's depot or, if it has none, a point inside it."""
    points, rows = shapely.get_coordinates(depots.shapes, return_index=True)
    entries = ", ".join(
        f"'{region_id:d}', make_point({x:.10g}, {y:.10g})"
        for region_id, (x, y) in zip(depots.columns["region_id"][rows], points, strict=True)
    )
    return f'coalesce(map_get(map({entries}), to_string("region_id")), point_on_surface($geometry))'


def _label_depots(depots: Layer, regions: Layer | None) -> Markup:
    """Name the existing facilities, and the new depots after which their regions are named."""
    names = _index_real_names(depots)
    fixed_ids = python_values(depots.columns["region_id"][list_fixed(depots)])
    ids = (names.keys() & fixed_ids) | _find_named_after_depot(regions, depots)
    text = f'if({_test_id_among(ids)}, "name", NULL)' if ids else None
    return qml.render_point_labels(text, 'NOT "fixed"' if fixed_ids else "TRUE")


def _find_named_after_depot(regions: Layer | None, depots: Layer | None) -> set[Any]:
    """Return the ids of the regions whose name is that of their depot."""
    if regions is None or depots is None:
        return set()
    names = zip(python_values(regions.columns["region_id"]), region_names(regions), strict=True)
    return {region_id for region_id, _ in _index_real_names(depots).items() & set(names)}


def _index_real_names(depots: Layer) -> dict[Any, str]:
    names = zip(python_values(depots.columns["region_id"]), region_names(depots), strict=True)
    return {region_id: name for region_id, name in names if not DEFAULT_NAME.fullmatch(name)}


def _test_id_among(ids: Iterable[int]) -> str:
    listed = ", ".join(f"{region_id:d}" for region_id in sorted(ids))
    return f'"region_id" IN ({listed})'
