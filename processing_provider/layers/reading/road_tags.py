"""The speeds and levels of roads, in the spellings of OpenStreetMap and its exports."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Callable

import numpy as np
import pandas as pd

from ....algorithms.errors import examples
from ....algorithms.numerics.arrays import Floats, Ints, Texts
from ...framework.declarations import Field
from ..numbers import is_mark, is_number
from ..table import Table

_LEVEL_TAGS = ("layer", "level", "z_level", "zlevel")
_TAG_LISTS = ("other_tags", "all_tags", "tags")
"""Fields that hold many tags of a road together, as hstore or as JSON."""
_STRUCTURES = {"bridge": 1, "is_bridge": 1, "tunnel": -1, "is_tunnel": -1, "brunnel": 1}
LEVEL_FIELDS = (*_LEVEL_TAGS, *_STRUCTURES, *_TAG_LISTS)

_YES = re.compile(r"y|yes|t|true|1|1\.0|viaduct|aqueduct|cantilever|covered|movable|suspension|trestle|bridge|tunnel")
_MANY_ROADS = 20

_MILE = 1.609344
_KMH_PER_UNIT = {"km/?h|km/hr|kph|kmph|": 1.0, r"m\.?p\.?h\.?|mi/h": _MILE, "knots?|kn|kts?": 1.852}
_NO_SPEED = (255, 998, 999)
"""Codes for an unknown speed or no limit."""
_ZONE = re.compile(r"(?P<country>[a-z]{2})(?:-\w+)?:(?:zone:?)?(?P<speed>\d+)")
_USUAL_KMH = {
    "walk": 6,
    "living_street": 10,
    "bicycle_road": 30,
    "urban": 50,
    "nsl_restricted": 30 * _MILE,
    "rural": 90,
    "nsl_single": 60 * _MILE,
    "trunk": 100,
    "nsl_dual": 70 * _MILE,
    "motorway": 120,
    "none": 130,
}


def road_speeds(table: Table, field: Field) -> Floats:
    """Each road's speed in km/h. One that states none gets the usual speed of its kind, or else the median."""
    name = table.name(field)
    values = _tag(table, name, "maxspeed") if name.casefold() in _TAG_LISTS else table.columns[name]
    is_tag = _each(values, _is_tag) > 0 if values.dtype == object else np.zeros(len(table), dtype=bool)
    plain = np.where(is_tag, None, values) if is_tag.any() else values  # type: ignore[call-overload]
    speeds = table.with_column(name, plain).numbers(name)
    speeds = np.where(np.isin(speeds, _NO_SPEED), np.nan, speeds)
    if re.search(r"(?<![a-z])mph", name.casefold()):
        table.log.tell(f"{table.label}: going by its name, “{name}” is in miles an hour.")
        speeds = speeds * _MILE
    usual = np.full(len(table), np.nan)
    speeds[is_tag], usual[is_tag] = _each(values[is_tag], _stated_speed), _each(values[is_tag], _usual_speed)

    is_usual = ~(speeds > 0) & (usual > 0)
    unusable, what = ~(speeds > 0) & ~is_usual, f"with a zero, negative or missing speed in “{name}”"
    if words := sorted(set(map(str, values[unusable & is_tag]))):
        what += f", or with text such as {examples((f'“{word[:30]}”' for word in words), 3)}"
    if unusable.all():
        table.refuse(unusable, what, "Choose a field of speeds in km/h, or leave it out to route by length.")
    kinds = sorted(set(zip(map(str, values[is_usual]), usual[is_usual].tolist())))
    table.mention(
        is_usual,
        f"with a kind of road in place of a speed in “{name}”",
        f"given a usual speed in km/h ({examples((f'{speed:.0f} for “{tag}”' for tag, speed in kinds), 8)})",
    )
    speeds = np.where(is_usual, usual, speeds)
    median = float(np.median(speeds[~unusable]))
    table.mention(unusable, what, f"given the median speed, {median:g} km/h")
    return np.where(unusable, median, speeds)


def _is_tag(text: str) -> bool:
    return text in _USUAL_KMH or not (is_number(text) or is_mark(text))


def _alternatives(text: str) -> list[str]:
    """The parts of “50;70”, of “50|70” for lanes, or of a list such as OSMnx writes."""
    return [part.strip(" '\"") for part in re.split(r"[;|]|,(?!\d(?!\d))", text.strip("[](){}"))]


