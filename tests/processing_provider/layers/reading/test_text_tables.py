"""Tables as people save them."""

import csv

import pytest
from qgis.core import QgsProcessingException

from support.running import MEMORY, grid_layer, memory_layer, run, saved

CLEAN = "code,kind,n\n000,café,1200.5\n001,café,3\n001,NA,7\n"
EUROPEAN = "code;kind;n\r\n000;café;1.200,5\r\n001;café;3\r\n001;NA;7\r\n"


def count(path):
    given = {
        "REGIONS": grid_layer(2, 1),
        "ID_FIELD": "id",
        "REGION_FIELD": "code",
        "SECTOR_FIELD": "kind",
        "WEIGHT_FIELD": "n",
    }
    return run("countbyregion", INPUT=path, **given).table().to_dict("list")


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
    ],
)
def test_a_saved_table_counts_as_the_clean_one(tmp_path, text, encoding):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    assert count(tmp_path / "table.csv") == {"id": ["000", "001"], "NA": [0, 7], "café": [1200.5, 3]}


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
    ],
)
def test_an_ambiguous_table_names_the_cause(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(QgsProcessingException, match=message):
        count(tmp_path / "table.csv")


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
