"""What must be true before a new file replaces an old one: the new one is whole, and the old one is free."""

from __future__ import annotations

import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.PyQt.QtCore import QIODevice, QSaveFile

if TYPE_CHECKING:
    from osgeo import gdal

_EDGE = 4096
"""So many bytes are read at a file's start or end."""
SHAPE_HEADER = 100


def is_held(path: Path) -> bool:
    """Whether a file cannot be replaced because a program has it open, as on Windows. The file is not changed."""
    try:
        if path.is_file():
            os.replace(path, path)
    except PermissionError:
        return True
    return False


def replace_content(path: Path, content: bytes) -> None:
    """Write a small file whole, or raise an OSError and leave the old one as it is."""
    file = QSaveFile(str(path))
    if not (file.open(QIODevice.OpenModeFlag.WriteOnly) and file.write(content) == len(content) and file.commit()):
        raise OSError(f"{path.name}: {file.errorString()}")


def copy_raster(raster: gdal.Dataset, path: Path, driver: str, **settings: Any) -> None:
    """Write a raster and close its file. ``settings`` go to GDAL's ``CreateCopy``.

    Its last bytes are written as it closes. Left to Python, a failure there would be printed as a bare traceback.
    """
    from osgeo import gdal

    copy = gdal.GetDriverByName(driver).CreateCopy(str(path), raster, **settings)
    if copy is None:
        raise OSError(gdal.GetLastErrorMsg())
    if hasattr(copy, "Close"):  # From GDAL 3.8 on.
        copy.Close()
    del copy  # An exception from the callback keeps this frame alive, and would keep the file open.


def require_whole(path: Path) -> None:
    """Raise an OSError for a file that was cut short. On a full disk, QGIS and GDAL often report success."""
    is_whole = _CHECKS.get(path.suffix.lower())
    if is_whole is not None and path.is_file() and not is_whole(path):
        raise OSError(f"{path.name} was cut short")


def bytes_at(path: Path, start: int, size: int = _EDGE) -> bytes:
    with path.open("rb") as file:
        file.seek(start)
        return file.read(size)


def dbase_sizes(path: Path) -> tuple[int, ...]:
    """The number of records in a Shapefile's table, and the bytes of its header and of a record; 0 if it has none."""
    header = bytes_at(path, 4, 8)
    return struct.unpack("<IHH", header) if len(header) == 8 else (0, 0, 0)


def _end(path: Path) -> bytes:
    return bytes_at(path, max(path.stat().st_size - _EDGE, 0))


def _is_whole_pdf(path: Path) -> bool:
    """A PDF ends with the position of its index, which is wrong if any bytes before it were lost."""
    index = re.search(rb"startxref\s+(\d+)\s+%%EOF\s*$", _end(path))
    return index is not None and re.match(rb"\s*(xref|\d+ \d+ obj)", bytes_at(path, int(index[1]))) is not None


def _is_whole_png(path: Path) -> bool:
    return b"IEND" in _sound_chunks(path.read_bytes())


def _sound_chunks(png: bytes) -> Iterator[bytes]:
    """The names of a picture's chunks, up to the first whose checksum is wrong."""
    start = 8
    while start + 12 <= len(png):
        end = start + 8 + int.from_bytes(png[start : start + 4], "big")
        if zlib.crc32(png[start + 4 : end]).to_bytes(4, "big") != png[end : end + 4]:
            return
        yield png[start + 4 : start + 8]
        start = end + 4


def _is_whole_xml(path: Path) -> bool:
    """Its first element is closed at its end."""
    root = re.search(rb"<([\w:.-]+)", bytes_at(path, 0))
    return root is not None and _end(path).rstrip().endswith(b"</" + root[1] + b">")


def _is_whole_zip(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError):
        return False


def _has_stated_size(path: Path) -> bool:
    """A Shapefile's shapes and its index give their sizes in their headers."""
    return path.stat().st_size >= max(2 * int.from_bytes(bytes_at(path, 24, 4), "big"), SHAPE_HEADER)


def _has_all_records(path: Path) -> bool:
    """A Shapefile's table has a sound header, and a record for each shape."""
    (records, header_size, record_size), index = dbase_sizes(path), path.with_suffix(".shx")
    shapes = (index.stat().st_size - SHAPE_HEADER) // 8 if index.exists() else 0
    return record_size > 0 and path.stat().st_size >= header_size + max(records, shapes) * record_size


def _has_no_journal(path: Path) -> bool:
    """SQLite removes these as it closes a database, unless it could not write their content into the file."""
    return not any(Path(f"{path}{ending}").exists() for ending in ("-wal", "-journal"))


def _has_whole_lines(path: Path) -> bool:
    return _end(path).rstrip(b"\0").endswith(b"\n") or not path.stat().st_size


def _has_closed_brackets(path: Path) -> bool:
    wkt = path.read_bytes()
    return bool(wkt) and wkt.count(b"[") == wkt.count(b"]")


_CHECKS: dict[str, Callable[[Path], bool]] = {
    ".pdf": _is_whole_pdf,
    ".png": _is_whole_png,
    ".dbf": _has_all_records,
    ".geojson": lambda path: re.search(rb"\n}\s*$", _end(path)) is not None,
    ".prj": _has_closed_brackets,
    ".cpg": lambda path: path.stat().st_size > 0,
    **dict.fromkeys((".qml", ".qmd", ".xml", ".gml", ".xsd", ".gfs", ".kml", ".gpx"), _is_whole_xml),
    **dict.fromkeys((".xlsx", ".ods", ".zip", ".kmz"), _is_whole_zip),
    **dict.fromkeys((".shp", ".shx"), _has_stated_size),
    **dict.fromkeys((".gpkg", ".sqlite"), _has_no_journal),
    **dict.fromkeys((".csv", ".geojsonl", ".geojsons", ".mif", ".mid", ".asc", ".hdr"), _has_whole_lines),
}
