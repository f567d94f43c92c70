"""Destinations as the dialog spells them, and what a folder holds."""

import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

from osgeo import ogr
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProperty, QgsRemappingSinkDefinition

from support.running import grid_layer, run, saved


def in_package(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def appended(destination, **expressions):
    """“Append to layer”, with an expression for some of the layer's fields."""
    mapping, definition = QgsRemappingSinkDefinition(), QgsProcessingOutputLayerDefinition(str(destination))
    mapping.setFieldMap({field: QgsProperty.fromExpression(text) for field, text in expressions.items()})
    definition.setRemappingDefinition(mapping)
    return definition


def vrt(path, source, name):
    layer = f'<SrcDataSource relativeToVRT="1">{source}</SrcDataSource><SrcLayer>{name}</SrcLayer>'
    path.write_text(f'<OGRVRTDataSource><OGRVRTLayer name="{name}">{layer}</OGRVRTLayer></OGRVRTDataSource>')
    return path


def quotients(output, log=None, regions=None):
    """Three regions, whose ``lq_a`` is 0.5, 1 and 1.5."""
    regions = regions or grid_layer(3, 1, a=[1, 2, 3], b=[3, 2, 1])
    return run("locationquotient", log, REGIONS=regions, COUNT_FIELDS="a;b", OUTPUT=output)


def clusters(log=None, **outputs):
    """Writes OUTPUT, CONTAINMENT, MEMBERS, SUMMARY and REPORT, in that order."""
    regions = grid_layer(4, 4, n=[90, *[1] * 15])
    return run("clusterscheme", log, REGIONS=regions, ID_FIELD="id", COUNT_FIELDS="n", SIMULATIONS=0, **outputs)


def content(folder):
    """Each file's bytes, or for a database its rows. Hidden folders count too."""
    return {
        str(path.relative_to(folder)): _dump(path) if path.suffix in (".gpkg", ".sqlite") else path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    } | {str(path.relative_to(folder)): None for path in folder.rglob("*") if path.is_dir()}


def _dump(path):
    with closing(sqlite3.connect(path)) as database:
        tables = database.execute("SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE TABLE%'").fetchall()
        return {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for (name,) in tables}


def every_type(folder):
    """Two regions, and the first one's values in a field of each type. The second has NULL in all of them."""
    fields = {
        "object": (ogr.OFTString, ogr.OFSTJSON, '{"year": 2019, "by": ["é", null]}'),
        "texts": (ogr.OFTStringList, ogr.OFSTNone, ["a", "é,b"]),
        "numbers": (ogr.OFTIntegerList, ogr.OFSTNone, [1, 2]),
        "bytes": (ogr.OFTBinary, ogr.OFSTNone, "00FF61"),
        "day": (ogr.OFTDate, ogr.OFSTNone, "2019-03-04"),
        "hour": (ogr.OFTTime, ogr.OFSTNone, "05:06:07"),
        "moment": (ogr.OFTDateTime, ogr.OFSTNone, "2019-03-04 05:06:07"),
        "flag": (ogr.OFTInteger, ogr.OFSTBoolean, True),
    }
    path = saved(grid_layer(2, 1, a=[1, 3], b=[3, 1]), folder / "types.sqlite")
    file = ogr.Open(path, update=1)
    for name, (kind, subtype, _) in fields.items():
        field = ogr.FieldDefn(name, kind)
        field.SetSubType(subtype)
        file[0].CreateField(field)
    row, values = file[0].GetNextFeature(), {name: value for name, (*_, value) in fields.items()}
    for name, value in values.items():
        (row.SetFieldBinaryFromHexString if name == "bytes" else row.__setitem__)(name, value)
    file[0].SetFeature(row)
    return path, {**values, "object": json.loads(values["object"])}


def open_files(folder):
    links = (Path(os.path.realpath(link)) for link in Path("/proc/self/fd").glob("*"))
    return [path for path in links if folder in path.parents]
