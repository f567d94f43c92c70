"""A layer's rows as columns, and the policy for values that are missing or wrong."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from qgis.core import QgsCoordinateReferenceSystem, QgsFields

from ...algorithms import InputError
from ...algorithms.errors import counted, examples
from ...algorithms.numerics.arrays import Bools, Floats, Ints, Texts
from ..framework.declarations import Field
from ..framework.log import Log
from .codes import code, lookalikes, numbered
from .missing_codes import CODE_ADVICE, in_words, missing_codes
from .numbers import NotANumber, parse_numbers, split_flags


class Parts(NamedTuple):
    """The rows as the layer has them, before those of one id became one."""

    table: Table
    owner: Ints
    """The position in the layer of the row that stands for each."""
    ids: Texts


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    log: Log
    """Where to say which rows were left out or mended."""
    label: str
    crs: QgsCoordinateReferenceSystem
    wkb_type: int
    fields: QgsFields
    chosen: dict[str, list[str]]
    """The layer's own names for the fields that each parameter asked for."""
    fixed: dict[str, list[str]]
    """The same for fields that were asked for by a fixed name."""
    columns: dict[str, np.ndarray]
    """Numbers with NaN for NULL, or objects with None."""
    fids: Ints
    rows: Ints
    """Each row's position in the layer."""
    wkb: Texts | None = None
    """The geometries as the layer has them, None where there is none."""
    xy: Floats | None = None
    """For points, their coordinates in the layer's CRS, NaN where there are none."""
    on_invalid: str = "repair"
    """Or "skip" or "stop": what the user wants done with invalid geometries."""
    decimal: str | None = None
    """The decimal separator, for numbers that would be ambiguous."""
    parts: Parts | None = None
    """If some rows were made of several."""
    missing: dict[str, list[float]] = dataclasses.field(default_factory=dict)
    """The numbers that stand for "missing" in each field read so far. A selection of rows shares its table's."""

    def __len__(self) -> int:
        return len(self.fids)

    def take(self, rows: Ints | Bools) -> Table:
        return dataclasses.replace(
            self,
            columns={name: column[rows] for name, column in self.columns.items()},
            fids=self.fids[rows],
            rows=self.rows[rows],
            wkb=None if self.wkb is None else self.wkb[rows],
            xy=None if self.xy is None else self.xy[rows],
        )

    def dropping(self, names: list[str]) -> Table:
        """Without these fields."""
        fields = QgsFields()
        for field in self.fields:
            if field.name() not in names:
                fields.append(field)
        return dataclasses.replace(self, fields=fields, columns={name: self.columns[name] for name in fields.names()})

    def with_column(self, name: str, values: np.ndarray) -> Table:
        """With other values in one field."""
        return dataclasses.replace(self, columns={**self.columns, name: values}, missing={})

    def names(self, field: Field | str) -> list[str]:
        """The columns that a parameter or a name stands for; none if it was left out."""
        if isinstance(field, str):
            return [field] if field in self.columns else self.fixed.get(field, [])
        return self.chosen.get(field.name, [])

    def has(self, field: Field | str) -> bool:
        return bool(self.names(field))

    def name(self, field: Field | str) -> str:
        return self.names(field)[0]

    def describe(self, rows: Bools, what: str) -> str:
        """'Regions: 3 features with no geometry (feature ids 4, 8, 9)'."""
        ids = examples(np.sort(self.fids[rows])[:6].tolist())
        return f"{self.label}: {counted(int(rows.sum()), 'feature')} {what} (feature id{'s' * (',' in ids)} {ids})"

    def refuse(self, rows: Bools, what: str, remedy: str) -> None:
        if rows.any():
            raise InputError(f"{self.describe(rows, what)}. {remedy}")

    def mention(self, rows: Bools, what: str, outcome: str) -> None:
        if rows.any():
            self.log.warn(f"{self.describe(rows, what)}: {outcome}.")

    def without(self, rows: Bools, what: str) -> Table:
        """The other rows, with a warning; an error if none is left."""
        if rows.all():
            self.refuse(rows, what, "No feature is left, so check the layer and the chosen fields.")
        self.mention(rows, what, "left out")
        return self.take(~rows) if rows.any() else self

    def codes(self, field: Field | str) -> Texts:
        """The field as text, None where it is empty."""
        positions, distinct = self._distinct(field)
        codes = list(map(code, distinct.tolist()))
        self._warn_of_lost_letters(self.name(field), codes)
        return np.array([*codes, None], dtype=object)[positions]

    def _warn_of_lost_letters(self, name: str, codes: list[str | None]) -> None:
        """QGIS puts the replacement character for each byte that does not fit the layer's encoding."""
        garbled = [f"“{text}”" for text in codes if text and "\ufffd" in text]
        opening = f"{self.label}: some letters in “{name}” could not be read"
        if garbled and not any(said.startswith(opening) for said in self.log.warnings):
            self.log.warn(
                f"{opening}, as in {examples(garbled)}, so values that differ only in those letters count as one. "
                "Add the file to the project, and choose its encoding under Layer Properties ▸ Source. In Western "
                "Europe and the Americas it is usually windows-1252. If there is no such choice, as for GeoJSON, "
                "save the file as UTF-8 in a text editor."
            )

    def classes(self, field: Field | str) -> tuple[Ints, list[str]]:
        """Each row's position among the field's distinct codes, and those codes in natural order."""
        positions, names = numbered(self.codes(field))
        if alike := lookalikes(names):
            self.log.warn(
                f"{self.label}: in “{self.name(field)}”, {examples(alike)} are kept apart. If they mean the same, "
                "spell them alike."
            )
        return positions, names

    def has_codes(self, field: Field | str) -> bool:
        """Whether a field is there, and holds some single values. One that the user did not choose may hold lists."""
        if not self.has(field):
            return False
        column = self.columns[self.name(field)]
        are_single = column.dtype != object or all(isinstance(value, Hashable) for value in column)
        return are_single and any(self.codes(field))

    def code_fields(self) -> list[str]:
        """The fields that were read and hold codes, less a GeoPackage's key."""
        return [name for name in self.columns if name.casefold() != "fid" and self.has_codes(name)]

    def _distinct(self, field: Field | str) -> tuple[Ints, np.ndarray]:
        """Each row's position among the field's distinct values, or -1 for NULL; and those values."""
        column = self.columns[self.name(field)]
        try:
            return pd.factorize(column)
        except TypeError:
            rows = np.array([not isinstance(value, Hashable) for value in column])
            what = "lists" if isinstance(column[rows][0], list) else "objects"
            raise InputError(
                f"{self.describe(rows, f'with {what} in “{self.name(field)}”')}. The field holds {what}, where one "
                "value a row is needed. Choose another, or make one with the field calculator."
            ) from None

    def numbers(self, field: Field | str, *, adds_up: bool = False) -> Floats:
        """The field as numbers, NaN where it is NULL, infinite, marked as withheld, or a code such as -9999.

        ``adds_up`` says that a row made of several has the sum of their values, as with counts and unlike rates.
        """
        if self.parts is not None:
            return self._of_parts(self.parts, self.name(field), adds_up)
        name, values = self.name(field), self.literal_numbers(field)
        if name not in self.missing:
            self.missing[name] = missing_codes(values)
        if not self.missing[name]:
            return values
        is_code = np.isin(values, self.missing[name])
        what = f"with {in_words(self.missing[name])} in “{name}”"
        if not any(said.startswith(f"{self.label}:") and what in said for said in self.log.warnings):
            self.mention(is_code, what, f"read as NULL. {CODE_ADVICE}")
        return np.where(is_code, np.nan, values)

    def literal_numbers(self, field: Field | str) -> Floats:
        """The field as numbers, of which none is taken for a code. It suits coordinates, and costs set by hand."""
        column = self.columns[self.name(field)]
        if column.dtype == object:
            positions, distinct = self._distinct(field)
            texts = [value for value in distinct if isinstance(value, str) and value.strip()]
            try:
                parsed = parse_numbers(texts, self.decimal)
            except NotANumber as error:
                rows = pd.Series(column).isin(error.texts).to_numpy()
                shown = examples(f"“{text}”" for text in error.texts)
                where = self.describe(rows, f"with values such as {shown} in “{self.name(field)}”")
                raise InputError(f"{where}. These {error}") from None
            self._tell_flags(self.name(field), distinct, positions)
            values = [value if isinstance(value, (int, float)) else parsed.get(str(value)) for value in distinct]
            column = np.array([*values, None], dtype=float)[positions]
        return np.where(np.isfinite(column), column, np.nan).astype(float, copy=False)

    def _of_parts(self, parts: Parts, name: str, adds_up: bool) -> Floats:
        values = pd.Series(parts.table.numbers(name))
        stated = values.where(values != 0).groupby(parts.owner)
        several, same = (stated.transform("count") > 1).to_numpy(), (stated.transform("nunique") == 1).to_numpy()
        unclear = several & (same | (not adds_up)) & np.isin(parts.owner, self.rows)
        parts.table.refuse(
            unclear,
            f"with a duplicate id, such as {examples(dict.fromkeys(parts.ids[unclear]))}, and values in “{name}” that "
            "could be either repeated or split between its rows",
            "Dissolve the layer by the id, with the right value for each.",
        )
        return values.groupby(parts.owner).sum(min_count=1)[self.rows].to_numpy()

    def _tell_flags(self, name: str, distinct: np.ndarray, positions: Ints) -> None:
        flags: Counter[str] = Counter()
        for value, rows in zip(distinct, np.bincount(positions + 1)[1:].tolist()):
            if isinstance(value, str) and (flag := split_flags(value)[1]):
                flags[flag] += rows
        opening = f"{self.label}: in “{name}”, flags"
        if flags and not any(said.startswith(opening) for said in self.log.choices):
            tally = examples((f"{flag} {rows:,}" for flag, rows in sorted(flags.items())), 20)
            self.log.tell(f"{opening} follow {counted(sum(flags.values()), 'value')} ({tally}), and are set aside.")

    def _is_null(self, field: Field | str) -> Bools:
        column = self.columns[self.name(field)]
        if column.dtype != object:
            return np.isnan(column)
        positions, distinct = self._distinct(field)
        return np.array([*(code(value) is None for value in distinct), True])[positions]

    def counts(self, field: Field | str) -> Floats:
        """The field as counts, NaN where one is NULL or withheld. The caller says what it makes of those."""
        values = self.numbers(field, adds_up=True)
        what = f"with a negative “{self.name(field)}”"
        self.refuse(values < 0, what, "Counts must be 0 or more: correct or filter them.")
        return values

    def known_counts(self, *fields: Field | str) -> dict[str, Floats]:
        """Each field's counts, in which an unknown one adds nothing. One warning says so for them all."""
        counts = {name: self.counts(name) for field in fields for name in self.names(field)}
        if unknown := {name: np.isnan(values) for name, values in counts.items() if np.isnan(values).any()}:
            self.mention(
                np.any(list(unknown.values()), axis=0),
                f"with no value, or a withheld one, in {examples(f'“{name}”' for name in unknown)}",
                "not left out, but counted as 0 there. If the true counts are higher, the rest looks too concentrated",
            )
        return {name: np.nan_to_num(values) for name, values in counts.items()}

    def areas(self, field: Field | str) -> Floats:
        areas = self.numbers(field, adds_up=True)
        self.refuse(
            ~(areas > 0),
            f"with a zero, negative or missing area in “{self.name(field)}”",
            "Give each a positive area, or leave the field out to use the polygons' own.",
        )
        return areas

    def with_numbers(self, *fields: Field | str) -> Table:
        """The rows that have a number in each of the fields that were given."""
        table = self
        for name in (name for field in fields for name in self.names(field)):
            table = table.without(np.isnan(table.numbers(name)), f"with no number in “{name}”")
        return table

    def with_codes(self, *fields: Field | str) -> Table:
        """The rows that have a code in each of the fields that were given."""
        table = self
        for name in (name for field in fields for name in self.names(field)):
            table = table.without(table._is_null(name), f"with no code in “{name}”")
        return table

    def ids(self, field: Field | str | None) -> Texts:
        """The field as unique codes, or the feature ids if it was not given."""
        if field is None or not self.has(field):
            return self.fids.astype(str).astype(object)
        ids = self.codes(field)
        self.refuse(pd.isna(ids), f"with no id in “{self.name(field)}”", "Give each an id, or choose another field.")
        repeated = pd.Series(ids).duplicated(keep=False).to_numpy()
        self.refuse(
            repeated,
            f"with a duplicate id in “{self.name(field)}”, such as {examples(dict.fromkeys(ids[repeated]))}",
            "Choose a field that is unique, or dissolve the layer by this one.",
        )
        return ids
