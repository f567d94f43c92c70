"""The report on regional profiles, with a page for each chosen region."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....algorithms import Progress
from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.numerics.arrays import Ints
from ....algorithms.progress import steps
from ... import palette
from ..builder import Report, listing, percent
from ..value_maps import class_map
from ..wording import rounded
from . import profile_charts
from .profile_findings import ProfileFindings, signed

_ROWS, _IN_THE_VERDICT = 8, 3


def profile_report(
    findings: ProfileFindings, regions: Mosaic, chosen: Sequence[int], is_asked: bool, units: str, progress: Progress
) -> Report:
    """It opens with the ``chosen`` regions if the user asked for those. ``units`` says what the test takes them for."""
    report, shown = Report("What regions are good at", findings.method), findings.mapped
    own = [" ".join(findings.of_region(region)) for region in chosen[: _IN_THE_VERDICT if is_asked else 1]]
    report.findings([*own, *findings.overall(), units] if is_asked else [*findings.overall(), *own, units])
    values, classes = findings.by_region[shown.field], palette.class_labels(shown.breaks, shown.unit)
    picture = class_map(regions, values, shown.breaks, shown.colours, shown.legend, 8, classes)
    report.figures([picture], f"{shown.title}. {shown.caveat}")
    titles = [findings.economy.heading(region) for region in chosen]
    fields = [field for field, values in findings.by_region.items() if np.isfinite(values).any()]
    rows = {field: findings.by_region[field][list(chosen)] for field in fields if field != "start"}
    report.table({"region_id": titles, **rows}, linked=titles)
    for title, region in steps(list(zip(titles, chosen)), progress):
        with report.page(title):
            _profile(report, findings, region)
    return report


def _profile(report: Report, findings: ProfileFindings, region: int) -> None:
    economy, profiles = findings.economy, findings.profiles
    report.paragraph(" ".join([*findings.of_region(region), *findings.caveats]))
    sectors = profile_charts.shown_sectors(findings, region)
    if not len(sectors):
        return
    which = (
        "Its leading strong sectors (orange) and its largest others (blue). A quotient of 1 is the share everywhere."
    )
    old = sectors[economy.counts[0, region, sectors] > 0]
    if findings.parts is None or not len(old):
        report.figures([profile_charts.quotient_bars(findings, region, sectors)], which)
    else:
        new = economy.titles(np.setdiff1d(sectors, old))
        notes = " Area shows size, and a triangle grew beyond the scale."
        notes += f" None counted at the start, and so not shown: {listing(new, 3)}." * bool(new)
        report.figures([profile_charts.bubbles(findings, region, old)], which + notes)
    if findings.parts is not None:
        caption = "Its own growth is what its sectors gained or lost against the same sectors everywhere."
        report.figures([profile_charts.growth_bars(findings, region)], caption)
    report.table(_table(findings, region, sectors[:_ROWS]))
    report.paragraph(
        f"It is as diverse as {rounded(profiles.diversity[region])} equal sectors, and the median region as "
        f"{rounded(findings.median_diversity)}. To match the mix of all regions, "
        f"{percent(profiles.specialisation[region] / 2)} of it would have to change sector."
    )


def _table(findings: ProfileFindings, region: int, sectors: Ints) -> dict[str, Sequence[object]]:
    economy, profiles = findings.economy, findings.profiles
    columns: dict[str, Sequence[object]] = {
        "sector": [economy.names.with_code(economy.sectors[at]) for at in sectors],
        "count": list(economy.counts[-1, region, sectors]),
        "lq": list(profiles.quotients[region, sectors]),
        "strong": ["yes" if strong else "no" for strong in profiles.strong[region, sectors]],
    }
    if findings.parts is not None:
        start, end = economy.counts[[0, -1], region][:, sectors]
        changes = {"Change": end - start, "competitive": findings.parts.competitive[region, sectors]}
        columns.update({title: [*map(signed, values)] for title, values in changes.items()})
    return columns
