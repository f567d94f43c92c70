"""Cluster schemes as rows and polygons."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Callable

import numpy as np

from ...algorithms.cluster_schemes import ClusterScheme
from ...algorithms.cluster_schemes.schemes import standing
from ...algorithms.numerics.arrays import Floats, Ints, Texts, groups
from ...algorithms.significance import benjamini_hochberg
from ..layers.reading.regions import Regions
from ..layers.writing.columns import each, stacked, titled

Columns = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class SchemeTables:
    """The outputs' rows. Schemes are added in any order, and written in that of ``counts``."""

    regions: Regions
    names: Texts
    areas: Floats
    counts: Mapping[str, Floats]
    titles: Mapping[str, str] | None
    against: str
    id_field: str | None
    total_field: str | None
    _schemes: dict[str, ClusterScheme] = field(default_factory=dict)
    _polygons: dict[tuple[str, str], tuple[Columns, list[bytes]]] = field(default_factory=dict)

    def add(self, sector: str, scheme: ClusterScheme, outputs: Iterable[str], check: Callable[[], None]) -> None:
        """Keep a scheme, and make its polygons for the named outputs. ``check`` is called before each."""
        self._schemes[sector] = scheme
        rows = {"OUTPUT": self._clusters, "CONTAINMENT": self._containment, "AGGLOMERATIONS": self._agglomerations}
        for output in outputs:
            columns, sets = rows[output](sector, scheme)
            outlines = []
            for regions in sets:
                check()
                outlines.append(self.regions.union(regions))
            self._polygons[output, sector] = columns, outlines

    @property
    def schemes(self) -> dict[str, ClusterScheme]:
        return {sector: self._schemes[sector] for sector in self.counts if sector in self._schemes}

    def title(self, sector: str) -> str:
        return sector if self.titles is None else self.titles[sector]

    def first_to_show(self) -> str:
        """The industry that heads the report."""
        return max(self.schemes, key=lambda sector: standing(self._schemes[sector]))

    def cluster_names(self, sector: str) -> Texts:
        return self._named(sector, groups(self._schemes[sector].cluster))

    def polygons(self, output: str) -> tuple[Columns, list[bytes]]:
        made = {sector: self._polygons[output, sector] for sector in self.schemes}
        columns = stacked({sector: rows for sector, (rows, _) in made.items()})
        return titled(columns, self.titles), [outline for _, outlines in made.values() for outline in outlines]

    def summary(self) -> Columns:
        schemes = self.schemes
        found = [schemes.get(sector) for sector in self.counts]

        def whole(value: Callable[[ClusterScheme], int]) -> Ints:
            return np.ma.masked_equal([value(scheme) if scheme else -1 for scheme in found], -1)

        columns = {
            "sector": np.array(list(self.counts), dtype=object),
            "clusters": whole(lambda scheme: len(scheme.counts)),
            "gain": each(self.counts, schemes, "gain"),
            "p_value": each(self.counts, schemes, "p_value"),
            "p_adjusted": benjamini_hochberg(each(self.counts, schemes, "p_value")),
            "global_extent": each(self.counts, schemes, "global_extent"),
            "local_density": each(self.counts, schemes, "local_density"),
            "d_index": each(self.counts, schemes, "d_index"),
            "pattern": np.array([scheme and scheme.pattern for scheme in found], dtype=object),
            "count": np.array([counts.sum() for counts in self.counts.values()]),
            "share": np.array([scheme.counts.sum() / scheme.establishments if scheme else np.nan for scheme in found]),
            "essential": whole(lambda scheme: scheme.essential),
            "agglomerations": whole(lambda scheme: scheme.agglomeration.max() + 1),
            "significant": whole(
                lambda scheme: -1 if np.isnan([scheme.p_value, *scheme.p_values]).any() else scheme.significant.sum()
            ),
            "economy_share": each(self.counts, schemes, "economy_share"),
            "against": np.full(len(found), self.against, dtype=object),
        }
        return titled(columns, self.titles)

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
                "name": self.names[inside],
                "p_value": scheme.p_values[scheme.cluster[inside]],
                "against": np.full(len(inside), self.against, dtype=object),
                "id_from": np.full(len(inside), self.id_field, dtype=object),
                "total_from": np.full(len(inside), self.total_field, dtype=object),
            }

        return titled(stacked({sector: rows(sector, scheme) for sector, scheme in self.schemes.items()}), self.titles)

    def _clusters(self, sector: str, scheme: ClusterScheme) -> tuple[Columns, list[Ints]]:
        sets, number = groups(scheme.cluster), np.arange(len(scheme.counts))
        return {
            "cluster": number + 1,
            "agglomeration": scheme.agglomeration[[regions[0] for regions in sets]] + 1,
            "essential": number < scheme.essential,
            "increment": scheme.increments,
            **self._sums(sector, sets),
            "name": self._named(sector, sets),
            "lq": scheme.quotients,
            "p_value": scheme.p_values,
        }, sets

    def _agglomerations(self, sector: str, scheme: ClusterScheme) -> tuple[Columns, list[Ints]]:
        sets = groups(scheme.agglomeration)
        return {
            "agglomeration": np.arange(len(sets)) + 1,
            "clusters": np.array([len(set(scheme.cluster[regions])) for regions in sets], dtype=int),
            **self._sums(sector, sets),
            "name": self._named(sector, sets),
        }, sets

    def _containment(self, sector: str, scheme: ClusterScheme) -> tuple[Columns, list[Ints]]:
        sets = groups(scheme.containment - 1)
        return {
            "global_extent": np.full(len(sets), scheme.global_extent),
            "local_density": np.full(len(sets), scheme.local_density),
            **self._sums(sector, sets),
        }, sets

    def _sums(self, sector: str, sets: list[Ints]) -> Columns:
        counts = self.counts[sector]
        count, area = (np.array([values[regions].sum() for regions in sets]) for values in (counts, self.areas))
        return {
            "regions": np.array([len(regions) for regions in sets], dtype=int),
            "count": count,
            "share": count / counts.sum(),
            "area_km2": area,
            "density": count / area,
            "times_mean": count / area / (counts.sum() / self.areas.sum()),
        }

    def _named(self, sector: str, sets: list[Ints]) -> Texts:
        """Each set after the regions with most establishments. Namesakes also get the id of the first."""
        ranked = [regions[np.argsort(-self.counts[sector][regions], kind="stable")] for regions in sets]
        names = [place_name(self.names[regions].tolist()) for regions in ranked]
        uses = Counter(names)
        return np.array(
            [name if uses[name] == 1 else f"{name} ({self.regions.ids[at[0]]})" for name, at in zip(names, ranked)],
            dtype=object,
        )


def place_name(names: list[str]) -> str:
    """'Whitfield', 'Whitfield, Murray and Gordon' or 'Whitfield, Murray and 2 more'."""
    *first, last = names if len(names) <= 3 else [*names[:2], f"{len(names) - 2:,} more"]
    return f"{', '.join(first)} and {last}" if first else last
