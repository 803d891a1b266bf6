"""Open a result for adjusting: read it, find the layers that it was made with, and measure it."""

from __future__ import annotations

from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsMapLayer, QgsProcessingContext, QgsProject

from ....gossip_partition.editing.editor import Editor
from ....gossip_partition.editing.setting import list_needed_inputs
from ....gossip_partition.errors import InputError
from ....gossip_partition.feedback import Feedback
from ....gossip_partition.model.data import Outcome
from ....gossip_partition.results.demand_dots import DEMAND_DOTS
from ....gossip_partition.specs import TOOLS
from ....gossip_partition.specs.model import Option
from ...adapters.geodesy import QgisGeodesy
from ...read.inputs import QgisInputs
from ...read.stored_result import read_result_file
from .adjustment import Adjustment, MeasuredDraft
from .draft_layers import DemandLayer
from .jobs import JobStep

# Where the progress bar stands after each stage.
PROGRESS_READ = 0.5
PROGRESS_MEASURED = 0.9

# Asks the user for an option's layer, given the name that it had when the plan was made.
AskForLayer = Callable[[Option, str], "QgsMapLayer | None"]


def open_adjustment(path: Path, ask_for_layer: AskForLayer) -> Generator[JobStep, Any, Adjustment]:
    """The steps of opening. The project stays as it is until the last has ended."""
    project = QgsProject.instance()
    geodesy = QgisGeodesy(project.transformContext())
    stored: Outcome = yield JobStep("Reading the plan", lambda _: read_result_file(path, geodesy))

    context = QgsProcessingContext()  # it holds the layers of inputs that are not in the project
    context.setProject(project)
    found = _find_inputs(stored, path.parent, ask_for_layer)
    inputs = _prepare_inputs(stored, found, context)
    demand = next(filter(None, map(stored.layers.get, ("areas", "assignments", DEMAND_DOTS))), None)
    demand_layer = DemandLayer(demand, geodesy.to_qgis(demand.crs)) if demand else None

    def measure(feedback: Feedback) -> MeasuredDraft:
        values = inputs.read(feedback.part(0, PROGRESS_READ))
        editor = Editor(stored, values, geodesy, feedback.part(PROGRESS_READ, PROGRESS_MEASURED))
        feedback.progress(PROGRESS_MEASURED)
        if demand_layer is not None:
            demand_layer.fill(feedback)
        return MeasuredDraft.of(editor, feedback)

    # Even a file that is given by its path is read through the project's layer of it, if any.
    layer_ids = [
        layer.id() for layer in project.mapLayers().values() if layer.source() in inputs.addresses
    ]
    measured = yield JobStep("Measuring the plan", measure, layer_ids)
    return Adjustment(path, measured, geodesy, inputs.sources, demand_layer)


def _find_inputs(
    stored: Outcome, folder: Path, ask_for_layer: AskForLayer
) -> dict[str, list[QgsMapLayer | str]]:
    """Return the layers or files that the plan was made with, by option."""
    needed = list_needed_inputs(stored)
    found: dict[str, list[QgsMapLayer | str]] = {}
    for option in TOOLS["score"].options:
        for name in needed.get(option.name, []):
            taken = found.setdefault(option.name, [])
            taken.append(_find_input(option, name, taken, folder, ask_for_layer))
    return found


def _find_input(
    option: Option,
    name: str,
    taken: list[QgsMapLayer | str],
    folder: Path,
    ask_for_layer: AskForLayer,
) -> QgsMapLayer | str:
    """Find an input by its name: in the project, in the result's folder, or by asking.

    Files in different folders can have one name, so what is `taken` is passed over.
    """
    taken_sources = [item if isinstance(item, str) else item.source() for item in taken]
    for layer in QgsProject.instance().mapLayers().values():
        has_name = name in (layer.name(), Path(layer.source()).name)
        if has_name and layer.source() not in taken_sources:
            return layer
    beside_result = folder / Path(name).name
    if beside_result.is_file() and str(beside_result) not in taken_sources:
        return str(beside_result)
    layer = ask_for_layer(option, name)
    if layer is None:
        raise InputError(f"This plan was made with '{name}': add that layer to the project.")
    return layer


def _prepare_inputs(
    stored: Outcome, found: dict[str, list[QgsMapLayer | str]], context: QgsProcessingContext
) -> QgisInputs:
    """Return what reads these inputs, as the Score tool would."""
    tool = TOOLS["score"]
    parameters: dict[str, Any] = {name.upper(): layers for name, layers in found.items()}
    for option in tool.options:
        value = stored.settings.get(option.name)
        if option.name not in found and option.parent in found and value is not None:
            parameters[option.name.upper()] = value
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("gossip:score")
    return QgisInputs(algorithm, tool, parameters, context, Feedback())
