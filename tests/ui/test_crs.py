"""A CRS that was made on one of Qt's pooled threads, after that thread has expired."""

import time

import pytest
from osgeo import ogr
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsTask,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThreadPool
from qgis.PyQt.QtTest import QTest

from agglomeration.ui.crs import repair_project
from agglomeration.ui.desktop.project_runs import runs_in
from agglomeration.ui.desktop.saving import save_run
from support.destinations import appended, quotients
from support.rasters import pdf_texts, sample_rasters
from support.running import MEMORY, UTM, Log, grid_layer, run, saved

OWN = "PROJ:+proj=tmerc +lon_0=9.25 +k=0.9996 +x_0=500000 +datum=WGS84 +units=m"
COUNTS = {"a": [1, 2, 3], "b": [3, 2, 1]}


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        QTest.qWait(5)


def in_background(task):
    ended = []
    task.taskCompleted.connect(lambda: ended.append(True))
    QgsApplication.taskManager().addTask(task)
    wait_for(lambda: ended)


def made_in_background(definition):
    made = []
    in_background(QgsTask.fromFunction("", lambda _: made.append(QgsCoordinateReferenceSystem(definition))))
    return made[0]


def end_pooled_threads():
    """As Qt does after 30 idle seconds. A CRS that nothing else uses shows when they are gone."""
    witness, manager = made_in_background("EPSG:2154"), QgsApplication.taskManager()
    (manager.threadPool() if hasattr(manager, "threadPool") else QThreadPool.globalInstance()).waitForDone()
    wait_for(lambda: not witness.toWkt())


def hollowed(definition, layer):
    QgsCoordinateReferenceSystem.invalidateCache()
    layer.setCrs(QgsCoordinateReferenceSystem())
    layer.setCrs(made_in_background(definition))
    end_pooled_threads()
    wait_for(lambda: not layer.crs().toWkt())
    assert layer.crs().isValid()
    return layer


def regions_in(definition):
    """A scratch layer whose source names its CRS, as a result of QGIS's own algorithms does."""
    return run("native:assignprojection", INPUT=grid_layer(3, 1, **COUNTS), CRS=definition).layer()


@pytest.mark.parametrize("definition", [UTM, OWN])
def test_a_temporary_result_keeps_its_crs_after_its_thread_has_ended(definition):
    regions, context, log = regions_in(definition), QgsProcessingContext(), Log()
    algorithm = QgsApplication.processingRegistry().algorithmById("agglomeration:locationquotient")
    QgsCoordinateReferenceSystem.invalidateCache()
    task = QgsProcessingAlgRunnerTask(
        algorithm, {"REGIONS": regions, "COUNT_FIELDS": "a;b", "OUTPUT": MEMORY}, context, log
    )
    in_background(task)
    end_pooled_threads()
    (result,) = context.temporaryLayerStore().mapLayers().values()
    assert result.crs().toWkt() == result.dataProvider().crs().toWkt() != ""
    assert result.crs() == regions.crs()
    assert QgsCoordinateReferenceSystem(definition).toWkt()


@pytest.mark.parametrize("definition", [UTM, OWN])
@pytest.mark.parametrize("is_file", [False, True])
def test_a_hollow_crs_of_an_input_is_recovered(tmp_path, definition, is_file):
    original = regions_in(definition)
    path, expected = saved(original, tmp_path / "regions.gpkg"), original.crs().toProj()
    regions = hollowed(definition, QgsVectorLayer(path) if is_file else original)
    result = quotients(tmp_path / "out.gpkg", regions=regions)
    assert (result.layer().crs().toProj(), result.warnings) == (expected, "")


def test_a_hollow_crs_of_a_raster_is_recovered(tmp_path):
    start = sample_rasters(tmp_path)[0]
    code = QgsRasterLayer(str(start)).crs().authid()
    result = run("sardsimulate", INPUT=hollowed(code, QgsRasterLayer(str(start))), DURATION=0.001, FRAMES=1)
    assert result.layer().crs().authid() == code


def test_rows_are_reprojected_into_a_layer_whose_crs_is_hollow():
    degrees = run("native:reprojectlayer", INPUT=grid_layer(1, 1, lq_a=[7.0]), TARGET_CRS="EPSG:4326").layer().clone()
    QgsProject.instance().addMapLayer(hollowed("EPSG:4326", degrees))
    quotients(appended(degrees.id()))
    eastmost = [row.geometry().boundingBox().xMaximum() for row in degrees.getFeatures()]
    QgsProject.instance().removeAllMapLayers()
    assert eastmost == pytest.approx([9.127, 9.127, 9.254, 9.382], abs=1e-3)


def test_a_crs_that_cannot_be_recovered_is_not_guessed():
    other = QgsCoordinateReferenceSystem(OWN.replace("9.25", "9.5")).toWkt()
    with pytest.raises(QgsProcessingException, match="Choose that CRS again in the layer's properties"):
        quotients(MEMORY, regions=hollowed(f"WKT:{other}", regions_in(UTM)))


def test_a_result_whose_crs_is_hollow_is_printed_and_saved_with_its_crs(tmp_path):
    result, project = quotients(MEMORY), QgsProject()
    layer = project.addMapLayer(hollowed(UTM, result.context.takeResultLayer(result["OUTPUT"])))
    assert len(pdf_texts(run("exportmaps", INPUT=layer)["OUTPUT"])) == 2
    project.setFileName(str(tmp_path / "study.qgz"))
    package = ogr.Open(str(save_run(*runs_in(project).values())))
    assert package[0].GetSpatialRef().GetAuthorityCode(None) == "32632"
    project.clear()


def test_a_project_gets_its_crs_back():
    project, layer = QgsProject(), hollowed(UTM, grid_layer(1, 1))
    project.addMapLayer(layer)
    project.setCrs(layer.crs())
    repair_project(project)
    assert project.crs().toWkt() == layer.crs().toWkt() == QgsCoordinateReferenceSystem(UTM).toWkt() != ""
    project.clear()
