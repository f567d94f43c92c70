"""Which industries share their regions, and what that says of each region.

- Hidalgo, Klinger, Barabási and Hausmann (2007), "The product space conditions the development of nations".
- Hidalgo and Hausmann (2009), "The building blocks of economic complexity".
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from scipy.sparse import csr_matrix
from scipy.special import gammaincc

from .. import memory
from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.graphs import component_labels
from ..progress import Progress, silent
from ..significance import LEVEL, benjamini_hochberg

_PEERS = 10
"""The regions are compared in classes of so many, by size."""
_BYTES_A_CELL, _BYTES_A_PAIR = 110, 130


@dataclass(frozen=True, eq=False)
class Relatedness:
    """Matrices are regions by sectors, or sectors by sectors. An empty region or sector has NaN, and changes nothing.

    Small industries are all found in large regions, which makes them close without any bond. So chance here deals each
    sector's specialisations out anew among regions of about one size.

    Attributes:
        specialised: M: whether a region's location quotient is 1 or more.
        proximity: φ: the regions that specialise in both sectors, over those of the commoner one.
        expected_proximity: Its mean by chance.
        p_values: The chance of so high a proximity; NaN on the diagonal.
        p_adjusted: The same, adjusted over all pairs.
        density: The share of a sector's proximity to all sectors that goes to the region's specialisations.
        related_held: How many of the sectors that are :attr:`related` to it the region specialises in.
        related_expected: Their mean number in the regions of that size.
        readiness: The first less the second, in standard deviations of chance; NaN where that has none.
        eci: Each region's economic complexity, with mean 0 and standard deviation 1. NaN outside the largest ``part``,
            and everywhere if the data single out no one ranking.
        pci: Each sector's, on the scale on which ``eci`` is the mean over a region's specialisations.
        part: Regions that no chain of shared specialisations joins have different numbers; 0 is the largest part, and
            -1 an empty region.
        size_correlation: Of ``eci`` with the logarithm of the region's total. Sparse counts alone take it near 1.
    """

    specialised: Bools
    proximity: Floats
    expected_proximity: Floats
    p_values: Floats
    p_adjusted: Floats
    density: Floats
    related_held: Floats
    related_expected: Floats
    readiness: Floats
    eci: Floats
    pci: Floats
    part: Ints
    size_correlation: float

    @property
    def related(self) -> Bools:
        """The pairs that are closer than by chance."""
        return self.p_adjusted <= LEVEL

    @property
    def excess(self) -> Floats:
        """The proximity of those pairs less what chance gives, and 0 for the others."""
        return (self.proximity - self.expected_proximity).clip(0) * self.related


def relate_industries(counts: ArrayLike, progress: Progress = silent) -> Relatedness:
    """Proximity, density and complexity, from counts with a row for each region and a column for each sector."""
    counts = np.asarray(counts, dtype=float)
    if counts.ndim != 2 or not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError("The counts must be a table of regions by sectors, with numbers of 0 or more.")
    regions, sectors = counts.any(axis=1), counts.any(axis=0)
    if regions.sum() < 2 or sectors.sum() < 2:
        raise InputError(
            "Industries are related by the regions that they share. Give two or more of each, with counts."
        )
    _require_memory(*counts.shape)
    totals = counts.sum(axis=1)
    specialised = (counts > 0) & (counts >= np.outer(totals, counts.sum(axis=0) * ((1 - 1e-12) / totals.sum())))
    present, totals = specialised[np.ix_(regions, sectors)].astype(float), totals[regions]
    progress(0.2)

    together, ubiquity = present.T @ present, present.sum(axis=0)
    commoner = np.maximum.outer(ubiquity, ubiquity)
    proximity = together / commoner
    progress(0.3)
    size_class = _size_classes(totals, (counts[np.ix_(regions, sectors)] == 0).any(axis=1))
    peers = np.bincount(size_class)[:, None].astype(float)
    held = csr_matrix((np.ones(len(totals)), (size_class, np.arange(len(totals))))) @ present
    expected, p_values = _chance_together(together, held, peers)
    progress(0.6)
    p_adjusted, share = _adjusted(p_values), held / peers
    related = (p_adjusted <= LEVEL).astype(float)
    density, own, usual = present @ (proximity / proximity.sum(axis=0)), present @ related, share @ related
    deviation = np.sqrt(share * (1 - share) @ related)
    readiness = (own - usual[size_class]) / np.where(deviation > 0, deviation, np.nan)[size_class]
    progress(0.7)
    eci, pci, part = _complexity(present, together)
    progress(0.9)
    parts = np.full(len(regions), -1)
    parts[regions] = part
    return Relatedness(
        specialised=specialised,
        proximity=_spread(proximity, sectors, sectors),
        expected_proximity=_spread(expected / commoner, sectors, sectors),
        p_values=_spread(p_values, sectors, sectors),
        p_adjusted=_spread(p_adjusted, sectors, sectors),
        density=_spread(density, regions, sectors),
        related_held=_spread(own, regions, sectors),
        related_expected=_spread(usual[size_class], regions, sectors),
        readiness=_spread(readiness, regions, sectors),
        eci=_spread(eci, regions),
        pci=_spread(pci, sectors),
        part=parts,
        size_correlation=_correlation(eci[part == 0], np.log(totals[part == 0])),
    )


def _require_memory(regions: int, sectors: int) -> None:
    half = _BYTES_A_CELL * regions / _BYTES_A_PAIR / 2
    fitting = int(np.sqrt(half**2 + memory.available() / _BYTES_A_PAIR) - half)
    memory.require(
        (_BYTES_A_CELL * regions + _BYTES_A_PAIR * sectors) * sectors,
        f"Relating {sectors:,} industries in {regions:,} regions",
        f"Up to {fitting:,} industries would fit: use broader ones, or fewer regions.",
    )


def _spread(values: Floats, *kept: Bools) -> Floats:
    """With NaN in the rows and columns that were left out."""
    if all(each.all() for each in kept):
        return values
    whole = np.full([len(each) for each in kept], np.nan)
    whole[np.ix_(*kept)] = values
    return whole


def _size_classes(totals: Floats, has_gaps: Bools) -> Ints:
    """Equal regions stay in one class, so that their order does not matter.

    So do all above the largest that lacks a sector. There size no longer sways chance, and to hold it fixed would only
    hide a family of industries that makes its regions large.
    """
    totals = np.minimum(totals, totals[has_gaps].max(initial=0))
    classes = max(len(totals) // _PEERS, 1)
    rank = np.searchsorted(np.sort(totals), totals * (1 - 1e-12)).astype(np.int64)
    return np.unique(rank * classes // len(totals), return_inverse=True)[1]


def _chance_together(together: Floats, held: Floats, peers: Floats) -> tuple[Floats, Floats]:
    """The mean number of regions that two sectors share by chance, and the chance of as many as they do.

    Of the ``peers`` in each class, so many are ``held`` by each sector. Their overlap is hypergeometric, and its first
    three cumulants are products of a term for each sector, so one matrix product sums them for all pairs. The tail is
    that of the gamma law with those cumulants.
    """
    spread = held * (peers - held) / peers
    lopsided = spread * (peers - 2 * held)
    mean = held.T @ (held / peers)
    variance = spread.T @ (spread / np.maximum(peers - 1, 1))
    third = lopsided.T @ (lopsided / np.maximum(peers * (peers - 1) * (peers - 2), 1))
    pairs = np.nonzero(np.triu(variance > 0, 1))
    # A law that leans the other way has an end, beyond which p would be 0. The normal law's tail is on the safe side.
    shape = 4 / np.maximum(third[pairs] / variance[pairs] ** 1.5, 0.02) ** 2
    score = (together[pairs] - 0.5 - mean[pairs]) / np.sqrt(variance[pairs])
    p_values = np.ones_like(mean)
    p_values[pairs] = p_values[pairs[::-1]] = gammaincc(shape, np.maximum(shape + score * np.sqrt(shape), 0))
    np.fill_diagonal(p_values, np.nan)
    np.fill_diagonal(mean, together.diagonal())
    return mean, p_values


def _adjusted(p_values: Floats) -> Floats:
    pairs, adjusted = np.triu_indices(len(p_values), 1), np.full(p_values.shape, np.nan)
    adjusted[pairs] = adjusted[pairs[::-1]] = benjamini_hochberg(p_values[pairs])
    return adjusted


def _complexity(present: Floats, together: Floats) -> tuple[Floats, Floats, Ints]:
    """The second singular vectors of M / √(diversity × ubiquity) in its largest part, and each region's part."""
    of_sector = component_labels(len(together), np.argwhere(np.triu(together)))
    of_region = of_sector[present.argmax(axis=1)]
    place = np.argsort(np.argsort(-np.bincount(of_region), kind="stable"))
    regions, sectors = place[of_region] == 0, place[of_sector] == 0
    eci, pci = np.full(len(regions), np.nan), np.full(len(sectors), np.nan)
    joined = present[np.ix_(regions, sectors)]
    diversity, ubiquity, size = joined.sum(axis=1), joined.sum(axis=0), joined.shape[1]
    scaled = joined / np.sqrt(diversity)[:, None] / np.sqrt(ubiquity)
    values, vectors = eigh(scaled.T @ scaled, subset_by_index=(max(size - 3, 0), size - 1))
    if size > 1 and values[-2] - (values[0] if size > 2 else 0) > 1e-9:
        by_sector = vectors[:, -2] / np.sqrt(ubiquity)
        by_region = joined @ by_sector / diversity
        # Where diversity does not settle the sign, the first sector that is not in the middle does.
        leanings = np.nan_to_num([_correlation(by_region, diversity), *by_sector])
        scale = np.sign(leanings[np.abs(leanings) > 1e-9][0]) * by_region.std()
        eci[regions], pci[sectors] = ((each - by_region.mean()) / scale for each in (by_region, by_sector))
    return eci, pci, place[of_region]


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) > 0 and np.ptp(second) > 1e-9 else np.nan
