"""The words around the maps of derivatives."""

from __future__ import annotations

import numpy as np

from ....algorithms.errors import counted
from ....algorithms.numerics.arrays import Floats
from ....algorithms.sard import DerivativeMatrices
from ....ui.captions import Caption, Page
from ....ui.palette import figure
from .scenes import AUTHORS, UnitScene


def gradient_caption(
    scene: UnitScene, matrices: DerivativeMatrices, star_size: int, field: str, values: Floats, slopes: Floats
) -> Caption:
    """``slopes`` is NaN where no star is sound."""
    finding = "No unit has neighbours that would give it a slope."
    if np.isfinite(slopes).any():
        finding = (
            f"“{field}” typically changes by {figure(float(np.nanmedian(slopes)))} per km, and most steeply at "
            f"{scene.names(np.nanargmax(slopes, keepdims=True))[0]}, by {figure(np.nanmax(slopes))}. Arrows point "
            "uphill; peaks are blue and troughs red. The labels give the highest values."
        )
    page = Page(
        f"Slopes, peaks and troughs of “{field}”", finding, places=scene.places(values, figure, values - values.min())
    )
    return _caption(scene, matrices, star_size, page, "Curvature (Laplacian), per km²")


def star_caption(scene: UnitScene, matrices: DerivativeMatrices, star_size: int) -> Caption:
    condition, widened = matrices.condition, int((matrices.star_size > star_size).sum())
    finding = (
        f"Derivatives can be taken at {(~matrices.unsound).sum():,} of {counted(len(condition), 'unit')}, and "
        f"{widened:,} needed more than {star_size} neighbours. The typical condition number is "
        f"{figure(float(np.median(condition)))}; the higher it is, the more an error in the data is magnified."
    )
    page = Page("Where derivatives are least reliable", finding, places=scene.places(condition, figure, condition))
    return _caption(scene, matrices, star_size, page, "Condition number (higher is worse)")


def _caption(scene: UnitScene, matrices: DerivativeMatrices, star_size: int, page: Page, legend: str) -> Caption:
    method = f"Generalised finite differences ({AUTHORS}): a quadratic through each unit's {star_size} nearest."
    unsound = int(matrices.unsound.sum())
    caveats = [f"No derivative can be taken at {counted(unsound, 'unit')}."] * bool(unsound)
    return Caption([page], legend, method, scene.ground, caveats)
