"""Tables as people save them."""

import csv
import gzip
import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException

from agglomeration.processing_provider.framework.log import Log
from agglomeration.processing_provider.layers.reading.published.delimited import csv_rows, decoded
from agglomeration.processing_provider.layers.reading.published.layout import rectangle
from support import running
from support.running import MEMORY, grid_layer, memory_layer, run, saved, square

CLEAN = "code,kind,n\n000,café,1200.5\n001,café,3\n001,NA,7\n"
EUROPEAN = "code;kind;n\r\n000;café;1.200,5\r\n001;café;3\r\n001;NA;7\r\n"


COUNTS = {"id": ["000", "001"], "NA": [0, 7], "café": [1200.5, 3]}


def counting(path, **fields):
    fields = fields or {"REGION_FIELD": "code", "SECTOR_FIELD": "kind", "WEIGHT_FIELD": "n"}
    return run("countbyregion", **{"REGIONS": grid_layer(2, 1), "ID_FIELD": "id", "INPUT": path, **fields})


def count(path, **fields):
    return counting(path, **fields).table().drop(columns="total", errors="ignore").to_dict("list")


def workbook(path, **sheets):
    file = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    for name, text in sheets.items():
        rows = list(csv.reader(text.splitlines()))
        sheet = file.CreateLayer(name, None, ogr.wkbNone)
        for column in range(max(map(len, rows))):
            sheet.CreateField(ogr.FieldDefn(f"Field{column + 1}"))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for column, cell in enumerate(row):
                feature.SetField(column, cell)
            sheet.CreateFeature(feature)
    return path


def archive(path, files):
    with zipfile.ZipFile(path, "w") as file:
        for name, content in files.items():
            file.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN, "utf-8-sig"),
        (CLEAN, "cp1252"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN, "utf-16-be"),
        (EUROPEAN, "utf-8"),
        ("sep=;\n" + EUROPEAN.replace("\r", ";\r"), "cp1252"),
        ("Establishments, by region\n\n" + EUROPEAN + ";;\n\n", "utf-8"),
        (CLEAN.replace("\n00", "\n\n").replace(",", " , "), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace("é", "é\0\0", 1), "utf-8"),
        (CLEAN + "\nNotes:\nRounded, so sums, at times, differ, from totals.\nSource: Office, 2019\n", "utf-8"),
        (CLEAN + "\n1, Rounded so that, the sums, may differ\n", "utf-8"),
        (CLEAN + "1) Provisional,,\n© Office, Berlin, 2019, all rights\n", "utf-8"),
        (CLEAN.replace("001,NA", "Other services,,\n001,NA"), "utf-8"),
        (CLEAN.replace("n\n", "n\n,,persons\n", 1), "utf-8"),
        ("kind,code\\TIME_PERIOD\tm \tn \ncafé,000\t: \t1200.5 p\ncafé,001\t1 \t3 be\nNA,001\t2 \t7 \n", "utf-8"),
    ],
)
def test_a_saved_table_counts_as_the_clean_one(tmp_path, text, encoding):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    assert count(tmp_path / "table.csv") == COUNTS


