"""From a table's sector codes to the fields of the result: shortened, and grouped through a crosswalk."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ...algorithms import InputError
from ...algorithms.errors import counted, examples
from ...algorithms.numerics.arrays import Floats
from ..framework.declarations import Layer
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.code_levels import Levels
from ..layers.code_systems import Codes, is_grand_total
from ..layers.codes import code, match_sectors, natural_key
from ..layers.counting.count_parameters import CODE_LENGTH, CROSSWALK
from ..layers.numbers import NotANumber, parse_numbers
from ..layers.reading.names import codes_first
from ..layers.reading.table_reader import read_table
from ..layers.table import Table

Groups = dict[str, dict[str, float]]
"""For each field of the result, the codes that go into it and the share of each."""
_ROUNDING = 0.011
_FIELDS = ("code", "group", "share")
_TITLE = re.compile(r"title|label|descr|name", re.IGNORECASE)
_SHARE = re.compile(r"share|weight|prop|percent|pct|frac|anteil", re.IGNORECASE)


def read_groups(inputs: Inputs, log: Log, levels: Levels) -> Groups:
    groups = {text: {text: 1.0} for text in levels.counts}
    if CODE_LENGTH.is_given(inputs):
        groups = _shortened(log, levels, CODE_LENGTH.value(inputs))
    return _crosswalked(inputs, log, CROSSWALK, groups, levels) if CROSSWALK.is_given(inputs) else groups


def _shortened(log: Log, levels: Levels, length: int) -> Groups:
    """Each code under its first characters. A range, such as 31-33, has no shorter form."""
    codes = list(levels.counts)
    system = Codes.of(codes)

    def short(text: str) -> str:
        if system.is_range(text) or is_grand_total(text) or (text in levels.parts and text not in system.stems):
            return text
        prefix = system.prefix if text in system.stems else ""
        return prefix + system.stems.get(text, text)[:length].rstrip(" .") or text

    groups: Groups = defaultdict(dict)
    for text in codes:
        # 31---- also holds 32 and 33, so it is not the group 31.
        is_wider = any(not short(part).startswith(short(text)) for part in levels.below(text))
        groups[text if is_wider else short(text)][text] = 1.0
    widths = {len(text) for text in codes if text.isdigit()}
    if len(widths) > 1 and not levels.parts and not any(text.startswith("0") for text in codes):
        shorter = examples(text for text in codes if text.isdigit() and len(text) < max(widths))
        log.warn(
            f"Some sector codes are shorter than the others ({shorter}). If they have lost a leading zero, they are "
            "now in the wrong groups: store the codes as text."
        )
    log.tell(f"{counted(len(codes), 'sector code')} are shortened to {len(groups):,}.")
    return _in_order(groups)


def _crosswalked(inputs: Inputs, log: Log, layer: Layer, groups: Groups, levels: Levels) -> Groups:
    """The groups of a table of code, group and share."""
    listed = _read_crosswalk(inputs, log, layer, list(groups))
    codes = list(listed)
    regrouped: Groups = defaultdict(dict)
    for name, position in zip(groups, match_sectors(list(groups), codes).tolist()):
        for group, share in listed[codes[position]].items() if position >= 0 else ():
            regrouped[group].update(dict.fromkeys(groups[name], share))
    if not regrouped:
        raise InputError(
            f"{layer.label}: none of its codes ({examples(codes)}) is one of the table's ({examples(groups)}). Put "
            "the codes first and the groups second, or shorten the table's codes to the crosswalk's length."
        )
    mapped = {text for members in regrouped.values() for text in members}
    reached = mapped.union(*map(levels.below, mapped))
    if unlisted := [text for text in levels.counts if text not in reached and text not in levels.parts]:
        share = np.nansum(levels.total(unlisted)) / (np.nansum(levels.total()) or 1)
        log.warn(
            f"{layer.label}: it does not list {counted(len(unlisted), 'code')} ({examples(unlisted)}), with "
            f"{share:.1%} of the total. Those are in no group, but in each region's total."
        )
    log.tell(f"{layer.label}: {counted(len(mapped), 'code')} go into {counted(len(regrouped), 'group')}.")
    return _in_order(regrouped)


def holding_totals(levels: Levels, groups: Groups) -> list[str]:
    """The groups that hold the totals of other groups' codes."""
    grouped = {text for members in groups.values() for text in members}
    return [
        name
        for name, members in groups.items()
        if any(part in grouped and part not in members for text in members for part in levels.below(text))
    ]


def _in_order(groups: Groups) -> Groups:
    return {name: groups[name] for name in sorted(groups, key=natural_key)}


