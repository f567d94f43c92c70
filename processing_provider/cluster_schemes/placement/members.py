"""Reading back the table of cluster members, from this release or an earlier one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....algorithms import InputError, Progress
from ....algorithms.numerics.arrays import Bools, groups
from ....algorithms.significance import LEVEL
from ...framework.declarations import Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ...layers.codes import numbered
from ...layers.reading.regions import Regions
from ...layers.reading.table_reader import read_table
from ...layers.table import Table

_FIELDS = ("sector", "region_id", "essential", "p_value", "against", "id_from", "total_from", "sector_name")


@dataclass(frozen=True, eq=False)
class Members:
    table: Table

    @classmethod
    def read(cls, inputs: Inputs, log: Log, layer: Layer, progress: Progress) -> Members:
        table = read_table(inputs, log, layer, _FIELDS, progress=progress)
        if not (table.has("sector") and table.has("region_id")):
            raise InputError(
                f"{layer.label}: the fields sector and region_id are needed. Use the members table of “Find clusters”."
            )
        return cls(table.with_codes("sector"))

    def distinct(self, field: str) -> list[str]:
        """The field's values; none if the table lacks it."""
        return numbered(self.table.codes(field))[1] if self.table.has(field) else []

    @property
    def titles(self) -> dict[str, str] | None:
        if not self.table.has("sector_name"):
            return None
        return {code: title or code for code, title in zip(self.table.codes("sector"), self.table.codes("sector_name"))}

    @property
    def are_tested(self) -> bool:
        return self.table.has("p_value") and not np.isnan(self.table.numbers("p_value")).all()

    def by_sector(self, regions: Regions, *, significant: bool) -> dict[str, tuple[Bools, Bools]]:
        """Which regions are in a cluster, and which in an essential one. An untested cluster counts as significant."""
        table, region = regions.find(self.table, "region_id")
        everyone, always = np.arange(len(regions)), np.ones(len(table), dtype=bool)
        counts = ~(table.numbers("p_value") > LEVEL) if significant and table.has("p_value") else always
        is_essential = counts & (table.numbers("essential") != 0 if table.has("essential") else always)
        positions, sectors = numbered(table.codes("sector"))
        return {
            sector: (np.isin(everyone, region[rows[counts[rows]]]), np.isin(everyone, region[rows[is_essential[rows]]]))
            for sector, rows in zip(sectors, groups(positions))
        }
