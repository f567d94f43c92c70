"""The records that scripts/record_release.py leaves in tests/releases, and their calls replayed on today's code."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from osgeo import gdal, ogr
from scipy.io import mmread

import headless
from support.rasters import read_raster
from support.running import run, table

FOLDER = headless.ROOT / "tests" / "releases"
FILES = "files/"
"""How a call's value starts if it is one of the record's files."""
_KINDS = {ogr.OFTInteger: "whole", ogr.OFTInteger64: "whole", ogr.OFTReal: "real", ogr.OFTString: "text"}
_MOST_NUMBERS = 100


class Record:
    def __init__(self, folder):
        self.folder, self.version = folder, folder.name

    def __getitem__(self, part):
        return json.loads((self.folder / f"{part}.json").read_text(encoding="utf-8"))

    def copy_to(self, folder):
        """A copy to work on, since merely opening a GeoPackage can change it."""
        return Record(shutil.copytree(self.folder, folder / self.version))

    def replay(self, call, folder):
        """Run a call as the release's user wrote it, with its outputs in a folder."""
        inputs = {
            name: str(self.folder / value) if str(value).startswith(FILES) else value
            for name, value in call["inputs"].items()
        }
        outputs = {name: folder / file for name, file in call["outputs"].items()}
        return run(call["algorithm"], **inputs, **outputs).results


RECORDS = sorted(
    (Record(path.parent) for path in FOLDER.glob("*/interface.json")),
    key=lambda record: [int(number) for number in re.findall(r"\d+", record.version)],
)


def entries(part):
    """The version and the name of each of the records' "calls" or "uses"."""
    return [(record.version, name) for record in RECORDS for name in record[part]]


def fail_on(breaks):
    """Fail with each break on a line of its own, and nothing else."""
    if breaks:
        pytest.fail("\n".join(breaks), pytrace=False)


def structure(results):
    """The fields, bands or files in each of a run's results."""
    return {name: _structure(value) for name, value in results.items()}


def _structure(value):
    if not isinstance(value, str):
        return "number"
    path = Path(value)
    if path.is_dir():
        return {file.name: "file" for file in path.iterdir()}
    if path.suffix == ".tif":
        raster = gdal.Open(value)
        return {"bands": [raster.GetRasterBand(band + 1).GetDescription() for band in range(raster.RasterCount)]}
    if path.suffix == ".gpkg":
        package = ogr.Open(value)
        return {layer.GetName(): _layer(layer) for layer in package if layer.GetName() != "layer_styles"}
    return "text"


def _layer(layer):
    fields = {field.name: _KINDS[field.type] for field in layer.schema}
    return {"geometry": ogr.GeometryTypeToName(layer.GetGeomType()), "fields": fields}


def numbers(results, wanted):
    """The values that ``wanted`` names: a number, a raster's sum and some of its cells, or "OUTPUT.field"."""
    found = {}
    for key in wanted:
        name, _, field = key.partition(".")
        if field:
            found[key] = table(results[name])[field].tolist()
        elif isinstance(results[name], str):
            cells = read_raster(results[name]).ravel()
            found[key] = [float(np.nansum(cells)), *cells[:: len(cells) // _MOST_NUMBERS + 1].tolist()]
        else:
            found[key] = [results[name]]
    return {key: [None if value != value else value for value in values] for key, values in found.items()}


def differences(released, current):
    """For each result that moved by more than another machine's rounding would, its first value that did."""
    found = []
    for key, old in released.items():
        new, slack = current[key], 1e-7 * max((abs(value) for value in old if isinstance(value, float)), default=0)
        if len(new) != len(old):
            found.append(f"{key} had {len(old)} values, and has {len(new)}")
        elif moved := [(was, now) for was, now in zip(old, new) if now != pytest.approx(was, rel=0, abs=slack)]:
            found.append(f"{key} was {moved[0][0]!r}, and is {moved[0][1]!r} ({len(moved)} of {len(old)} differ)")
    return found


def differences_in_use(record, name, folder):
    use = record["uses"][name]
    return differences(use["numbers"], numbers(record.replay(use, folder), use["numbers"]))


def differences_in_derivatives(record, matrices):
    """Read a folder of matrices as the manual says, and apply it to the released values."""
    released = record["uses"]["matrices"]["numbers"]
    ids = pd.read_csv(matrices / "ids.csv", dtype=str).id
    values = pd.Series(released.pop("OUTPUT.start"), released["OUTPUT.id"])[ids].to_numpy()
    found = {
        f"OUTPUT.d{axes}": (mmread(str(matrices / f"M{axes}.mtx")) @ values).tolist()
        for axes in ("x", "y", "xx", "yy", "xy")
    }
    return differences(released, {"OUTPUT.id": ids.tolist(), **found})
