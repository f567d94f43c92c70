"""How sectors and sizes are put in the sentences of reports and captions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...algorithms.numerics.arrays import Texts
from ..captions import Page
from .builder import number


@dataclass(frozen=True)
class SectorNames:
    """Sectors by their titles, where the user gave any."""

    titles: Mapping[str, str] | None = None

    def title(self, code: str) -> str:
        return (self.titles or {}).get(code, code)

    def __call__(self, code: str) -> str:
        """Within a sentence, where a bare 3363 would be read as a quantity."""
        title = self.title(code)
        return f"sector {code}" if title == code and any(map(str.isdigit, code)) and " " not in code else title

    def opening(self, code: str) -> str:
        """At the start of one. Capitals that the user chose stay as they are."""
        name = self(code)
        return name[0].upper() + name[1:] if name.partition(" ")[0].islower() else name

    def with_code(self, code: str) -> str:
        """For a table or a heading, since two sectors may share a title."""
        return code if self.title(code) == code else f"{self.title(code)} ({code})"

    def each(self, codes: Iterable[str]) -> list[str]:
        return [self.title(code) for code in codes]

    def table(self, columns: Mapping[str, Any], order: Iterable[str] | None = None) -> dict[str, Any]:
        """The columns, with titles in those that hold sectors; with a row for each sector, in this ``order``."""
        row_of = {code: row for row, code in enumerate(columns["sector"])}
        rows = range(len(columns["sector"])) if order is None else [row_of[code] for code in order]
        shown = {field: [values[row] for row in rows] for field, values in columns.items()}
        coded = (field for field in ("sector", "neighbour") if field in columns)
        return {**shown, **{field: [*map(self.with_code, shown[field])] for field in coded}}

    def page(self, code: str, subject: str, finding: str, **more: Any) -> Page:
        return Page(f"{self.opening(code)}: {subject}", finding, code, self.title(code), **more)


def opening(title: str) -> str:
    """A sector's title, or its code, at the start of a sentence."""
    return SectorNames().opening(title)


def told_apart(names: Texts, ids: Texts) -> Texts:
    """The names of regions, with the id where several share one."""
    uses = Counter(names)
    return np.array([name if uses[name] == 1 else f"{name} [{code}]" for name, code in zip(names, ids)], dtype=object)


def rounded(value: float) -> str:
    """Two digits, which is all that a simulated ratio or a step of distance has."""
    return number(float(f"{value:.2g}"))


def adjusted(p_value: float) -> str:
    """A p-value that allows for the number of tests."""
    return "adjusted p < 0.001" if p_value < 0.001 else f"adjusted p = {rounded(p_value)}"


def tested_by(replicates: int, what: str) -> str:
    """The end of a line on the method."""
    return f"tested against {replicates:,} {what}" if replicates else "not tested against chance"


def by_sector(columns: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The rows of a table that has one for each sector."""
    return {
        code: {field: values[row] for field, values in columns.items()} for row, code in enumerate(columns["sector"])
    }
