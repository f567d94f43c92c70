"""A target that something else reads, holds open or writes to."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
    QgsVirtualLayerDefinition,
)

import headless
from agglomeration.processing_provider.framework.outputs import Outputs
from agglomeration.processing_provider.framework.staging.input_places import places_behind
from agglomeration.processing_provider.framework.staging.staged_file import StagedFile
from support.destinations import appended, content, in_package, open_files, quotients, vrt
from support.rasters import sample_rasters
from support.running import Log, grid_layer, point_layer, run, saved, table


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().removeAllMapLayers()


def counts(path):
    return saved(grid_layer(3, 1, a=[1, 2, 3], b=[3, 2, 1]), path)


@pytest.mark.parametrize("name", ["counts.gpkg", "counts.shp", "counts.geojson"])
@pytest.mark.parametrize("depth", [1, 2])
def test_the_source_of_a_vrt_is_not_overwritten(tmp_path, name, depth):
    regions = Path(counts(tmp_path / name))
    for level in range(depth):
        regions = vrt(tmp_path / f"{level}.vrt", regions.name, "counts")
    with pytest.raises(QgsProcessingException, match="would overwrite “Regions”"):
        quotients(tmp_path / name, regions=regions)
    assert "lq_a" not in table(tmp_path / name)


@pytest.mark.parametrize(
    ("around", "source"),
    [
        ('<OGRVRTUnionLayer name="all">{}</OGRVRTUnionLayer>', "{folder}/counts.shp"),
        ("<OGRVRTWarpedLayer>{}<TargetSRS>EPSG:25832</TargetSRS></OGRVRTWarpedLayer>", "counts.shp"),
        ("{}", "{folder}"),
        ("{}", "GeoJSON:counts.geojson"),
    ],
)
def test_a_source_is_found_in_any_kind_of_vrt(tmp_path, monkeypatch, around, source):
    monkeypatch.chdir(tmp_path)
    target = counts(tmp_path / ("counts.geojson" if "json" in source else "counts.shp"))
    layer = f'<OGRVRTLayer name="counts"><SrcDataSource>{source.format(folder=tmp_path)}</SrcDataSource></OGRVRTLayer>'
    regions = tmp_path / "over.vrt"
    regions.write_text(f"<OGRVRTDataSource>{around.format(layer)}</OGRVRTDataSource>")
    assert len(quotients(tmp_path / "other.shp", regions=regions).table()) == 3
    with pytest.raises(QgsProcessingException, match="would overwrite “Regions”"):
        quotients(target, regions=regions)


def test_a_vrt_is_known_by_its_content_however_lax(tmp_path):
    target, regions = counts(tmp_path / "counts.shp"), vrt(tmp_path / "over.xml", "counts.shp", "counts")
    regions.write_bytes(regions.read_bytes().replace(b'"1"', b"1") + "<!-- Zürich -->".encode("latin-1"))
    with pytest.raises(QgsProcessingException, match="would overwrite “Regions”"):
        quotients(target, regions=regions)


def test_a_shapefile_that_is_opened_through_its_folder_is_not_overwritten(tmp_path):
    target, regions = counts(tmp_path / "counts.shp"), f"{tmp_path}|layername=counts"
    for _ in range(2):
        assert len(quotients(tmp_path / "other.shp", regions=regions).table()) == 3
    with pytest.raises(QgsProcessingException, match="would overwrite “Regions”"):
        quotients(target, regions=regions)


@pytest.mark.parametrize("name", ["counts.gpkg", "counts.sqlite", "counts.db", "counts"])
@pytest.mark.parametrize("lock", ["IMMEDIATE", "EXCLUSIVE"])
def test_looking_behind_a_database_keeps_the_locks_that_qgis_holds_on_it(tmp_path, name, lock):
    """Closing any plain handle on a file drops all of its process's POSIX locks on it."""
    written = Path(counts(tmp_path / (name if name.endswith(".gpkg") else "counts.sqlite")))
    path = written.rename(tmp_path / name)
    layer = QgsVectorLayer(str(path))
    write = f"import sqlite3; sqlite3.connect({str(path)!r}, timeout=0).execute('BEGIN IMMEDIATE')"
    with closing(sqlite3.connect(path)) as editing:
        editing.execute(f"BEGIN {lock}")
        assert [place.path for place in places_behind(layer, None)] == [path]
        other = subprocess.run([sys.executable, "-c", write], capture_output=True, text=True, check=False)
    assert "database is locked" in other.stderr


def test_the_table_behind_a_view_is_not_overwritten(tmp_path):
    package = counts(tmp_path / "counts.gpkg")
    with closing(sqlite3.connect(package)) as database:
        database.executescript(
            "CREATE VIEW seen AS SELECT * FROM counts;"
            "INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('seen', 'features', 32632);"
            "INSERT INTO gpkg_geometry_columns VALUES ('seen', 'geom', 'POLYGON', 32632, 0, 0);"
        )
    regions = f"{package}|layername=seen"
    assert len(quotients(in_package(package, "quotients"), regions=regions).table()) == 3
    with pytest.raises(QgsProcessingException, match="would overwrite “Regions”"):
        quotients(in_package(package, "counts"), regions=regions)


