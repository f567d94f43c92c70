"""What the concentration indices say of each industry, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....algorithms.significance import LEVEL
from ...captions import Page
from ..builder import listing, percent
from ..wording import SectorNames, adjusted, by_sector, rounded

_SLIGHT, _HIGH = 0.02, 0.05
"""Ellison and Glaeser's own limits for γ."""
_SCALE = f"chance gives 0 and {_HIGH} is high"
_FEW = 20


class IndexFindings:
    """The verdicts on all industries of a run, for its report and its captions.

    Attributes:
        key: The index that they go by: Ellison and Glaeser's, or without a total the D index.
        order: All industries, the most telling first.
    """

    def __init__(self, columns: Mapping[str, np.ndarray], names: SectorNames) -> None:
        self.columns, self.names, self._rows = columns, names, by_sector(columns)
        self.key = "ellison_glaeser" if np.isfinite(columns["ellison_glaeser"]).any() else "d_index"
        is_real, is_tiny = columns["p_adjusted"] <= LEVEL, ~(columns["count"] >= _FEW)
        self.order: list[str] = columns["sector"][np.lexsort((-columns[self.key], is_tiny, ~is_real))].tolist()

    def pages(self) -> list[Page]:
        return [self.names.page(code, "how concentrated it is", self.of(code)) for code in self.order]

    def of(self, code: str) -> str:
        """One industry's verdict."""
        row, name = self._rows[code], self.names(code)
        gamma, p_value = row["ellison_glaeser"], row["p_adjusted"]
        if np.isnan(row["count"]):
            return f"All counts of {name} are 0, so it has no index."
        if np.isnan(gamma):
            return (
                f"The concentration of {name} could not be set against the economy. Against the land, its D index is "
                f"{rounded(row['d_index'])}, where an even spread gives 0."
            )
        index = f"Ellison and Glaeser's index is {rounded(gamma)}, where {_SCALE}."
        if np.isnan(p_value):
            return f"The concentration of {name} was not tested against chance. {index}"
        if p_value > LEVEL:
            return f"The concentration of {name} could be chance ({adjusted(p_value)}). {index}"
        degree = "high" if gamma > _HIGH else "moderate" if gamma > _SLIGHT else "slight"
        return (
            f"The concentration of {name} is {degree}, and more than chance ({adjusted(p_value)}): to be spread like "
            f"the total, {percent(row['krugman'] / 2)} of it would have to change region. {index}"
        )

    def overall(self) -> list[str]:
        p_values, first = self.columns["p_adjusted"], self.of(self.order[0])
        if len(self.order) == 1:
            return [first]
        real, tested = (p_values <= LEVEL), int(np.isfinite(p_values).sum())
        rows = (self._rows[code] for code in self.order)
        ranked = [
            f"{self.names(row['sector'])} ({rounded(row[self.key])})"
            for row in rows
            if np.isfinite(row[self.key]) and not row["p_adjusted"] > LEVEL
        ]
        verdict = "The industries were not tested against chance."
        if tested:
            verdict = (
                f"{real.sum():,} of {tested:,} industries are more concentrated than chance would make them, and "
                f"{(self.columns[self.key][real] > _HIGH).sum():,} of these highly."
            )
        return [verdict, first, *[f"Next by that index: {listing(ranked[1:], 5)}."] * (len(ranked) > 1)]

    def pair_pages(self, codes: Sequence[str], together: Floats) -> list[Page]:
        """``together`` is the coagglomeration of each of these industries with each."""
        if len(together) < 2 or np.isnan(together).all():
            return []
        others = np.where(np.eye(len(codes), dtype=bool), -np.inf, together)
        findings = {
            code: f"The industry that is most often in the same regions as {self.names(code)} is "
            f"{self.names(codes[best])}. Their index is {rounded(row[best])}, where chance gives 0; it was not tested."
            for code, row, best in zip(codes, others, others.argmax(axis=1))
        }
        subject = "which industries share its regions"
        return [self.names.page(code, subject, findings[code]) for code in self.order if code in findings]
