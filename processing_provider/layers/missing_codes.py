"""Numbers such as -9999 that stand for "missing", in a field or in a raster.

Any of them can also be a real value, so a number is taken for a code only where the other values rule that out.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...algorithms.errors import examples
from ...algorithms.numerics.arrays import Bools, Floats, Ints

CODE_ADVICE = "Such a number usually stands for “missing”. If it is a real value, change it slightly"

_NINES = [10**digits - 1 for digits in range(2, 13)] + [99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 99999.9, 99999.99]
_SURVEY_CODES = [997, 998, 7777, 8888, 9997, 9998, 77777, 88888, 99997, 99998, 888888, 999998, 9999998]
_TYPE_LIMITS = [255, 32767, 65535, 2**31 - 1, 2**32 - 1, -128, -32768, -(2**31)]
_US_CENSUS = [-111111111 * digit for digit in (2, 3, 5, 6, 8)]
_POSITIVE = [*_NINES, *_SURVEY_CODES, *(limit for limit in _TYPE_LIMITS if limit > 0)]
_USUAL = np.array([*_POSITIVE, *(-code for code in _POSITIVE), *_TYPE_LIMITS, *_US_CENSUS, -88, -777, -888], float)
# In single precision 99,999,999 becomes a round 100 million, which is no code.
_CODES = np.union1d(_USUAL, _USUAL[_USUAL < 1e7].astype(np.float32))
_EVERYDAY_CODES = np.array([-1.0, -2, -7, -8, -9, -200])
"""Codes that are common as real values too. The GHSL's grids use -200."""
_ABSURD = 1e20
"""From here on lie only the limits of floating-point types, and the fill values of NetCDF."""
_CHANCE = 1e-5
_NEIGHBOURS = 10


def missing_codes(values: Floats) -> list[float]:
    """The distinct values that stand for "missing". The values may hold NaN."""
    values = values.ravel()
    if not _could_be_codes(values).any():
        return []
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    could_be = _could_be_codes(distinct)
    # A code that recurs as a real value, such as -1 or 99, still shows where the real ones lie.
    is_real = ~could_be
    for at in np.flatnonzero(could_be)[np.argsort(np.abs(distinct[could_be]), kind="stable")]:
        is_real[at] = not _is_code(float(distinct[at]), int(counts[at]), distinct[is_real], counts[is_real])
    return distinct[~is_real].tolist()


def in_words(codes: list[float]) -> str:
    """The codes as a layer's table would show them."""
    return examples(f"{code:.0f}" if code % 1 == 0 and abs(code) < _ABSURD else f"{code:.7g}" for code in codes)


def _could_be_codes(values: Floats) -> Bools:
    return pd.Series(values).isin([*_CODES, *_EVERYDAY_CODES]).to_numpy() | (np.abs(values) >= _ABSURD)


def _is_code(value: float, count: int, others: Floats, other_counts: Ints) -> bool:
    """Whether a value that occurs ``count`` times is a code, given the real values in ascending order."""
    is_only_negative = value < 0 and not (others < 0).any()
    if abs(value) >= _ABSURD:
        return not (np.abs(others) > _ABSURD / 1000).any()
    if value in _EVERYDAY_CODES:
        return is_only_negative and count > 1 and _has_gap(-value, -others[::-1])
    if is_only_negative:
        return True
    outwards = others if value > 0 else -others[::-1]
    if len(others) < 2:
        return value >= 9999 or value <= -999
    if abs(value) > outwards[-1]:
        return _is_beyond(abs(value), count, outwards)
    return (value <= -99 or value >= 999) and _is_spike(value, count, others, other_counts)


def _is_beyond(value: float, count: int, others: Floats) -> bool:
    """Whether a value above all the others is too far from them to be a top code, and too exact to be chance.

    Even where sizes follow Zipf's law, one that exceeds the rest has only a chance of rest / value² to be that value.
    """
    largest = max(float(others[-1]), 1)
    is_apart = value >= 3 * largest or _has_gap(value, others) or _is_too_common_for_a_top_code(value, count, others)
    return is_apart and (largest / value**2) ** count < _CHANCE


def _is_too_common_for_a_top_code(value: float, count: int, others: Floats) -> bool:
    """If so many values were at least this large, some would lie between it and the others."""
    if len(others) <= _NEIGHBOURS:
        return False
    within_reach = float(others[-1] + np.diff(others[-1 - _NEIGHBOURS :]).mean())
    return 0 < within_reach < value and (within_reach / value) ** count < 1e-3


def _has_gap(value: float, others: Floats) -> bool:
    """Whether a value is further above the others than the largest of those are spread."""
    return len(others) > _NEIGHBOURS and bool(value - others[-1] > others[-1] - others[-1 - _NEIGHBOURS])


def _is_spike(value: float, count: int, others: Floats, other_counts: Ints) -> bool:
    """Whether a value among the others recurs far more often than any of about its size."""
    alike = other_counts[(np.abs(others) > abs(value) / 10) & (np.abs(others) < abs(value) * 10)]
    return len(alike) >= _NEIGHBOURS and bool(count > 3 * alike.max())
