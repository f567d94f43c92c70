"""Establishments by sector, with the population that they are compared with."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...algorithms import Progress
from ...algorithms.distance.places import Places, coordinates, unit_of
from ...algorithms.errors import examples
from ...algorithms.numerics.arrays import Bools, Floats, Ints, groups
from ...algorithms.progress import part
from ...ui.reports.wording import SectorNames
from ..framework.common_parameters import ESTABLISHMENTS, FILTER, PERIOD_NAMES, SECTOR_FIELD, SECTOR_NAMES, SECTORS
from ..framework.declarations import Field, Layer, Text
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.reading.establishments import Sites, read_second, read_sites
from ..layers.reading.names import sector_titles
from ..layers.reading.points import pooled_periods
from ..layers.reading.sectors import listed, one_listed


@dataclass(frozen=True, eq=False)
class Population:
    """The input's points, followed by the benchmark's."""

    sites: Sites
    places: Places
    weights: Floats | None
    sectors: dict[str, Ints]
    """The rows of the sectors that were asked for."""
    benchmark: Ints | None
    neighbour: str | None
    """The other sector that they are measured against, which is not among ``sectors``."""
    titles: dict[str, str] | None
    caveats: Sequence[str] = ()
    """What every result on these distances must add."""

    @property
    def xy(self) -> Floats:
        return coordinates(self.places)

    @property
    def unit(self) -> str:
        """That of every distance, given or found."""
        return unit_of(self.places)

    @property
    def neighbours(self) -> Ints | None:
        """That sector's rows."""
        sites = self.sites
        return None if self.neighbour is None else np.flatnonzero(sites.sector == sites.sectors.index(self.neighbour))

    @property
    def names(self) -> SectorNames:
        has_sectors = self.sites.points.table.has(SECTOR_FIELD)
        return SectorNames(self.titles if has_sectors else dict.fromkeys(self.sectors, "the industry"))

    def note_gaps(self, log: Log, measured: Collection[str], drawn_from: Ints | None, held: Ints | None) -> None:
        """Say which sectors have no result, and which no test, given the rows drawn from or those held in place."""
        pool = len(self.xy) - (0 if held is None else len(held)) if drawn_from is None else len(drawn_from)
        if small := self.names.each(code for code in self.sectors if code not in measured):
            log.warn(
                f"Too few establishments{' with a weight above 0' * (self.weights is not None)} to make a pair, so no "
                f"result for {examples(small, 20)}."
            )
        if untested := self.names.each(code for code in measured if len(self.sectors[code]) >= pool):
            log.warn(
                f"No test for {examples(untested, 20)}: random industries are drawn from {pool:,} sites, which must "
                "outnumber the sector. Add the establishments of other sectors, or a larger benchmark."
            )


def read_population(
    inputs: Inputs,
    log: Log,
    weight_field: Field,
    benchmark: Layer,
    progress: Progress,
    *,
    against: Text | None = None,
    everything: bool = False,
    merged: bool = False,
) -> Population:
    """``against`` may name a neighbour sector.

    ``merged`` leaves out the benchmark's points that repeat the input's, where all count as neighbours.
    """
    sites = read_sites(
        inputs,
        log,
        ESTABLISHMENTS,
        SECTOR_FIELD,
        weight_field,
        part(progress, 0, 0.7),
        others=PERIOD_NAMES,
        everything=everything,
        where=FILTER,
    )
    rows = groups(sites.sector, len(sites.sectors))
    sectors = {sites.sectors[at]: rows[at] for at in listed(inputs, SECTORS, sites.sectors) or range(len(rows))}
    neighbour = None if against is None else _neighbour(inputs, against, sites.sectors, list(sectors))
    titles = sector_titles(
        inputs, log, SECTOR_NAMES, [code for code in sites.sectors if code in sectors or code == neighbour]
    )
    sectors = {code: own for code, own in sectors.items() if code != neighbour}
    xy, weights, pool = sites.points.xy, sites.weight, None
    caveats = sites.warn_of_piles() + pooled_periods(sites.points.table)
    if benchmark.is_given(inputs):
        second = read_second(inputs, log, sites, benchmark, None, weight_field, part(progress, 0.7, 1))[1]
        caveats += second.warn_of_piles()
        if merged and (repeats := _repeats(second.points.xy, xy)).any():
            log.tell(
                f"{repeats.sum():,} benchmark points stand where an input point does, and are taken to be the same."
            )
            second = second.take(~repeats)
        pool = len(xy) + np.arange(len(second.weight))
        xy, weights = np.vstack([xy, second.points.xy]), np.concatenate([weights, second.weight])
    given = weights if weight_field.is_given(inputs) else None
    return Population(sites, xy, given, sectors, pool, neighbour, titles, caveats)


def _neighbour(inputs: Inputs, parameter: Text, codes: list[str], asked: list[str]) -> str | None:
    """The one sector that a parameter names, unless it would only be measured against itself."""
    position = one_listed(inputs, parameter, codes)
    return None if position is None or asked == [codes[position]] else codes[position]


def _repeats(xy: Floats, known: Floats) -> Bools:
    """Which points match a known one to 10 cm, each known one matching once."""
    place = pd.factorize(np.round(np.vstack([xy, known]) * 1e4) @ (1, 1j))[0]
    own = place[: len(xy)]
    return pd.Series(own).groupby(own).cumcount().to_numpy() < np.bincount(place[len(xy) :], minlength=len(place))[own]
