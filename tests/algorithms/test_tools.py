"""Every tool works in the dialog, in batch mode, in a model and as on the command line."""

import json
from pathlib import Path

import pytest
import shapely
from gossip_territories.gossip_partition.specs import TOOLS
from processing.core.ProcessingResults import resultsList
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsInterval,
    QgsMapLayer,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsTemporalNavigationObject,
    QgsTemporalUtils,
    QgsUnitTypes,
    QgsVectorLayerTemporalContext,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtWidgets import QTextEdit

from tests.algorithms import cases, kit

every_tool = pytest.mark.parametrize("tool", TOOLS)

IN_THE_LIBRARY = """
import json, sys, gossip_partition
tool, keywords, path = sys.argv[1], json.loads(sys.argv[2]), sys.argv[3]
getattr(gossip_partition, tool)(**keywords).to_file(path)
"""


def layer_outputs(algorithm):
    kinds = ("sink", "rasterDestination")
    return [out for out in algorithm.destinationParameterDefinitions() if out.type() in kinds]


def is_made(tool, output):
    return output.name().removeprefix("OUTPUT_").lower() not in cases.NOT_MADE.get(tool, ())


def temporary(algorithm):
    loaded = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    return {out.name(): loaded for out in layer_outputs(algorithm)}


def in_dialog(algorithm, parameters):
    """Fill in the dialog, press Run, and return the text of its log."""
    dialog, loop, ended = AlgorithmDialog(algorithm), QEventLoop(), []
    dialog.setParameters(parameters)
    dialog.algorithmFinished.connect(lambda ran, _: (ended.append(ran), loop.quit()))
    dialog.runAlgorithm()
    if not ended:
        loop.exec()
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    assert ended == [True], log
    return log


def results_on_map():
    layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    assert {layer.id() for layer in layers} == set(QgsProject.instance().mapLayers())
    return layers


def assert_styled_and_stacked(layers):
    heights = []
    for layer in layers:
        if layer.type() == QgsMapLayer.RasterLayer:
            assert layer.renderer().type() == "singlebandpseudocolor"
            heights.append(0)
        elif layer.isSpatial():
            points = layer.geometryType() == QgsWkbTypes.PointGeometry
            assert layer.featureCount() > 0
            if points and "per_dot" not in layer.fields().names():
                assert layer.labelsEnabled()
            elif layer.renderer().type() == "singleSymbol":
                assert layer.renderer().symbol().symbolLayer(0).properties()["style"] != "solid"
            heights.append(2 if points else 1)
    assert heights == sorted(heights, reverse=True)


@every_tool
def test_the_dialog_loads_each_result_once_and_offers_the_report(tool, tmp_path):
    algorithm, reports = kit.algorithm(tool), len(resultsList.getResults())
    outputs, package = temporary(algorithm), tmp_path / "result.gpkg"
    files = {"GEOPACKAGE": str(package), "REPORT": "TEMPORARY_OUTPUT"}
    titles = [out.description() for out in layer_outputs(algorithm) if is_made(tool, out)]
    inputs = cases.parameters(tool, tmp_path) | cases.untidy_depots(tool, tmp_path)
    in_dialog(algorithm, inputs | outputs | files)
    layers = results_on_map()
    assert sorted(layer.name() for layer in layers) == sorted(titles)
    assert_styled_and_stacked(layers)
    made = {sink.layer for sink in TOOLS[tool].sinks} - cases.NOT_MADE.get(tool, set())
    assert kit.layer_names(package) >= made | {"run"}
    (report,) = resultsList.getResults()[reports:]
    assert TOOLS[tool].title in Path(report.filename).read_text()


@every_tool
def test_a_batch_loads_each_rows_results_once(tool, tmp_path):
    algorithm, inputs = kit.algorithm(tool), cases.parameters(tool, tmp_path)
    inputs |= cases.untidy_depots(tool, tmp_path)
    outputs = {out.name(): out for out in algorithm.destinationParameterDefinitions()}
    sinks = [name for name, out in outputs.items() if out.type() == "sink" and is_made(tool, out)]
    rows = [
        {"GEOPACKAGE": tmp_path / "first.gpkg"},
        dict.fromkeys(sinks, tmp_path / "second.gpkg"),
    ]
    dialog = BatchAlgorithmDialog(algorithm)
    panel = dialog.mainWidget()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    while panel.batchRowCount() < len(rows):
        panel.addRow()
    context = kit.new_context()
    for row, files in enumerate(rows):
        for name, value in inputs.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        for name in outputs:
            cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[name])
            cell.setValue(str(files.get(name, "")))
    dialog.runAlgorithm()
    log = dialog.findChild(QTextEdit, "txtLog")
    while "Batch execution completed" not in log.toPlainText():  # later versions use workers
        QgsApplication.processEvents(QEventLoop.WaitForMoreEvents)
    assert log.toPlainText().count("correctly executed") == 2, log.toPlainText()
    for stem in ("first", "second"):
        layers = [layer for layer in results_on_map() if layer.name().endswith(f"({stem})")]
        assert len(layers) == len(sinks)
        assert_styled_and_stacked(layers)
    assert len(results_on_map()) == 2 * len(sinks)


