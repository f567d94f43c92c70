"""Finding the table among a sheet's rows: below a title, under a header of one or more rows, and above its notes."""

from __future__ import annotations

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from .....algorithms import InputError
from .....algorithms.errors import counted, examples
from ....framework.log import Log
from ...codes import code
from ...numbers import is_mark, is_number

HEAD_ROWS = 100
"""A header is looked for in this many rows from the top, and notes in as many from the bottom."""
MOST_COLUMNS = 16_384
"""As many as a spreadsheet has."""
_YEAR = re.compile(r"(?:19|20)\d\d")


class Line(NamedTuple):
    number: int
    cells: Sequence[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell.strip()]

    @property
    def names(self) -> set[str]:
        return set(map(_key, self.filled))


def lines_of(label: str, rows: Iterable[Sequence[str]]) -> Iterator[Line]:
    """The rows that are not empty."""
    for number, row in enumerate(rows, 1):
        if len(row) > MOST_COLUMNS:
            raise InputError(
                f"{label}: row {number:,} has {len(row):,} cells, and a table may have at most {MOST_COLUMNS:,} "
                "columns. Check that it is the right file, and that each of its rows is on a line of its own."
            )
        if "".join(row).strip():
            yield Line(number, row)


def names_found(label: str, rows: Iterable[Sequence[str]], wanted: Sequence[str]) -> int:
    """How many of the wanted names are in the header."""
    head, names = list(islice(lines_of(label, rows), HEAD_ROWS)), set(map(_key, wanted))
    return len(names & set().union(*(line.names for line in head[_header_rows(head, names)]))) if head else 0


def rectangle(
    log: Log, label: str, rows: Iterable[Sequence[str]], wanted: Sequence[str], *, is_grid: bool = False
) -> Iterator[Sequence[str]]:
    """The field names, and then the data rows. In a spreadsheet's grid no cell can slip, and a column needs no name."""
    lines, names = lines_of(label, rows), set(map(_key, wanted))
    head = list(islice(lines, HEAD_ROWS))
    if not head:
        raise InputError(f"{label}: the table is empty.")
    span = _header_rows(head, names)
    if span.start:
        log.tell(f"{label}: the table starts in row {head[span.start].number}, and the rows above are its title.")
    if span.stop - span.start > 1:
        log.tell(f"{label}: the header spans rows {head[span.start].number} to {head[span.stop - 1].number}.")
    header = _header(label, head[span], names) or [""] * len(head[span.start].cells)
    while not is_grid and not header[-1] and any(header):
        header.pop()
    yield _unique(header)
    needed = max((column + 1 for column, name in enumerate(header) if _key(name) in names), default=1)
    data = _without_notes(log, label, chain(head[span.stop :], lines), head[span.stop :], len(header))
    yield from _checked(log, label, data, len(header), needed)


def _key(name: str) -> str:
    return (code(name) or "").casefold()


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_mark(cell)


def _header_rows(head: Sequence[Line], names: set[str]) -> slice:
    """The first row that has the most of the names, and the rows around it that continue it. Empty if there is none."""
    widths = Counter(len(line.filled) for line in head if len(line.filled) > 1)
    usual = widths.most_common(1)[0][0] if widths else 1

    def fit(at: int) -> tuple[int, bool]:
        return len(names & head[at].names), len(head[at].filled) >= max(usual - 1, min(usual, 2))

    def holds_data(line: Line) -> bool:
        return any(is_number(cell) and _key(cell) not in names and not _YEAR.fullmatch(cell) for cell in line.cells)

    def adds_names(line: Line) -> bool:
        missing = names.difference(*(other.names for other in head[start:stop]))
        return bool(line.names & missing) and not (line.cells[0].strip() and holds_data(line))

    def labels_numbers(line: Line) -> bool:
        """As a row of units does: it has no first cell, and only words that stand above numbers."""
        below = next((other.cells for other in head[stop:] if other.cells[0].strip()), [])
        pairs = [(cell, under) for cell, under in zip_longest(line.cells, below, fillvalue="") if cell.strip()]
        has_words = not holds_data(line) and not all(is_mark(cell) for cell in line.filled)
        return not line.cells[0].strip() and has_words and all(_is_value(under) for _, under in pairs)

    start = max(range(len(head)), key=fit)
    stop = start + 1
    above_codes = stop < len(head) and is_number(head[stop].cells[0]) and not is_number(head[start].cells[0])
    if not names & head[start].names and holds_data(head[start]) and not above_codes:
        return slice(start, start)
    while earlier := [at for at in range(max(start - 3, 0), start) if adds_names(head[at])]:
        start = earlier[-1]
    while stop < len(head) and (adds_names(head[stop]) or labels_numbers(head[stop])):
        stop += 1
    return slice(start, stop)


