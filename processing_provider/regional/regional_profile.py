"""The toolbox algorithm ``regionalprofile``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import FILTER, NAME_FIELD, OPTIONAL_ID_FIELD, PROFILED, REGIONS, REPORT, SECTOR_NAMES
from ..framework.declarations import POLYGONS, Field, Headline, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from ..layers.counting.count_parameters import DECIMAL, INPUT, REGION_FIELD, WEIGHT_FIELD

SECTOR_FIELD = Field("SECTOR_FIELD", "Sector", "A code or a name.", INPUT)
PERIOD_FIELD = Field(
    "PERIOD_FIELD", "Period", "Such as a year. With two or more, growth is split into its parts.", INPUT, optional=True
)
OUTPUT = Sink(
    "OUTPUT", "Regional profiles", "The regions, with their diversity and the parts of their growth.", POLYGONS
)
PROFILE = Sink("PROFILE", "Sectors by region", "A row for each sector in each region, with its quotient and growth.")
STRONG_COUNT = Headline("STRONG_COUNT", "Strong sectors, summed over the regions")
GROWTH_PCT = Headline("GROWTH_PCT", "Growth of all regions together, in percent")


class RegionalProfile(Algorithm):
    ID = "regionalprofile"
    TITLE = "Profile regions (strengths and shift-share)"
    GROUP = Group.PROFILE
    TAGS = "shift-share, location quotient, specialisation, diversity, Krugman, Herfindahl, bubble chart, economic base"
    MANUAL = "regional.md#regional-profiles"
    PARAMETERS = (
        *(REGIONS, OPTIONAL_ID_FIELD, INPUT, REGION_FIELD, SECTOR_FIELD, WEIGHT_FIELD, PERIOD_FIELD, FILTER, PROFILED),
        *(DECIMAL, NAME_FIELD, SECTOR_NAMES, OUTPUT, PROFILE, REPORT, STRONG_COUNT, GROWTH_PCT),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.regional import regional_profiles, shift_share
        from ...ui.reports.regional.profile_findings import ProfileFindings
        from ..layers.reading.names import profiled_regions
        from ..layers.writing.files import write_report
        from .period_counts import read_history
        from .profile_tables import write_regions, write_sectors

        regions, economy, reservation = read_history(inputs, log, PERIOD_FIELD, log.stage("Reading", 0, 0.4))
        chosen = profiled_regions(inputs, log, economy.ids, economy.places, economy.totals[-1])
        profiles = regional_profiles(economy.counts[-1], log.stage("Testing", 0.4, 0.55))
        parts = shift_share(economy.counts) if len(economy.periods) > 1 else None
        findings = ProfileFindings(economy, profiles, parts, reservation.caveats)

        write_regions(outputs, OUTPUT, regions, findings, log.stage("Writing", 0.55, 0.65))
        write_sectors(outputs, PROFILE, findings, log.stage("Writing", 0.65, 0.85))
        outputs.headline(STRONG_COUNT, int(profiles.strong.sum()))
        outputs.headline(GROWTH_PCT, 100 * economy.growth)
        if outputs.wants(REPORT):
            from ...ui.reports.regional.profile_report import profile_report

            progress, is_asked = log.stage("Writing the report", 0.85, 1), PROFILED.is_given(inputs)
            report = profile_report(findings, regions.mosaic, chosen, is_asked, reservation.in_full, progress)
            write_report(outputs, REPORT, report)
