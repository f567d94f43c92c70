"""Looking through a download before QGIS opens it, for damage and for more content than the memory can hold.

GDAL reads half an archive as half a table without complaint, and unpacks any amount.
"""

from __future__ import annotations

import gzip
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO

from ...algorithms import InputError, memory
from .declarations import Declaration, Layer, MapLayer
from .inputs import Inputs
from .log import Log
from .staging.input_places import places_behind
from .storage import TEXT_TABLES, Place, location_of_layer, published_file

BYTES_PER_ROW = 320
"""The memory that a row of any table takes while it is read."""
_BYTES_PER_BYTE = 7
"""The memory that a text table or a worksheet takes while it is parsed, for each of its bytes."""
_BLOCK = 1 << 22
_LONGEST_LINE = 50 * _BLOCK
_UNFILLED = bytes(1024)
"""A download may reserve the whole file first, and leave zeros where it has not arrived."""
_WORKBOOKS = (".xlsx", ".ods")
_ZIPS = (".zip", ".shz", ".kmz", *_WORKBOOKS)
_DAMAGE = (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error)


def check_input_files(declarations: Sequence[Declaration], inputs: Inputs, log: Log) -> None:
    for item in declarations:
        if isinstance(item, (Layer, MapLayer)) and item.is_given(inputs):
            for path, is_read_whole in _files_of(item, inputs).items():
                _check_file(log, item.label, path, is_read_whole)


def _files_of(parameter: Layer | MapLayer, inputs: Inputs) -> dict[Path, bool]:
    """Each file, and whether it is read all at once.

    A path is not opened as a layer, since QGIS would read all of it just to count the rows.
    """
    if (path := published_file(inputs.plain(parameter.name))) is not None:
        return {path: True}
    layer = inputs.layer(parameter.name)
    if layer is None:
        return {}
    # A text table that is only joined, or has a provider of its own, is read by QGIS a row at a time.
    own = location_of_layer(layer) if layer.providerType() == "ogr" else None
    files = [place for place in places_behind(layer, inputs.context.project()) if isinstance(place, Place)]
    whole = {file.path for file in files if file == own or file.path.suffix.lower() not in TEXT_TABLES}
    return {path: path in whole for path in sorted(file.path for file in files) if path.is_file()}


def _check_file(log: Log, label: str, path: Path, is_read_whole: bool) -> None:
    """Refuse a damaged archive, and a table that cannot fit in memory. Only a small part is held at a time."""
    try:
        for name, blocks in _members(path):
            is_text = name.lower().endswith(TEXT_TABLES)
            is_parsed = (is_text and not path.with_suffix(".csvt").exists()) or path.suffix.lower() in _WORKBOOKS
            for block in _while_it_fits(label, path, blocks) if is_read_whole and is_parsed else blocks:
                log.check_cancelled()
                if is_text and _UNFILLED in block:
                    raise EOFError("a part of it was never filled")
    except _DAMAGE as error:
        raise InputError(
            f"{label}: {path.name} is damaged or incomplete ({error}), as after a download that was cut off. Download "
            "it again."
        ) from None
    except OSError as error:
        raise InputError(f"{label}: {path.name} cannot be read ({error}). Check that you may read it.") from None


def _members(path: Path) -> Iterator[tuple[str, Iterator[bytes]]]:
    """The name and the unpacked content of each file in an archive, or of a text table itself."""
    name = path.name.lower()
    if name.endswith(_ZIPS):
        with zipfile.ZipFile(path) as archive:
            yield from ((member.filename, _zipped(archive, member)) for member in archive.infolist())
    elif name.endswith((".gz", ".tgz")):
        with gzip.open(path) as unpacked:
            inner = Path(name).stem
            # The reader takes what has no suffix of its own for a text table.
            yield inner if "." in inner or name.endswith(".tgz") else f"{inner}.csv", _blocks(unpacked)
    elif name.endswith(TEXT_TABLES):
        with path.open("rb") as file:
            yield name, _blocks(file)


def _zipped(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    if member.flag_bits & 1:
        raise PermissionError(f"{member.filename} is locked with a password")
    if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Any other kind is left to GDAL.
        with archive.open(member) as file:
            yield from _blocks(file)


def _blocks(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    return iter(partial(file.read, _BLOCK), b"")


def _while_it_fits(label: str, path: Path, blocks: Iterator[bytes]) -> Iterator[bytes]:
    size = rows = line = 0
    available = memory.available()
    for block in blocks:
        breaks = block.count(b"\n") or block.count(b"\r")
        line = 0 if breaks else line + len(block)
        if line > _LONGEST_LINE and path.suffix.lower() not in _WORKBOOKS:
            raise InputError(
                f"{label}: {path.name} has a line of over {line / 1e6:,.0f} MB, so it is no table with a row on each "
                "line. Check that it is the right file."
            )
        if _BYTES_PER_BYTE * (size + len(block)) + BYTES_PER_ROW * (rows + breaks) > available:
            raise InputError(
                f"{label}: the table in {path.name} is too large for the {available / memory.GIGABYTE:,.1f} GB of "
                f"memory that is available. Its first {size / 1e6:,.0f} MB would fit"
                + (f", or {rows:,} rows" if rows > 100 else "")
                + ". Download only the years and regions that you need, or split the file."
            )
        size, rows = size + len(block), rows + breaks
        yield block
