"""The example models, chaining into QGIS's own algorithms, and batch mode."""

import pytest
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject

from command_line import qgis_process
from support import world
from support.running import MEMORY, run, saved, table

MODELS = {
    "clusters": (("INPUT", "firms"), ("REGIONS", "regions"), ("ROADS", "roads"), "clusterscheme:Summary", 3),
    "urbanization": (("INPUT", "firms"), ("REGIONS", "regions"), "urbanizationchange:Periods", 2),
    "forecast": (("INPUT", "regions"), "sardforecast:Forecast", 81),
    "indices": (("INPUT", "firms"), ("REGIONS", "regions"), "concentrationindices:Indices", 3),
    "groups": (("REGIONS", "regions"), "relatedindustries:Groups", 3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_an_example_model_runs_through_qgis_process(qgis_app, name, tmp_path):
    *layers, output, rows = MODELS[name]
    model = qgis_app.processingRegistry().algorithmById(f"agglomeration:example_{name}")
    given = {
        key: value
        for key, value in {**world.FIELDS, "SIMULATIONS": 19, "YEARS": 2, "COUNT_FIELDS": "alpha;beta;gamma"}.items()
        if model.parameterDefinition(key)
    }
    given.update({parameter: saved(world.layers()[role], tmp_path / f"{role}.gpkg") for parameter, role in layers})
    for number, destination in enumerate(model.destinationParameterDefinitions()):
        given[destination.name()] = tmp_path / f"{number}.{destination.defaultFileExtension()}"
    qgis_process().run(f"example_{name}", **given)
    assert len(table(given[output])) == rows


def test_outputs_chain_into_native_algorithms():
    regions = world.layers()["regions"]
    found = run("clusterscheme", REGIONS=regions, ID_FIELD="id", COUNT_FIELDS="alpha", SIMULATIONS=0, MEMBERS=MEMORY)
    assert len(run("native:buffer", INPUT=found.layer(), DISTANCE=100).table()) == found["CLUSTER_COUNT"]
    joined = run(
        "native:joinattributestable", INPUT=regions, FIELD="id", INPUT_2=found.layer("MEMBERS"), FIELD_2="region_id"
    )
    assert joined["JOINED_COUNT"] == len(found.table("MEMBERS"))


@pytest.mark.parametrize("name", MODELS)
def test_the_copy_that_runs_keeps_the_model_s_id(qgis_app, name):
    model = qgis_app.processingRegistry().algorithmById(f"agglomeration:example_{name}")
    copy = model.create()
    assert (copy.id(), copy.groupId()) == (f"agglomeration:example_{name}", "examples")
    assert copy.childAlgorithms().keys() == model.childAlgorithms().keys()


def find_clusters(firms, **more):
    given = {"INPUT": firms, "SECTOR_FIELD": "kind", "REGIONS": world.layers()["regions"], "ID_FIELD": "id"}
    outputs = {f"clusterscheme:{name}": MEMORY for name in ("Clusters", "Summary")}
    return run("example_clusters", **given, SIMULATIONS=0, **{**outputs, **more})


def test_the_clusters_model_counts_one_year_against_a_chosen_economy(tmp_path):
    path = tmp_path / "clusters.gpkg"
    destination = QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
    options = {"FILTER": '"year" = 2020', "AGAINST": 1, "TOTAL_FIELD": "start", "clusterscheme:Clusters": destination}
    result = find_clusters(world.layers()["firms"], **options)
    assert result.table("clusterscheme:Summary")["count"].tolist() == [25, 30, 65]
    assert "several years" not in result.warnings
    assert result["clusterscheme:Clusters"] == str(path)
    assert result.context.layerToLoadOnCompletionDetails(str(path)).postProcessor()
    assert "TOTAL_FIELD=start" in result.layer("clusterscheme:Clusters").metadata().history()


def test_a_model_warns_before_it_adds_years_together(tmp_path):
    firms = world.layers()["firms"]
    assert "several years" in find_clusters(firms).warnings
    assert "several years" in find_clusters(saved(firms, tmp_path / "firms.gpkg")).warnings
    assert "several years" not in find_clusters(f"{tmp_path}/firms.gpkg|subset=year = 2020").warnings
    firms.dataProvider().deleteAttributes([firms.fields().indexOf("year")])
    firms.updateFields()
    assert "several years" not in find_clusters(firms).warnings


@pytest.mark.slow
def test_every_step_of_the_indices_model_counts_the_same_year():
    layers = world.layers()
    outputs = dict.fromkeys(
        ["concentrationindices:Indices", "firmclusterindex:Firms", "locationquotient:Quotients"], MEMORY
    )
    given = {"INPUT": layers["firms"], "SECTOR_FIELD": "kind", "REGIONS": layers["regions"], "SIMULATIONS": 0}
    result = run(
        "example_indices", **given, FILTER='"year" = 2020', **outputs, **{"urbanizationindex:Urbanization": MEMORY}
    )
    assert result.table("concentrationindices:Indices")["count"].tolist() == [25, 30, 65]
    assert len(result.table("firmclusterindex:Firms")) == 120
