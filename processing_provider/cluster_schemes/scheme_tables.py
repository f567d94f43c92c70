"""Cluster schemes as rows and polygons, and back from the table of members."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...algorithms import InputError, Progress
from ...algorithms.cluster_schemes import ClusterScheme
from ...algorithms.numerics.arrays import Bools, Floats, Ints, groups
from ...algorithms.progress import steps
from ...algorithms.significance import benjamini_hochberg
from ..framework.declarations import Layer, Text
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.reading.regions import Regions
from ..layers.reading.sectors import wanted_sectors
from ..layers.reading.table_reader import read_table
from ..layers.writing.columns import each, stacked

Columns = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class SchemeTables:
    """The outputs' rows. Each polygon output also gives the regions that make up each row."""

    regions: Regions
    counts: Mapping[str, Floats]
    schemes: Mapping[str, ClusterScheme]

    def summary(self) -> Columns:
        found = [self.schemes.get(sector) for sector in self.counts]

        def whole(value: Callable[[ClusterScheme], int]) -> Ints:
            return np.ma.masked_equal([value(scheme) if scheme else -1 for scheme in found], -1)

        return {
            "sector": np.array(list(self.counts), dtype=object),
            "clusters": whole(lambda scheme: len(scheme.counts)),
            "gain": each(self.counts, self.schemes, "gain"),
            "p_value": each(self.counts, self.schemes, "p_value"),
            "p_adjusted": benjamini_hochberg(each(self.counts, self.schemes, "p_value")),
            "global_extent": each(self.counts, self.schemes, "global_extent"),
            "local_density": each(self.counts, self.schemes, "local_density"),
            "d_index": each(self.counts, self.schemes, "d_index"),
            "pattern": np.array([scheme and scheme.pattern for scheme in found], dtype=object),
            "count": np.array([counts.sum() for counts in self.counts.values()]),
            "share": np.array([scheme.counts.sum() / scheme.establishments if scheme else np.nan for scheme in found]),
            "essential": whole(lambda scheme: scheme.essential),
            "agglomerations": whole(lambda scheme: scheme.agglomeration.max() + 1),
        }

    def members(self) -> Columns:
        def rows(sector: str, scheme: ClusterScheme) -> Columns:
            inside = np.flatnonzero(scheme.cluster >= 0)
            inside = inside[np.argsort(scheme.cluster[inside], kind="stable")]
            return {
                "region_id": self.regions.ids[inside],
                "cluster": scheme.cluster[inside] + 1,
                "agglomeration": scheme.agglomeration[inside] + 1,
                "essential": scheme.cluster[inside] < scheme.essential,
                "count": self.counts[sector][inside],
            }

        return stacked({sector: rows(sector, scheme) for sector, scheme in self.schemes.items()})

    def clusters(self, areas: Floats) -> tuple[Columns, list[Ints]]:
        sets = {sector: groups(scheme.cluster) for sector, scheme in self.schemes.items()}
        rows = {}
        for sector, scheme in self.schemes.items():
            number = np.arange(len(scheme.counts))
            rows[sector] = {
                "cluster": number + 1,
                "agglomeration": scheme.agglomeration[[regions[0] for regions in sets[sector]]] + 1,
                "essential": number < scheme.essential,
                "increment": scheme.increments,
                **self._totals(sector, sets[sector], areas),
            }
        return stacked(rows), [regions for sector in sets.values() for regions in sector]

    def agglomerations(self, areas: Floats) -> tuple[Columns, list[Ints]]:
        sets = {sector: groups(scheme.agglomeration) for sector, scheme in self.schemes.items()}
        rows = {
            sector: {
                "agglomeration": np.arange(len(sets[sector])) + 1,
                "clusters": np.array([len(set(scheme.cluster[regions])) for regions in sets[sector]], dtype=int),
                **self._totals(sector, sets[sector], areas),
            }
            for sector, scheme in self.schemes.items()
        }
        return stacked(rows), [regions for sector in sets.values() for regions in sector]

    def containments(self, areas: Floats) -> tuple[Columns, list[Ints]]:
        sets = {sector: groups(scheme.containment - 1) for sector, scheme in self.schemes.items()}
        rows = {
            sector: {
                "global_extent": np.full(len(sets[sector]), scheme.global_extent),
                "local_density": np.full(len(sets[sector]), scheme.local_density),
                **self._totals(sector, sets[sector], areas),
            }
            for sector, scheme in self.schemes.items()
        }
        return stacked(rows), [regions for sector in sets.values() for regions in sector]

    def _totals(self, sector: str, sets: list[Ints], areas: Floats) -> Columns:
        counts = self.counts[sector]
        count, area = (np.array([values[regions].sum() for regions in sets]) for values in (counts, areas))
        return {
            "regions": np.array([len(regions) for regions in sets], dtype=int),
            "count": count,
            "share": count / counts.sum(),
            "area_km2": area,
            "density": count / area,
            "times_mean": count / area / (counts.sum() / areas.sum()),
        }

    def outlines(self, sets: list[Ints], progress: Progress) -> list[bytes]:
        return [self.regions.union(regions) for regions in steps(sets, progress)]


def read_members(
    inputs: Inputs, log: Log, layer: Layer, sectors: Text, regions: Regions, progress: Progress
) -> dict[str, tuple[Bools, Bools]]:
    """For each sector, which regions are in a cluster and which in an essential one."""
    table = read_table(inputs, log, layer, ["sector", "region_id", "essential"], progress=progress)
    if not (table.has("sector") and table.has("region_id")):
        raise InputError(
            f"{layer.label}: the fields sector and region_id are needed. Use the members table of “Find clusters”."
        )
    table, region = regions.find(table.with_codes("sector"), "region_id")
    is_essential = table.numbers("essential") != 0 if table.has("essential") else np.ones(len(table), dtype=bool)
    everyone = np.arange(len(regions))
    return {
        sector: (np.isin(everyone, region[rows]), np.isin(everyone, region[rows[is_essential[rows]]]))
        for sector, rows in wanted_sectors(inputs, sectors, table.codes("sector")).items()
    }