@every_tool
def test_a_model_loads_its_outputs_once(tool, tmp_path):
    model, child = QgsProcessingModelAlgorithm("Test"), QgsProcessingModelChildAlgorithm()
    child.setAlgorithmId(f"gossip:{tool}")
    child.setChildId("tool")
    for name, value in (
        cases.parameters(tool, tmp_path) | cases.untidy_depots(tool, tmp_path)
    ).items():
        source = QgsProcessingModelChildParameterSource.fromStaticValue(value)
        child.addParameterSources(name, [source])
    outputs, algorithm = {}, kit.algorithm(tool)
    for out in (each for each in layer_outputs(algorithm) if is_made(tool, each)):
        title = f"My {out.description()}"
        outputs[title] = QgsProcessingModelOutput(title, title)
        outputs[title].setChildId("tool")
        outputs[title].setChildOutputName(out.name())
    child.setModelOutputs(outputs)
    model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    model.setProvider(algorithm.provider())
    in_dialog(model.create(), temporary(model))
    assert sorted(layer.name() for layer in results_on_map()) == sorted(outputs)
    assert_styled_and_stacked(results_on_map())


@every_tool
def test_the_answer_is_the_librarys(tool, tmp_path):
    inputs, ours, theirs = (
        cases.parameters(tool, tmp_path),
        tmp_path / "a.gpkg",
        tmp_path / "b.gpkg",
    )
    results = kit.run(tool, **inputs, GEOPACKAGE=str(ours))
    options = {option.name.upper(): option for option in TOOLS[tool].options}
    keywords = {
        options[name].keyword: options[name].choices[value][0] if options[name].choices else value
        for name, value in inputs.items()
    }
    kit.python("-c", IN_THE_LIBRARY, tool, json.dumps(keywords), theirs)
    assert kit.layer_names(ours) == kit.layer_names(theirs)
    for name in kit.layer_names(ours):
        one, other = kit.opened(ours, name), kit.opened(theirs, name)
        assert [(f.name(), f.type()) for f in one.fields()] == [
            (f.name(), f.type()) for f in other.fields()
        ]
        for field in (field.name() for field in one.fields() if field.isNumeric()):
            found, expected = (kit.numbers(layer, field) for layer in (one, other))
            assert found == pytest.approx(expected, rel=1e-6, abs=1e-6, nan_ok=True), (name, field)
        if one.isSpatial():
            assert one.crs() == other.crs()
            assert shapely.hausdorff_distance(kit.shapes(one), kit.shapes(other)).max() < 1e-3
    run = kit.opened(ours, "run")
    for key, _ in TOOLS[tool].numbers:
        assert results[key.upper()] is None or [results[key.upper()]] == kit.values(run, key)


def test_the_log_shows_names_as_text(project):
    name = "<b>Tom & Jerry</b><script>"
    boundary = kit.memory("Polygon", [kit.BOX, None], name=name)
    log = in_dialog(
        kit.algorithm("partition"), {"BOUNDARY": project.addMapLayer(boundary), "COUNT": 2}
    )
    assert name in log
    assert "&lt;" not in log


def test_running_again_into_a_loaded_file_restyles_it_in_place(tmp_path, project):
    inputs = cases.parameters("partition", tmp_path)
    for count in (2, 5):
        outputs = {"REGIONS": str(tmp_path / "r.shp"), "DEPOTS": str(tmp_path / "d.gpkg")}
        loaded = {
            key: QgsProcessingOutputLayerDefinition(path, project) for key, path in outputs.items()
        }
        in_dialog(kit.algorithm("partition"), inputs | loaded | {"COUNT": count})
    depots, _dots, regions, earlier_dots = results_on_map()  # each run has a file for its dots
    assert earlier_dots not in project.layerTreeRoot().checkedLayers()
    assert len(kit.values(depots, "region_id")) == len(kit.values(regions, "region_id")) == 5
    assert len(regions.renderer().categories()) == 5


def test_the_sample_and_the_example_model_give_a_first_result(project):
    in_dialog(kit.algorithm("sample"), {})
    island, population = results_on_map()
    assert (island.name(), population.name()) == ("Sample island", "Sample population")
    model = kit.algorithm("Example model (regions for a target)")
    inputs = {"BOUNDARY": island, "DENSITY": population, "WITHIN": 9000, "MAX_COUNT": 6}
    in_dialog(model, inputs | temporary(model))
    made = {layer.name(): layer for layer in results_on_map() if layer not in (island, population)}
    assert len(results_on_map()) == 5
    assert_styled_and_stacked(made.values())
    tried = zip(*(kit.values(made["Sweep"], key) for key in ("count", "covered")), strict=True)
    assert made["Regions"].featureCount() == min(n for n, covered in tried if covered >= 0.8)


