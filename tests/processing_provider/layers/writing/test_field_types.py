import json
from pathlib import Path

import numpy as np
import pytest
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QTime

from agglomeration.processing_provider.framework.algorithm import Algorithm, Group
from agglomeration.processing_provider.framework.declarations import Sink
from agglomeration.processing_provider.layers.writing.columns import stacked
from agglomeration.processing_provider.layers.writing.table_writer import write_table
from support.destinations import appended, every_type, quotients
from support.running import MEMORY, grid_layer, run, saved, table

FORMATS = ["memory", "gpkg", "shp", "csv", "geojson", "xlsx", "sqlite"]


def written(output, results):
    class Writer(Algorithm):
        ID, TITLE, GROUP, PARAMETERS = "writer", "Writer", Group.DATA, (Sink("OUTPUT", "Table", ""),)

        def execute(self, inputs, outputs, log):
            write_table(outputs, self.PARAMETERS[0], results)

    return run(Writer().create(), OUTPUT=output)


def rows_of(layer, *names):
    return [[row[name] if repr(row[name]) != "NULL" else None for name in names] for row in layer.getFeatures()]


@pytest.mark.parametrize("suffix", ["memory", "gpkg", "shp", "geojson"])
def test_whole_numbers_stay_whole_beside_nulls(tmp_path, suffix):
    masked = np.ma.array([2**40, 5, 0], mask=[False, True, False])
    results = {
        "masked": masked,
        "stacked": stacked({"a": {"n": masked[:2]}, "b": {"n": np.array([0])}})["n"],
        "objects": np.array([np.int64(2**40), None, 0], dtype=object),
        "listed": [2**40, None, 0],
        "real": [0.5, None, 0],
    }
    layer = written(MEMORY if suffix == "memory" else tmp_path / f"out.{suffix}", results).layer()
    assert repr(rows_of(layer, *results)) == repr([[*[2**40] * 4, 0.5], [None] * 5, [0, 0, 0, 0, 0.0]])


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
@pytest.mark.parametrize("names", [["311", "332"], ["code", "2019"], ["1.5", "1e3"], ["311"]])
def test_fields_may_be_named_by_numbers(tmp_path, suffix, names):
    rows = written(tmp_path / f"out.{suffix}", {name: [10, 20] for name in names}).table()
    assert rows[names].astype(int).to_dict("list") == {name: [10, 20] for name in names}


def test_a_spreadsheet_may_hold_only_text(tmp_path):
    path = written(tmp_path / "out.xlsx", {"a": ["x", "y"], "b": ["z", "w"]})["OUTPUT"]
    assert table(path).to_numpy().tolist()[-2:] == [["x", "z"], ["y", "w"]]


def plain(value):
    """The same for a value and for its text."""
    if isinstance(value, (QDate, QTime, QDateTime)):
        return value.toString({QDate: "yyyy-MM-dd", QTime: "HH:mm:ss", QDateTime: "yyyy-MM-dd HH:mm:ss"}[type(value)])
    if isinstance(value, QByteArray):
        return bytes(value).hex().upper()
    if isinstance(value, str) and value.startswith(("{", "[")):
        return json.loads(value)
    return value.replace("/", "-").replace("T", " ").removesuffix(".000") if isinstance(value, str) else value


@pytest.mark.parametrize("suffix", FORMATS)
def test_fields_of_every_type_are_copied(tmp_path, suffix):
    regions, expected = every_type(tmp_path)
    result = quotients(MEMORY if suffix == "memory" else tmp_path / f"out.{suffix}", regions=regions)
    if suffix in ("gpkg", "shp"):
        quotients(appended(result["OUTPUT"]), regions=regions)
    rows = rows_of(result.layer(), *expected)
    for full, empty in zip(rows[::2], rows[1::2]):
        found = dict(zip(expected, map(plain, full)))
        assert {**found, "flag": bool(int(found["flag"]))} == expected
        assert not any(empty)
    assert len(rows) == (4 if suffix in ("gpkg", "shp") else 2)


@pytest.mark.parametrize("suffix", FORMATS)
def test_json_objects_are_copied_as_text(tmp_path, suffix):
    regions = tmp_path / "regions.geojson"
    collection = json.loads(Path(saved(grid_layer(2, 1, a=[1, 3], b=[3, 1]), regions)).read_text())
    values = [{"year": 2019, "by": ["é", None]}, {"within": {"x": 1.5}}]
    for feature, value in zip(collection["features"], values):
        feature["properties"]["source"] = value
    regions.write_text(json.dumps(collection))
    rows = quotients(MEMORY if suffix == "memory" else tmp_path / f"out.{suffix}", regions=regions).table()
    assert list(map(plain, rows.source)) == values
    assert rows.lq_a.astype(float).tolist() == [0.5, 1.5]