def _stated_speed(text: str) -> float:
    """The mean of the speeds in a tag, or NaN."""
    speeds = []
    for part in _alternatives(text):
        if zone := _ZONE.fullmatch(part):
            speeds.append(int(zone["speed"]) * (_MILE if zone["country"] in ("gb", "uk", "us") else 1))
        for unit, factor in _KMH_PER_UNIT.items():
            if found := re.fullmatch(rf"(?:(\d+)\s*[-–]\s*)?(\d+(?:[.,]\d+)?)\s*(?:{unit})", part):
                speeds += [float(number.replace(",", ".")) * factor for number in found.groups() if number]
    return _mean([speed for speed in speeds if speed > 0 and speed not in _NO_SPEED])


def _usual_speed(text: str) -> float:
    """The speed that a tag such as “DE:urban” implies in most countries, or NaN."""
    kinds = (part.rpartition(":")[2] for part in _alternatives(text))
    return _mean([_USUAL_KMH[kind] for kind in kinds if kind in _USUAL_KMH])


def _mean(speeds: list[float]) -> float:
    return sum(speeds) / len(speeds) if speeds else math.nan


def road_levels(table: Table) -> Ints | None:
    """Each road's level, with 0 for the ground; None if all are on it. Read the roads with ``LEVEL_FIELDS``."""
    levels, used = np.zeros(len(table)), []
    readers: dict[str, Callable[[str], float]] = dict.fromkeys(_LEVEL_TAGS, _level)
    readers.update({tag: partial(_structure, level) for tag, level in _STRUCTURES.items()})
    for tag, read in readers.items():
        for name in (table.name(field) for field in (tag, *_TAG_LISTS) if table.has(field)):
            values = table.columns[name] if name.casefold() == tag else _tag(table, name, tag)
            found = _each(values, read)
            if tag in _LEVEL_TAGS and not _are_levels(found):
                if np.isfinite(found).all():
                    table.log.tell(f"{table.label}: “{name}” is not read as levels, since too few roads have 0.")
                continue
            if (is_new := (levels == 0) & (np.nan_to_num(found) != 0)).any():
                levels[is_new] = found[is_new]
                used.append(f"“{name}”")
    if not used:
        return None
    table.log.tell(
        f"{table.describe(levels != 0, 'above or below the ground')}, going by {examples(dict.fromkeys(used))}. Roads "
        "on different levels meet only where one of them ends. If a field means something else, rename it."
    )
    return levels.astype(np.int64)


def _structure(level: int, text: str) -> float:
    """The level if the text says that the road is a bridge or a tunnel, and else 0."""
    kinds = [part for part in _alternatives(text) if _YES.fullmatch(part)]
    return -1 if "tunnel" in kinds else level * bool(kinds)


def _level(text: str) -> float:
    """The first of perhaps several, as in “1;2”. NaN for anything but OpenStreetMap's range of -5 to 5."""
    found = re.fullmatch(r"([+-]?[0-5])(?:\.0*)?", _alternatives(text.replace("−", "-"))[0])
    return float(found[1]) if found else math.nan


def _are_levels(values: Floats) -> bool:
    """A field of that name may also hold a road's class, or the layer that it was merged from."""
    on_ground, unreadable = np.count_nonzero(values == 0), np.count_nonzero(np.isnan(values))
    enough = len(values) / 3 if len(values) >= _MANY_ROADS else 1
    return bool(on_ground >= enough and unreadable <= len(values) - on_ground - unreadable)


def _tag(table: Table, name: str, key: str) -> Texts:
    """One tag's value in a field of many, or None."""
    pattern = re.compile(rf'"{key}"\s*(?:=>|:)\s*(?:"([^"]*)"|([^,}}]*))')

    def value_in(tags: object) -> object:
        if isinstance(tags, Mapping):
            return tags.get(key)
        found = pattern.search(tags) if isinstance(tags, str) else None
        return found and (found[1] or found[2])

    table.log.check_cancelled()
    return np.fromiter(map(value_in, table.columns[name]), object)


def _each(values: np.ndarray, read: Callable[[str], float]) -> Floats:
    """What ``read`` makes of each value as text in lower case, or 0 where there is none."""
    column = pd.Series(values, dtype=object)
    positions, texts = pd.factorize(column.where(column.notna(), "").map(str))
    return np.array([read(text.strip().lower()) if text.strip() else 0 for text in texts], dtype=float)[positions]