def test_a_stray_byte_garbles_nothing_else(tmp_path):
    (tmp_path / "table.csv").write_bytes(CLEAN.encode().replace(b"NA", b"N\xc4"))
    assert list(count(tmp_path / "table.csv")) == ["id", "NÄ", "café"]


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_a_spreadsheet_with_a_title(tmp_path, suffix):
    sheet = memory_layer(
        "None", {"Counts": [None, "code", "0", "1"], "b": [None, "kind", "x", "x"], "c": [None, "n", "2.5", "4"]}
    )
    assert count(saved(sheet, tmp_path / f"table{suffix}"))["x"] == [2.5, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("code;kind;n\n000;a;1.200\n001;a;3\n", "1.200.*ambiguous"),
        ("code,kind,n\n000,a,1,5\n001,a,3\n", "row 2 has more cells"),
        ("code,kind,n\n000,a,1\n\n001,a,3,5\n\nSource: us\n", "row 4 has more cells"),
        ("code,kind,n,firms\n000,a,1,1\n001,3,1\n001,b,3,1\n", "row 3 has fewer cells"),
        ("code,kind,n\nNorth,food,1\nSouth,food,2\nEast,food\n", "row 4 has fewer cells"),
        ("code,kind,n\nNorth,food,1\nEast (2),food, drink,4\n", "row 3 has more cells"),
        ("code,kind,firms,n\n000,a,1,1\n001,a,3\n", "row 3 has fewer cells"),
        ('code,kind,n\n000,"a,1\n001,a,3\n', "unclosed quote"),
        ("code,kind,2018,2019\n,,n,n\n000,a,1,2\n", "spans several rows"),
    ],
)
def test_an_ambiguous_table_names_the_cause(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(QgsProcessingException, match=message):
        count(tmp_path / "table.csv")


WORDS = st.text("abcé東 ,;\"'-", min_size=3, max_size=12).map(lambda text: f"Aa{text}a")
NOTES = st.lists(
    st.sampled_from(["", "Notes:", "Source: Office, 2019", "* Rounded; so, sums, may, differ"]), max_size=4
)


@given(
    st.lists(st.tuples(st.integers(0, 99999).map("{:05d}".format), WORDS, st.integers(0, 999).map(str)), min_size=3),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.lists(st.sampled_from(["", "Table 1", "Jobs by region, 2019"]), max_size=2),
    NOTES,
)
def test_any_saved_table_comes_back(rows, separator, encoding, title, notes):
    rows, text, log = [("code", "kind", "n"), *rows], io.StringIO(), Log(running.Log())
    csv.writer(text, delimiter=separator).writerows(rows)
    content = "\n".join([*title, text.getvalue().strip(), *notes]).encode(encoding)
    cells = csv_rows("Table", decoded(log, "Table", content, "UTF-8", rows[0]), rows[0])
    assert list(map(tuple, rectangle(log, "Table", cells, rows[0]))) == rows
    assert not log.warnings


@pytest.mark.parametrize(
    ("text", "region", "amount"),
    [
        ("code,2018,2019\n000,1,6\n001,2,9\n", "code", "2019"),
        ("code,2018,2019\n000,1,6\n001,2,9\n", "field_1", "field_3"),
        ("000,1,6\n001,2,9\n", "field_1", "field_3"),
        ("code,jobs,jobs\n,food,metal\n,persons,persons\n000,1,6\n001,2,9\n", "code", "metal"),
        ("Jobs\n,food,metal\ncode,,\n000,1,6\n001,2,9\n", "code", "metal"),
        ("code,2018,,2019,\n,food,metal,food,metal\n000,1,1,1,6\n001,2,2,2,9\n", "code", "2019 metal"),
    ],
)
def test_headers_of_numbers_of_several_rows_or_none(tmp_path, text, region, amount):
    (tmp_path / "table.csv").write_text(text)
    result = counting(tmp_path / "table.csv", REGION_FIELD=region, WEIGHT_FIELD=amount, FILTER=f'"{amount}" > 0')
    assert result.table()["count"].tolist() == [6, 9]
    assert not result.warnings


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", "地域 産業 従業者数 金属"),
        ("cp1251", "Код Отрасль Занятые Металл"),
        ("cp1250", "Kód Branża Ilość Łoże"),
    ],
)
def test_the_names_asked_for_settle_the_encoding(tmp_path, encoding, names):
    region, sector, amount, metal = names.split()
    (tmp_path / "table.csv").write_bytes(f"{region},{sector},{amount}\n000,{metal},6\n001,{metal},9".encode(encoding))
    assert count(tmp_path / "table.csv", REGION_FIELD=region, SECTOR_FIELD=sector, WEIGHT_FIELD=amount)[metal] == [6, 9]


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_the_sheet_that_has_the_fields_is_read(tmp_path, suffix):
    one = counting(workbook(tmp_path / f"one{suffix}", About="Jobs,2019\nBy,us", Data=f"Title\n{CLEAN}Source: us"))
    assert one["TOTAL"] == 1210.5
    assert "“Data” is read" in one.infos
    two = workbook(tmp_path / f"two{suffix}", Old=CLEAN.replace("7", "8"), New=CLEAN)
    with pytest.raises(QgsProcessingException, match=r"several tables.*“Old”, “New”"):
        count(two)
    assert count(f"{two}|layername=New") == COUNTS


