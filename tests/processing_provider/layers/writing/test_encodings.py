"""Names in any script survive on a system whose code page lacks them."""

import codecs
import sys

import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import QtCore

from support.destinations import appended, content, quotients
from support.running import grid_layer, run, table

NAMES = ["Łódź", "東京", "Évry"]


@pytest.fixture(autouse=True)
def western_code_page(qgis_app):
    if not hasattr(QtCore, "QTextCodec"):
        pytest.skip("Qt 6 has no code page to set")
    QtCore.QTextCodec.setCodecForLocale(QtCore.QTextCodec.codecForName(b"windows-1252"))
    yield
    QtCore.QTextCodec.setCodecForLocale(None)


def named(names=NAMES):
    return grid_layer(3, 1, a=[1, 2, 3], b=[3, 2, 1], name=names)


def encoded(path, encoding):
    destination = QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
    destination.createOptions = {"fileEncoding": encoding}
    return destination


@pytest.mark.parametrize("suffix", ["csv", "shp", "tab", "sqlite"])
@pytest.mark.parametrize("encoding", ["", "System", "windows-1252"])
def test_the_layer_that_opens_has_every_letter(tmp_path, suffix, encoding):
    context = QgsProcessingContext()
    context.setDefaultEncoding(encoding)
    output = encoded(tmp_path / f"out.{suffix}", encoding)
    result = run("locationquotient", None, context, REGIONS=named(), COUNT_FIELDS="a;b", OUTPUT=output)
    layer = QgsVectorLayer(result["OUTPUT"])
    details = context.layerToLoadOnCompletionDetails(result["OUTPUT"])
    details.postProcessor().postProcessLayer(layer, context, result.log)
    assert table(layer).name.tolist() == NAMES
    assert ("lacks the letters" in result.warnings) == (encoding == "windows-1252" and suffix != "sqlite")
    data = {"shp": "dbf", "tab": "dat"}.get(suffix, suffix)
    assert "東京".encode() in (tmp_path / f"out.{data}").read_bytes()


def test_a_chosen_encoding_that_has_the_letters_is_used(tmp_path):
    result = quotients(encoded(tmp_path / "out.csv", "windows-1250"), regions=named(["Łódź", "Brno", "Győr"]))
    assert ("Łódź".encode("cp1250") in (tmp_path / "out.csv").read_bytes(), result.warnings) == (True, "")


@pytest.mark.parametrize(
    ("platform", "names", "has_mark"), [("win32", NAMES, True), ("win32", list("abc"), False), ("linux", NAMES, False)]
)
def test_on_windows_a_csv_file_tells_excel_its_encoding(tmp_path, monkeypatch, platform, names, has_mark):
    quotients(tmp_path / "out.csv")  # Everything is imported before the platform changes.
    monkeypatch.setattr("agglomeration.algorithms.memory.available", lambda: 8e9)
    monkeypatch.setattr(sys, "platform", platform)
    quotients(tmp_path / "out.csv", regions=named(names))
    assert (tmp_path / "out.csv").read_bytes().startswith(codecs.BOM_UTF8) == has_mark


@pytest.mark.parametrize("first", [NAMES, list("abc")])
def test_rows_are_appended_to_a_csv_file_in_utf8(tmp_path, first):
    quotients(tmp_path / "out.csv", regions=named(first))
    quotients(appended(tmp_path / "out.csv"), regions=named())
    assert (tmp_path / "out.csv").read_text(encoding="utf-8").count("東京") == first.count("東京") + 1


@pytest.mark.parametrize("suffix", ["csv", "shp"])
def test_rows_are_not_appended_to_a_file_that_would_lose_their_letters(tmp_path, suffix):
    quotients(encoded(tmp_path / f"out.{suffix}", "windows-1252"), regions=named(["Évry", "Köln", "Gent"]))
    before = content(tmp_path)
    with pytest.raises(QgsProcessingException, match="UTF-8"):
        quotients(appended(tmp_path / f"out.{suffix}"), regions=named())
    assert content(tmp_path) == before
