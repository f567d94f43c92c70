"""The index in one period, and which sectors are urban or rural (sections 3.2 and 4)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ..numerics.arrays import Bools, Floats
from ..progress import Progress, part, parts, silent
from ..refinement import Refined
from ..simulation import NO_TEST, MonteCarlo
from .establishments import Establishments
from .smoothing import Smoother
from .urban_or_rural import papers_test, shuffling_test


@dataclass(frozen=True, eq=False)
class Urbanization:
    """The index is the employment per km² that a randomly drawn employee experiences.

    Attributes:
        index: Equation 2, the scale factor times the concentration factor.
        scale_factor: Employment per km² of the country.
        concentration_factor: Equation 1; 1 for an even spread.
        sector_index: The index as each sector's employees experience it (equation 7); NaN without employment.
        p_value: Two-sided, for each sector's being spread like all employment; NaN where not tested.
        experienced: The density that each establishment experiences.
        refined: How many replicates each p-value rests on: more than the test's, where the adjustment for many tests
            would hide it. None if nothing was tested.
    """

    index: float
    scale_factor: float
    concentration_factor: float
    sector_index: Floats
    p_value: Floats
    experienced: Floats
    refined: Refined | None = None

    @property
    def coefficient(self) -> Floats:
        """Each sector's coefficient of urbanization (equation 9): above 0 if it is urban, and below if rural."""
        return self.sector_index - self.index


def urbanization_index(
    establishments: Establishments,
    smoother: Smoother | None = None,
    *,
    tested: Bools | None = None,
    redistribute: bool = False,
    test: MonteCarlo = NO_TEST,
    progress: Progress = silent,
) -> Urbanization:
    """One smoothing gives every establishment's experienced density, and a sector's index is its mean.

    Args:
        establishments: The period's.
        smoother: The grid and kernel; by default those that the establishments suggest.
        tested: The sectors to test; by default all.
        redistribute: Use section 4.3's bootstrap, which also deals out each employee anew, in place of shuffling the
            sectors. It rejects too rarely where establishments are small, and too often where the bandwidth is.
        test: The random sectors.
        progress: The callback.
    """
    smoother = smoother or Smoother([establishments.xy])
    first = 1 / (1 + test.replicates / (20 if redistribute else 500))
    binning = smoother.binning(establishments.xy, part(progress, 0, 0.7 * first))
    experienced, indices = _experience(smoother, binning, establishments)
    progress(first)
    chosen = (establishments.totals > 0) & (True if tested is None else tested)
    refined, testing = None, part(progress, first, 1)
    if test.replicates and chosen.any():
        if redistribute:
            refined = papers_test(establishments, experienced, chosen, test, testing)
        else:
            of_others: Floats = experienced - establishments.employment * (binning @ smoother.own_density())
            refined = shuffling_test(establishments, of_others, indices[1:] > indices[0], chosen, test, testing)
    p_value = np.full(establishments.sectors, np.nan) if refined is None else refined.p_values
    scale = float(establishments.totals.sum() / smoother.area)
    return Urbanization(float(indices[0]), scale, float(indices[0] / scale), indices[1:], p_value, experienced, refined)


def _experience(smoother: Smoother, binning: csr_matrix, period: Establishments) -> tuple[Floats, Floats]:
    """Each establishment's experienced density; and the index of all employment, followed by each sector's."""
    experienced = binning @ smoother.experienced(binning.T @ period.employment)
    felt = np.bincount(period.sector, period.employment * experienced, period.sectors)
    felt, totals = np.append(felt.sum(), felt), np.append(period.totals.sum(), period.totals)
    return experienced, felt / np.where(totals > 0, totals, np.nan)


def bandwidth_profile(period: Establishments, smoother: Smoother, progress: Progress = silent) -> dict[float, float]:
    """The index at bandwidths around the smoother's, as far as their grids stay small."""
    bandwidths = [
        factor * smoother.bandwidth for factor in (0.25, 0.5, 1, 2, 4) if np.prod(smoother.shape) / factor**2 < 1e8
    ]
    return {
        bandwidth: urbanization_index(period, smoother.rescaled(bandwidth, bandwidth / 3, share), progress=share).index
        for bandwidth, share in parts(bandwidths, progress)
    }