@pytest.mark.parametrize("address", ['NETCDF:"{}.nc":Band1', "GTIFF_DIR:1:{}.tif", "vrt://{}.tif?bands=1"])
def test_a_raster_of_which_a_part_is_the_input_is_not_overwritten(tmp_path, address):
    target = tmp_path / ("people.nc" if ".nc" in address else "people.tif")
    gdal.Translate(str(target), sample_rasters(tmp_path)[0])
    layer = QgsRasterLayer(address.format(tmp_path / "people"))
    with pytest.raises(QgsProcessingException, match="would overwrite"):
        run("sardsimulate", INPUT=layer, DURATION=0.001, OUTPUT=target)


@pytest.mark.parametrize("name", ["out.db", "out.dbf", "out.mif", "out.unknown"])
def test_an_output_to_whose_name_qgis_adds_a_suffix_does_not_overwrite_its_input(tmp_path, name):
    first = run("countbyregion", REGIONS=grid_layer(2, 1), INPUT=point_layer([(5, 5)]), OUTPUT=tmp_path / name)
    assert Path(first["OUTPUT"]).stem == name
    before = content(tmp_path)
    with pytest.raises(QgsProcessingException, match="would overwrite “Regions”"):
        run("locationquotient", REGIONS=first["OUTPUT"], COUNT_FIELDS="count", OUTPUT=tmp_path / name)
    assert content(tmp_path).keys() == before.keys()


def test_layers_join_an_sqlite_file_of_any_name(tmp_path, either_gdal):
    for layer in ("first", "second", "first"):
        quotients(f"{tmp_path / 'all.db'}|layername={layer}")
    quotients(appended(f"{tmp_path / 'all.db'}|layername=second"))
    assert [len(table(f"{tmp_path / 'all.db'}|layername={layer}")) for layer in ("first", "second")] == [3, 6]
    assert not list(tmp_path.glob("*.sqlite"))


def test_an_input_that_names_no_layer_of_the_package_is_told_to(tmp_path):
    package = counts(tmp_path / "counts.gpkg")
    with pytest.raises(QgsProcessingException, match="name the layer of “Regions” too"):
        quotients(in_package(package, "quotients"), regions=package)
    assert len(quotients(in_package(package, "quotients"), regions=f"{package}|layername=counts").table()) == 3


def test_another_layer_may_join_the_package_behind_a_vrt(tmp_path):
    package = counts(tmp_path / "counts.gpkg")
    regions = vrt(tmp_path / "over.vrt", "counts.gpkg", "counts")
    assert len(quotients(in_package(package, "quotients"), regions=regions).table()) == 3
    with pytest.raises(QgsProcessingException, match="would overwrite"):
        quotients(in_package(package, "counts"), regions=regions)


def test_the_source_of_a_raster_vrt_is_not_overwritten(tmp_path):
    start = sample_rasters(tmp_path)[0]
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), [str(start)])
    with pytest.raises(QgsProcessingException, match="would overwrite"):
        run("sardsimulate", INPUT=tmp_path / "mosaic.vrt", DURATION=0.001, OUTPUT=start)


@pytest.mark.parametrize("how", ["join", "query", "embedded"])
def test_a_joined_or_queried_file_is_not_overwritten(tmp_path, project, how):
    path = counts(tmp_path / "counts.gpkg")
    source, definition = project.addMapLayer(QgsVectorLayer(path, "counts")), QgsVirtualLayerDefinition()
    if how == "join":
        regions, join = grid_layer(3, 1), QgsVectorLayerJoinInfo()
        join.setJoinLayer(source)
        join.setJoinFieldName("id")
        join.setTargetFieldName("id")
        join.setPrefix("")
        regions.addJoin(join)
    else:
        definition.setQuery("SELECT * FROM counts")
        if how == "embedded":
            definition.addSource("counts", path, "ogr")
        regions = QgsVectorLayer(definition.toString(), "view", "virtual")
    assert len(quotients(tmp_path / "other.gpkg", regions=regions).table()) == 3
    with pytest.raises(QgsProcessingException, match="would overwrite “Regions”"):
        quotients(path, regions=regions)


def before_first(monkeypatch, owner, method, action):
    """Have something happen once, just before the method is called."""
    original = getattr(owner, method)

    def interrupted(*arguments):
        monkeypatch.setattr(owner, method, original)
        action()
        return original(*arguments)

    monkeypatch.setattr(owner, method, interrupted)