def _read_crosswalk(inputs: Inputs, log: Log, layer: Layer, sectors: list[str]) -> Groups:
    """For each code, its groups and their shares."""
    table = read_table(inputs, log, layer, _FIELDS, everything=True)
    code_field, group_field, share_field = _crosswalk_fields(table, sectors)
    table = table.with_codes(code_field, group_field)
    positions, names = table.classes(group_field)
    rows = pd.DataFrame({"code": table.codes(code_field), "group": np.array(names, dtype=object)[positions]})
    rows["share"] = np.nan if share_field is None else _shares(table, share_field)
    rows = rows.drop_duplicates()
    if unshared := [*dict.fromkeys(rows.code[rows.code.duplicated(keep=False) & rows.share.isna()])]:
        raise InputError(
            f"{layer.label}: {examples(unshared)} would count in several groups. Give each row's share in a third "
            "column, or keep one group for each code."
        )
    sums = rows.groupby("code").share.sum(min_count=1)
    if sums.min() > 1 + _ROUNDING and abs(sums.max() - 100) <= 100 * _ROUNDING:
        rows["share"], sums = rows.share / 100, sums / 100
    if too_large := [f"{text} ({total:g})" for text, total in sums.items() if total > 1 + _ROUNDING]:
        raise InputError(
            f"{layer.label}: the shares in “{share_field}” add up to more than 1 for {examples(too_large)}. Correct "
            "them, or remove that column if it holds no shares."
        )
    if too_small := [f"{text} ({total:g})" for text, total in sums.items() if total < 1 - _ROUNDING]:
        log.warn(f"{layer.label}: the shares add up to less than 1 for {examples(too_small)}. The rest is in no group.")
    listed: Groups = defaultdict(dict)
    for text, group, share in rows.fillna({"share": 1.0}).itertuples(index=False):
        listed[text][group] = listed[text].get(group, 0) + share
    return listed


def _crosswalk_fields(table: Table, sectors: list[str]) -> tuple[str, str, str | None]:
    """Those that are called code, group and share. Else the one with the codes, the next, and one of fractions."""
    code_field, group_field, share_field = (table.name(name) if table.has(name) else None for name in _FIELDS)
    rest = [name for name in table.code_fields() if name not in (code_field, group_field, share_field)]
    if code_field is None and rest:
        code_field, *rest = codes_first(table, rest, sectors)
    if group_field is None and rest:
        # Many published crosswalks give each code's title before its group.
        untitled = [name for name in rest if not (_TITLE.search(name) or _holds_shares(table, name))]
        is_title = _TITLE.search(rest[0]) and len(set(table.codes(rest[0]))) >= len(set(table.codes(str(code_field))))
        group_field = untitled[0] if is_title and untitled else rest[0]
    if code_field is None or group_field is None:
        raise InputError(f"{table.label}: it needs two columns, a code and then its group. Choose such a table.")
    if share_field is None:
        is_split = pd.Series(table.codes(code_field)).duplicated().any()
        others = (name for name in rest if name != group_field)
        likely = sorted(others, key=lambda name: not _holds_shares(table, name))
        share_field = next((name for name in likely if _holds_shares(table, name, is_split)), None)
    table.log.tell(
        f"{table.label}: the codes are in “{code_field}” and their groups in “{group_field}”, "
        + (f"with the shares in “{share_field}”." if share_field else "with no shares.")
    )
    return code_field, group_field, share_field


def _holds_shares(table: Table, name: str, whole_numbers_too: bool = False) -> bool:
    """Whole numbers could as well be a year or a class, unless the column's name or a split code says otherwise."""
    pattern = r"[\d.,]+ ?%?" if whole_numbers_too or _SHARE.search(name) else r"0?[.,]\d+|[\d.,]+ ?%"
    return any(re.fullmatch(pattern, text or "") for text in table.codes(name))


def _shares(table: Table, field: str) -> Floats:
    """No share has thousands, so 0,125 and 33.333 are not in doubt."""
    texts = [(code(value) or "-").replace(",", ".") for value in table.columns[field]]
    try:
        parsed = parse_numbers((text.rstrip(" %") for text in texts), ".")
    except NotANumber as error:
        raise InputError(f"{table.label}: shares in “{field}” such as “{error.texts[0]}” {error}") from None
    shares = np.array([parsed[text.rstrip(" %")] / (100 if text.endswith("%") else 1) for text in texts])
    table.refuse(shares < 0, f"with a negative share in “{field}”", "Shares run from 0 to 1: correct them.")
    return shares