def test_tables_and_layers_are_read_inside_archives(tmp_path):
    (tmp_path / "table.csv.gz").write_bytes(gzip.compress(EUROPEAN.encode()))
    assert count(tmp_path / "table.csv.gz") == COUNTS
    assert count(archive(tmp_path / "one.zip", {"table.csv": EUROPEAN})) == COUNTS
    with_notes = {
        "a/notes.csv": "name,meaning\nn,jobs",
        "a/table.csv": CLEAN,
        "__MACOSX/a/._table.csv": "",
        "read.me": "",
    }
    assert count(archive(tmp_path / "notes.zip", with_notes)) == COUNTS
    twins = archive(tmp_path / "twins.zip", {"2018.csv": CLEAN.replace("7", "8"), "2019.csv": CLEAN})
    with pytest.raises(QgsProcessingException, match=r"several tables.*2018.csv.*2019.csv"):
        count(twins)
    assert count(f"/vsizip/{twins}/2019.csv") == COUNTS

    saved(grid_layer(2, 1), tmp_path / "grid.shp")
    parts = {f"maps/{path.name}": path.read_bytes() for path in tmp_path.glob("grid.*")}
    regions = archive(tmp_path / "maps.zip", {**parts, "maps/readme.txt": "The id is a code"})
    for address in (regions, f"/vsizip/{regions}"):
        assert counting(tmp_path / "one.zip", REGIONS=address, REGION_FIELD="code", WEIGHT_FIELD="n")["TOTAL"] == 1210.5


def test_polygons_in_a_utf16_table(tmp_path):
    (tmp_path / "regions.csv").write_text(f"WKT;n\n{square(0, 0)};1\n{square(10, 0)};3\n", encoding="utf-16")
    assert (
        run("concentrationindices", REGIONS=tmp_path / "regions.csv", COUNT_FIELDS="n").table().herfindahl[0] == 0.625
    )


@pytest.mark.parametrize(
    "header", ["lon;lat", "Longitude;LATITUDE", "geo_lng;geo_lat", "Längengrad;Breitengrad", "X;Y"]
)
def test_columns_of_longitude_and_latitude_are_points(tmp_path, header):
    (tmp_path / "points.csv").write_text(f"id;{header}\n1;9,050;45,200\n2;9,200;45,200\n3;9,210;45,190\n4;;\n")
    result = run("countbyregion", REGIONS=grid_layer(2, 1), INPUT=tmp_path / "points.csv")
    assert result.table()["count"].tolist() == [1, 2]
    assert "WGS 84" in result.infos + result.warnings
    assert "1 feature with no point geometry" in result.warnings


def test_columns_of_x_and_y_take_the_crs_beside_them(tmp_path):
    (tmp_path / "points.csv").write_text("x,y\n1007440,5653070\n1024140,5653070\n")
    (tmp_path / "points.prj").write_text(QgsCoordinateReferenceSystem("EPSG:3857").toWkt())
    assert run("countbyregion", REGIONS=grid_layer(2, 1), INPUT=tmp_path / "points.csv").table()["count"].tolist() == [
        1,
        1,
    ]


def test_the_ministrys_table_as_published_and_the_chain_on_italy(data):
    italy, published = f"{data}/italy.gpkg|layername=", data / "italy_ministry_2019.csv"
    fields = {
        "REGION_FIELD": "Codice Istat Comune",
        "SECTOR_FIELD": "Sigla Provincia",
        "WEIGHT_FIELD": "Numero contribuenti",
    }
    counts = run(
        "countbyregion", REGIONS=italy + "municipalities", ID_FIELD="istat", INPUT=published, SECTORS="NA", **fields
    )
    with published.open(encoding="latin-1") as file:
        assert counts["TOTAL"] == sum(int(row[7]) for row in csv.reader(file, delimiter=";") if row[4] == "NA")
    found = run(
        "clusterscheme",
        REGIONS=counts.layer(),
        ID_FIELD="istat",
        COUNT_FIELDS="NA",
        ROADS=italy + "roads",
        SIMULATIONS=0,
        MEMBERS=MEMORY,
    )
    assert "21 separate parts" in found.warnings
    assert "063049" in set(found.table("MEMBERS").region_id)
