"""A row of the table of size and power."""

from dataclasses import dataclass

import numpy as np

HEADER = "| Test | Placebo | Tests | Size | Planted effect | Power |\n| --- | --- | --- | --- | --- | --- |"


@dataclass(frozen=True)
class Row:
    """A test's p-values on placebos, and on data with a planted effect."""

    test: str
    placebo: str
    null: object
    effect: str = ""
    planted: object = ()

    def __str__(self):
        power = f"{share_significant(self.planted):.0%}" if self.effect else ""
        tests = np.isfinite(np.asarray(self.null, dtype=float)).sum()
        size = f"{share_significant(self.null):.1%}"
        return f"| {self.test} | {self.placebo} | {tests:,} | {size} | {self.effect} | {power} |"


def share_significant(p_values):
    """Among those that are not missing, at the 5% level."""
    p = np.asarray(p_values, dtype=float)
    return float(np.mean(p[np.isfinite(p)] <= 0.05))
