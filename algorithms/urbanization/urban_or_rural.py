"""Whether a sector is more urban or more rural than chance would make it (section 4.3).

The paper puts a sector's establishments at sites drawn in proportion to employment. Such a site is mostly a large
plant's, whose own jobs count towards the density there, and which often has large neighbours. A sector that happens to
have no large plant then looks rural. Shuffling the sectors among the establishments has no such bias.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..progress import Progress, check_cancelled, waiting
from ..refinement import Refined, refine_together
from ..significance import lower_p, two_sided_p, upper_p
from ..simulation import MonteCarlo
from .establishments import Establishments

_STREAMS = "urban or rural"
_MOST_BUNDLES = 2**15
_QUANTILES = 2**16


def shuffling_test(
    period: Establishments, of_others: Floats, is_urban: Bools, chosen: Bools, test: MonteCarlo, progress: Progress
) -> Refined:
    """Compare each chosen sector with random sets of as many establishments, each with its own place and size.

    Args:
        period: The establishments.
        of_others: The density that each experiences without its own employment.
        is_urban: Whether each sector's coefficient is above 0. A p-value is twice the tail on that side.
        chosen: The sectors to test.
        test: The shuffles.
        progress: The callback.
    """
    employs = period.employment > 0
    weight, density, sector = period.employment[employs], of_others[employs], period.sector[employs]
    typical = np.average(density, weights=weight)
    terms = np.array([weight * (density - typical) / (abs(typical) or 1), weight**2])
    observed = _studentised(np.array([np.bincount(sector, term, period.sectors) for term in terms]))
    check_cancelled(progress)
    shuffled = _ShuffledSectors(terms, np.bincount(sector, minlength=period.sectors), test.generator("bundles"))

    def p_values(rows: Ints, test: MonteCarlo, progress: Progress) -> Floats:
        random = test.run(partial(shuffled, rows), _STREAMS, progress, holds_gil=True)
        tails = np.where(is_urban[rows], upper_p(observed[rows], random), lower_p(observed[rows], random))
        return np.minimum(2 * tails, 1)

    return refine_together(p_values, chosen, test, times=30, progress=progress)


def _studentised(sums: Floats) -> Floats:
    """A sector's excess density over the noise that its sizes imply, so that sets of unlike sizes can be compared."""
    excess, squares = sums
    # Rounding makes ties of values that would be 0 but for the order of a sum.
    return (excess / np.sqrt(np.where(squares > 0, squares, np.nan))).round(9)


class _ShuffledSectors:
    """Deals the establishments out to the sectors. Very many are dealt in random bundles, and the rest drawn singly."""

    def __init__(self, terms: Floats, counts: Ints, rng: np.random.Generator) -> None:
        total = terms.shape[1]
        size = -(-total // _MOST_BUNDLES)
        self._terms, self._sectors = terms, len(counts)
        self._bundles = terms[:, rng.permutation(total)[: total - total % size].reshape(-1, size)].sum(axis=2)
        self._owners = [np.repeat(np.arange(len(counts)), each) for each in np.divmod(counts, size)]

    def __call__(self, rows: Ints, rng: np.random.Generator) -> Floats:
        bundles = rng.permutation(self._bundles.shape[1])[: len(self._owners[0])]
        singles = rng.integers(self._terms.shape[1], size=len(self._owners[1]))
        drawn = np.hstack([self._bundles.take(bundles, axis=1), self._terms.take(singles, axis=1)])
        owners = np.concatenate(self._owners)
        return _studentised(np.array([np.bincount(owners, term, self._sectors)[rows] for term in drawn]))


def papers_test(
    period: Establishments, experienced: Floats, chosen: Bools, test: MonteCarlo, progress: Progress
) -> Refined:
    """The three steps of section 4.3."""
    felt = np.bincount(period.sector, period.employment * experienced, period.sectors)
    drawn = _RandomSites(period, experienced, chosen, waiting(progress))

    def p_values(rows: Ints, test: MonteCarlo, progress: Progress) -> Floats:
        random = np.array(test.run(drawn, _STREAMS, progress))[:, np.cumsum(chosen)[rows] - 1]
        return two_sided_p(felt[rows] / period.totals[rows], random)

    return refine_together(p_values, chosen, test, times=2, progress=progress)


class _RandomSites:
    """Each sector's index if its establishments stood at sites drawn in proportion to employment."""

    def __init__(self, period: Establishments, experienced: Floats, chosen: Bools, progress: Progress) -> None:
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
        self._employees = np.maximum(np.rint(period.totals[chosen]), 1).astype(np.int64)

    def __call__(self, rng: np.random.Generator) -> Floats:
        sites = self._slices.take(rng.integers(_QUANTILES, size=len(self._shares), dtype=np.uint16))
        sectors = zip(self._employees, np.split(self._shares, self._starts[1:]))
        shares = np.concatenate([rng.multinomial(count, odds / odds.sum()) / count for count, odds in sectors])
        return np.add.reduceat(sites * shares, self._starts)