def _header(label: str, lines: Sequence[Line], names: set[str]) -> list[str]:
    """Each column's name: the one that is wanted among its header cells, or else those cells joined."""
    header, spanning = [], [""] * len(lines)
    for column in zip_longest(*(line.cells for line in lines), fillvalue=""):
        cells = [" ".join(cell.split()) for cell in column]
        # A merged cell is saved in its first column alone.
        lowest = max((at for at, cell in enumerate(cells) if cell), default=0)
        spanning = [cell or (spanning[at] if at < lowest else "") for at, cell in enumerate(cells)]
        joined = " ".join(dict.fromkeys(filter(None, spanning)))
        header.append(next((name for name in (joined, *spanning[::-1]) if _key(name) in names - {""}), joined))
    if repeated := [name for name, count in Counter(map(_key, header)).items() if count > 1 and name in names]:
        several = " The header spans several rows, so give a column's cells from top to bottom, with spaces between."
        raise InputError(
            f"{label}: the header has “{repeated[0]}” more than once."
            + (several if len(lines) > 1 else " Rename one of those columns.")
        )
    return header


def _unique(header: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for column, name in enumerate(header, 1):
        seen[name.casefold()] += 1
        repeat = seen[name.casefold()]
        names.append(f"field_{column}" if not name else name if repeat == 1 else f"{name}_{repeat}")
    return names


def _without_notes(log: Log, label: str, lines: Iterator[Line], first: Sequence[Line], width: int) -> Iterator[Line]:
    """Notes are the last rows, as far up as none looks like the first ones, and any row of words in one cell."""
    sample = [line for line in first if len(line.cells) >= width and len(line.filled) > 1]
    sample = sample[: len(sample) // 2 + 1]
    shapes = {_shape(line.cells[0]) for line in sample}
    has_numbers = any(is_number(cell) for line in sample for cell in line.cells[1:])
    most_words = max(map(_words, sample), default=0)
    notes: list[Line] = []

    def is_remark(line: Line) -> bool:
        is_alone = width > 1 and line.cells[0].strip() and not "".join(line.cells[1:]).strip()
        return bool(is_alone) and not is_number(line.cells[0]) and (has_numbers or _shape(line.cells[0]) not in shapes)

    def fits(line: Line) -> bool:
        return len(line.cells) >= width and not "".join(line.cells[width:]).strip()

    def is_data(line: Line) -> bool:
        if _shape(line.cells[0]) not in shapes:
            return fits(line) and (_holds_amounts(line) or not has_numbers) and ":" not in line.cells[0]
        if any(map(_is_value, line.cells)):
            return fits(line) or _words(line) <= most_words + 2
        return fits(line) and not has_numbers

    def continues_data(line: Line) -> bool:
        """Right below the data, a row is more likely a faulty one than a note."""
        is_alike = len(line.cells) == width or _shape(line.cells[0]) in shapes or _holds_amounts(line)
        return is_alike and not is_remark(line) and ":" not in line.cells[0]

    tail: deque[Line] = deque()
    for line in lines:
        tail.append(line)
        if len(tail) > HEAD_ROWS:
            line = tail.popleft()
            if is_remark(line):
                notes.append(line)
            else:
                yield line
    last = list(tail)
    end = max((at + 1 for at, line in enumerate(last) if is_data(line)), default=len(last))
    while end < len(last) and last[end].number == last[end - 1].number + 1 and continues_data(last[end]):
        end += 1
    yield from (line for line in last[:end] if not is_remark(line))
    if notes := [*notes, *filter(is_remark, last[:end]), *last[end:]]:
        shown = examples((f"row {line.number:,} “{', '.join(line.filled)[:40]}”" for line in notes), 3)
        log.tell(f"{label}: {counted(len(notes), 'row')} of notes skipped ({shown}).")


def _holds_amounts(line: Line) -> bool:
    return any(is_number(cell) and not _YEAR.fullmatch(cell.strip()) for cell in line.cells[1:])


def _words(line: Line) -> int:
    return len(" ".join(line.cells).split())


def _shape(cell: str) -> str:
    """What codes of one kind have in common: “DE11” and “FR1” are both “a9”."""
    return re.sub(r"[^\W\d](?:[^\W\d]|[ .'’-])*", "a", re.sub(r"\d+", "9", cell.strip()))


def _checked(log: Log, label: str, lines: Iterable[Line], width: int, needed: int) -> Iterator[Sequence[str]]:
    """The rows, of the header's width. With a cell too many or too few, the others may be in the wrong columns."""
    short, rows, shortest = [], 0, width
    for rows, (number, cells) in enumerate(lines, 1):
        if not rows % 20_000:
            log.check_cancelled()
        if len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{label}: row {number:,} has more cells than the header's {width}. Put quotes around values that "
                "hold the separator, such as numbers with a comma."
            )
        if len(cells) < width:
            short.append(number)
            shortest = min(shortest, len(cells))
        yield cells[:width]
    if not short:
        return
    which = f"row {short[0]:,} has" if len(short) == 1 else f"rows {examples(f'{row:,}' for row in short)} have"
    # Some programs leave out the empty cells at the end of every row.
    if shortest < needed or len(short) < max(3, rows / 10):
        raise InputError(
            f"{label}: {which} fewer cells than the header's {width}, so values may be in the wrong columns. Give each "
            "missing value an empty cell, and check for an unclosed quote."
        )
    log.warn(f"{label}: {which} fewer cells than the header's {width}, and the last ones are taken to be empty.")
