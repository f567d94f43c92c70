"""Withheld cells that are published as 0, with a flag in a column beside them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .....algorithms.errors import examples
from ...codes import loose
from ...table import Table

_FOR_ANY_FIELD = re.compile(r"(?:emp|obs|conf)?(?:flag|flags)|(?:obs|conf)status|disclosurecode")
_ENDINGS = ("_f", "_nf", "_flag", "flag", " flag")
# Eurostat's other flags, such as p for provisional, go with true zeros.
_MAY_WITHHOLD = re.compile(r"\(?[A-Z*.-]{1,2}\)?|[a-z]*[cz][a-z]*")


def flag_fields(used: Iterable[str], names: Sequence[str]) -> dict[str, list[str]]:
    """For each used field, those that may hold its flags, such as EMP_F for EMP."""
    found = {}
    general = [name for name in names if _FOR_ANY_FIELD.fullmatch(loose(name))]
    by_name = {name.casefold(): name for name in names}
    for field in used:
        own = [by_name[name] for ending in _ENDINGS if (name := field.casefold() + ending) in by_name]
        if flags := [name for name in dict.fromkeys([*own, *general]) if name != field]:
            found[field] = flags
    return found


def without_false_zeros(table: Table, flags: dict[str, list[str]]) -> Table:
    """A flag that only ever stands beside a 0 says that the value is withheld."""
    columns = dict(table.columns)
    for field, flag in ((field, flag) for field, own in flags.items() for flag in own):
        positions, values = pd.factorize(table.codes(field))
        is_zero = np.array([*(re.fullmatch(r"0([.,]0*)?", value) is not None for value in values), False])[positions]
        marks = pd.Series(table.codes(flag))
        stated = set(marks[~is_zero & (positions >= 0)].dropna())
        if withheld := sorted(filter(_MAY_WITHHOLD.fullmatch, set(marks[is_zero].dropna()) - stated)):
            rows = is_zero & marks.isin(withheld).to_numpy()
            columns[field] = np.where(rows, None, columns[field].astype(object))  # type: ignore[call-overload]
            what = f"with 0 in “{field}” and the flag {examples(withheld)} in “{flag}”"
            table.mention(rows, what, "taken as withheld")
    return replace(table, columns=columns)
