import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsLayerMetadata, QgsProcessingUtils, QgsProject, QgsRasterLayer, QgsVectorLayer

from agglomeration.algorithms import InputError
from agglomeration.processing_provider.provider import ALGORITHMS
from agglomeration.ui.captions import stored_record
from agglomeration.ui.desktop.layouts import add_land, add_layout
from agglomeration.ui.desktop.project_runs import runs_in
from agglomeration.ui.desktop.saving import fleeting, save_run
from support import world
from support.rasters import pdf_texts, read_raster
from support.running import drawn, run, table


@pytest.fixture
def project(tmp_path):
    (tmp_path / "study").mkdir()
    project = QgsProject()
    project.setFileName(str(tmp_path / "study" / "study.qgz"))
    yield project
    project.clear()


def loaded(project, name, **others):
    """A run with temporary outputs, in the project."""
    algorithm = next(each for each in ALGORITHMS if name == each.ID)
    outputs = world.outputs(algorithm)
    result = run(name, **{**world.inputs(algorithm, world.layers()), **outputs, **others})
    for source in (result[output] for output in outputs):
        is_raster = source.endswith(".tif")
        project.addMapLayer(
            QgsRasterLayer(source, Path(source).stem) if is_raster else result.context.takeResultLayer(source)
        )
    found = next(iter(runs_in(project).values()))
    if "REPORT" in result.results:
        found.set_report(Path(result["REPORT"]))
    return found


def reopened(project, tmp_path):
    assert project.write()
    project.clear()
    shutil.move(tmp_path / "study", tmp_path / "moved")
    assert project.read(str(tmp_path / "moved" / "study.qgz"))
    (found,) = runs_in(project).values()
    return found


def test_a_run_and_its_layout_go_into_two_files_and_come_back_whole(project, tmp_path):
    found = loaded(project, "clusterscheme", REPORT="TEMPORARY_OUTPUT")
    add_layout(found, found.maps[0])
    (found,) = runs_in(project).values()
    rows = {layer.id(): table(layer) for layer in (*found.layers, *found.sheets)}
    found.maps[0].setSubsetString("sector = 'beta'")
    package = save_run(found)
    assert {path.suffix for path in package.parent.iterdir()} - {".gpkg-wal", ".gpkg-shm"} == {".gpkg", ".html"}
    assert fleeting(found) == []
    found = reopened(project, tmp_path)
    assert found.report.parent.name == "moved"
    assert {row["sector"] for row, _ in drawn(found.maps[0], "beta")} == {"beta"}
    found.maps[0].setSubsetString("")
    for key, expected in rows.items():
        assert table(project.mapLayer(key))[expected.columns].equals(expected)
    alone = run("exportmaps", INPUT=found.maps[0].source())
    assert (alone["PAGE_COUNT"], alone.warnings) == (3, "")


def test_rasters_keep_their_values_and_their_words(project, tmp_path):
    found = loaded(project, "urbanizationindex")
    rasters = {layer.id(): read_raster(layer.source()) for layer in found.maps if isinstance(layer, QgsRasterLayer)}
    package = save_run(found)
    assert len(list(package.parent.glob("*.tif"))) == 1  # The one with a band for each sector.
    reopened(project, tmp_path)
    for key, expected in rasters.items():
        layer = project.mapLayer(key)
        np.testing.assert_array_equal(read_raster(layer.source()), expected)
        assert QgsProcessingUtils.tempFolder() not in layer.source()
        page = pdf_texts(run("exportmaps", INPUT=layer.source())["OUTPUT"])[0]
        assert stored_record(layer).pages[0].title in page


def test_saving_again_updates_the_styles_and_replaces_no_other_file(project, tmp_path):
    first = loaded(project, "locationquotient")
    package = save_run(first)
    first.maps[0].setOpacity(0.5)
    assert save_run(first) == package
    assert QgsVectorLayer(first.maps[0].source()).opacity() == 0.5
    before = table(first.maps[0])
    loaded(project, "locationquotient", COUNT_FIELDS=["alpha", "beta"])
    second = next(each for each in runs_in(project).values() if each.id != first.id)
    assert save_run(second) != package
    assert table(QgsVectorLayer(first.maps[0].source())).equals(before)


def test_a_run_that_cannot_be_saved_stays_as_it_is(project, tmp_path):
    found = loaded(project, "locationquotient")
    found.maps[0].startEditing()
    with pytest.raises(InputError, match="is being edited"):
        save_run(found)
    found.maps[0].rollBack()
    (tmp_path / "study").rmdir()
    with pytest.raises(InputError, match="could not be saved"):
        save_run(found)
    project.setFileName("")
    with pytest.raises(InputError, match="Save the project as a file"):
        save_run(found)
    assert fleeting(found) == found.layers


def test_a_project_that_leaves_its_folder_takes_its_saved_runs_along(project, tmp_path):
    found = loaded(project, "concentrationindices", REPORT="TEMPORARY_OUTPUT")
    first, former = save_run(found), project.absolutePath()
    assert fleeting(found, former) == []
    project.setFileName(str(tmp_path / "copy.qgz"))
    second = save_run(found, fleeting(found, former))
    assert (second.parent, found.report, first.exists()) == (tmp_path, second.with_suffix(".html"), True)
    assert all(layer.source().startswith(str(second)) for layer in found.layers)


@pytest.mark.parametrize("is_styled", [False, True])
def test_clusters_get_quiet_land_over_regions_in_the_default_style(project, is_styled):
    regions = project.addMapLayer(world.layers()["regions"])
    if is_styled:
        regions.renderer().symbol().symbolLayer(0).setStrokeWidth(0.1)
    found = loaded(project, "clusterscheme", SIMULATIONS=0)
    found.gather({layer.id(): rank for rank, layer in enumerate(found.layers)}, project.layerTreeRoot())
    add_land(found)
    names = [node.name() for node in found.group.children() if node.layer().isSpatial()]
    assert names[3:] == ["Land"] * (not is_styled)


def test_finding_runs_leaves_a_layers_own_metadata_alone(project, tmp_path):
    links = run("regionnetwork", REGIONS=world.layers()["regions"], ID_FIELD="id", OUTPUT=tmp_path / "links.shp")
    (tmp_path / "links.qml").unlink()
    layer, metadata = project.addMapLayer(QgsVectorLayer(links["OUTPUT"])), QgsLayerMetadata()
    metadata.setAbstract("Mine")
    layer.setMetadata(metadata)
    assert [found.record.algorithm for found in runs_in(project).values()] == ["regionnetwork"]
    assert layer.metadata().abstract() == "Mine"


def test_a_duplicate_that_was_edited_keeps_its_own_rows(project):
    copy = project.addMapLayer(loaded(project, "locationquotient").maps[0].clone())
    copy.dataProvider().deleteFeatures([1, 2])
    (found,) = runs_in(project).values()
    save_run(found)
    assert sorted(layer.featureCount() for layer in found.layers) == [79, 81]
