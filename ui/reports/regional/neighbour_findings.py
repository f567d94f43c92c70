"""What a correlogram and the spatial Gini say of neighbours, in words."""

from __future__ import annotations

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....algorithms.regional import Correlogram, SpatialGini
from ....algorithms.significance import LEVEL
from ...captions import Caption, Page
from ..builder import number
from ..wording import rounded, tested_by


def correlogram_caption(field: str, result: Correlogram, limits: Floats, replicates: int) -> Caption:
    """``limits`` are those of the bands in km, from 0 on; NaN for orders of contiguity."""
    moran, by_distance = result.moran, np.isfinite(limits[1])
    is_real = moran.p_value <= LEVEL
    reach = int(np.argmin([*(is_real & (moran.value > moran.high)), False]))
    if np.isnan(moran.value[0]):
        finding = "No two places are in the first band, so there is no verdict. Use wider bands."
    else:
        if np.isnan(moran.p_value[0]):
            verdict = f"The likeness of neighbours in “{field}” was not tested against chance"
        elif reach:
            limit = f"{number(limits[reach])} km" if by_distance else f"{reach} border{'s' * (reach > 1)} away"
            beyond = ", and perhaps beyond" * (reach == len(is_real))
            verdict = f"In “{field}”, neighbours are more alike than chance up to {limit}{beyond}"
        else:
            how = "less" if is_real[0] and moran.value[0] < moran.low[0] else "no more"
            verdict = f"In “{field}”, the nearest neighbours are {how} alike than chance would make them"
        nearest = f"within {number(limits[1])} km" if by_distance else "that touch"
        finding = (
            f"{verdict}. Places {nearest} have a correlation (Moran's I) of {rounded(moran.value[0])}, where chance "
            "gives about 0 and perfect likeness 1."
        )
    method = f"Moran's I and Geary's C (Cliff and Ord 1981); {tested_by(replicates, 'shuffles')}."
    return Caption([Page(f"How far neighbours are alike in “{field}”", finding)], method=method)


def gini_caption(field: str, result: SpatialGini, replicates: int) -> Caption:
    caveats, p_value = [], f"(p = {number(result.p_robust)}, allowing for unequal noise)"
    if np.isnan(result.p_value):
        verdict = f"Whether inequality in “{field}” is spatial was not tested against chance."
    elif result.p_robust <= LEVEL:
        verdict = f"Inequality in “{field}” is partly between areas: neighbours are more alike than chance {p_value}."
    else:
        verdict = f"In “{field}” there is no evidence of high and low areas {p_value}."
        if result.p_value <= LEVEL:
            caveats.append(
                f"Neighbours do differ less than shuffled values (p = {number(result.p_value)}), but some areas may "
                "just be noisier than others, as rates are among small places."
            )
    if np.isfinite(result.near_ratio):
        verdict += f" Two neighbours differ {rounded(result.near_ratio)} times as much as any two places."
    finding = f"{verdict} The Gini coefficient is {number(result.gini)}, on a scale from 0 for equality to 1."
    method = f"Spatial Gini (Rey and Smith 2013); {tested_by(replicates, 'shuffles')}."
    return Caption([Page(f"Whether inequality in “{field}” is spatial", finding)], method=method, caveats=caveats)
