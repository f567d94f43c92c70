"""Opening an input: as QGIS does where that is right, and else through a tidy copy of the table in it."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from .....algorithms import InputError
from .....algorithms.errors import examples
from .....ui.addresses import address_parts
from .....ui.crs import usable_crs
from ....framework.declarations import Layer
from ....framework.inputs import Inputs
from ....framework.log import Log
from ....framework.storage import TEXT_TABLES, published_file
from .containers import LAYERS, WORKBOOKS, content_of, members, sheet_rows, sheets, suffix_of
from .delimited import csv_rows, decoded
from .layout import names_found, rectangle

_NUMBERED_FIELD = re.compile(r"field_?\d+", re.IGNORECASE)


class Opened(NamedTuple):
    source: QgsProcessingFeatureSource
    crs: QgsCoordinateReferenceSystem
    stand_in: QgsVectorLayer | None = None
    """The layer that is read in place of the input, which has to outlive the source."""
    aliases: Mapping[str, str] = {}
    """Its field for each that QGIS shows under another name, such as field_2."""


class _Candidate(NamedTuple):
    name: str
    address: str
    rows: Callable[[Log], Iterator[list[str]]]
    layer: QgsVectorLayer | None = None
    """As OGR opens it; None for text."""


def open_input(inputs: Inputs, log: Log, parameter: Layer, required: Sequence[str], optional: Sequence[str]) -> Opened:
    """The names of the fields that are wanted tell the sheet, the encoding and the header."""
    label, layer, wanted = parameter.label, inputs.layer(parameter.name), [*required, *optional]
    if not isinstance(layer, QgsVectorLayer):
        layer = None  # GDAL takes a text file of numbers for a raster.
    candidates = _candidates(inputs, parameter, layer, wanted)
    if not candidates:
        source = parameter.source(inputs)
        return Opened(source, source.sourceCrs() if layer is None else usable_crs(layer))
    chosen = candidates[0] if len(candidates) == 1 else _choose(log, parameter, candidates, required, wanted)
    stand_in, aliases = chosen.layer, {}
    is_grid = suffix_of(chosen.address) in WORKBOOKS
    if stand_in is None or (is_grid and not _has_header(stand_in, required)):
        stand_in = _copy(label, rectangle(log, label, chosen.rows(log), wanted, is_grid=is_grid))
        stand_in.setCrs(usable_crs(layer) if layer is not None and layer.isSpatial() else _crs_beside(chosen.address))
        if layer is not None and len(candidates) == 1:
            aliases = _aliases(layer.fields().names(), stand_in.fields().names())
    if layer is not None and layer.subsetString() and not stand_in.setSubsetString(layer.subsetString()):
        raise InputError(f"{label}: the layer's filter does not fit the table's real fields. Remove the filter.")
    return Opened(QgsProcessingUtils.variantToSource(stand_in, inputs.context), stand_in.crs(), stand_in, aliases)


def _candidates(
    inputs: Inputs, parameter: Layer, layer: QgsVectorLayer | None, wanted: Sequence[str]
) -> list[_Candidate]:
    """The tables that the input could mean; none if QGIS's own reading stands."""
    label, encoding, part = parameter.label, "UTF-8", None
    if layer is None:
        if published_file(address := inputs.text(parameter.name)) is None:
            return []
    else:
        if not parameter.is_whole_file(inputs, ("CSV", "XLSX", "ODS", "XLS")):
            return []
        uri = address_parts("ogr", layer.source())
        address = f"{uri.get('vsiPrefix') or ''}{uri['path']}{uri.get('vsiSuffix') or ''}"
        is_typed = Path(uri["path"]).with_suffix(".csvt").exists() and _has_header(layer, wanted[:1])
        has_own_fields = layer.fields().count() > layer.dataProvider().fields().count()
        if is_typed or has_own_fields or uri.get("openOptions") or not Path(uri["path"]).is_file():
            return []
        encoding, part = layer.dataProvider().encoding(), uri.get("layerName") or None
        if layer.storageType() != "CSV" and (part or uri.get("layerId") not in (None, "")):
            return [_Candidate(layer.name(), address, lambda _: sheet_rows(layer), layer)]

    def text_rows(member: str, log: Log) -> Iterator[list[str]]:
        return csv_rows(label, decoded(log, label, content_of(label, member), encoding, wanted), wanted)

    def layer_rows(sheet: QgsVectorLayer, log: Log) -> Iterator[list[str]]:
        return sheet_rows(sheet)

    found, files = [], members(address)
    for member in (file for file in files if part is None or len(files) == 1 or PurePosixPath(file).stem == part):
        if suffix_of(member) in (*WORKBOOKS, *LAYERS):
            found += [_Candidate(name, member, partial(layer_rows, own), own) for name, own in sheets(member).items()]
        elif suffix_of(member) in TEXT_TABLES or len(files) == 1:
            found.append(_Candidate(PurePosixPath(member).name, member, partial(text_rows, member)))
    if not found:
        raise InputError(f"{label}: {PurePosixPath(address).name} holds no table that can be read. Unzip it.")
    return found


def _choose(
    log: Log, parameter: Layer, candidates: Sequence[_Candidate], required: Sequence[str], wanted: Sequence[str]
) -> _Candidate:
    """The only one that has the most of the fields."""
    if parameter.needs_geometry:
        candidates = [each for each in candidates if each.layer and each.layer.isSpatial()] or candidates
    hits = [names_found(parameter.label, each.rows(log.muted()), required or wanted) for each in candidates]
    best = [each for each, found in zip(candidates, hits) if found == max(hits)]
    is_workbook = suffix_of(best[0].address) in WORKBOOKS
    if len(best) > 1 and (max(hits) or not is_workbook):
        remedy = f"end the path with “|layername={best[0].name}”" if is_workbook else "unzip the archive"
        raise InputError(
            f"{parameter.label}: the file holds several tables that could be meant: "
            f"{examples((f'“{each.name}”' for each in best), 20)}. Add the right one to the project, or {remedy}."
        )
    log.tell(f"{parameter.label}: of the tables in the file, “{best[0].name}” is read.")
    return best[0]


def _has_header(layer: QgsVectorLayer, required: Sequence[str]) -> bool:
    names = required or layer.fields().names()[:2]
    return all(layer.fields().lookupField(name) >= 0 and not _NUMBERED_FIELD.fullmatch(name) for name in names)


def _copy(label: str, rows: Iterable[Sequence[str]]) -> QgsVectorLayer:
    path, rows = Path(QgsProcessingUtils.generateTempFilename("table.csv")), iter(rows)
    with path.open("w", encoding="utf-8", newline="") as file:
        header = next(rows)
        # Quoted, so that OGR takes no name for a number or a separator. It opens no file with a single column.
        csv.writer(file, quoting=csv.QUOTE_ALL).writerow([*header, ""] if len(header) == 1 else header)
        csv.writer(file).writerows(rows)
    copy = QgsVectorLayer(f"{path}|option:HEADERS=YES", label, "ogr")
    copy.setProviderEncoding("UTF-8")
    return copy


def _crs_beside(address: str) -> QgsCoordinateReferenceSystem:
    file = Path(address).with_suffix(".prj")
    return QgsCoordinateReferenceSystem.fromWkt(file.read_text(errors="replace") if file.is_file() else "")


def _aliases(shown: Sequence[str], real: Sequence[str]) -> dict[str, str]:
    """A dialog offers only the names that QGIS sees, so those stand for the columns in their places."""
    return {old: new for old, new in zip(shown, real) if len(shown) == len(real) or _NUMBERED_FIELD.fullmatch(old)}
