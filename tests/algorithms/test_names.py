"""Models and scripts written against a release keep working."""

from qgis.core import QgsApplication

from tests.released.names import assert_frozen


def processing_names():
    for algorithm in QgsApplication.processingRegistry().providerById("gossip").algorithms():
        for parameter in algorithm.parameterDefinitions():
            name = f"{algorithm.id()} {parameter.name()}"
            yield f"{name}: {parameter.type()}"
            if parameter.type() == "enum":
                yield f"{name} defaults to {parameter.defaultValue()}"
                yield from (
                    f"{name} {index}: {text}" for index, text in enumerate(parameter.options())
                )
        for output in algorithm.outputDefinitions():
            yield f"{algorithm.id()} gives {output.name()}"


def test_ids_parameters_and_enum_order_are_frozen():
    assert_frozen("processing.txt", processing_names())
