"""What the layers of cluster schemes say about each industry, on a printed page and in the panel."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...algorithms.cluster_schemes.schemes import standing
from ...algorithms.significance import FEWEST_REPLICATES, LEVEL
from ...ui.captions import MOST_PLACES, Caption, Page
from ...ui.reports.cluster_schemes import scheme_words as words
from ...ui.reports.wording import opening
from ..layers.writing.grounds import of_regions, places
from .industries import Industries
from .scheme_tables import SchemeTables


def scheme_captions(
    tables: SchemeTables, industries: Industries, criterion: str, replicates: int, has_gaps: bool
) -> dict[str, Caption]:
    """By the names of the outputs."""
    is_economy, regions = tables.against == "economy", tables.regions
    compared = f"the economy ({industries.economy.source})" if is_economy and industries.economy else "land"
    test = (
        f"Each cluster is tested against {replicates:,} random patterns, at the {LEVEL:.0%} level."
        if replicates >= FEWEST_REPLICATES
        else "The clusters were not tested against chance."
    )
    found = _industries(tables, industries, replicates >= FEWEST_REPLICATES)
    clusters = Caption(
        list(_pages(tables, industries, found)),
        "Share of the local economy (location quotient)"
        if is_economy
        else "Establishments per km², against the average",
        f"Cluster schemes after Mori and Smith in {len(regions):,} regions, against {compared}, chosen by {criterion}. "
        f"{test}{' Regions without counts are left white.' * has_gaps}",
        of_regions(regions.frame, regions.mosaic),
    )
    spans = [_span(page, found[page.sector]) if page.sector in found else page for page in clusters.pages]
    return {
        "OUTPUT": clusters,
        "AGGLOMERATIONS": replace(clusters, legend="Agglomerations"),
        "CONTAINMENT": replace(clusters, pages=spans, legend="Containment"),
        "SUMMARY": Caption([replace(page, places=()) for page in clusters.pages]),
    }


def _industries(tables: SchemeTables, industries: Industries, is_tested: bool) -> dict[str, words.Industry]:
    """In the report's order."""
    return {
        sector: words.Industry(
            tables.title(sector),
            scheme,
            tables.cluster_names(sector),
            scheme.areas / tables.areas.sum(),
            tables.against,
            is_tested,
            industries.obstacles.get(sector),
        )
        for sector, scheme in sorted(tables.schemes.items(), key=lambda item: standing(item[1]), reverse=True)
    }


def _span(page: Page, industry: words.Industry) -> Page:
    if industry.scheme.pattern is None:
        return page
    title = f"{opening(industry.title)}: the area that its main clusters span"
    return replace(page, title=title, finding=words.span(industry.scheme))


def _pages(tables: SchemeTables, industries: Industries, found: Mapping[str, words.Industry]) -> Iterator[Page]:
    for sector, industry in found.items():
        scheme, title = industry.scheme, industry.title
        firm = np.flatnonzero(industry.firm)
        members = [scheme.cluster == cluster for cluster in firm[:MOST_PLACES]]
        hearts = [int(np.where(inside, tables.counts[sector], -1).argmax()) for inside in members]
        labels = (tables.names[heart] + (" area" if inside.sum() > 1 else "") for heart, inside in zip(hearts, members))
        km = map(tables.regions.centre, hearts)
        caveats = [each.fact.format("this industry") for each in industries.caveats if sector in each.sectors]
        yield Page(
            words.page_title(industry), words.headline(industry), sector, title, places(labels, km), caveats=caveats
        )
    for sector in (sector for sector in tables.counts if sector not in found):
        title = tables.title(sector)
        why = "It has fewer than two establishments, or none where the economy is known."
        yield Page(f"{opening(title)}: no result", why, sector, title)
