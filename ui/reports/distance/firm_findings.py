"""What the firm-level cluster index found, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....algorithms.distance import Core
from ....algorithms.errors import counted
from ....algorithms.significance import LEVEL
from ...captions import Page
from ..builder import listing, percent
from ..wording import SectorNames, adjusted, by_sector, rounded

_CLEAR_SHIFT = 0.1
"""A Θ that changes its sign by less was near 0 all along."""
_FEW = 20


class FirmFindings:
    """The verdicts on all sectors of a run, for its report and its captions.

    Attributes:
        cores: Those of each sector that has a result.
        order: All sectors, the most telling first.
    """

    def __init__(
        self, summary: Mapping[str, Any], cores: Mapping[str, Sequence[Core]], names: SectorNames, unit: str
    ) -> None:
        self.summary, self.cores, self.names, self.unit = summary, cores, names, unit
        self._rows = rows = by_sector(summary)
        self._shifts = {code: abs(rows[code]["theta"] - rows[code]["theta_suited"]) for code in cores}
        self._turned = [
            code
            for code in sorted(cores, key=lambda code: -self._shifts[code])
            if rows[code]["theta"] * rows[code]["theta_suited"] < 0 and self._shifts[code] >= _CLEAR_SHIFT
        ]
        ranked = sorted(cores, key=lambda code: (-self._sign(code), rows[code]["count"] < _FEW, -self._size(code)))
        self.order = list(dict.fromkeys([*ranked, *rows]))

    def _sign(self, code: str) -> int:
        """1 for a sector that can be called concentrated, −1 for dispersed, else 0."""
        row = self._rows[code]
        return int(np.sign(row["theta"])) if row["p_adjusted"] <= LEVEL and code not in self._turned else 0

    def _size(self, code: str) -> float:
        """The share of its firms that are core firms; or in a dispersed sector, that are isolated beyond chance."""
        return float(self._rows[code]["theta_disp" if self._sign(code) < 0 else "core_share"])

    def pages(self) -> list[Page]:
        subjects = ("which firms have close neighbours", "where its firms cluster")
        return [self.names.page(code, subjects[self._sign(code) > 0], self.of(code)) for code in self.order]

    def of(self, code: str) -> str:
        """One sector's verdict."""
        row, name, sign = self._rows[code], self.names(code), self._sign(code)
        if code not in self.cores:
            return f"{self.names.opening(code)} has too few firms to measure."
        whose, p_value = f"The {row['count']:,} firms of {name}", adjusted(row["p_adjusted"])
        if code in self._turned:
            verdict = f"{whose} look {'clustered' if row['theta'] > 0 else 'dispersed'}, but a least distance of "
            verdict += f"{row['suited_km']:g} {self.unit}, which suits this area, reverses that"
        elif np.isnan(row["p_adjusted"]):
            verdict = f"{whose} were not tested against chance"
        else:
            how = {1: "are more clustered than chance", 0: "lie as a random industry's might"}
            verdict = f"{whose} {how.get(sign, 'are more dispersed than chance')} ({p_value})"
        said = f"{verdict}. {percent(self._size(code))} are " + (
            "more isolated than chance would leave them."
            if sign < 0
            else "core firms, those with the most close neighbours, against 5% of all firms."
        )
        if found := self.cores[code]:
            which = f"The largest of {len(found):,} cores" if len(found) > 1 else "The one core"
            extent = f"spans {rounded(found[0].span)} {self.unit}" if found[0].span else "is at one address"
            doubt = "" if sign > 0 else ", but may be chance"
            said += f" {which} has {len(found[0].members):,} firms and {extent}{doubt}."
        return said

    def overall(self, caveats: Sequence[str]) -> list[str]:
        said = []
        for verdict, sign, kind in (("Concentrated", 1, "core firms"), ("Dispersed", -1, "unusually isolated")):
            found = [code for code in self.order if code in self.cores and self._sign(code) == sign]
            sizes = [f"{self.names(code)} ({self._in_brief(code, kind)})" for code in found]
            said += [f"{verdict}: {listing(sizes)}."] * bool(found)
        p_values = self.summary["p_adjusted"]
        if tested := np.isfinite(p_values).sum():
            real = int((p_values <= LEVEL).sum())
            said.append(
                f"Of {counted(tested, 'sector')} tested, {real} differ{'s' * (real == 1)} from a random industry of "
                "the same size, allowing for the number of tests. Core firms have the most close neighbours in their "
                "sector, and are 5% of all firms."
            )
        else:
            said.append("No sector was tested against chance.")
        return [*said, *caveats, *self._at_suited_floor()]

    def _in_brief(self, code: str, kind: str) -> str:
        """A sector in several clusters can be concentrated with no firm among the very closest."""
        if self._sign(code) > 0 and self._size(code) <= LEVEL:
            return f"Θ {self._rows[code]['theta']:.2f}, though with few {kind}"
        return f"{percent(self._size(code))} {kind}"

    def _at_suited_floor(self) -> list[str]:
        if not np.isfinite(floor := self.summary["suited_km"][0]):
            return []
        moved = self._turned or [max(self._shifts, key=lambda code: self._shifts[code])]
        changes = [
            f"{self.names(code)} from {self._rows[code]['theta']:+.2f} to {self._rows[code]['theta_suited']:+.2f}"
            for code in moved
        ]
        if self._turned:
            effect = f"the answer for {counted(len(moved), 'sector')}, left out of the verdict. Θ goes for"
        else:
            effect = "no sector's answer. Θ moves most for"
        return [f"A least distance of {floor:g} {self.unit} reverses {effect} {listing(changes, 5)}."]
