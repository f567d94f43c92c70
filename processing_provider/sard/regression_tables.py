"""SARD results as columns, and its inputs from rasters and model files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...algorithms import InputError, Progress
from ...algorithms.errors import counted
from ...algorithms.numerics.arrays import Floats
from ...algorithms.progress import parts
from ...algorithms.sard import Estimate, RasterSpace, SardModel
from ...algorithms.sard.regression import ERROR_KINDS
from ..framework.declarations import File, Raster
from ..framework.job import Job
from ..layers.grid import Grid
from ..layers.reading.raster_reader import read_raster

_LARGEST_MODEL = 10_000_000


def model_columns(estimate: Estimate) -> dict[str, Any]:
    fits = estimate.fits.values()
    columns: dict[str, Any] = {
        "model": list(estimate.fits),
        "n": [len(estimate.change)] * len(fits),
        "aicc": [fit.aicc for fit in fits],
    }
    for letter, role in (("a", "aggregation"), ("r", "repulsion"), ("w", "weights")):
        columns[f"beta_{letter}"] = np.array([getattr(fit.kernels.get(role), "decay", np.nan) for fit in fits])
        columns[f"h_{letter}"] = np.array([getattr(fit.kernels.get(role), "radius", np.nan) for fit in fits])
    return columns


def coefficient_columns(estimate: Estimate, errors: str) -> dict[str, Any]:
    rows = [
        (
            name,
            term,
            *fit.coefficient(term, errors if errors in fit.covariances else "classical"),
            *(fit.coefficient(term, kind)[1] for kind in ERROR_KINDS),
        )
        for name, fit in estimate.fits.items()
        for term in fit.terms
    ]
    return dict(
        zip(("model", "term", "estimate", "std_error", "p_value", "se_classic", "se_robust", "se_hac"), zip(*rows))
    )


def unit_columns(estimate: Estimate) -> dict[str, Floats]:
    """The fullest model's regressors, fit and residuals."""
    residuals = estimate.fits[estimate.fullest].residuals
    forces = {term.replace("gamma_", "x_"): x for term, x in estimate.regressors.items() if term.startswith("gamma_")}
    return {
        "y": estimate.regressors["phi_1"],
        "change": estimate.change,
        **forces,
        "fitted": estimate.change - residuals,
        "residual": residuals,
    }


def read_model(job: Job, parameter: File) -> SardModel:
    try:
        with Path(parameter.path(job)).open("rb") as file:
            return SardModel.from_json(file.read(_LARGEST_MODEL))
    except OSError as error:
        raise InputError(
            f"{parameter.label}: the file cannot be read ({error.strerror}). Choose the model file again."
        ) from None


def read_cells(
    job: Job, amounts: list[Raster], topography: Raster, progress: Progress, *, totals: bool, bytes_per_cell: int
) -> tuple[RasterSpace, Grid, list[Floats], Floats | None]:
    """The cells that have data in every raster, on the first one's grid; their densities; and their topography."""
    rasters, grids = [*amounts, *[topography] * topography.is_given(job)], []
    grid: Grid | None = None
    for raster, share in parts(rasters, progress):
        is_total = totals and raster is not topography
        values, grid = read_raster(job, raster, share, totals=is_total, grid=grid, bytes_per_cell=bytes_per_cell)
        if raster is not topography and (negative := int((values < 0).sum())):
            raise InputError(
                f"{raster.label}: {counted(negative, 'cell')} below 0. Declare that value as NoData, or set it to 0."
            )
        grids.append(values)
    present = np.sum([np.isfinite(values) for values in grids], axis=0, dtype=np.uint8)
    valid = present == len(grids)
    if grid is None or not valid.any():
        raise InputError("No cell has data in all the rasters. Check that they overlap, and their NoData values.")
    if partial := int((present > 0).sum() - valid.sum()):
        job.warn(f"{counted(partial, 'cell')} with NoData in only some of the rasters: left out.")
    job.tell(f"{counted(int(valid.sum()), 'cell')} with data, and {int((present == 0).sum()):,} of NoData.")
    cells = [values[valid] for values in grids]
    return RasterSpace(valid, grid.cell), grid, cells[: len(amounts)], cells[-1] if len(cells) > len(amounts) else None
