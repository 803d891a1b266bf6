"""Each dialog is short, and what it leaves out is still there for batches and models."""

import json
from itertools import groupby

import processing
import pytest
import shapely
from gossip_territories.gossip_partition.specs import TOOLS
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProcessingOutputLayerDefinition
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtWidgets import QCheckBox, QFileDialog, QGroupBox, QMessageBox
from qgis.utils import iface

from tests.algorithms import cases, kit

MOST_FIELDS = 16
every_tool = pytest.mark.parametrize("tool", TOOLS)


@pytest.fixture(autouse=True)
def delete_dialogs(project):
    """The main window owns them, and would keep them until after the provider has gone."""
    yield
    for dialog in iface.mainWindow().findChildren(AlgorithmDialog):
        sip.delete(dialog)


def open_dialog(name, parameters=None):
    return processing.createAlgorithmDialog(f"gossip:{name}", parameters or {})


def list_outputs(dialog):
    """Return each layer that pressing Run asks for: where it goes, and whether it is opened."""
    return {
        name: (value.sink.staticValue(), value.destinationProject is not None)
        for name, value in dialog.createProcessingParameters().items()
        if isinstance(value, QgsProcessingOutputLayerDefinition)
    }


def test_no_dialog_shows_over_sixteen_fields_outputs_included():
    counts = {}
    for algorithm in QgsApplication.processingRegistry().providerById("gossip").algorithms():
        dialog = open_dialog(algorithm.name())
        advanced = dialog.mainWidget().findChild(QGroupBox)
        fields = [wrapper.wrappedWidget() for wrapper in dialog.mainWidget().wrappers.values()]
        counts[algorithm.name()] = sum(not advanced.isAncestorOf(field) for field in fields)
    assert counts.keys() > {*TOOLS, "export", "layout", "sample"}
    assert max(counts.values()) <= MOST_FIELDS, counts


@every_tool
def test_advanced_fields_stand_together_under_their_subjects_word(tool):
    advanced = [option for option in TOOLS[tool].options if option.advanced]
    assert [option.name for option in advanced if option.subject is None] == []
    algorithm = kit.algorithm(tool)
    titles = [algorithm.parameterDefinition(option.name).description() for option in advanced]
    words = [word for word, _ in groupby(title.split()[0].rstrip(":") for title in titles)]
    assert words == list(dict.fromkeys(option.subject.value for option in advanced))


@every_tool
def test_the_help_begins_with_jobs_that_need_no_advanced_field(tool):
    main = {option.name: option.title for option in TOOLS[tool].options if not option.advanced}
    _summary, *paragraphs = kit.algorithm(tool).shortHelpString().split("</p>")
    assert TOOLS[tool].jobs
    for job, paragraph in zip(TOOLS[tool].jobs, paragraphs, strict=False):
        assert all(main[name] in paragraph for name in job.needs)


@every_tool
def test_the_short_dialog_asks_for_the_layers_that_a_full_one_would(tool, tmp_path):
    inputs = cases.parameters(tool, tmp_path)
    full = AlgorithmDialog(kit.algorithm(tool))
    full.setParameters(inputs)
    assert list_outputs(open_dialog(tool, inputs)) == list_outputs(full)


def test_a_layer_without_a_field_is_loaded(project):
    spots = [shapely.Point(kit.LEFT + x, kit.BOTTOM + 900) for x in (500, 900, 5000, 6000)]
    boundary, customers = project.addMapLayers([kit.territory(), kit.memory("Point", spots)])
    dialog = open_dialog("partition", {"BOUNDARY": boundary, "DEMAND": customers, "COUNT": 2})
    loop = QEventLoop()
    dialog.algorithmFinished.connect(loop.quit)
    dialog.runAlgorithm()
    loop.exec()
    assert "ASSIGNMENTS" not in dialog.mainWidget().wrappers
    (assignments,) = project.mapLayersByName("Assignments")
    assert assignments.featureCount() == len(spots)


def test_a_layer_without_a_field_stays_closed_if_all_others_do():
    dialog = open_dialog("partition")
    for box in dialog.findChildren(QCheckBox):
        box.setChecked(False)
    assert not any(is_opened for _, is_opened in list_outputs(dialog).values())


def test_a_saved_batch_keeps_an_output_that_the_dialog_leaves_out(tmp_path, monkeypatch):
    saved, wanted = tmp_path / "batch.json", str(tmp_path / "who.csv")
    row = {"PARAMETERS": {"COUNT": "2"}, "OUTPUTS": {"ASSIGNMENTS": wanted}}
    saved.write_text(json.dumps([row]))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(saved), ""))
    # QGIS 3.44 asks whether a batch in this format is trusted, and would wait for the answer.
    monkeypatch.setattr(QMessageBox, "exec", lambda box: box.done(QMessageBox.StandardButton.Yes))
    single = open_dialog("partition")
    batch = BatchAlgorithmDialog(single.algorithm().create())  # as Run as Batch Process does
    panel = batch.mainWidget()
    panel.load()
    cell = panel.tblParameters.cellWidget(1, panel.parameter_to_column["ASSIGNMENTS"])
    assert cell.getValue() == wanted
