"""The example models, chaining into QGIS's own algorithms, and batch mode."""

import pytest

from command_line import qgis_process
from support import world
from support.running import MEMORY, run, saved, table

MODELS = {
    "clusters": (("INPUT", "firms"), ("REGIONS", "regions"), ("ROADS", "roads"), "clusterscheme:Summary", 3),
    "urbanization": (("INPUT", "firms"), ("REGIONS", "regions"), "urbanizationchange:Periods", 2),
    "forecast": (("INPUT", "regions"), "sardforecast:Forecast", 81),
    "indices": (("INPUT", "firms"), ("REGIONS", "regions"), "concentrationindices:Indices", 3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_an_example_model_runs_through_qgis_process(qgis_app, name, tmp_path):
    *layers, output, rows = MODELS[name]
    model = qgis_app.processingRegistry().algorithmById(f"agglomeration:example_{name}")
    given = {
        key: value
        for key, value in {**world.FIELDS, "SIMULATIONS": 19, "YEARS": 2}.items()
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
