"""The index and its change as columns, by sector and by period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...algorithms.numerics.arrays import Bools, Floats
from ...algorithms.significance import benjamini_hochberg
from ...algorithms.urbanization import Change, Establishments, Urbanization

_LEVEL = 0.05


def _own(values: Floats, period: Establishments) -> Floats:
    """Without the sectors of a single establishment, which describe a site and not a sector."""
    return np.where(period.counts > 1, values, np.nan)


def sector_columns(names: Sequence[str], period: Establishments, result: Urbanization, large: Bools) -> dict[str, Any]:
    classes = np.select(
        [~large, np.isnan(result.p_value), result.p_value > _LEVEL, result.coefficient > 0],
        ["too small", "", "neither", "urban"],
        "rural",
    )
    return {
        "sector": np.array(names, dtype=object),
        "u": _own(result.sector_index, period),
        "a": _own(result.sector_index / result.scale_factor, period),
        "coefficient": _own(result.coefficient, period),
        "p_value": result.p_value,
        "p_adjusted": benjamini_hochberg(result.p_value),
        "class": np.array([text or None for text in classes.tolist()], dtype=object),
        "count": period.counts,
        "employment": period.totals,
        "weight": period.totals / period.totals.sum(),
    }


def change_columns(names: Sequence[str], periods: Sequence[Establishments], change: Change) -> dict[str, Any]:
    start, end = (_own(change.levels[at].sector_index, periods[at]) for at in (0, -1))
    return {
        "sector": np.array(names, dtype=object),
        "ime": change.decomposition.sector_ime,
        "sms": change.decomposition.sector_sms,
        "scale": change.sector_scale,
        "delta_u": change.sector_contributions,
        "u_start": start,
        "u_end": end,
        "u_change": end - start,
        "p_value": change.sector_p_values,
        "p_adjusted": benjamini_hochberg(change.sector_p_values),
        "p_relative": change.coefficient_p_values,
        "ime_lo": change.low.sector_ime,
        "ime_hi": change.high.sector_ime,
        "sms_lo": change.low.sector_sms,
        "sms_hi": change.high.sector_sms,
        "emp_start": periods[0].totals,
        "emp_end": periods[-1].totals,
    }


def period_columns(
    labels: Sequence[str], periods: Sequence[Establishments], change: Change, large: Sequence[Bools]
) -> dict[str, Any]:
    """Tables 2 and 3 of the paper, a row for each period. Changes are from the period before."""
    levels = change.levels
    factors = [level.sector_index[rows] / level.scale_factor for level, rows in zip(levels, large)]
    columns = {
        "period": list(labels),
        "count": [len(period.xy) for period in periods],
        "employment": [period.totals.sum() for period in periods],
        "u": [level.index for level in levels],
        "scale_factor": [level.scale_factor for level in levels],
        "a": [level.concentration_factor for level in levels],
        "p_value": np.append(np.nan, change.step_p_values),
        "ime": [np.nan, *(step.ime for step in change.steps)],
        "sms": [np.nan, *(step.sms for step in change.steps)],
        "sd_a": [values.std(ddof=1) if len(values) > 1 else np.nan for values in factors],
        "r_share_a": [
            _correlation(period.totals[rows], values) for period, rows, values in zip(periods, large, factors)
        ],
    }
    for label, other, other_rows in zip(labels, levels, large):
        shared = (other_rows & rows for rows in large)
        columns[f"r_{label}"] = [
            _correlation(level.sector_index[rows], other.sector_index[rows]) for level, rows in zip(levels, shared)
        ]
    return columns


def _correlation(a: Floats, b: Floats) -> float:
    return float(np.corrcoef(a, b)[0, 1]) if len(a) > 2 and np.ptp(a) and np.ptp(b) else np.nan
