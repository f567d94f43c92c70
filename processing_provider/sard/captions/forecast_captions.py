"""The words around the maps of a forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....ui.captions import Caption, Page
from ....ui.reports.sard import forecast_findings as words
from ...framework.log import without_passwords
from ..counterfactuals import Outlook
from .scenes import AUTHORS, Scene, amount_in, change_in_percent, change_per_km2, per_km2


@dataclass(frozen=True, eq=False)
class ForecastCaptions:
    """``source`` names the field or layer that the forecast starts from."""

    scene: Scene
    source: str
    outlook: Outlook

    def growth(self) -> Caption:
        places = self.scene.places(self.outlook.growth, change_in_percent, self._change * self.outlook.areas)
        page = Page(f"Where {self._amount} would grow {self._horizon}", self._finding, places=places)
        return self._caption([page], f"Growth {self._horizon} (%)")

    def density(self) -> Caption:
        end = self.outlook.forecast.full.density
        places = self.scene.places(end, per_km2, end * self.outlook.areas)
        page = Page(f"Where {self._amount} would be {self._horizon}", self._finding, places=places)
        return self._caption([page], "Forecast amount per km²")

    def relative_change(self) -> Caption:
        relative = self._change - np.median(self._change)
        places = self.scene.places(relative, change_per_km2, relative * self.outlook.areas)
        title = f"Where {self._amount} would gain more or less than is typical {self._horizon}"
        return self._caption([Page(title, self._finding, places=places)], "Change per km², less the median change")

    def range(self, low: Floats, high: Floats) -> Caption:
        """Both bands keep the forecast's classes, so that they can be compared."""
        outlook = self.outlook
        finding = f"{words.trust(outlook.model, outlook.cautions)} {words.uncertainty(outlook.forecast)}"
        pages = [
            Page(
                f"How {end} {self._amount} could be {self._horizon}",
                finding,
                end,
                f"{end.capitalize()} end",
                self.scene.places(values, per_km2, values),
                band=band,
            )
            for band, (end, values) in enumerate((("low", low), ("high", high)), 1)
        ]
        return self._caption(pages, "End of the 95% range, per km²")

    def effect(self, force: str) -> Caption:
        outlook, outcome = self.outlook, self.outlook.sound[force]
        places = self.scene.places(outcome.effect, change_per_km2, outcome.effect * outlook.areas)
        finding = words.effect_finding(outlook.model, outlook.forecast, outlook.areas, force, outlook.cautions)
        page = Page(f"What {force} would do to {self._amount} {self._horizon}", finding, places=places)
        fallback = ["This effect is from a fallback model, since the best one is too fragile."] * outcome.from_fallback
        caption = self._caption([page], f"Gained or lost through {force}, per km²", *fallback)
        return caption if outcome.effect.any() else replace(caption, caveats=())

    @property
    def _amount(self) -> str:
        return amount_in(self.source)

    @property
    def _horizon(self) -> str:
        return f"in {words.span(self.outlook.years)}"

    @property
    def _change(self) -> Floats:
        return self.outlook.forecast.full.density - self.outlook.start

    @property
    def _finding(self) -> str:
        outlook = self.outlook
        total = words.total(outlook.forecast, outlook.start, outlook.areas, outlook.years)
        return f"{total} {words.trust(outlook.model, outlook.cautions)}"

    def _caption(self, pages: list[Page], legend: str, *caveats: str) -> Caption:
        model = self.outlook.model
        estimator = "integrated estimator" if model.integrated else "the paper's regression"
        method = f"SARD model ({AUTHORS}), {estimator}; fitted on a period of {words.span(model.years)}."
        method += f" Amounts are in the unit of “{without_passwords(self.source)}”. {self.scene.naming}"
        said = [*self.outlook.cautions, *words.far_horizon(model, self.outlook.years), *caveats]
        return Caption(pages, legend, method, self.scene.ground, said)
