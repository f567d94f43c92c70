"""A model, script or program that was written against a release keeps working. Additions pass."""

import copy
import dataclasses

import pytest

import headless
from agglomeration.algorithms import cluster_schemes, regional
from agglomeration.processing_provider.cluster_schemes import scheme_tables
from agglomeration.processing_provider.cluster_schemes.cluster_scheme import ClusterScheme
from agglomeration.processing_provider.framework import declarations as kinds
from agglomeration.processing_provider.provider import Provider
from support import interface
from support.interface import breaks
from support.releases import RECORDS, entries, structure

FIRST = RECORDS[0]


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.version)
@pytest.mark.parametrize("part", ["toolbox", "library"])
def test_the_released_interface_is_kept(record, part):
    assert breaks(record["interface"][part], getattr(interface, part)()) == []


@pytest.mark.parametrize(("version", "name"), entries("calls"))
def test_a_released_call_gives_the_released_fields(copies, version, name, tmp_path):
    call = copies[version]["calls"][name]
    assert breaks(call["results"], structure(copies[version].replay(call, tmp_path))) == []


# The rest shows that those two tests can fail: each case changes the plugin, and looks for the break.


def changed(name, /, **attributes):
    def change(declarations):
        position = [each.name for each in declarations].index(name)
        declarations[position] = copy.copy(declarations[position])
        vars(declarations[position]).update(attributes)

    return change


def added(declaration):
    return lambda declarations: declarations.insert(0, declaration)


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (changed("MU", name="WEIGHT"), "parameters > MU is gone"),
        (changed("MU", default=0.05), "MU > default was 0.03"),
        (changed("MU", most=0.5), "MU > maximum was 1.0"),
        (changed("SEED", kind=kinds.Number.kind), "SEED > whole was True"),
        (changed("CRITERION", options=("AIC", "BIC", "NML (exact)")), "CRITERION > options was"),
        (changed("ROADS", optional=False), "required was"),
        (changed("REGIONS", kinds=[kinds.POINTS]), "REGIONS > accepts was"),
        (changed("CLUSTER_COUNT", name="CLUSTERS"), "outputs > CLUSTER_COUNT is gone"),
        (added(kinds.Layer("NEW", "", "", kinds.POINTS)), "required was"),
        (added(kinds.Layer("NEW", "", "", kinds.POINTS, optional=True)), None),
        (added(kinds.Sink("NEW", "", "")), None),
        (changed("CRITERION", options=("BIC", "AIC", "NML (exact)", "New")), None),
        (changed("MU", most=2, tooltip="Other words."), None),
    ],
)
def test_a_change_to_an_algorithm_is_a_break_and_an_addition_is_not(change, found):
    algorithm = ClusterScheme()
    change(declarations := list(algorithm.PARAMETERS))
    algorithm.PARAMETERS = declarations
    algorithm.initAlgorithm()
    released = FIRST["interface"]["toolbox"]["agglomeration:clusterscheme"]
    lines = breaks(released, interface.describe_algorithm(algorithm))
    assert [found in line for line in lines] == [True] * bool(found), lines


def test_a_lost_example_model_is_a_break(monkeypatch):
    provider = headless.start_qgis()[1].provider
    with monkeypatch.context() as patch:
        patch.setattr(Provider, "_add_models", lambda self: None)
        provider.refreshAlgorithms()
        lines = breaks(FIRST["interface"]["toolbox"], interface.toolbox())
    provider.refreshAlgorithms()
    assert "agglomeration:example_clusters is gone" in lines


def result_class(*fields):
    return dataclasses.make_dataclass("ConvexSolid", fields)


@pytest.mark.parametrize(
    ("package", "name", "replacement", "found"),
    [
        (regional, "__all__", [name for name in regional.__all__ if name != "spatial_gini"], "spatial_gini is gone"),
        (regional, "location_quotients", lambda totals, counts: 0, "positional was"),
        (regional, "location_quotients", lambda counts, *, totals: 0, "positional was"),
        (regional, "location_quotients", lambda counts, totals, /: 0, "keywords > counts is gone"),
        (regional, "location_quotients", lambda counts, totals, *, level: 0, "required was"),
        (regional, "location_quotients", lambda counts, totals=None, level=0.05: 0, None),
        (cluster_schemes, "convex_solid", lambda network, seeds, progress=None: 0, "progress > default was"),
        (cluster_schemes, "ConvexSolid", result_class("seeds", "solid"), "attributes > hull is gone"),
        (cluster_schemes, "ConvexSolid", result_class("new", "seeds", "hull", "solid"), None),
    ],
)
def test_a_change_to_the_library_is_a_break_and_an_addition_is_not(monkeypatch, package, name, replacement, found):
    monkeypatch.setattr(package, name, replacement)
    lines = breaks(FIRST["interface"]["library"], interface.library())
    assert found in lines[0] if found else lines == []


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda columns: columns.update(benefit=columns.pop("gain")), ["SUMMARY > SUMMARY > fields > gain is gone"]),
        (
            lambda columns: columns.update(clusters=1.0 * columns["clusters"]),
            ["SUMMARY > SUMMARY > fields > clusters was 'whole', and is 'real'"],
        ),
        (lambda columns: columns.update(new=columns["gain"]), []),
    ],
)
def test_a_change_to_a_field_is_a_break_and_an_addition_is_not(copies, monkeypatch, tmp_path, change, found):
    def summary(tables, original=scheme_tables.SchemeTables.summary):
        change(columns := original(tables))
        return columns

    monkeypatch.setattr(scheme_tables.SchemeTables, "summary", summary)
    call = FIRST["calls"]["clusterscheme"]
    assert breaks(call["results"], structure(copies[FIRST.version].replay(call, tmp_path))) == found
