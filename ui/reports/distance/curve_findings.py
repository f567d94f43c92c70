"""What K-density and M found, in words: the size of each effect and its distances."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ....algorithms.distance import Curve, Effect
from ....algorithms.distance.envelopes import spans_where
from ....algorithms.errors import counted
from ....algorithms.numerics.arrays import Floats
from ....algorithms.significance import LEVEL
from ...captions import Page
from ..builder import listing
from ..wording import SectorNames, adjusted, by_sector, rounded

_STRONG = 2
_MOST_NAMED, _FEW = 5, 20
_WORDS = {
    ("kd", False): ("Closer together than the economy", "More spread out than the economy", "as many pairs"),
    ("kd", True): ("Nearer to {} than the economy is", "Farther from {} than the economy is", "as many pairs"),
    ("m", False): ("Common among their own neighbours", "Rare among their own neighbours", "as common"),
    ("m", True): ("With much of {} nearby", "With little of {} nearby", "as common"),
}


def in_words(effect: Effect, unit: str, measure: str = "times chance") -> str:
    return f"{rounded(effect.ratio)} {measure} within {rounded(effect.within)} {unit}"


def _strength(effect: Effect) -> float:
    """The factor by which it differs from chance, either way."""
    return max(effect.ratio, 1 / effect.ratio) if effect.ratio else math.inf


class CurveFindings:
    """The verdicts on all sectors of a run, for its report and its captions.

    Args:
        kind: "kd", "m", or "density" for m, whose effects are sized by M and so take its words.
        curves: Those that the tests were made on.

    Attributes:
        effects: Those of the significant sectors, the strongest first and those of a handful last.
        order: All sectors, the most telling first.
    """

    def __init__(
        self,
        kind: str,
        curves: Mapping[str, Curve],
        summary: Mapping[str, Any],
        names: SectorNames,
        neighbour: str | None,
        unit: str,
    ) -> None:
        self.kind, self.curves, self.summary, self.names, self.unit = kind, curves, summary, names, unit
        self.neighbour = None if neighbour is None else names(neighbour)
        self.tested = {code: curve for code, curve in curves.items() if curve.verdict}
        self._rows = rows = by_sector(summary)
        real = {code: each.effect for code, each in curves.items() if each.effect and rows[code]["p_adjusted"] <= LEVEL}
        # A handful of establishments easily has the largest ratio, and tells the least.
        ranked = sorted(real, key=lambda code: (rows[code]["count"] < _FEW, -_strength(real[code])))
        self.effects = {code: real[code] for code in ranked}
        leading = sorted(self.effects, key=lambda code: (rows[code]["count"] < _FEW, real[code].ratio < 1))
        self.order = list(dict.fromkeys([*leading, *curves, *rows]))
        *leads, self._measure = _WORDS["kd" if kind == "kd" else "m", neighbour is not None]
        self._leads = {is_more: lead.format(self.neighbour) for is_more, lead in zip((True, False), leads)}

    def pages(self) -> list[Page]:
        if self.kind == "kd":
            subject = f"how near its establishments are to {self.neighbour or 'each other'}"
        else:
            subject = f"how common {self.neighbour or 'it'} is among its neighbours"
        return [self.names.page(code, subject, self.of(code)) for code in self.order]

    def of(self, code: str) -> str:
        """One sector's verdict."""
        row, name = self._rows[code], self.names(code)
        if code not in self.curves:
            return f"{self.names.opening(code)} has too few establishments to measure."
        some = f"{row['count']:,} establishments" if row["count"] > 1 else "establishments"
        whose = f"The {some} of {name}"
        if code not in self.tested:
            return f"{whose} were not tested against chance, so any pattern among them may be chance."
        p_value, effect = adjusted(row["p_adjusted"]), self.curves[code].effect
        if effect is None:
            if row["p_adjusted"] <= LEVEL:
                return f"{whose} differ from a random industry ({p_value}), but at no one distance clearly."
            return f"{whose} lie as a random industry's might ({p_value})."
        size = in_words(effect, self.unit, f"times {self._measure} as by chance")
        if code not in self.effects:
            return f"{whose} lie as a random industry's might ({p_value}). The clearest departure is {size}."
        fading = (
            f" Half of the effect is gone by {rounded(effect.half)} {self.unit}." if math.isfinite(effect.half) else ""
        )
        if self.kind == "density":
            fading = f" The effect arises {self._arising(code)}."
        if self.kind != "kd":
            return f"Around the {some} of {name}, {self.neighbour or 'that sector'} is {size} ({p_value}).{fading}"
        lead = self._leads[effect.ratio > 1]
        return f"{whose} are {lead[0].lower()}{lead[1:]}: {size} ({p_value}).{fading}"

    def overall(self, pairs: Mapping[str, Floats]) -> list[str]:
        """``pairs`` are :attr:`MFunction.pairs`, for M."""
        effects, sentences = self.effects, []
        if not self.tested:
            return ["No sector was tested against chance."]
        for is_more, lead in self._leads.items():
            for degree, is_strong in (("", True), (f", but by a factor of less than {_STRONG}", False)):
                if codes := [
                    code
                    for code, effect in effects.items()
                    if (effect.ratio > 1) == is_more and (round(_strength(effect), 1) >= _STRONG) == is_strong
                ]:
                    sentences.append(f"{lead}{degree}: {self._sizes(codes)}.")
        rest = [self.names(code) for code in self.tested if code not in effects]
        sentences.append(
            f"Of {counted(len(self.tested), 'sector')} tested, {len(effects)} differ{'s' * (len(effects) == 1)} from "
            "random industries of the same size, allowing for the number of tests."
            + (f" No such evidence for {listing(rest)}." if effects and rest else "")
        )
        if self.kind == "m":
            sentences += self._against_pairs(pairs)
        elif self.kind == "kd" and any(effect.ratio < 1 for effect in effects.values()):
            sentences.append(
                "A sector with few near pairs can still dominate the thinly settled places where it is. M measures "
                "that."
            )
        return sentences

    def _arising(self, code: str) -> str:
        """Where m is beyond its band, on the side of the effect."""
        curve = self.curves[code]
        is_beyond = (
            curve.values > curve.global_high if self.effects[code].ratio > 1 else curve.values < curve.global_low
        )
        ranges = [" to ".join(dict.fromkeys(map(rounded, span))) for span in spans_where(is_beyond, curve.distances)]
        if not ranges:
            return "at no one distance"
        return f"at {listing(ranges[:3])} {self.unit}" + ", and farther" * (len(ranges) > 3)

    def _sizes(self, codes: list[str]) -> str:
        shown: list[str] = []
        for code in codes:
            effect, count = self.effects[code], self._rows[code]["count"]
            fading = f", half the effect by {rounded(effect.half)} {self.unit}" if math.isfinite(effect.half) else ""
            fading = f", arising {self._arising(code)}" if self.kind == "density" else fading
            words = in_words(effect, self.unit, "times" if shown else f"times {self._measure} as by chance")
            few = f", from only {counted(count, 'establishment')}" * (count < _FEW)
            shown.append(f"{self.names(code)} ({words}{fading}{few})")
        return listing(shown, _MOST_NAMED)

    def _against_pairs(self, pairs: Mapping[str, Floats]) -> list[str]:
        """Where M and K-density point opposite ways, say why both are right."""
        near = {
            code: pairs[code][self.curves[code].distances.searchsorted(effect.within)]
            for code, effect in self.effects.items()
        }
        whom, sentences = "" if self.neighbour is None else f" with {self.neighbour}", []
        for sign, others, count in ((1, "few", "fewer"), (-1, "many", "more")):
            if opposed := [
                f"{self.names(code)} ({rounded(near[code])})"
                for code, effect in self.effects.items()
                if sign * (effect.ratio - 1) > 0 > sign * (near[code] - 1)
            ]:
                sentences.append(
                    f"M is a share of whoever is nearby, and there are {others} others around {listing(opposed)}. "
                    f"Counted outright, as K-density does, they have {count} near pairs{whom} than chance, by the "
                    "factor in brackets."
                )
        return sentences
