"""The tests of the interface can fail. Each case compares before and after a change of its own, so that a real break
does not fail these too.
"""

import copy
import dataclasses

import pytest
from qgis.core import QgsProcessingParameterField

import headless
from agglomeration.algorithms import regional
from agglomeration.processing_provider.framework import declarations as kinds
from agglomeration.processing_provider.framework.algorithm import Algorithm
from agglomeration.processing_provider.provider import Provider
from support import interface
from support.interface import breaks
from support.releases import fail_on, structure
from support.running import memory_layer, saved

REGIONS = kinds.Layer("REGIONS", "", "", kinds.POLYGONS)
PARAMETERS = (
    REGIONS,
    kinds.Layer("ROADS", "", "", kinds.LINES, optional=True),
    kinds.Field("ID_FIELD", "", "", REGIONS),
    kinds.Number("SHARE", "", "", default=0.03, most=1),
    kinds.Integer("SEED", "", "", default=1),
    kinds.Choice("SHAPE", "", "", {"Cone": 0, "Disc": 1}),
    kinds.Headline("COUNT", ""),
)


def assert_one_break(lines, found):
    assert [found in line for line in lines] == [True] if found else lines == [], lines


def described(parameters):
    algorithm = type("Example", (Algorithm,), {"ID": "example", "PARAMETERS": parameters})()
    algorithm.initAlgorithm()
    return interface.describe_algorithm(algorithm)


def changed(name, /, **attributes):
    parameters = [copy.copy(each) for each in PARAMETERS]
    vars(next(each for each in parameters if each.name == name)).update(attributes)
    return parameters


def numeric_field():
    return QgsProcessingParameterField("ID_FIELD", "", None, "REGIONS", QgsProcessingParameterField.DataType.Numeric)


@pytest.mark.parametrize(
    ("parameters", "found"),
    [
        (changed("SHARE", name="WEIGHT"), "parameters > SHARE is gone"),
        (changed("SHARE", default=0.05), "SHARE > default was 0.03"),
        (changed("SHARE", most=0.5), "SHARE > maximum was 1.0"),
        (changed("SEED", kind=kinds.Number.kind), "SEED > whole was True"),
        (changed("SHAPE", options={"Disc": 1, "Cone": 0}), "SHAPE > options was"),
        (changed("ROADS", optional=False), "required was"),
        (changed("REGIONS", kinds=[kinds.POINTS]), "REGIONS > accepts was"),
        (changed("ID_FIELD", definition=numeric_field), "ID_FIELD > accepts was"),
        (changed("COUNT", name="CLUSTERS"), "outputs > COUNT is gone"),
        ((kinds.Layer("NEW", "", "", kinds.POINTS), *PARAMETERS), "required was"),
        ((kinds.Layer("NEW", "", "", kinds.POINTS, optional=True), *PARAMETERS), None),
        ((kinds.Sink("NEW", "", ""), *PARAMETERS), None),
        (changed("SHAPE", options={"Cone": 0, "Disc": 1, "New": 2}), None),
        (changed("SHARE", most=2, tooltip="Other words."), None),
    ],
)
def test_a_change_to_an_algorithm_is_a_break_and_an_addition_is_not(parameters, found):
    assert_one_break(breaks(described(PARAMETERS), described(parameters)), found)


def test_a_lost_example_model_is_a_break(monkeypatch):
    provider, before = headless.start_qgis()[1].provider, interface.toolbox()
    with monkeypatch.context() as patch:
        patch.setattr(Provider, "_add_models", lambda self: None)
        provider.refreshAlgorithms()
        lines = breaks(before, interface.toolbox())
    provider.refreshAlgorithms()
    assert lines and all(line.startswith("agglomeration:example_") and line.endswith(" is gone") for line in lines)


def function(counts, totals, level=0.05):
    pass


def result(*fields, **members):
    return dataclasses.make_dataclass("Result", fields, namespace={"__module__": __name__, **members})


RESULT = result("index", "p_value")


@pytest.mark.parametrize(
    ("released", "current", "found"),
    [
        (function, None, "example is gone"),
        (function, lambda totals, counts, level=0.05: 0, "positional was"),
        (function, lambda counts, totals, *, level=0.05: 0, "positional was"),
        (function, lambda counts, /, totals, level=0.05: 0, "keywords > counts is gone"),
        (function, lambda counts, totals, level=0.05, *, new: 0, "required was"),
        (function, lambda counts, totals, level=0.01: 0, "level > default was"),
        (function, lambda counts, totals=None, level=0.05, new=0: 0, None),
        (function, lambda counts, totals, level=0.05, *more, **options: 0, None),
        (lambda counts, **options: 0, lambda counts: 0, "keywords > options is gone"),
        (RESULT, result("index"), "attributes > p_value is gone"),
        (RESULT, result("index", p_value=lambda self: 0), "p_value > kind was 'value'"),
        (RESULT, result("new", "index", p_value=property(lambda self: 0)), None),
    ],
)
def test_a_change_to_the_library_is_a_break_and_an_addition_is_not(monkeypatch, released, current, found):
    def library_with(example):
        monkeypatch.setattr(regional, "example", example, raising=False)
        monkeypatch.setattr(regional, "__all__", ["example"] if example else [])
        return interface.library()

    assert_one_break(breaks(library_with(released), library_with(current)), found)


@pytest.mark.parametrize(
    ("columns", "found"),
    [
        ({"clusters": [1], "benefit": [0.5]}, "fields > gain is gone"),
        ({"clusters": [1.0], "gain": [0.5]}, "fields > clusters was 'whole', and is 'real'"),
        ({"new": ["a"], "clusters": [1], "gain": [0.5]}, None),
    ],
)
def test_a_change_to_a_field_is_a_break_and_an_addition_is_not(tmp_path, columns, found):
    def written(columns):
        saved(memory_layer("None", columns), tmp_path / "summary.gpkg")
        return structure({"SUMMARY": str(tmp_path / "summary.gpkg")})

    assert_one_break(breaks(written({"clusters": [1], "gain": [0.5]}), written(columns)), found)


def test_a_failure_lists_every_break():
    with pytest.raises(pytest.fail.Exception, match=r"^a is gone\nb was 1, and is 2$"):
        fail_on(breaks({"a": 0, "b": 1}, {"b": 2}))
