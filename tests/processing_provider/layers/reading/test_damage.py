"""Downloads that were cut off, and files with more in them than can be read."""

import gzip
import zipfile

import pytest
from osgeo import gdal
from qgis.core import (
    QgsFeature,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from agglomeration.algorithms import memory
from agglomeration.processing_provider.framework import archives
from support.destinations import vrt
from support.running import grid_layer, point_layer, run, saved

ROWS = 3000
TABLE = ("code,kind,n\n" + "".join(f"00{row % 2},s{row % 7},{row}\n" for row in range(ROWS))).encode()


def count(source, is_table=True):
    joined = {"REGION_FIELD": "code"} if is_table else {}
    return run("countbyregion", REGIONS=grid_layer(2, 1), ID_FIELD="id", INPUT=source, SECTOR_FIELD="kind", **joined)


def packed(path, content=TABLE):
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(content))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("table.csv", content)
    return path


def halved(content):
    return content[: len(content) // 2]


def never_filled(content):
    return halved(content).ljust(len(content), b"\0")


def overwritten(content):
    return halved(content) + bytes(20) + content[len(content) // 2 + 20 :]


@pytest.mark.parametrize("name", ["table.csv.gz", "table.zip"])
@pytest.mark.parametrize("damage", [halved, overwritten, lambda content: content[:-5]])
def test_a_damaged_archive_is_refused(tmp_path, either_gdal, name, damage):
    path = packed(tmp_path / name)
    assert count(path)["TOTAL"] == ROWS
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(QgsProcessingException, match=rf"{name} is damaged or incomplete.*Download it again"):
        count(path)


@pytest.mark.parametrize("provider", [None, "ogr", "delimitedtext"])
def test_a_table_that_was_reserved_but_never_filled_is_refused(tmp_path, provider):
    path, arrived = tmp_path / "table.csv", halved(TABLE).rpartition(b"\n")[0]
    path.write_bytes(arrived.ljust(len(TABLE), b"\0"))
    address = f"{path.as_uri()}?geomType=none" if provider == "delimitedtext" else str(path)
    with pytest.raises(QgsProcessingException, match="damaged or incomplete"):
        count(QgsVectorLayer(address, "table", provider) if provider else path)


@pytest.mark.parametrize("how", ["address", "layer", "selection"])
def test_half_a_download_is_refused_however_qgis_has_opened_it(tmp_path, how):
    path = packed(tmp_path / "table.csv.gz")
    path.write_bytes(halved(path.read_bytes()))
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(f"/vsigzip/{path}"))
    layer.selectAll()
    source = {"address": layer.source(), "layer": layer}.get(
        how, QgsProcessingFeatureSourceDefinition(layer.id(), True)
    )
    with pytest.raises(QgsProcessingException, match="damaged or incomplete"):
        count(source)
    QgsProject.instance().removeAllMapLayers()


@pytest.mark.parametrize("damage", [halved, never_filled])
@pytest.mark.parametrize(
    ("suffix", "part"),
    [
        *[("shp", part) for part in ("shp", "shx", "dbf")],
        *[("mif", part) for part in ("mif", "mid")],
        *[("tab", part) for part in ("map", "dat")],
        *[(suffix, suffix) for suffix in ("fgb", "gml", "gpkg", "geojson", "geojsonl")],
    ],
)
def test_half_a_layer_is_refused(tmp_path, either_gdal, suffix, part, damage):
    """The number of rows is odd, since text that is cut between two rows cannot be told from a whole file."""
    points = point_layer([(1 + row / 50, 5) for row in range(601)], kind=["a"] * 601)
    path, cut = tmp_path / f"firms.{suffix}", tmp_path / f"firms.{part}"
    gdal.VectorTranslate(str(path), saved(points, tmp_path / "whole.gpkg"))
    cut.write_bytes(damage(cut.read_bytes()))
    with pytest.raises(QgsProcessingException, match=r"damaged.*Download or export it again"):
        count(path, is_table=False)


@pytest.mark.parametrize(("suffix", "part"), [("shp", "shp"), ("shp", "dbf"), ("mif", "mif")])
def test_half_a_layer_behind_a_vrt_is_refused(tmp_path, suffix, part):
    points, cut = point_layer([(5, 5)] * 99, kind=["a"] * 99), tmp_path / f"firms.{part}"
    gdal.VectorTranslate(str(tmp_path / f"firms.{suffix}"), saved(points, tmp_path / "whole.gpkg"), layerName="firms")
    over = vrt(tmp_path / "over.vrt", f"firms.{suffix}", "firms")
    assert count(over, is_table=False)["TOTAL"] == 99
    cut.write_bytes(never_filled(cut.read_bytes()))
    with pytest.raises(QgsProcessingException, match="damaged or incomplete"):
        count(over, is_table=False)


def test_letters_that_qgis_could_not_read_get_a_warning_whose_remedy_works(tmp_path):
    path = saved(point_layer([(5, 5)] * 2, kind=["Pate", "Pete"]), tmp_path / "firms.shp")
    rows = tmp_path / "firms.dbf"
    rows.write_bytes(rows.read_bytes().replace(b"Pate", b"P\xe2te").replace(b"Pete", b"P\xeate"))
    layer = QgsVectorLayer(path)
    assert count(layer, is_table=False).warnings.count("letters in “kind” could not be read, as in “P\ufffdte”") == 1
    layer.setProviderEncoding("windows-1252")
    mended = count(layer, is_table=False)
    assert (mended["FIELDS"], mended.warnings) == ("Pâte;Pête", "")


@pytest.mark.parametrize("suffix", ["shp", "mif", "tab"])
def test_a_whole_layer_that_ends_in_an_empty_feature_is_not_taken_for_damaged(tmp_path, either_gdal, suffix):
    points = point_layer([(5, 5), (6, 5)], kind=['one "and"\ntwo', "b"])
    points.dataProvider().addFeature(QgsFeature(points.fields()))
    gdal.VectorTranslate(str(tmp_path / f"firms.{suffix}"), saved(points, tmp_path / "whole.geojson"))
    assert count(tmp_path / f"firms.{suffix}", is_table=False)["TOTAL"] == 2


def test_a_geopackage_with_a_damaged_page_is_refused(tmp_path, either_gdal):
    points = point_layer([(1 + row / 500, 5) for row in range(6000)], kind=["metal", "timber"] * 3000)
    path = tmp_path / "firms.gpkg"
    saved(points, path)
    content = bytearray(path.read_bytes())
    page = content.index(b"timber", content.index(b"timber") + 40_000) // 4096 * 4096
    content[page : page + 4096] = bytes(4096)
    path.write_bytes(content)
    with pytest.raises(QgsProcessingException, match="damaged or incomplete"):
        count(path, is_table=False)


@pytest.mark.parametrize("name", ["table.csv.gz", "table.zip"])
def test_a_table_that_unpacks_to_too_much_is_told_how_many_rows_fit(tmp_path, monkeypatch, name):
    monkeypatch.setattr(memory, "available", lambda: 5e5)
    monkeypatch.setattr(archives, "_BLOCK", 1000)
    with pytest.raises(QgsProcessingException, match=r"too large.*would fit, or [\d,]+ rows") as refusal:
        count(packed(tmp_path / name))
    rows = int(str(refusal.value).partition(", or ")[2].split()[0].replace(",", ""))
    fitting = b"".join(TABLE.splitlines(keepends=True)[:rows])
    assert count(packed(tmp_path / f"less {name}", fitting))["TOTAL"] == rows - 1 > 1000


def test_a_file_that_is_one_endless_line_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_LONGEST_LINE", 10**6)
    with pytest.raises(QgsProcessingException, match="no table with a row on each line"):
        count(packed(tmp_path / "table.csv.gz", bytes(2 * 10**6)))


@pytest.mark.parametrize("before", [b"", TABLE], ids=["first", "last"])
def test_a_row_of_too_many_cells_is_refused(tmp_path, before):
    (tmp_path / "table.csv").write_bytes(before + b"1," * 20_000 + b"1\n")
    with pytest.raises(QgsProcessingException, match="has 20,001 cells, and a table may have at most 16,384"):
        count(tmp_path / "table.csv")
