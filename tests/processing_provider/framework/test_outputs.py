import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop

from support.destinations import appended, in_package
from support.running import MEMORY, grid_layer, run, saved, table


def link(output, **more):
    return run("regionnetwork", **{"REGIONS": grid_layer(3, 3), "ID_FIELD": "id", "OUTPUT": output, **more})


@pytest.mark.parametrize("name", ["links.gpkg", "run.v2.gpkg", "run.v2.shp", "links.shp", "links.geojson"])
def test_the_style_is_saved_with_the_file(tmp_path, name):
    layer = QgsVectorLayer(link(tmp_path / name)["OUTPUT"])
    assert layer.renderer().classAttribute() == "kind"
    assert layer.fields().field("from_id").alias() == "From region"
    layer.loadDefaultMetadata()
    assert "ID_FIELD=id" in layer.metadata().history()


def test_the_desktop_gets_the_style_from_a_post_processor():
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    output = QgsProcessingOutputLayerDefinition(MEMORY, QgsProject.instance())
    algorithm = QgsApplication.processingRegistry().algorithmById("agglomeration:regionnetwork")
    results, _ = algorithm.run({"REGIONS": grid_layer(3, 3), "ID_FIELD": "id", "OUTPUT": output}, context, feedback)
    layer = context.getMapLayer(results["OUTPUT"])
    layer.setRenderer(QgsSingleSymbolRenderer.defaultRenderer(layer.geometryType()))
    context.layerToLoadOnCompletionDetails(results["OUTPUT"]).postProcessor().postProcessLayer(layer, context, feedback)
    assert layer.renderer().classAttribute() == "kind"


def test_a_layer_can_be_written_twice_beside_its_input_but_never_over_it(tmp_path):
    package = saved(grid_layer(3, 3), tmp_path / "regions.gpkg")
    regions = f"{package}|layername=regions"
    for _ in range(2):
        written = link(f"ogr:dbname='{package}' table=\"links\" (geom)", REGIONS=regions)["OUTPUT"]
        assert QgsVectorLayer(written).renderer().classAttribute() == "kind"
    for output in (package, f"ogr:dbname='{package}' table=\"regions\" (geom)"):
        with pytest.raises(QgsProcessingException, match="would overwrite"):
            link(output, REGIONS=regions)
    assert len(table(regions)) == 9


def test_two_outputs_cannot_share_a_file(tmp_path):
    regions, path = grid_layer(2, 2, n=[9, 0, 0, 0]), tmp_path / "both.gpkg"
    with pytest.raises(QgsProcessingException, match="would overwrite"):
        run("clusterscheme", REGIONS=regions, COUNT_FIELDS="n", OUTPUT=path, SUMMARY=path)


def link_in_the_background(regions, output):
    """As the dialog runs it."""
    context, feedback, loop, succeeded = QgsProcessingContext(), QgsProcessingFeedback(), QEventLoop(), []
    context.setProject(QgsProject.instance())
    algorithm = QgsApplication.processingRegistry().algorithmById("agglomeration:regionnetwork")
    given = {"REGIONS": regions.id(), "ID_FIELD": "id", "OUTPUT": output}
    task = QgsProcessingAlgRunnerTask(algorithm, given, context, feedback)
    task.executed.connect(lambda result, _: (succeeded.append(result), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert succeeded == [True], feedback.textLog()


def test_a_run_in_the_background_writes_beside_an_input_that_is_being_edited(tmp_path):
    package = saved(grid_layer(2, 1), tmp_path / "regions.gpkg")
    regions = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{package}|layername=regions"))
    assert regions.startEditing()
    assert regions.changeAttributeValue(1, 1, "new")
    for output in (in_package(package, "links"), appended(f"{package}|layername=links"), str(tmp_path / "links.shp")):
        link_in_the_background(regions, output)
    assert regions.commitChanges()
    assert table(regions).id.tolist() == ["new", "001"]
    assert len(table(f"{package}|layername=links")) == 2 * len(table(tmp_path / "links.shp")) > 0
    assert QgsVectorLayer(str(tmp_path / "links.shp")).renderer().classAttribute() == "kind"
    QgsProject.instance().removeAllMapLayers()
