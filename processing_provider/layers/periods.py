"""Labels of periods in the order of time, however they are spelled."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import Any

from qgis.PyQt.QtCore import QLocale

from ...algorithms import InputError
from ...algorithms.errors import examples
from ...algorithms.numerics.arrays import Ints, Texts, groups
from ..framework.log import Log
from .codes import numbered

_MOST_PERIODS = 60
_YEAR = re.compile(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)")
_CLOCK = re.compile(r"[t ]\d\d?:\d\d.*")
_QUARTER = r"(?:q|t|k|qtr|quarter|quartal|trim|trimestre|kvartal|kwartaal)"
_SEASONS = {"spring": "apr", "summer": "jul", "autumn": "oct", "fall": "oct"}  # Winter is at both ends of a year.
_LANGUAGES = "en de fr es it pt nl sv da nb fi pl cs sk hu ro hr tr el ru uk id"
_WORDS = ("before after", "pre post", "start end", "begin end", "first second third last", "old new", "early late")
# Formats of a label's numbers, in which "m" marks a month that was named.
_PLAIN = ("%Y %m %d", "%Y m%m %d", "%d m%m %Y", "m%m %d %Y", "%Y m%m", "m%m %Y", "%Y %m", "%m %Y", "m%m")
_RIVALS = ("%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d m%m %y", "m%m %d %y", "m%m %y", "%y m%m", "%m %y")
_UNSPACED = {6: ("%Y%m", "%m%Y"), 8: ("%Y%m%d", "%d%m%Y", "%m%d%Y")}
_SHORT_ISO = "%y %m %d"


def by_period(log: Log, codes: Texts, least: int) -> dict[str, Ints]:
    """The rows of each period, from first to last. The log gets the order."""
    period, labels = numbered(codes)
    if not least <= len(labels) <= _MOST_PERIODS:
        raise InputError(
            f"The period field must hold {least} to {_MOST_PERIODS} periods, and holds {examples(labels)}. "
            "Choose another."
        )
    ordered, rows = in_time_order(labels) if len(labels) > 1 else labels, dict(zip(labels, groups(period)))
    if ordered is None:
        log.warn(
            f"The order of the periods is in doubt, and is taken as {', '.join(f'“{label}”' for label in labels)}. In "
            "the wrong order every change has the wrong sign: name them by years, or by dates such as 2019-12-31."
        )
    else:
        log.tell(f"The periods, in order: {', '.join(ordered)}.")
    return {label: rows[label] for label in ordered or labels}


def in_time_order(labels: Sequence[str]) -> list[str] | None:
    """The labels from first to last; None if they do not tell. Dates that could be in either order are an error."""
    for read in (_years, _short_years, _eras, _dates, _serials, _words):
        orders = {order for keys in read(labels) if (order := _ordered(labels, keys))}
        if len(orders) > 1:
            raise InputError(
                f"The order of the periods {examples((f'“{label}”' for label in labels), 12)} is in doubt: it depends "
                "on which number is the day, the month or the year. Write them as 2019-12-31, or use a date field."
            )
        if orders:
            return list(orders.pop())
    return None


def _ordered(labels: Sequence[str], keys: Sequence[Any]) -> tuple[str, ...] | None:
    if None in keys or len(set(keys)) < len(labels):
        return None
    return tuple(label for _, label in sorted(zip(keys, labels)))


def _years(labels: Sequence[str]) -> list[list[Any]]:
    """Labels that each name another year, such as 2018/19 or “Spring 2018”, need no more reading."""
    return [[found[0] if (found := _YEAR.search(label)) else None for label in labels]]


def _short_years(labels: Sequence[str]) -> list[list[Any]]:
    """FY99 and FY01, or 98/99 and 00/01: two digits that wrap around."""
    found = [re.fullmatch(r"(?i)(?:[a-z]{1,2} ?)?'?(\d\d)(?:[/-](\d\d))?|(\d)", label) for label in labels]
    years = [
        int(each[1] or each[3]) for each in found if each and (not each[2] or (int(each[2]) - int(each[1])) % 100 == 1)
    ]
    wraps = len(years) == len(labels) and max(years) >= 70 and not any(40 <= year < 60 for year in years)
    return [[(year + 50) % 100 for year in years]] if wraps else []


def _eras(labels: Sequence[str]) -> list[list[Any]]:
    found = [re.match(r"(昭和|平成|令和)(\d+|元)年", label) for label in labels]
    return [[each and ("昭和平成令和".index(each[1]), int(each[2].replace("元", "1"))) for each in found]]


def _dates(labels: Sequence[str]) -> list[list[Any]]:
    """Each label's date, for every convention that could have written them all."""
    numbers = [_numbers(label) for label in labels]
    if all(text.isdigit() for text in numbers):
        width = max(len(text) + len(text) % 2 for text in numbers)
        return [[_date(text.zfill(width), [form]) for text in numbers] for form in _UNSPACED.get(width, ())]

    def reading(rival: str) -> list[Any]:
        return [_date(text, [*_PLAIN, rival]) for text in numbers]

    readings = [dates for dates in map(reading, _RIVALS) if None not in dates]
    # A year of two digits comes first only with hyphens, or where nothing else fits.
    return [*readings, reading(_SHORT_ISO)] if not readings or "-" in labels[0] else readings


