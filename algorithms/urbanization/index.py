"""The index in one period, and which sectors are urban or rural (sections 3.2 and 4)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..progress import Progress, check_cancelled, part, parts, silent, waiting
from ..significance import two_sided_p
from ..simulation import NO_TEST, MonteCarlo
from .smoothing import Smoother

_QUANTILES = 2**16


@dataclass(frozen=True, eq=False)
class Establishments:
    """One period's establishments.

    Attributes:
        xy: In km.
        employment: Each one's, 0 or more.
        sector: Each one's, numbered from 0.
        sectors: The number of sectors, some of which may be absent.
    """

    xy: Floats
    employment: Floats
    sector: Ints
    sectors: int

    def __post_init__(self) -> None:
        if (
            not len(self.xy) == len(self.employment) == len(self.sector)
            or not (np.isfinite(self.employment) & (self.employment >= 0)).all()
        ):
            raise InputError("Each establishment needs a place, a sector and an employment of 0 or more.")
        if not self.employment.any():
            raise InputError("There is no employment. Choose another weight field, or none to count establishments.")

    @cached_property
    def counts(self) -> Ints:
        """The establishments of each sector."""
        return np.bincount(self.sector, minlength=self.sectors)

    @cached_property
    def totals(self) -> Floats:
        """The employment of each sector."""
        return np.bincount(self.sector, self.employment, self.sectors)

    def large_enough(self, establishments: int = 10, employment: float = 100) -> Bools:
        """Which sectors meet the minimum size of section 3.4."""
        return (self.counts >= establishments) & (self.totals >= employment) & (self.totals > 0)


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
    """

    index: float
    scale_factor: float
    concentration_factor: float
    sector_index: Floats
    p_value: Floats
    experienced: Floats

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
        redistribute: Take section 4.3's third step, which deals out each employee anew. The observed sector has no
            such noise, so the test then rejects too rarely, most of all where establishments are small.
        test: The bootstrap.
        progress: The callback.
    """
    smoother = smoother or Smoother([establishments.xy])
    first = 1 / (1 + test.replicates / 20)
    binning = smoother.binning(establishments.xy, part(progress, 0, 0.7 * first))
    experienced, indices = experience(smoother, binning, establishments, establishments.employment)
    progress(first)
    p_value = np.full(establishments.sectors, np.nan)
    chosen = (establishments.totals > 0) & (True if tested is None else tested)
    if test.replicates and chosen.any():
        replicate = _RandomSectors(establishments, experienced, chosen, redistribute, waiting(progress, first))
        p_value[chosen] = two_sided_p(
            indices[1:][chosen], test.run(replicate, "urban or rural", part(progress, first, 1))
        )
    scale = float(establishments.totals.sum() / smoother.area)
    return Urbanization(float(indices[0]), scale, float(indices[0] / scale), indices[1:], p_value, experienced)


def experience(
    smoother: Smoother, binning: csr_matrix, period: Establishments, employment: Floats
) -> tuple[Floats, Floats]:
    """Each establishment's experienced density; and the index of all employment, followed by each sector's."""
    experienced = binning @ smoother.experienced(binning.T @ employment)
    felt, totals = (
        np.bincount(period.sector, values, period.sectors) for values in (employment * experienced, employment)
    )
    felt, totals = np.append(felt.sum(), felt), np.append(totals.sum(), totals)
    return experienced, felt / np.where(totals > 0, totals, np.nan)


class _RandomSectors:
    """Each sector's index if its establishments stood at sites drawn in proportion to employment (section 4.3)."""

    def __init__(
        self, period: Establishments, experienced: Floats, chosen: Bools, redistribute: bool, progress: Progress
    ) -> None:
        # Only a site's experienced density matters. The means of equally likely slices of that make a draw one lookup.
        order = np.argsort(experienced)
        check_cancelled(progress)
        weight = np.append(0, np.cumsum(period.employment[order]))
        felt = np.append(0, np.cumsum((period.employment * experienced)[order]))
        self._slices = (
            np.diff(np.interp(np.linspace(0, weight[-1], _QUANTILES + 1), weight, felt)) * _QUANTILES / weight[-1]
        )
        check_cancelled(progress)
        rows = np.flatnonzero(chosen[period.sector])
        # The smallest integer type gets numpy's radix sort.
        rows = rows[np.argsort(period.sector[rows].astype(np.min_scalar_type(period.sectors)), kind="stable")]
        check_cancelled(progress)
        self._shares = period.employment[rows] / period.totals[period.sector[rows]]
        self._starts = np.cumsum(period.counts[chosen]) - period.counts[chosen]
        self._employees = np.maximum(np.rint(period.totals[chosen]), 1).astype(np.int64) if redistribute else None

    def __call__(self, rng: np.random.Generator) -> Floats:
        sites = self._slices.take(rng.integers(_QUANTILES, size=len(self._shares), dtype=np.uint16))
        shares = self._shares
        if self._employees is not None:
            sectors = zip(self._employees, np.split(shares, self._starts[1:]))
            shares = np.concatenate([rng.multinomial(count, odds / odds.sum()) / count for count, odds in sectors])
        return np.add.reduceat(sites * shares, self._starts)


def bandwidth_profile(period: Establishments, smoother: Smoother, progress: Progress = silent) -> dict[float, float]:
    """The index at bandwidths around the smoother's, as far as their grids stay small."""
    bandwidths = [
        factor * smoother.bandwidth for factor in (0.25, 0.5, 1, 2, 4) if np.prod(smoother.shape) / factor**2 < 1e8
    ]
    return {
        bandwidth: urbanization_index(period, smoother.rescaled(bandwidth, bandwidth / 3, share), progress=share).index
        for bandwidth, share in parts(bandwidths, progress)
    }
