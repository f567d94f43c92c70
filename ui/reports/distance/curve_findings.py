"""What K-density and M found, in words: the size of each effect and its distances."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ....algorithms.distance import Curve, Effect
from ....algorithms.errors import counted
from ....algorithms.numerics.arrays import Floats
from ..builder import listing, number

_STRONG = 2
_MOST_NAMED, _FEW = 5, 20
_WORDS = {
    ("kd", False): ("Closer together than the economy", "More spread out than the economy", "as many pairs"),
    ("kd", True): ("Nearer to {} than the economy is", "Farther from {} than the economy is", "as many pairs"),
    ("m", False): ("Common among their own neighbours", "Rare among their own neighbours", "as common"),
    ("m", True): ("{} is common among their neighbours", "{} is rare among their neighbours", "as common"),
}


def rounded(value: float) -> str:
    """Two digits, which is all that a simulated ratio or a step of distance has."""
    return number(float(f"{value:.2g}"))


def in_words(effect: Effect, measure: str = "times chance") -> str:
    return f"{rounded(effect.ratio)} {measure} within {rounded(effect.within)} km"


def strength(effect: Effect) -> float:
    """The factor by which it differs from chance, either way."""
    return max(effect.ratio, 1 / effect.ratio) if effect.ratio else math.inf


def findings(
    kind: str,
    counts: Mapping[str, int],
    tested: Mapping[str, Curve],
    effects: Mapping[str, Effect],
    neighbour: str | None,
    pairs: Mapping[str, Floats],
) -> list[str]:
    """``effects`` are those of the significant sectors."""
    if not tested:
        return ["No sector was tested against chance."]
    *leads, measure = _WORDS[kind, neighbour is not None]
    ranked, sentences = sorted(effects, key=lambda name: -strength(effects[name])), []
    for lead, is_more in zip(leads, (True, False)):
        for degree, is_strong in (("", True), (f", but by a factor of less than {_STRONG}", False)):
            if names := [
                name
                for name in ranked
                if (effects[name].ratio > 1) == is_more and (round(strength(effects[name]), 1) >= _STRONG) == is_strong
            ]:
                sentences.append(f"{lead.format(neighbour)}{degree}: {_sizes(names, counts, effects, measure)}.")
    rest = [name for name in tested if name not in effects]
    sentences.append(
        f"Of {counted(len(tested), 'sector')} tested, {len(effects)} differ{'s' * (len(effects) == 1)} from random "
        "industries of the same size, allowing for the number of tests."
        + (f" No such evidence for {listing(rest)}." if effects and rest else "")
    )
    if kind == "m":
        sentences += _against_pairs(tested, {name: effects[name] for name in ranked}, neighbour, pairs)
    elif any(effect.ratio < 1 for effect in effects.values()):
        sentences.append(
            "A sector with few near pairs can still dominate the thinly settled places where it is. M measures that."
        )
    return sentences


def _sizes(names: list[str], counts: Mapping[str, int], effects: Mapping[str, Effect], measure: str) -> str:
    shown: list[str] = []
    for name in names[:_MOST_NAMED]:
        effect = effects[name]
        fading = f", half the effect by {rounded(effect.half)} km" if math.isfinite(effect.half) else ""
        words = in_words(effect, "times" if shown else f"times {measure} as by chance")
        few = f", from only {counted(counts[name], 'establishment')}" * (counts[name] < _FEW)
        shown.append(f"{name} ({words}{fading}{few})")
    return listing([*shown, *names[_MOST_NAMED:]], _MOST_NAMED)


def _against_pairs(
    curves: Mapping[str, Curve], effects: Mapping[str, Effect], neighbour: str | None, pairs: Mapping[str, Floats]
) -> list[str]:
    """Where M and K-density point opposite ways, say why both are right."""
    near = {name: pairs[name][curves[name].distances.searchsorted(effect.within)] for name, effect in effects.items()}
    whom, sentences = "" if neighbour is None else f" with {neighbour}", []
    for sign, others, count in ((1, "few", "fewer"), (-1, "many", "more")):
        if names := [
            name for name, effect in effects.items() if sign * (effect.ratio - 1) > 0 > sign * (near[name] - 1)
        ]:
            sentences.append(
                f"M is a share of whoever is nearby, and there are {others} others around "
                f"{listing([f'{name} ({rounded(near[name])})' for name in names])}. Counted outright, as K-density "
                f"does, they have {count} near pairs{whom} than chance, by the factor in brackets."
            )
    return sentences
