import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import ogr
from qgis.core import QgsProcessingFeatureSourceDefinition

from agglomeration.algorithms import InputError
from agglomeration.processing_provider.layers.reading.features.stream import Geometry
from agglomeration.processing_provider.layers.reading.points import _coordinates
from support.running import grid_layer, read, run, saved

TYPES = {
    "boolean": (ogr.OFTInteger, ogr.OFSTBoolean, st.integers(0, 1)),
    "short": (ogr.OFTInteger, ogr.OFSTInt16, st.integers(-(2**15), 2**15 - 1)),
    "integer": (ogr.OFTInteger, ogr.OFSTNone, st.integers(-(2**31) + 1, 2**31 - 1)),
    "long": (ogr.OFTInteger64, ogr.OFSTNone, st.integers(-(2**63) + 1, 2**63 - 1)),
    "single": (ogr.OFTReal, ogr.OFSTFloat32, st.floats(width=32)),
    "double": (ogr.OFTReal, ogr.OFSTNone, st.floats()),
    "text": (ogr.OFTString, ogr.OFSTNone, st.text(st.characters(min_codepoint=1, blacklist_categories=["Cs"]))),
    "größe": (ogr.OFTString, ogr.OFSTNone, st.sampled_from(["", "1 200", "007", "D"])),
    "json": (ogr.OFTString, ogr.OFSTJSON, st.sampled_from(['"a"', "[1, 2]", '{"a": 1}'])),
    "date": (ogr.OFTDate, ogr.OFSTNone, st.dates().map(str)),
    "moment": (ogr.OFTDateTime, ogr.OFSTNone, st.dates().map("{}T12:00:00".format)),
    "binary": (ogr.OFTBinary, ogr.OFSTNone, st.binary().map(bytes.hex)),
}
PLACES = st.sampled_from(["POINT (1 2)", "POINT (-3.5 1e6)", "POINT EMPTY", None])
ROWS = st.fixed_dictionaries({"place": PLACES, **{name: st.none() | kind[2] for name, kind in TYPES.items()}})


def package(path, rows):
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = file.CreateLayer("rows", None, ogr.wkbPoint, ["SPATIAL_INDEX=NO"])
    for name, (kind, subtype, _) in TYPES.items():
        field = ogr.FieldDefn(name, kind)
        field.SetSubType(subtype)
        layer.CreateField(field)
    file.StartTransaction()
    for row in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        for name, value in row.items():
            if name == "place":
                feature.SetGeometry(value and ogr.CreateGeometryFromWkt(value))
            elif value is not None:
                (feature.SetFieldBinaryFromHexString if name == "binary" else feature.SetField)(name, value)
        layer.CreateFeature(feature)
    file.CommitTransaction()
    return str(path)


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        return str(error)


@settings(max_examples=20)
@given(st.lists(ROWS, min_size=1, max_size=20), st.sets(st.sampled_from(list(TYPES)), max_size=3))
def test_the_fast_reader_agrees_with_the_plain_one(tmp_path_factory, rows, together):
    path = package(tmp_path_factory.mktemp("random") / "rows.gpkg", rows)
    for names in (*([name] for name in TYPES), sorted(together)):
        # A limit on the number of features rules the fast reader out.
        sources = (path, QgsProcessingFeatureSourceDefinition(path, False, 1000))
        fast, plain = (read(source, names, geometry=Geometry.XY) for source in sources)
        assert plain.xy is None
        assert fast.xy is not None or {"boolean", "json", "date", "moment", "binary"} & {*names}
        assert fast.fids.tolist() == plain.fids.tolist()
        for name in names:
            np.testing.assert_equal(outcome(fast.codes, name), outcome(plain.codes, name))
            np.testing.assert_equal(outcome(fast.numbers, name), outcome(plain.numbers, name))
    if any(row["place"] not in (None, "POINT EMPTY") for row in rows):
        np.testing.assert_equal(_coordinates(fast)[1], _coordinates(plain)[1])


def test_booleans_are_counted_right(tmp_path):
    path = package(tmp_path / "rows.gpkg", [{"boolean": int(row % 10 < 3)} for row in range(200)])
    assert read(path, ["boolean"]).numbers("boolean").sum() == 60


@pytest.mark.parametrize("count", [125, 126, 300])
def test_any_number_of_a_geopackages_fields_is_read(count, tmp_path):
    counts = {f"s{number}": np.array([number + 1, 1, 0, 0]) for number in range(count)}
    regions = saved(grid_layer(2, 2, **counts), tmp_path / "wide.gpkg")
    rows = run("concentrationindices", REGIONS=regions, COUNT_FIELDS=list(counts)).table().set_index("sector")
    expected = [(own**2).sum() / own.sum() ** 2 for own in counts.values()]
    assert rows.herfindahl[list(counts)].tolist() == pytest.approx(expected)
