"""One result that is being adjusted: its editor, its file, and its draft on the map."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsLayerTreeLayer, QgsProject

from ....gossip_partition.editing.editor import Editor
from ....gossip_partition.editing.totals import RegionTotals
from ....gossip_partition.feedback import Feedback
from ....gossip_partition.report.headline import title
from ....gossip_partition.report.styles import style
from ....gossip_partition.report.vocabulary import Vocabulary
from ....gossip_partition.storage import Source, Targets
from ...adapters.geodesy import QgisGeodesy
from ...read.stored_result import find_result_path
from ...write import writers
from ...write.map_layers import RUN_PROPERTY, reload_layers
from ...write.styles import apply_qml
from .draft_layers import DemandLayer, DraftLayers
from .jobs import Job, JobStep
from .time_raster import TimeRaster

PROGRESS_MEASURED = 0.6  # of saving: the rest is writing

Edit = Callable[[Editor, Feedback], object]


class MeasuredDraft(NamedTuple):
    """An editor, with all that the window shows of its draft and that takes time to find."""

    editor: Editor
    totals: list[RegionTotals]
    colours: dict[int, str]  # by region id

    @classmethod
    def of(cls, editor: Editor, feedback: Feedback) -> MeasuredDraft:
        editor.warn_of_pieces(feedback)
        return cls(editor, editor.totals(), editor.colours)


class _SavedResult(NamedTuple):
    styles: dict[str, str | None]  # the QML of each layer that was written
    has_time_raster: bool


class Adjustment:
    def __init__(
        self,
        path: Path,
        measured: MeasuredDraft,
        geodesy: QgisGeodesy,
        sources: Sequence[Source],
        demand: DemandLayer | None,
    ) -> None:
        """`sources` are the plan's inputs, which saving must not replace."""
        self.project = QgsProject.instance()
        self.path = path
        self.measured = measured
        stored = self.editor.setting.stored
        self.title = title(stored)
        self.words = Vocabulary.of(stored.settings, stored.tool)
        self.crs = geodesy.to_qgis(self.editor.setting.territory.crs)
        self._geodesy = geodesy
        self._sources = sources
        shown_nodes = [node for node in self._find_stored_nodes() if node.itemVisibilityChecked()]
        self._hidden_layer_ids = [node.layerId() for node in shown_nodes]
        for node in shown_nodes:
            node.setItemVisibilityChecked(False)
        self.layers = DraftLayers(self.editor, self.crs, demand)
        self.layers.redraw(self.editor)

    @property
    def editor(self) -> Editor:
        return self.measured.editor

    def apply(self, step_title: str, edit: Edit) -> Generator[JobStep, Any, Any]:
        """Make an edit on a copy of the editor, which then takes its place. Return what it does."""

        def edit_copy(feedback: Feedback) -> tuple[MeasuredDraft, object]:
            editor = self.editor.copy()
            returned = edit(editor, feedback)
            return MeasuredDraft.of(editor, feedback), returned

        self.measured, returned = yield JobStep(step_title, edit_copy)
        self.layers.redraw(self.editor)
        return returned

    def save(self, new_path: Path | None = None) -> Job:
        """Write the plan, and show it in the project's layers of that file."""
        path = new_path or self.path
        run_ids = [node.layer().customProperty(RUN_PROPERTY) for node in self._find_stored_nodes()]
        time_raster = TimeRaster(self.path, list(filter(None, run_ids)), path)

        def write(feedback: Feedback) -> _SavedResult:
            self.editor.warn_of_pieces(feedback)
            outcome = self.editor.build_outcome(feedback.part(0, PROGRESS_MEASURED))
            raster_writers = time_raster.list_writers(outcome)
            styles = {name: style(outcome, name) for name in outcome.layers}
            targets = Targets(path, others=raster_writers)
            writing = feedback.part(PROGRESS_MEASURED, 1)
            writers.publish_outcome(outcome, targets, self._geodesy, writing, self._sources)
            return _SavedResult(styles, bool(raster_writers))

        saved: _SavedResult | None = None
        try:
            time_raster.release_files()
            saved = yield JobStep("Saving", write, writes_files=True)
        finally:
            time_raster.show_files(is_redrawn=saved is not None and saved.has_time_raster)
        self.editor.mark_saved()
        self._show_saved_layers(path, saved.styles)
        return f"Saved to {path}."

    def close(self) -> None:
        """Take the draft off the map, and show the stored result again."""
        self.layers.remove()
        for layer_id in self._hidden_layer_ids:
            if node := self.project.layerTreeRoot().findLayer(layer_id):
                node.setItemVisibilityChecked(True)

    def _show_saved_layers(self, path: Path, styles: dict[str, str | None]) -> None:
        for node in self._find_stored_nodes():
            layer = node.layer()
            _, _, name = layer.source().rpartition("layername=")
            if name not in styles:  # it described the plan as it was
                self.project.removeMapLayer(layer)
                continue
            layer.setDataSource(f"{path}|layername={name}", layer.name(), "ogr")
            apply_qml(styles[name], layer)
        self.path = path
        reload_layers(self.project, {os.path.realpath(path)})

    def _find_stored_nodes(self) -> list[QgsLayerTreeLayer]:
        nodes = self.project.layerTreeRoot().findLayers()
        return [node for node in nodes if find_result_path(node.layer()) == self.path]
