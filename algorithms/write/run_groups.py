"""Each run's group in the layer tree, and what makes way for it on the map."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

RUN_PROPERTY = "gossip/run"  # the custom property that marks a run's group and its layers
MOST_PROBES = 20  # regions that are looked for in another plan: more take longer


class Heading(NamedTuple):
    """What a run's group is named after."""

    title: str
    place: str  # empty if the boundary has no name
    is_users_title: bool = False

    def choose_name(self, taken: set[str]) -> str:
        """Return "Italy: 20 regions", or the user's title alone if no other group has it."""
        name = f"{self.place}: {self.title}" if self.place else self.title
        if self.is_users_title and self.title not in taken:
            return self.title
        numbered = (f"{name} ({number})" for number in count(2))
        return name if name not in taken else next(one for one in numbered if one not in taken)


def move_to_run_group(
    project: QgsProject, node: QgsLayerTreeLayer, heading: Heading, run_id: str
) -> None:
    """Move a layer into its run's group, which is made at the top of the tree."""
    old_parent = node.parent()
    groups = _index_run_groups(project)
    run_group = groups.pop(run_id, None)
    if run_group is None:
        run_group = project.layerTreeRoot().insertGroup(0, "")
        run_group.setCustomProperty(RUN_PROPERTY, run_id)
    if old_parent is not run_group:
        run_group.addChildNode(node.clone())  # first, as a layer leaves with its last node
        old_parent.removeChildNode(node)
    taken = set()
    for group in groups.values():
        group.setExpanded(False)
        if group is old_parent and not group.children():  # its layers were written over
            group.parent().removeChildNode(group)
        else:
            taken.add(group.name())
    run_group.setName(heading.choose_name(taken))
    run_group.setExpanded(True)


def hide_earlier_plans(project: QgsProject, regions: QgsVectorLayer, run_id: str) -> None:
    """Hide the groups of earlier runs on the same ground. Those of other places stay in view."""
    for mark, group in _index_run_groups(project).items():
        if mark == run_id or not group.itemVisibilityChecked():
            continue
        layers = [node.layer() for node in group.findLayers() if is_regions(node.layer())]
        is_elsewhere = layers and not any(
            _lies_on(regions, layer) or _lies_on(layer, regions) for layer in layers
        )
        if not is_elsewhere:
            group.setItemVisibilityChecked(False)


def hide_inputs(project: QgsProject, layer_ids: Iterable[str]) -> None:
    """Untick a run's inputs, which would tint its regions and double its depots.

    Lines stay, as streets and rivers help to find the way. An earlier run's layers go as a group.
    """
    for node in filter(None, map(project.layerTreeRoot().findLayer, layer_ids)):
        layer = node.layer()
        is_lines = _has_geometry(layer, QgsWkbTypes.GeometryType.LineGeometry)
        if not is_lines and not layer.customProperty(RUN_PROPERTY):
            node.setItemVisibilityChecked(False)


def is_regions(layer: QgsMapLayer) -> bool:
    is_polygons = _has_geometry(layer, QgsWkbTypes.GeometryType.PolygonGeometry)
    return is_polygons and {"area_km2", "region_id"}.issubset(layer.fields().names())


def _has_geometry(layer: QgsMapLayer, kind: QgsWkbTypes.GeometryType) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == kind


def _index_run_groups(project: QgsProject) -> dict[str, QgsLayerTreeGroup]:
    groups = project.layerTreeRoot().findGroups(True)
    return {mark: group for group in groups if (mark := group.customProperty(RUN_PROPERTY))}


def _lies_on(regions: QgsVectorLayer, other: QgsVectorLayer) -> bool:
    """Tell whether the inside of some region is in one of the `other`. A shared border is not."""
    to_other = QgsCoordinateTransform(regions.crs(), other.crs(), QgsProject.instance())
    for region in regions.getFeatures(QgsFeatureRequest().setLimit(MOST_PROBES)):
        if region.geometry().isEmpty():
            continue
        try:
            point = to_other.transform(region.geometry().pointOnSurface().asPoint())
        except QgsCsException:  # it is far from where the other's CRS holds
            continue
        candidates = other.getFeatures(QgsFeatureRequest(QgsRectangle(point, point)))
        if any(candidate.geometry().contains(point) for candidate in candidates):
            return True
    return False
