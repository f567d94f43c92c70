"""Whatever existed before a run is intact unless the whole run succeeds."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException, QgsProcessingOutputLayerDefinition, QgsProject, QgsVectorLayer

from agglomeration.processing_provider.framework import declarations as kinds
from agglomeration.processing_provider.provider import ALGORITHMS
from support import world
from support.destinations import appended, clusters, content, in_package, open_files, quotients
from support.running import MEMORY, Log, grid_layer, run, saved, table

BY_ID = {algorithm.ID: algorithm for algorithm in ALGORITHMS}


def old_layer(path):
    return saved(grid_layer(2, 1, lq_a=[7.0, 8.0]), path)


def old_package(path):
    """With the layers ``old``, and one named after the file."""
    old_layer(path)
    gdal.VectorTranslate(str(path), old_layer(path.with_name("old.geojson")), accessMode="update", layerName="old")
    return path


def cancelling_at(percent):
    log = Log()
    log.progressChanged.connect(lambda now: now >= percent and log.cancel())
    return log


@pytest.fixture
def closed_before_removal(monkeypatch):
    """Windows cannot remove or rename a file that is open."""
    remove, still_open = shutil.rmtree, []
    monkeypatch.setattr(
        shutil, "rmtree", lambda path, **how: (still_open.extend(open_files(path)), remove(path, **how))
    )
    yield
    assert still_open == []


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv", "geojson", "xlsx", "sqlite"])
@pytest.mark.parametrize("how", [str, appended, lambda path: in_package(path, "out")], ids=["file", "append", "layer"])
def test_cancel_amid_the_rows_keeps_the_old_file(tmp_path, suffix, how, closed_before_removal):
    path = old_layer(tmp_path / f"out.{suffix}")
    (tmp_path / "out.qml").write_text("my style")
    before, log = content(tmp_path), Log()
    log.progressChanged.connect(lambda _: list(tmp_path.glob(".*/new/*")) and log.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        quotients(how(path), log)
    assert content(tmp_path) == before


@pytest.mark.parametrize("name", ["sardsimulate", "derivativematrices", "sardestimate"])
def test_cancel_at_the_end_keeps_rasters_folders_and_reports(tmp_path, name, closed_before_removal):
    outputs = world.outputs(BY_ID[name], tmp_path, ".csv")
    for path in outputs.values():
        for file in (path, Path(f"{path}.aux.xml")) if path.suffix else (path / "ids.csv", path / "Mx.mtx"):
            file.parent.mkdir(exist_ok=True)
            file.write_text("old")
    before = content(tmp_path)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(name, cancelling_at(100), **world.inputs(BY_ID[name], world.layers()), **outputs)
    assert content(tmp_path) == before


def test_a_failure_in_a_later_output_keeps_the_earlier_ones(tmp_path):
    package, shapes = old_package(tmp_path / "all.gpkg"), old_layer(tmp_path / "spans.shp")
    before = content(tmp_path)
    with pytest.raises(QgsProcessingException, match="“Cluster summary” could not be written"):
        clusters(OUTPUT=in_package(package, "old"), CONTAINMENT=shapes, SUMMARY=tmp_path / "takes_no_fields.dxf")
    assert content(tmp_path) == before


@pytest.mark.parametrize("held", ["spans.shp", "spans.dbf", "summary.csv"])
def test_a_file_that_cannot_be_replaced_brings_the_others_back(tmp_path, monkeypatch, held):
    package = old_package(tmp_path / "all.gpkg")
    outputs = {"CONTAINMENT": old_layer(tmp_path / "spans.shp"), "SUMMARY": old_layer(tmp_path / "summary.csv")}
    before, replace = content(tmp_path), Path.replace

    def as_windows_does(source, target):
        if tmp_path / held in (source, target):
            raise PermissionError("the file is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_windows_does)
    with pytest.raises(QgsProcessingException, match="used by another process"):
        clusters(OUTPUT=in_package(package, "old"), MEMBERS=tmp_path / "new.csv", **outputs)
    assert content(tmp_path) == before


def test_old_files_that_cannot_go_back_are_kept_in_sight(tmp_path, monkeypatch):
    spans, replace = Path(old_layer(tmp_path / "spans.csv")), Path.replace
    before = spans.read_bytes()

    def once_in_place_it_is_held(source, target):
        if source == spans or target.name == "summary.csv":
            raise PermissionError("the file is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", once_in_place_it_is_held)
    with pytest.raises(QgsProcessingException, match="the old files are in"):
        clusters(CONTAINMENT=spans, SUMMARY=tmp_path / "summary.csv")
    assert [path.read_bytes() for path in tmp_path.glob("spans.csv before run */spans.csv")] == [before]


@pytest.mark.slow
def test_a_geopackage_that_is_being_read_stops_the_run_before_anything_is_replaced(tmp_path):
    first, second = old_package(tmp_path / "first.gpkg"), old_package(tmp_path / "second.gpkg")
    before = content(tmp_path)
    with closing(sqlite3.connect(second)) as reader:
        reader.executescript("BEGIN; SELECT * FROM old")
        with pytest.raises(QgsProcessingException, match="locked"):
            clusters(OUTPUT=in_package(first, "old"), SUMMARY=in_package(second, "old"))
    assert content(tmp_path) == before


@pytest.mark.parametrize("name", ["all.gpkg", "run.v2.gpkg", "all.sqlite"])
@pytest.mark.parametrize("exists", [True, False])
def test_layers_and_tables_join_a_package(tmp_path, name, exists):
    package = old_package(tmp_path / name) if exists else tmp_path / name
    for _ in range(2):
        result = clusters(OUTPUT=in_package(package, "My clusters"), SUMMARY=f"{package}|layername=summary")
        assert result.warnings == ""
    assert result["OUTPUT"] == f"{package}|layername=My clusters"
    assert table(result["SUMMARY"]).clusters.tolist() == [1]
    assert not QgsVectorLayer(result["SUMMARY"]).isSpatial()
    assert not exists or table(f"{package}|layername=old").lq_a.tolist() == [7, 8]
    if package.suffix == ".gpkg":
        layer = QgsVectorLayer(result["OUTPUT"])
        assert layer.renderer().type() != "singleSymbol"
        assert layer.hasSpatialIndex() == layer.SpatialIndexPresence.SpatialIndexPresent
        assert len(list(layer.getFeatures(layer.extent()))) == 1


@pytest.mark.parametrize("how", [str, lambda path: in_package(path, "out")], ids=["file", "layer"])
def test_a_geopackage_that_is_open_with_a_log_is_changed_in_place(tmp_path, how):
    path = old_layer(tmp_path / "out.gpkg")
    with closing(sqlite3.connect(path)) as other:
        other.executescript("PRAGMA page_size = 1024; VACUUM; PRAGMA journal_mode = WAL; CREATE TABLE notes (note)")
        quotients(how(path))
        assert other.execute("SELECT lq_a FROM out").fetchall() == [(0.5,), (1,), (1.5,)]
        assert other.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    # By its path alone, QGIS 3.22 reads freed memory as it loads the style of a GeoPackage that has changed.
    assert table(f"{path}|layername=out").lq_a.tolist() == [0.5, 1, 1.5]


def test_the_log_of_a_dead_program_is_not_applied_to_the_new_geopackage(tmp_path):
    path = old_layer(tmp_path / "out.gpkg")
    with closing(sqlite3.connect(path)) as other:
        other.executescript("PRAGMA journal_mode = WAL; DELETE FROM out")
        log = Path(f"{path}-wal").read_bytes()
    Path(f"{path}-wal").write_bytes(log)
    quotients(path)
    assert os.listdir(tmp_path) == ["out.gpkg"]
    assert table(path).lq_a.tolist() == [0.5, 1, 1.5]


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp"])
def test_a_layer_in_the_project_shows_what_replaced_it(tmp_path, name):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(quotients(tmp_path / name)["OUTPUT"]))
    assert len(table(layer)) == 3
    quotients(tmp_path / name, regions=grid_layer(2, 1, a=[1, 3], b=[3, 1]))
    assert table(layer).lq_a.tolist() == [0.5, 1.5]
    QgsProject.instance().removeAllMapLayers()


def test_nothing_stale_stays_beside_a_replaced_file(tmp_path):
    shapes = ogr.Open(old_layer(tmp_path / "out.shp"), update=1)
    shapes.ExecuteSQL("CREATE SPATIAL INDEX ON out")
    del shapes
    for name in ("out.qml", "out.qmd", "summary.csv", "summary.csvt", "summary.qml"):
        (tmp_path / name).write_text("old")
    (tmp_path / "summary.csv").chmod(0o600)
    result = clusters(MEMBERS=tmp_path / "out.shp", SUMMARY=tmp_path / "summary.csv")
    assert sorted(os.listdir(tmp_path)) == ["out.cpg", "out.dbf", "summary.csv"]
    assert table(result["MEMBERS"]).region_id.tolist() == ["000"]
    assert (tmp_path / "summary.csv").stat().st_mode & 0o777 == 0o600


def test_the_files_of_a_namesake_are_spared(tmp_path):
    old_layer(tmp_path / "towns.shp")
    (tmp_path / "towns.qml").write_text("my style")
    before = content(tmp_path)
    assert "would replace that of" in quotients(tmp_path / "towns.geojson").warnings
    quotients(tmp_path / "towns.csv")
    quotients(tmp_path / "towns.gpkg")
    assert quotients(tmp_path / "towns.dbf")["OUTPUT"].endswith("towns.dbf.shp")
    with pytest.raises(QgsProcessingException, match=r"a part of towns\.shp"):
        run("sardsimulate", DURATION=0.01, OUTPUT=tmp_path / "towns.shx")
    with pytest.raises(QgsProcessingException, match=r"part of towns\.shp"):
        run("sardsimulate", DURATION=0.01, OUTPUT=tmp_path / "towns.asc")
    assert before.items() <= content(tmp_path).items()


def test_a_file_stays_if_the_writer_chooses_another_name(tmp_path):
    (tmp_path / "out.txt").write_text("my notes")
    result = quotients(tmp_path / "out.txt")["OUTPUT"]
    assert result == str(tmp_path / "out.txt") or (tmp_path / "out.txt").read_text() == "my notes"


def test_what_is_no_file_is_never_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe.html")
    with pytest.raises(QgsProcessingException, match="cannot be written"):
        clusters(REPORT=tmp_path / "pipe.html")
    assert (tmp_path / "pipe.html").is_fifo()


def test_the_project_loads_the_final_files_and_none_after_a_failure(tmp_path):
    destinations = {"OUTPUT": tmp_path / "no suffix", "CONTAINMENT": in_package(tmp_path / "all.gpkg", "spans")}
    result = clusters(
        **{key: QgsProcessingOutputLayerDefinition(str(to), QgsProject.instance()) for key, to in destinations.items()}
    )
    loading = result.context.layersToLoadOnCompletion()
    assert {details.outputName: path for path, details in loading.items()} == {
        "OUTPUT": f"{tmp_path}/no suffix.gpkg",
        "CONTAINMENT": f"{tmp_path}/all.gpkg|layername=spans",
    }
    assert all(details.postProcessor() for details in loading.values())
    algorithm = BY_ID["sardsimulate"]().create()
    raster = QgsProcessingOutputLayerDefinition(MEMORY, QgsProject.instance())
    assert not algorithm.run({"DURATION": 0.01, "OUTPUT": raster}, result.context, cancelling_at(100))[1]
    assert result.context.layersToLoadOnCompletion().keys() == loading.keys()


@pytest.mark.parametrize("name", ["clusterscheme", "sardsimulate", "derivativematrices"])
def test_a_blank_cell_of_the_batch_dialog_skips_an_output(name):
    optional = [item for item in BY_ID[name].PARAMETERS if isinstance(item, kinds.Destination) and item.optional]
    blank = QgsProcessingOutputLayerDefinition("", QgsProject.instance())
    blanks = {item.name: "" if isinstance(item, kinds.NewFolder) else blank for item in optional}
    result = run(name, **world.inputs(BY_ID[name], world.layers(), simulations=0), **blanks)
    assert "OUTPUT" in result.results
    assert not result.results.keys() & blanks.keys()
    assert not result.context.layersToLoadOnCompletion()
