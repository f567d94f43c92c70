"""The words around the maps of an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....algorithms.numerics.arrays import Floats
from ....algorithms.sard import Estimate, Forces
from ....ui import palette
from ....ui.captions import Caption, Page
from ....ui.reports.sard import force_findings as words
from ...framework.log import without_passwords
from .scenes import AUTHORS, Scene, amount_in, change_in_percent, change_per_km2, year_in


@dataclass(frozen=True, eq=False)
class EstimateCaptions:
    """``start`` and ``end`` name the fields or layers."""

    scene: Scene
    start: str
    end: str
    estimate: Estimate
    found: Forces | None
    cautions: Sequence[str]

    def beyond(self, percent: Floats, final: Floats) -> Caption:
        """For the map of growth beyond the integrated model. ``final`` is each unit's amount at the end."""
        places = self.scene.places(percent, change_in_percent, final * percent / (100 + percent))
        finding = f"{self._finding} Red places grew faster than it expects, and blue ones slower."
        page = Page(self._title("grew faster or slower than the model expects"), finding, places=places)
        return self._caption([page], "Above or below the model (%)", "integrated estimator")

    def residuals(self, areas: Floats) -> Caption:
        """For the map of the paper's regression."""
        residuals = self.estimate.fits[self.estimate.fullest].residuals
        places = self.scene.places(residuals, change_per_km2, residuals * areas)
        page = Page(self._title("grew more or less than the regression expects"), self._finding, places=places)
        caption = self._caption([page], "Above or below the regression, per km²", "the paper's regression")
        if self.found is None:
            return caption
        other = "The verdict is the integrated estimator's, and the map the paper's regression."
        return replace(caption, caveats=[*caption.caveats, other])

    def bands(self, areas: Floats) -> Caption:
        """For a raster of that regression's residuals, and then its fit."""
        caption, residuals = self.residuals(areas), self.estimate.fits[self.estimate.fullest].residuals
        fitted = self.estimate.change - residuals
        places = self.scene.places(fitted, change_per_km2, fitted)
        title = self._title("should have grown, by the regression")
        pages = [
            replace(
                caption.pages[0], sector="residual", name="Residual", band=1, breaks=palette.symmetric_breaks(residuals)
            ),
            Page(
                title, self._finding, "fitted", "Fitted change", places, band=2, breaks=palette.symmetric_breaks(fitted)
            ),
        ]
        return replace(caption, pages=pages, legend="Change per km²")

    def forces(self) -> Caption:
        page = Page(f"What moved {amount_in(self.end)}{self._span}", self._finding)
        return replace(self._caption([page], "", "integrated estimator"), ground=None)

    @property
    def _finding(self) -> str:
        if self.found is None:
            return words.NO_VERDICT
        doubt = f"{words.NOT_CONVERGED} " * (not self.found.model.converged)
        return f"{doubt}{words.verdict(self.found)} {words.skill_verdict(self.found.model)}"

    @property
    def _span(self) -> str:
        first, last = year_in(self.start), year_in(self.end)
        return f", {first} to {last}" if first and last else ""

    def _title(self, what: str) -> str:
        return f"Where {amount_in(self.end)} {what}{self._span}"

    def _caption(self, pages: list[Page], legend: str, estimator: str) -> Caption:
        method = f"SARD model ({AUTHORS}), {estimator}; from “{self.start}” to “{self.end}”. {self.scene.naming}"
        caveats = [*([] if self.found is None else words.false_forces(self.found)), *self.cautions]
        return Caption(pages, legend, without_passwords(method), self.scene.ground, caveats)
