"""What the colocation quotients say of all sectors and of each, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .....algorithms.distance import Colocation
from .....algorithms.errors import counted
from .....algorithms.numerics.arrays import Bools, Ints, groups
from .....algorithms.significance import LEVEL
from ....captions import Page
from ...builder import listing, percent
from ...wording import SectorNames, adjusted, rounded, tested_by


class ColocationFindings:
    """The verdicts of a run. A row is a measured sector's, and a cell is a place in the flattened matrices.

    Attributes:
        attracted, repelled: The pairs that are significantly above 1, and below.
        is_own: The pairs of a sector with itself.
        weight: How much each pair tells: its likelihood ratio, so that a few establishments do not lead by luck.
    """

    def __init__(
        self,
        found: Colocation,
        codes: Sequence[str],
        sector: Ints,
        names: SectorNames,
        neighbours: int,
        towards: int | None,
        replicates: int,
    ) -> None:
        self.found, self.codes, self.names = found, np.array(codes, dtype=object), names
        self.neighbours, self.towards, self.replicates = neighbours, towards, replicates
        self._members = groups(sector, len(codes))
        quotients, counts, is_real = found.quotients, found.counts, found.p_adjusted <= LEVEL
        self.attracted, self.repelled = is_real & (quotients > 1), is_real & (quotients < 1)
        self.is_own = found.measured[:, None] == np.arange(len(codes))
        self._overall = (counts - self.is_own) / (counts.sum() - 1)
        surprise = quotients * np.log(np.maximum(quotients, 1e-12)) - quotients + 1
        self.weight = np.nan_to_num(counts[found.measured, None] * self._overall * surprise)

    @property
    def method(self) -> str:
        return (
            f"Colocation quotient (Leslie and Kronenfeld 2011), among the {self.neighbours:,} nearest; "
            f"{tested_by(self.replicates, 'shuffles of the sectors')}."
        )

    def columns(self, cells: Ints | slice = slice(None)) -> dict[str, np.ndarray]:
        found = self.found
        row, column = np.indices(found.quotients.shape)
        matrices = {
            "sector": self.codes[found.measured[row]],
            "neighbour": self.codes[column],
            "clq": found.quotients,
            "p_value": found.p_values,
            "p_adjusted": found.p_adjusted,
        }
        return {field: matrix.ravel()[cells] for field, matrix in matrices.items()}

    def ranked(self, chosen: Bools) -> Ints:
        """These cells, the most telling first."""
        cells = np.flatnonzero(chosen)
        return cells[np.argsort(-self.weight.flat[cells], kind="stable")]

    @property
    def high(self) -> Bools:
        """The pairs worth naming: the significant ones above 1, or without a test all above 1."""
        return self.attracted if self.replicates else self.found.quotients > 1

    def overall(self) -> list[str]:
        mixed, own, tested = ~self.is_own, self.ranked(self.high & self.is_own), np.isfinite(self.found.quotients)
        pairs, apart = counted(int(mixed.sum()), "ordered pair"), int((self.repelled & mixed).sum())
        verdict = "The quotients were not tested against chance."
        if self.replicates:
            verdict = (
                f"Of {pairs} of different sectors, being neighbours is more common than by chance for "
                f"{(self.attracted & mixed).sum() or 'none'}, and less common for {apart or 'none'}."
            )
        # The pair that the map shows is told once, with its single establishments.
        mapped = [] if self.towards is None else [self._rows()[0] * len(self.codes) + self.towards]
        clearest = self.ranked(self.high & mixed)[:1].tolist()
        lead = [self._sought(cell // len(self.codes)) if cell in mapped else self._pair(cell) for cell in clearest]
        said = [" ".join([verdict, *lead])]
        if self.replicates:
            leaders = [self._with_quotient(cell) for cell in own]
            which = (
                f"{len(own):,} of {counted(int((tested & self.is_own).sum()), 'sector')}" if len(own) else "No sector"
            )
            said.append(
                f"{which} sit{'s' * (len(own) < 2)} next to {'their' if len(own) > 1 else 'its'} own kind beyond chance"
                f"{f': {listing(leaders, 4)}' * bool(leaders)}."
            )
        return [*said, *(self._sought(cell // len(self.codes)) for cell in mapped if cell not in clearest)]

    def _with_quotient(self, cell: int) -> str:
        return f"{self.names(self.codes[cell % len(self.codes)])} ({rounded(self.found.quotients.flat[cell])}×)"

    def _pair(self, cell: int) -> str:
        row, column = divmod(int(cell), len(self.codes))
        quotient, p_value = self.found.quotients[row, column], self.found.p_adjusted[row, column]
        name, share = self.names(self.codes[self.found.measured[row]]), self._overall[row, column]
        if np.isnan(quotient):
            return f"There is only one establishment in {name}, so it has no neighbour of its own kind."
        test = f" ({adjusted(p_value)}{', so it could be chance' * bool(p_value > LEVEL)})" if self.replicates else ""
        whose = "the same sector" if self.is_own[row, column] else self.names(self.codes[column])
        return (
            f"Around {name}, {percent(quotient * share)} of the neighbours are in {whose}, which is "
            f"{rounded(quotient)} times its share overall{test}."
        )

    def pages(self) -> list[Page]:
        pages, high = [], self.high & ~self.is_own
        for row in self._rows():
            sector, first = self.found.measured[row], row * len(self.codes)
            columns = np.flatnonzero(high[row])
            others = [self._with_quotient(first + at) for at in columns[np.argsort(-self.weight[row, columns])]]
            beyond = " beyond chance" * bool(self.replicates)
            beside = f"Other sectors that sit next to it{beyond}: {listing(others, 3) or 'none'}."
            finding = f"{self._sought(row)} {beside}"
            pages.append(self.names.page(self.codes[sector], "which sectors sit next to it", finding))
        return pages

    def local_pages(self) -> list[Page]:
        subject = "where it sits next to its own kind"
        if self.towards is not None:
            subject = f"where it sits next to {self.names(self.codes[self.towards])}"
        codes = self.codes[self.found.measured]
        return [self.names.page(codes[row], subject, self._sought(row)) for row in self._rows()]

    def _sought(self, row: int) -> str:
        """On a sector and the one that is sought around it."""
        sector = self.found.measured[row]
        return f"{self._pair(row * len(self.codes) + self._target(sector))} {self._local(sector)}".rstrip()

    def high_points(self, sector: int) -> Ints:
        """A sector's establishments that have more of the sought one around them than by chance."""
        own = self._members[sector]
        return own[(self.found.local_adjusted[own] <= LEVEL) & (self.found.local[own] > 1)]

    def _local(self, sector: int) -> str:
        if np.isnan(self.found.local_p[self._members[sector]]).all():
            return ""
        count, high = counted(int(self.found.counts[sector]), "establishment"), len(self.high_points(sector))
        some = f"{high:,}" if high else "none"
        return f"Taken singly, {some} of its {count} {'have' if high > 1 else 'has'} more of them than by chance."

    def _target(self, sector: int) -> int:
        return sector if self.towards is None else self.towards

    def _rows(self) -> list[int]:
        """The sector that is drawn most to the sought one first, but a named neighbour sector not for its own sake."""
        measured = self.found.measured
        cells = (np.arange(len(measured)), [self._target(sector) for sector in measured])
        return np.argsort(-(self.weight * self.high)[cells] * (measured != self.towards), kind="stable").tolist()
