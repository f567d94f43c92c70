"""Tables as people save them, and the parsers behind them."""

import csv
import math
import resource
import signal
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsProcessingException

from agglomeration.algorithms import InputError
from agglomeration.processing_provider.layers.codes import code, defused, match
from agglomeration.processing_provider.layers.numbers import NotANumber, parse_numbers
from command_line import qgis_process
from support.running import MEMORY, grid_layer, memory_layer, point_layer, run, saved, square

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


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1), st.sampled_from([".,", ",.", ", ", ".'", ",\u202f", ".", ","])
)
def test_numbers_survive_any_convention(cents, marks):
    texts = [f"{value / 100:_.2f}".replace(".", marks[0]).replace("_", marks[1:]) for value in cents]
    parsed = parse_numbers(texts)
    assert [parsed[text] for text in texts] == [value / 100 for value in cents]


@given(st.lists(st.text("0123456789.,-+e '%xD*", max_size=7) | st.text(max_size=4), max_size=4))
def test_any_text_is_a_number_a_mark_or_a_named_error(texts):
    try:
        parsed = parse_numbers(texts)
    except NotANumber as error:
        assert set() < set(error.texts) <= set(texts)
        return
    for text, value in parsed.items():
        assert math.isnan(value) != any(character.isdigit() for character in text) or text.strip().startswith("#")


@given(st.text(), st.sets(st.integers(0, 10**9), min_size=1), st.sampled_from([int, float, str, "{}.0".format]))
def test_codes_survive_spreadsheets(text, numbers, stored):
    assert code(text) is None or text.strip().startswith("'") or code(defused(code(text))) == code(text)
    assert match([code(stored(number)) for number in numbers], [f"{number:010d}" for number in numbers]).tolist() == [
        *range(len(numbers))
    ]


def test_codes_that_differ_stay_apart():
    assert match(["na", "NA", "01", "1", "1e3"], ["NA", "na", "1", "01", "1000"]).tolist() == [1, 0, 3, 2, -1]
    with pytest.raises(InputError, match="could be any of"):
        match(["1"], ["01", "001"])


def test_a_failed_geocode_and_a_bow_tie_are_counted():
    points = point_layer([(2, 5), (8, 5), (8, 6), (-500, -5000)])
    bow_tie = "Polygon((500000 5000000, 510000 5010000, 510000 5000000, 500000 5010000, 500000 5000000))"
    result = run(
        "countbyregion", REGIONS=memory_layer("Polygon", {"id": ["a", "b"]}, [bow_tie, square(20, 0)]), INPUT=points
    )
    assert result.table()["count"].tolist() == [3, 0]
    assert "1 feature at (0, 0)" in result.warnings
    assert "1 feature with an invalid polygon (feature id 1): repaired" in result.warnings


def limited(kind, limit, algorithm, **parameters):
    def impose():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(kind, (limit, limit))

    runner = qgis_process()
    command = [runner.program, *runner.arguments(algorithm, parameters)]
    return subprocess.run(
        command, env=runner.environment, preexec_fn=impose, restore_signals=False, capture_output=True, text=True
    )


@pytest.mark.parametrize("name", ["points.gpkg", "points.csv", "points.shp"])
def test_a_full_disk_is_an_error_and_leaves_no_short_file(tmp_path, name):
    rows = saved(memory_layer("None", {"code": ["000"], "n": [60_000], "note": ["x" * 40]}), tmp_path / "rows.csv")
    given = {
        "REGIONS": saved(grid_layer(1, 1), tmp_path / "r.gpkg"),
        "ID_FIELD": "id",
        "INPUT": rows,
        "REGION_FIELD": "code",
    }
    done = limited(
        resource.RLIMIT_FSIZE, 2_000_000, "scatterestablishments", **given, COUNT_FIELD="n", OUTPUT=tmp_path / name
    )
    assert done.returncode
    assert "could not be written" in done.stdout + done.stderr
    assert not list(tmp_path.glob("points*"))


def test_under_a_memory_cap_a_large_grid_is_refused_with_a_remedy(tmp_path):
    points = saved(point_layer(np.random.default_rng(0).uniform(0, 100, (50, 2)).tolist()), tmp_path / "points.gpkg")
    done = limited(
        resource.RLIMIT_AS, 6 * 10**9, "urbanizationindex", INPUT=points, BANDWIDTH=0.06, OUTPUT=tmp_path / "u.csv"
    )
    assert "would need about" in done.stdout + done.stderr
    assert "would fit" in done.stdout + done.stderr