def _numbers(label: str) -> str:
    """“31 Dec. 2018” as “31 m12 2018”. A quarter counts as its last month."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er|e|º|°)(?![^\W\d])", "", _CLOCK.sub("", label.casefold()))
    for quarter in (rf"(?<!\d)([1-4])\W*{_QUARTER}(?![^\W\d])", rf"(?<![^\W\d]){_QUARTER}\W*([1-4])(?!\d)"):
        text = re.sub(quarter, lambda found: f" {('mar', 'jun', 'sep', 'dec')[int(found[1]) - 1]} ", text)
    text = re.sub("|".join(_SEASONS), lambda found: _SEASONS[found[0]], text)
    tokens = re.findall(r"\d+|[^\W\d_]+", text)
    named = (token if token.isdigit() else f"m{_months()[token]}" if token in _months() else "" for token in tokens)
    return " ".join(filter(None, named))


def _date(text: str, forms: Sequence[str]) -> datetime | None:
    for form in forms:
        with suppress(ValueError):
            date = datetime.strptime(text, form)
            if 1600 <= date.year <= (datetime.now().year + 1 if "%y" in form else 2199):
                return date
    return None


@cache
def _months() -> Mapping[str, int]:
    """The names of months and their first letters, in English and where no two other languages disagree."""
    meanings = defaultdict(list)
    for locale in map(QLocale, _LANGUAGES.split()):
        for month in range(1, 13):
            for name in (locale.monthName(month).casefold(), locale.standaloneMonthName(month).casefold()):
                for length in range(3, len(name) + 1):
                    meanings[name[:length]].append((month, locale.name().startswith("en")))
    return {name: found[0][0] for name, found in meanings.items() if found[0][1] or len(dict(found)) == 1}


def _serials(labels: Sequence[str]) -> list[list[Any]]:
    """Numbers, or one text with changing numbers: “wave 9” and “wave 10”, or “W52 2018” and “W1 2019”."""
    with suppress(ValueError):
        return [[float(label) for label in labels]]
    if len({re.sub(r"\d+", "0", label.casefold()) for label in labels}) > 1:
        return []
    numbers = [re.findall(r"\d+", label) for label in labels]
    changing = [place for place in zip(*numbers) if len(set(place)) > 1]
    years = [place for place in changing if _YEAR.fullmatch(place[0])]
    others = [place for place in changing if place not in years]
    if len(others) > 1 and not _YEAR.match(labels[0]):
        return []
    return [[tuple(map(int, key)) for key in zip(*years, *others)]]


def _words(labels: Sequence[str]) -> list[list[Any]]:
    ranks = ({word: rank for rank, word in enumerate(words.split())} for words in _WORDS)
    return [[rank.get(label.casefold()) for label in labels] for rank in ranks]
