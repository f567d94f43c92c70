"""Paths that QGIS mistakes for archives."""

import gzip
import zipfile

import pytest
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer

from agglomeration.ui.addresses import address_parts
from agglomeration.ui.desktop.project_runs import runs_in
from agglomeration.ui.desktop.saving import save_run
from support.destinations import quotients
from support.running import MEMORY, grid_layer, run, saved, table


@pytest.fixture(params=["j.tarrant", "download.zip_unpacked", "old.gz"])
def folder(request, tmp_path):
    (tmp_path / request.param).mkdir()
    return tmp_path / request.param


def counts(path):
    return saved(grid_layer(3, 1, a=[1, 2, 3], b=[3, 2, 1]), path)


def test_a_real_archive_in_such_a_folder_is_parted_from_its_member(folder):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        archive.writestr("2019/jobs.csv", "a,b\n1,2\n")
    parts = address_parts("ogr", f"/vsizip/{folder}/all.zip/2019/jobs.csv")
    assert (parts["path"], parts["vsiSuffix"]) == (f"{folder}/all.zip", "/2019/jobs.csv")


@pytest.mark.parametrize("name", ["counts.gpkg", "counts.shp"])
def test_an_input_there_is_not_overwritten(folder, name):
    regions = counts(folder / name)
    with pytest.raises(QgsProcessingException, match="would overwrite"):
        quotients(regions, regions=regions)
    assert "lq_a" not in table(regions)


def test_a_geopackage_there_is_read_and_written_with_its_style(folder, either_gdal):
    result = quotients(folder / "out.gpkg", regions=counts(folder / "counts.gpkg"))
    assert result.table()["lq_a"].tolist() == [0.5, 1, 1.5]
    assert "will open without the run's settings. QGIS mistakes a path for an archive" in result.warnings
    assert QgsVectorLayer(result["OUTPUT"]).renderer().type() == "RuleRenderer"
    assert not list(folder.parent.rglob("*.qmd"))


def test_a_layer_of_a_table_there_gets_the_same_reading_as_elsewhere(folder):
    (folder / "jobs.csv.gz").write_bytes(gzip.compress(b"Jobs by region,\n,\ncode,n\n000,4\n001,5\n"))
    layer = QgsVectorLayer(f"/vsigzip/{folder}/jobs.csv.gz")
    join = {"REGIONS": grid_layer(2, 1), "ID_FIELD": "id", "REGION_FIELD": "code"}
    assert run("countbyregion", INPUT=layer, WEIGHT_FIELD="n", **join)["TOTAL"] == 9


def test_a_run_that_is_saved_there_twice_stays_in_one_file(folder):
    project, result = QgsProject(), quotients(MEMORY)
    project.setFileName(str(folder / "study.qgz"))
    project.addMapLayer(result.context.takeResultLayer(result["OUTPUT"]))
    (found,) = runs_in(project).values()
    assert [save_run(found), save_run(found)] == 2 * list(folder.glob("*.gpkg"))
    project.clear()


def test_a_file_that_cannot_be_opened_there_is_not_just_called_damaged(folder):
    (folder / "counts.gpkg").write_bytes(b"")
    with pytest.raises(QgsProcessingException, match=r"cannot be opened\. .*QGIS mistakes a path for an archive"):
        quotients(MEMORY, regions=folder / "counts.gpkg")
