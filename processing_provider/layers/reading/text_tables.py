"""Tables as people save them: other separators and encodings, a title above the header, empty rows.

QGIS opens such a file with wrong fields or none. It is read here instead, and handed on as a tidy copy.
"""

from __future__ import annotations

import codecs
import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QVariant

from ....algorithms import InputError
from ...framework.declarations import Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ...framework.storage import text_table
from ..codes import code
from .stream import is_whole_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ",;\t|"
_HEAD_ROWS = 50


def tidied(inputs: Inputs, log: Log, parameter: Layer, wanted: Sequence[str]) -> QgsVectorLayer | None:
    """A tidy copy of a CSV file or spreadsheet; None if the input is neither, or QGIS already reads it right."""
    layer = inputs.layer(parameter.name)
    if layer is None and (path := text_table(inputs.values[parameter.name])):
        return _copy(
            log,
            parameter.label,
            _csv_rows(parameter.label, _decoded(log, parameter.label, path.read_bytes(), "UTF-8")),
            wanted,
        )
    if layer is None or layer.isSpatial() or not is_whole_file(inputs, parameter, ("CSV", "XLSX", "ODS")):
        return None
    has_wanted = all(layer.fields().lookupField(name) >= 0 for name in wanted[:1])
    if layer.storageType() == "CSV":
        path = Path(QgsProviderRegistry.instance().decodeUri("ogr", layer.source())["path"])
        has_own_fields = layer.fields().count() > layer.dataProvider().fields().count()
        if has_own_fields or not path.is_file() or (has_wanted and path.with_suffix(".csvt").exists()):
            return None
        rows = _csv_rows(
            parameter.label, _decoded(log, parameter.label, path.read_bytes(), layer.dataProvider().encoding())
        )
    elif has_wanted:
        return None
    else:
        cells = (
            ["" if type(cell) is QVariant else code(cell) or "" for cell in row.attributes()]
            for row in layer.getFeatures()
        )
        rows = chain([layer.fields().names()], cells)

    tidy = _copy(log, parameter.label, rows, wanted)
    if layer.subsetString() and not tidy.setSubsetString(layer.subsetString()):
        raise InputError(
            f"{parameter.label}: the layer's filter does not fit the table's real fields. Remove the filter."
        )
    return tidy


def _copy(log: Log, label: str, rows: Iterable[Sequence[str]], wanted: Sequence[str]) -> QgsVectorLayer:
    path = Path(QgsProcessingUtils.generateTempFilename("table.csv"))
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(_rectangle(log, label, rows, wanted))
    copy = QgsVectorLayer(str(path), label, "ogr")
    copy.setProviderEncoding("UTF-8")
    return copy


def _decoded(log: Log, label: str, content: bytes, declared: str) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and 5 * content[:200].count(0) > len(content[:200]):
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise InputError(f"{label}: the file is damaged at byte {error.start:,}. Save it again as UTF-8.") from None
    try:
        return content.decode(declared)
    except (UnicodeDecodeError, LookupError):
        log.warn(
            f"{label}: the file is not all UTF-8, so the rest is read as Western European (Windows-1252). If accents "
            "come out wrong, set the encoding in the layer's properties."
        )
        # Byte by byte, so that one stray byte does not garble a file that is otherwise UTF-8.
        legacy = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}
        return content.decode(errors="surrogateescape").translate(legacy)


def _csv_rows(label: str, text: str) -> Iterator[list[str]]:
    def split(content: str, separator: str) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(content, newline=None), delimiter=separator, skipinitialspace=True)

    def evidence(separator: str) -> tuple[int, int]:
        """How many of the first rows have the commonest width above 1."""
        widths = Counter(len(row) for row in islice(split(text[:100_000], separator), _HEAD_ROWS) if len(row) > 1)
        return max((rows, width) for width, rows in widths.items()) if widths else (0, 0)

    try:
        declared = text[4] if text[:4].lower() == "sep=" and text[4:5] in tuple(_SEPARATORS) else None
        yield from islice(split(text, declared or max(_SEPARATORS, key=evidence)), int(declared is not None), None)
    except csv.Error as error:
        raise InputError(
            f"{label}: the file cannot be read as a table ({error}). Check it for an unclosed quote."
        ) from None


def _rectangle(log: Log, label: str, rows: Iterable[Sequence[str]], wanted: Sequence[str]) -> Iterator[list[str]]:
    """The header and the rows below it. The header is the first row that has the most of the wanted names."""
    filled = ((number, row) for number, row in enumerate(rows, 1) if "".join(row).strip())
    head = list(islice(filled, _HEAD_ROWS))
    if not head:
        raise InputError(f"{label}: the table is empty.")
    names = {name.strip().casefold() for name in wanted}

    def fit(position: int) -> tuple[int, bool]:
        cells = [cell.strip().casefold() for cell in head[position][1] if cell.strip()]
        return len(names.intersection(cells)), len(cells) > 1

    start = max(range(len(head)), key=fit)
    if start:
        log.tell(f"{label}: the header is in row {head[start][0]}, and the rows above it are taken for a title.")
    header = [" ".join(cell.split()) for cell in head[start][1]]
    while not header[-1]:
        header.pop()
    if repeated := [name for name, count in Counter(map(str.casefold, header)).items() if count > 1 and name in names]:
        raise InputError(f"{label}: the header has “{repeated[0]}” more than once. Rename one of those columns.")
    # OGR does not open a file with a single column.
    yield [*header, ""] if len(header) == 1 else header
    for number, row in chain(head[start + 1 :], filled):
        if not number % 20_000:
            log.check_cancelled()
        if len(row) > len(header) and "".join(row[len(header) :]).strip():
            raise InputError(
                f"{label}: row {number:,} has more cells than the header's {len(header)}. Put quotes around values "
                "that hold the separator, such as numbers with a comma."
            )
        yield list(row[: len(header)])
