"""The report on cluster schemes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....algorithms import MonteCarlo
from ....algorithms.cluster_schemes import ClusterScheme
from ....algorithms.cluster_schemes.schemes import TINY, Spans, standing
from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.numerics.arrays import Floats, Texts
from ....algorithms.significance import FEWEST_REPLICATES
from ..builder import Report, percent
from . import scheme_words as words
from .scheme_maps import SchemeMaps
from .scheme_patterns import add_histograms, add_thresholds, pattern_chart, short
from .scheme_words import Industry

_TOP_CLUSTERS = 10
_MOST_MAPS, _MOST_BYTES_OF_MAPS = 100, 4.5e6


class SchemeReport:
    """Industries are added one by one, and only the maps of those that stand highest are kept.

    Args:
        economy: Where the totals come from, in words, if there are any.
    """

    def __init__(
        self, regions: Mosaic, areas: Floats, against: str, economy: str | None, criterion: str, test: MonteCarlo
    ) -> None:
        self._regions, self._land, self._against, self._replicates = len(regions), areas.sum(), against, test.replicates
        self._source = f"Cluster schemes after Mori and Smith, chosen by {criterion}."
        self._source += "" if economy is None else f" The economy is {economy}."
        self._source += " The tests hold for counts of establishments, not of jobs."
        self._painter = SchemeMaps(regions, against)
        self._industries: dict[str, Industry] = {}
        self._maps: dict[str, bytes] = {}
        self._spans: dict[str, Spans] = {}

    def add(self, sector: str, title: str, scheme: ClusterScheme, names: Texts, obstacle: str | None) -> None:
        """``obstacle`` says why the industry could not have had a cluster. Added again, an industry keeps its map."""
        title = title if title == sector else f"{title} ({sector})"
        land, is_tested = scheme.areas / self._land, self._replicates >= FEWEST_REPLICATES
        self._industries[sector] = industry = Industry(title, scheme, names, land, self._against, is_tested, obstacle)
        if not len(scheme.counts) or sector in self._maps:
            return
        if len(self._maps) == _MOST_MAPS:
            lowest = min(self._maps, key=self._standing)
            if standing(scheme) <= self._standing(lowest):
                return
            del self._maps[lowest]
        self._maps[sector] = self._painter.draw(scheme, industry.quotients)

    def add_spans(self, sector: str, spans: Spans) -> None:
        """Where other values of μ and ζ would put an industry."""
        self._spans[sector] = spans

    def _standing(self, sector: str) -> tuple[bool, bool, float]:
        return standing(self._industries[sector].scheme)

    def finish(self, summary: Mapping[str, np.ndarray], caveats: Sequence[str]) -> Report:
        """The ``caveats`` stand with the findings."""
        order = sorted(self._industries, key=self._standing, reverse=True)
        industries = [self._industries[sector] for sector in order]
        report = Report(
            "Where industries specialise" if self._against == "economy" else "Industrial clusters", self._source
        )
        report.findings([*words.findings(industries, self._regions, self._replicates), *caveats])
        self._overview(report, order, summary)
        add_histograms(report, [industry.scheme for industry in industries])

        report.heading("Each industry")
        sizes = np.cumsum([len(self._maps.get(sector, b"")) for sector in order])
        maps = {sector: self._maps.get(sector) for sector, size in zip(order, sizes) if size <= _MOST_BYTES_OF_MAPS}
        if any(len(industry.firm) and not maps.get(sector) for sector, industry in zip(order, industries)):
            drawn = sum(map(bool, maps.values()))
            report.paragraph(f"To keep this file small, {drawn} industries have a map. The cluster layer holds all.")
        for sector, industry in zip(order, industries):
            self._section(report, industry, maps.get(sector))

        if patterned := [industry for industry in industries if industry.scheme.pattern is not None]:
            report.heading("The patterns")
            report.paragraph(
                "An industry's essential clusters are those that matter most, and its containment is the area that "
                "they span. Global extent is the containment's share of all land. Local density is the share of the "
                "containment that the essential clusters fill. An industry whose scheme could be chance has no pattern."
            )
            report.paragraph(words.patterns(patterned))
            chart = pattern_chart({industry.title: industry.scheme for industry in patterned})
            report.figures([chart], "Local density against global extent.")
            spans = {self._industries[sector].title: self._spans[sector] for sector in order if self._spans[sector]}
            add_thresholds(report, spans)
        return report

    def _overview(self, report: Report, order: list[str], summary: Mapping[str, np.ndarray]) -> None:
        row_of = {sector: row for row, sector in enumerate(summary["sector"])}
        sectors = [*order, *(sector for sector in row_of if sector not in self._industries)]
        rows = {field: values[[row_of[sector] for sector in sectors]] for field, values in summary.items()}
        titles = [self._industries[sector].title if sector in self._industries else sector for sector in sectors]
        columns = {
            "Industry": titles,
            "Count": rows["count"],
            "Clusters": rows["clusters"],
            "Significant": rows["significant"],
            "All clusters' share of the industry": list(map(percent, rows["share"])),
            "Their share of the economy": list(map(percent, rows["economy_share"])),
            **{field: rows[field] for field in ("gain", "p_value", "p_adjusted")},
            "pattern": [text and short(text) for text in rows["pattern"]],
        }
        kind = "significant cluster" if self._replicates >= FEWEST_REPLICATES else "cluster"
        report.heading("All industries")
        report.paragraph(
            f"Those with a {kind} come first, by their gain, and of these, those with under {TINY} "
            "establishments last. The gain says how much better the clusters describe an industry than a spread like "
            f"the {self._against} does, and the p-value how often a random spread gains as much."
        )
        report.table(columns, linked=titles[: len(order)])

    def _section(self, report: Report, industry: Industry, picture: bytes | None) -> None:
        scheme, top = industry.scheme, slice(_TOP_CLUSTERS)
        report.subheading(industry.title)
        report.paragraph(words.headline(industry))
        if not len(scheme.counts):
            return
        if picture is not None:
            report.figures(
                [picture], f"The clusters of {industry.title}. The first five that stand out have their numbers."
            )
        columns: dict[str, Any] = {
            "Cluster": np.arange(len(scheme.counts)) + 1,
            "Name": industry.names,
            "Establishments": scheme.counts,
            "Share": list(map(percent, industry.shares)),
            **({"× mean density": industry.quotients.round(1)} if self._against == "land" else {}),
            **({} if np.isnan(scheme.economy_share) else {"Location quotient": scheme.quotients.round(1)}),
            "p-value": scheme.p_values,
        }
        report.table({title: values[top] for title, values in columns.items()})
        cut = [f"The table has the first {_TOP_CLUSTERS} of {len(scheme.counts):,}."] * (
            len(scheme.counts) > _TOP_CLUSTERS
        )
        if said := [*cut, *words.details(industry)]:
            report.paragraph(" ".join(said))