def layer_names(path):
    return sorted({layer.GetName() for layer in ogr.Open(str(path))} - {"layer_styles"})


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "gpkg"])
@pytest.mark.parametrize("exists", [False, True])
def test_a_sheet_that_another_run_adds_meanwhile_is_kept(tmp_path, monkeypatch, suffix, exists):
    path = tmp_path / f"book.{suffix}"
    if exists:
        quotients(in_package(path, "old"))
    before_first(monkeypatch, Outputs, "commit", lambda: quotients(in_package(path, "second")))
    assert table(quotients(in_package(path, "first"))["OUTPUT"]).lq_a.tolist() == [0.5, 1, 1.5]
    assert layer_names(path) == (["first", "old", "second"] if exists else ["first", "second"])
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("suffix", ["csv", "shp"])
def test_rows_that_another_run_appends_meanwhile_are_kept(tmp_path, monkeypatch, suffix):
    path = quotients(tmp_path / f"out.{suffix}")["OUTPUT"]
    before_first(monkeypatch, Outputs, "commit", lambda: quotients(appended(path)))
    quotients(appended(path))
    assert len(table(path)) == 9


def test_a_workbook_that_a_program_saves_at_the_last_moment_is_left_alone(tmp_path, monkeypatch):
    path = tmp_path / "book.xlsx"
    quotients(in_package(path, "old"))
    before_first(monkeypatch, StagedFile, "prepare", lambda: path.write_text("saved by hand"))
    with pytest.raises(QgsProcessingException, match="Another program changed"):
        quotients(in_package(path, "new"))
    assert path.read_text() == "saved by hand"


@pytest.mark.parametrize("suffix", ["csv", "gpkg"])
@pytest.mark.parametrize("exists", [False, True])
def test_a_file_that_was_written_during_the_run_is_not_replaced(tmp_path, monkeypatch, suffix, exists):
    path = tmp_path / f"out.{suffix}"
    if exists:
        quotients(path)
    before_first(monkeypatch, Outputs, "commit", lambda: saved(grid_layer(1, 1, mine=[7]), path))
    with pytest.raises(QgsProcessingException, match=r"wrote to .* while this run worked"):
        quotients(path)
    assert "mine" in table(path)


def test_looking_at_a_geopackage_during_the_run_is_no_change(tmp_path, monkeypatch):
    path = counts(tmp_path / "out.gpkg")
    before_first(monkeypatch, Outputs, "commit", lambda: (table(path), os.utime(path)))
    assert "lq_a" in quotients(path).table()


@pytest.mark.slow
def test_real_processes_that_write_to_one_workbook_keep_all_their_sheets(tmp_path):
    code = """
import sys
sys.path[:0] = ["scripts", "tests"]
from support.destinations import in_package, quotients
quotients("TEMPORARY_OUTPUT")
print(flush=True)
sys.stdin.read()
for number in range(8):
    quotients(in_package(sys.argv[1], f"{sys.argv[2]}{number}"))
"""
    path, pipes = tmp_path / "book.xlsx", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": headless.ROOT}
    first, second = (subprocess.Popen([sys.executable, "-c", code, path, name], **pipes) for name in "ab")
    with first, second:
        for process in (first, second):
            process.stdout.readline()
        for process in (first, second):
            process.stdin.close()
        assert (first.wait(), second.wait()) == (0, 0)
    assert layer_names(path) == [f"{name}{number}" for name in "ab" for number in range(8)]


@pytest.fixture
def windows(monkeypatch, tmp_path):
    """Windows' rule: a file that any program has open can be neither renamed nor replaced."""
    replace = os.replace

    def unless_open(source, target):
        if {Path(source), Path(target)} & set(open_files(tmp_path)):
            raise PermissionError(13, "The process cannot access the file because it is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(os, "replace", unless_open)


@pytest.mark.parametrize("name", ["out.shp", "out.csv", "out.tif"])
def test_on_windows_a_loaded_file_is_refused_at_the_start_by_its_layer_s_name(tmp_path, project, windows, name):
    def write(log=None):
        if name.endswith(".tif"):
            return run("sardsimulate", log, DURATION=0.001, FRAMES=1, OUTPUT=tmp_path / name)["OUTPUT"]
        return quotients(tmp_path / name, log)["OUTPUT"]

    project.addMapLayer((QgsRasterLayer if name.endswith(".tif") else QgsVectorLayer)(write(), "My first try"))
    before, log = content(tmp_path), Log()
    with pytest.raises(QgsProcessingException, match="the project has it open as “My first try”"):
        write(log)
    assert (log.percents, content(tmp_path)) == ([], before)
    project.removeAllMapLayers()
    assert write() == str(tmp_path / name)


def test_on_windows_a_file_in_another_program_is_refused_at_the_start(tmp_path, windows):
    path, log = Path(quotients(tmp_path / "out.csv")["OUTPUT"]), Log()
    with path.open(), pytest.raises(QgsProcessingException, match="open in another program"):
        quotients(path, log)
    assert log.percents == []


@pytest.mark.parametrize("name", ["out.gpkg", "out.sqlite"])
def test_on_windows_a_loaded_database_is_replaced_in_place(tmp_path, project, windows, name):
    layer = project.addMapLayer(QgsVectorLayer(quotients(tmp_path / name)["OUTPUT"]))
    assert len(table(layer)) == 3
    assert tmp_path / name in open_files(tmp_path)
    quotients(tmp_path / name, regions=grid_layer(2, 1, a=[1, 3], c=[3, 1], b=[3, 1]))
    assert table(layer).lq_a.tolist() == [0.5, 1.5]
    assert "c" in table(layer)
