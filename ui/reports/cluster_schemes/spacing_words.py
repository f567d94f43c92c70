"""Each industry's verdict from the tests of spacing and of coordination."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....algorithms.errors import counted
from ....algorithms.significance import LEVEL
from ...captions import Caption
from ..wording import SectorNames, adjusted, by_sector, rounded, tested_by


def spacing_caption(
    columns: Mapping[str, Any], names: SectorNames, replicates: int, caveats: Sequence[str | None]
) -> Caption:
    rows = by_sector(columns)
    order = np.lexsort((-columns["ratio"], ~(columns["p_adjusted"] <= LEVEL)))
    codes = [columns["sector"][row] for row in order]
    pages = [names.page(code, "how far apart its agglomerations are", _spacing(rows[code], names)) for code in codes]
    method = f"Spacing of agglomerations (Mori and Smith); {tested_by(replicates, 'random placements')}."
    return Caption(pages, method=method, caveats=[*filter(None, caveats)])


def _spacing(row: Mapping[str, Any], names: SectorNames) -> str:
    if np.isnan(row["observed"]):
        return f"{names.opening(row['sector'])} has no two agglomerations that can reach each other, and so no test."
    whose = f"The {row['agglomerations']:,} agglomerations of {names(row['sector'])}"
    nearest = f"The nearest other is {rounded(row['observed'])} {row['unit']} away on average"
    if np.isnan(row["p_value"]):
        return f"{whose} were not tested against chance. {nearest}."
    size = f"{rounded(row['ratio'])} times as far apart as" if row["p_adjusted"] <= LEVEL else "no farther apart than"
    return (
        f"{whose} lie {size} chance would put them ({adjusted(row['p_adjusted'])}). {nearest}, against "
        f"{rounded(row['expected'])} {row['unit']} by chance."
    )


def coordination_caption(
    columns: Mapping[str, Any], names: SectorNames, replicates: int, caveats: Sequence[str | None]
) -> Caption:
    # For each industry, the row of its clearest test with each other one, the clearest first.
    partners: dict[str, dict[str, int]] = {}
    for row in np.lexsort((columns["ratio"], columns["p_adjusted"])).tolist():
        pair = columns["sector"][row], columns["neighbour"][row]
        for code, other in (pair, pair[::-1]):
            partners.setdefault(code, {}).setdefault(other, row)
    pages = [
        names.page(code, "which industries it clusters with", _coordination(code, others, columns, names))
        for code, others in partners.items()
    ]
    method = f"Coordination of agglomerations (Mori and Smith); {tested_by(replicates, 'random placements')}."
    return Caption(pages, method=method, caveats=[*filter(None, caveats)])


def _coordination(code: str, others: Mapping[str, int], columns: Mapping[str, Any], names: SectorNames) -> str:
    p_values, whose = columns["p_adjusted"][list(others.values())], f"The agglomerations of {names(code)}"
    if not (tested := int(np.isfinite(p_values).sum())):
        return f"{whose} were not tested against chance."
    others_tested = f"the {counted(tested, 'other sector')} tested"
    if not (near := int((p_values <= LEVEL).sum())):
        return f"{whose} lie no nearer than chance would put them to those of {others_tested}."
    verdict = f"{whose} lie nearer than chance would put them to those of {near} of {others_tested}."
    other, row = next(iter(others.items()))
    return (
        f"{verdict} The clearest case is {names(other)}, at {rounded(columns['ratio'][row])} times the distance by "
        f"chance ({adjusted(p_values[0])})."
    )
