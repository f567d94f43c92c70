"""From the bytes of a delimited text file to its rows, in any encoding and with any separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from .....algorithms import InputError
from ....framework.log import Log

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "euc_jp", "gb18030", "cp950", "cp949", "iso8859_2", "koi8_r", "cp850", "cp852", "cp866", "mac_roman"),
)
_SEPARATORS = ",;\t|"
_HEAD = 100_000
# Eurostat's own format parts the years by tabs, and the dimensions before them by commas.
_EUROSTAT = re.compile(r"((?:\w+,)*\w+)\\\w+ ?\t")
_LONGEST_CELL = 2**31 - 1  # A polygon in WKT is one cell.


def decoded(log: Log, label: str, content: bytes, declared: str, wanted: Sequence[str]) -> str:
    """The text, going by a byte-order mark, else UTF-8, else the layer's encoding or one that has the wanted names."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and 5 * content[:200].count(0) > len(content[:200]):
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise InputError(f"{label}: the file is damaged at byte {error.start:,}. Save it again as UTF-8.") from None
    with suppress(UnicodeDecodeError, LookupError):
        return content.decode(declared)
    if page := _code_page(content, wanted):
        with suppress(UnicodeDecodeError):
            text = content.decode(page)
            log.tell(f"{label}: the file is read in the encoding {page}, in which it has the fields asked for.")
            return text
    log.warn(
        f"{label}: the file is not all UTF-8, so the rest is read as Western European (Windows-1252). If accents "
        "come out wrong, set the encoding in the layer's properties."
    )
    # Byte by byte, so that one stray byte does not garble a file that is otherwise UTF-8.
    legacy = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}
    return content.decode(errors="surrogateescape").translate(legacy)


def _code_page(content: bytes, wanted: Sequence[str]) -> str | None:
    telling = [name.casefold() for name in wanted if not name.isascii()]

    def hits(page: str) -> int:
        head = content[:_HEAD].decode(page, "replace").casefold()
        return sum(name in head for name in telling)

    best = max(("utf-8", *_CODE_PAGES), key=hits)
    return None if best == "utf-8" else best


def csv_rows(label: str, text: str, wanted: Sequence[str]) -> Iterator[list[str]]:
    def split(content: str, separator: str) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(content, newline=None), delimiter=separator, skipinitialspace=True)

    def evidence(separator: str) -> tuple[int, tuple[int, int]]:
        """How many wanted names one of the first rows has, and how many of them have the commonest width above 1."""
        head = list(islice(split(text[:_HEAD], separator), 100))
        names = max((len({cell.strip() for cell in row}.intersection(wanted)) for row in head), default=0)
        widths = Counter(len(row) for row in head if len(row) > 1)
        return names, max(((rows, width) for width, rows in widths.items()), default=(0, 0))

    csv.field_size_limit(_LONGEST_CELL)
    # OGR would end a row at the NUL of a fixed-width export, and lose a geometry to a no-break space.
    text = text.replace("\0", "").replace("\xa0", " ")
    try:
        if dimensions := _EUROSTAT.match(text):
            rows = split(dimensions[1] + text[dimensions.end() - 1 :], "\t")
            yield from ([*row[0].split(","), *row[1:]] if row else row for row in rows)
        elif text[:4].lower() == "sep=" and text[4:5] in tuple(_SEPARATORS):
            yield []
            yield from islice(split(text, text[4]), 1, None)
        else:
            yield from split(text, max(_SEPARATORS, key=evidence))
    except csv.Error as error:
        raise InputError(
            f"{label}: the file cannot be read as a table ({error}). Check it for an unclosed quote."
        ) from None