def test_a_result_is_scored_from_its_geopackage(tmp_path):
    inputs, path = cases.parameters("partition", tmp_path), str(tmp_path / "result.gpkg")
    made = kit.run(**inputs, GEOPACKAGE=path)
    scored = kit.run("score", INPUT=path, EXISTING=path, DENSITY=inputs["DENSITY"])
    assert (scored["COUNT"], scored["COST"]) == (4, pytest.approx(made["COST"], rel=1e-4))


@every_tool
def test_every_parameter_has_help_and_a_name_of_its_own(tool):
    algorithm, declared = kit.algorithm(tool), TOOLS[tool]
    parameters = algorithm.parameterDefinitions()
    layers = len(declared.sinks) + len(declared.grids)
    assert len(parameters) == len(declared.options) + layers + 3
    assert len(algorithm.outputDefinitions()) == len(declared.numbers) + layers + 3
    assert all(parameter.help() in parameter.toolTip() for parameter in parameters)
    assert all(parameter.help().endswith(".") for parameter in parameters)
    assert not algorithm.icon().pixmap(16).isNull()
    for option, parameter in zip(declared.options, parameters, strict=False):
        assert parameter.name() == option.name.upper()
        assert bool(parameter.flags() & parameter.FlagAdvanced) == option.advanced
        if option.choices:
            assert parameter.options() == [title for _, title in option.choices]
            index = parameter.defaultValue()
            assert (None if index is None else option.choices[index][0]) == option.default


def test_snapshots_play_through_time_with_nothing_over_them(project):
    simulate = kit.algorithm("simulate")
    in_dialog(simulate, {"COUNT": 3, "SNAPSHOT_AT": "2, 5", "MAX_STEPS": 8} | temporary(simulate))
    assert [layer.name() for layer in results_on_map()] == [
        "Depots",
        "Snapshots",
        "Regions",
        "Steps",
    ]
    (snapshots,) = project.layerTreeRoot().checkedLayers()
    assert_plays_one_snapshot_at_a_time(snapshots, project)


def test_stored_snapshots_play_through_time(project, tmp_path):
    path = str(tmp_path / "run.gpkg")
    kit.run("simulate", COUNT=3, SNAPSHOT_AT="2, 5", MAX_STEPS=8, GEOPACKAGE=path)
    snapshots = project.addMapLayer(kit.opened(path, "snapshots"))
    snapshots.loadDefaultStyle()  # QGIS 3.22 resets the temporal settings of a new layer
    assert_plays_one_snapshot_at_a_time(snapshots, project)


def assert_plays_one_snapshot_at_a_time(snapshots, project):
    times, clock = snapshots.temporalProperties(), QgsTemporalNavigationObject()
    clock.setTemporalExtents(QgsTemporalUtils.calculateTemporalRangeForProject(project))
    clock.setFrameDuration(QgsInterval(1, QgsUnitTypes.TemporalSeconds))
    context = QgsVectorLayerTemporalContext()
    context.setLayer(snapshots)
    for frame, step in enumerate([0, 0, 2, 2, 2, 5]):
        shown = times.createFilterString(context, clock.dateTimeRangeForFrameNumber(frame))
        assert [feature["step"] for feature in snapshots.getFeatures(shown)] == [step] * 3


@every_tool
def test_an_untouched_dialog_gives_the_declared_defaults(tool, tmp_path):
    inputs, dialog = cases.parameters(tool, tmp_path), AlgorithmDialog(kit.algorithm(tool))
    dialog.setParameters(inputs)
    typed = dialog.createProcessingParameters() | {"GEOPACKAGE": str(tmp_path / "a.gpkg")}
    results = kit.run(tool, **typed), kit.run(tool, **inputs, GEOPACKAGE=str(tmp_path / "b.gpkg"))
    options = [kit.values(kit.opened(r["GEOPACKAGE"], "run"), "options")[0] for r in results]
    assert json.loads(options[0]) == json.loads(options[1])


def test_the_released_ids_and_destinations_keep_their_names():
    released = {
        "partition": "REGIONS DEPOTS",
        "improve": "REGIONS DEPOTS CHANGES",
        "score": "REGIONS DEPOTS GAPS OVERLAPS",
        "sweep": "SWEEP",
        "travel": "REGIONS DEPOTS TRAVEL_TIME",
        "group": "REGIONS DEPOTS OUTPUT_AREAS",
        "simulate": "REGIONS DEPOTS SNAPSHOTS ROBOTS STEPS",
    }
    for tool, names in released.items():
        algorithm = kit.algorithm(tool)
        found = {out.name() for out in algorithm.destinationParameterDefinitions()}
        assert found >= {*names.split(), "GEOPACKAGE", "REPORT"}


def test_a_results_regions_bring_their_depots_into_score(tmp_path):
    path = str(tmp_path / "plan.gpkg")
    corner = kit.memory("Point", [shapely.Point(kit.LEFT + 10, kit.BOTTOM + 10)])
    made = kit.run(BOUNDARY=kit.territory(), EXISTING=corner, COUNT=2, GEOPACKAGE=path)
    for regions in (path, kit.opened(path, "regions")):
        scored = kit.run("score", INPUT=regions, REGIONS="memory:")
        assert scored["MEAN_M"] == pytest.approx(made["MEAN_M"], rel=1e-4)
