"""The report on related industries."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .....algorithms import Progress
from .....algorithms.geometry.mosaic import Mosaic
from .....algorithms.progress import part, steps
from .... import palette
from ....labels import label
from ... import charts
from ...builder import Report
from ...value_maps import diverging_map
from .industry_space import READY, IndustrySpace
from .space_drawing import SpaceDrawing
from .space_findings import METHOD, next_for, overall

_PAIRS, _MEMBERS, _OPENINGS, _DRAWN_REGIONS = 15, 10, 8, 10


def space_report(space: IndustrySpace, regions: Mosaic, profiled: Sequence[int], progress: Progress) -> Report:
    report = Report("Which industries belong together", METHOD)
    report.findings(overall(space, profiled))
    drawing = None if space.groups is None else SpaceDrawing(space)
    progress(0.3)
    if drawing is not None:
        some = ""
        if left_out := len(space.related) - len(drawing.shown):
            some = f" Not drawn: the {left_out:,} with the weakest such links, or none."
        report.heading("The industry space")
        report.figures(
            [drawing.by_group()],
            "A dot is an industry, and grows with its size. Solid lines are each one's strongest links beyond chance; "
            f"dotted ones could be chance, and only hold the drawing together.{some}",
        )
        _groups(report, space)
    _opportunities(report, space, profiled, drawing, part(progress, 0.4, 0.8))
    _pairs(report, space)
    progress(0.8)
    if np.isfinite(space.found.eci).any():
        _complexity(report, space, regions)
    return report


def _groups(report: Report, space: IndustrySpace) -> None:
    report.heading("The groups")
    if several := [at for at, own in enumerate(space.members) if len(own) > 1]:
        report.paragraph(
            "A group is named after a member that holds it together. Its edges are less sure than its core: "
            "another seed can move an industry that has relatives in two groups. The table of groups has every member."
        )
        report.table(
            {
                "group": space.group_names[several],
                "Proximity ÷ chance": [f"{space.times_chance(at):.2f}" for at in several],
                "verdict": ["more than chance" if at in space.real_groups else "could be chance" for at in several],
                "Industries": [len(space.members[at]) for at in several],
                "Its core": ["; ".join(space.economy.titles(space.members[at][:_MEMBERS])) for at in several],
            }
        )
    if alone := [own[0] for own in space.members if len(own) == 1]:
        report.paragraph(f"Each of these is a group by itself: {'; '.join(space.economy.titles(np.array(alone)))}.")


def _opportunities(
    report: Report, space: IndustrySpace, profiled: Sequence[int], drawing: SpaceDrawing | None, progress: Progress
) -> None:
    report.heading("What a region could grow next")
    report.paragraph(
        "Regions tend to move into industries that are related to those they have. Density is the usual measure of "
        "that, but it is high for common industries and in large regions by chance alone. Readiness counts only the "
        "links that exceed chance, against regions of similar size, in standard deviations. "
        f"The highest from {READY} up are listed. They are leads to look into, not forecasts."
    )
    for number, region in enumerate(steps(profiled, progress)):
        openings = space.openings(region)
        report.subheading(space.economy.heading(region))
        report.paragraph(next_for(space, region))
        if len(openings := openings[:_OPENINGS]):
            columns = space.economy.names.table(space.opportunity_columns(region, openings))
            report.table({"Relatedness density" if name == "density" else name: columns[name] for name in columns})
            if drawing is not None and number < _DRAWN_REGIONS:
                caption = f"{space.economy.labels[region]} in the industry space."
                report.figures([drawing.of_region(region, openings)], caption)


def _pairs(report: Report, space: IndustrySpace) -> None:
    first, second = np.triu_indices(len(space.related), 1)
    gap = (space.found.proximity - space.found.expected_proximity)[first, second]
    top = np.lexsort((-gap, ~space.related[first, second]))[:_PAIRS]
    report.heading("The pairs furthest above chance")
    report.paragraph(
        "A proximity of 0.4 means that of the regions that specialise in the commoner industry, 40% specialise in the "
        "other too. The test is cautious, most of all with few industries. But neighbouring regions count as separate "
        "evidence, and it does not show why industries share them."
    )
    report.table(space.economy.names.table(space.pair_columns(first[top], second[top])))


def _complexity(report: Report, space: IndustrySpace, regions: Mosaic) -> None:
    eci, totals = space.found.eci, space.economy.totals
    known = np.flatnonzero(np.isfinite(eci))
    axes = charts.chart("Size of the region (sum of the chosen industries)", label("eci"), 5, 4)
    axes.scatter(totals[known], eci[known], np.clip(6000 / len(known), 3, 20), palette.BLUE, alpha=0.5, linewidths=0)
    axes.set_xscale("log")
    report.heading("Economic complexity")
    report.figures(
        [diverging_map(regions, eci, label("eci")), charts.png(axes)],
        "The index is high where a region specialises in many industries that few others have. The closer the dots "
        "lie to one curve, the less it adds to the region's size.",
    )
