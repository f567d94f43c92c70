"""A fitted model, and its file."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ..errors import InputError
from ..numerics.arrays import Floats
from .kernels import SHAPES, Kernel

FORMAT = "agglomeration-sard-model"
FORMAT_VERSION = 2
"""Of an integrated model. A regression is written in format 1, which says all there is to say of it."""
INTEGRATED = "integrated"
TERM_OF = {"topography": "gamma_s", "aggregation": "gamma_a", "repulsion": "gamma_r", "diffusion": "gamma_d"}
"""The forces, and their terms in an integrated model."""
_KERNEL_OF = {"gamma_a": "aggregation", "gamma_long": "aggregation", "gamma_short": "repulsion", "gamma_r": "repulsion"}
_REGRESSION_TERMS = {"intercept", "phi_1", "phi_2", "gamma_s", "gamma_a", "gamma_long", "gamma_short", "gamma_d"}
_INTEGRATED_TERMS = {"phi_1", "phi_2", *TERM_OF.values()}
_FIRST_FORMAT = ("name", "coefficients", "kernels", "years", "conventions", "star_size", "inputs", "fallback")
_SECOND_FORMAT = (*_FIRST_FORMAT[:-1], "skill", "p_values", "converged", "trend", "ceiling", "width", "misses", "draws")


@dataclass(frozen=True)
class SardModel:
    """All that a forecast needs.

    Attributes:
        name: "integrated", or the column of table 1 that it is, such as "SARD".
        coefficients: By term, per period. A term that is absent is 0.
        kernels: "aggregation" for ``gamma_a`` or ``gamma_long``, and "repulsion" for ``gamma_r`` or ``gamma_short``.
        years: The length of a period.
        conventions: "kilometres" or "paper"; see :class:`UnitSpace`.
        star_size: The stars' size, or None for a model from rasters.
        inputs: The names of the fields that it was estimated from, and other notes as text.
        fallback: If the aggregation ring is fragile, the best model whose ring is not.
        integrated: Whether the coefficients are those of equation 1 in continuous time, with controls that add to the
            growth rate. Otherwise they are the regression's, for one step a period, and the rest is empty.
        skill: 1 less the ratio of its squared errors in log growth to uniform growth's, on held-out blocks.
        p_values: By force, if they were tested.
        converged: Whether the fit settled.
        trend: The factor by which the total grew in the period.
        ceiling: The greatest density that it was fitted on.
        width: That of a typical unit that it was fitted on, in km.
        misses: For units of growing mass: that mass, and the error in log growth that 95% of them stayed within.
        draws: Models that the data could as well have given.
    """

    name: str
    coefficients: dict[str, float]
    kernels: dict[str, Kernel] = field(default_factory=dict)
    years: float = 1.0
    conventions: str = "kilometres"
    star_size: int | None = 20
    inputs: dict[str, str] = field(default_factory=dict)
    fallback: SardModel | None = None
    integrated: bool = False
    skill: float | None = None
    p_values: dict[str, float] = field(default_factory=dict)
    converged: bool = True
    trend: float = 1.0
    ceiling: float = 0.0
    width: float = 0.0
    misses: list[list[float]] = field(default_factory=list)
    draws: list[SardModel] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise InputError(f"The model is damaged: {problem}. Estimate it again.")

    def _problem(self) -> str | None:
        terms = _INTEGRATED_TERMS if self.integrated else _REGRESSION_TERMS
        for term, value in self.coefficients.items():
            if not (term in terms or term.startswith("control_")) or not _is_number(value):
                return f"“{term}” is not a term with a finite coefficient"
            if term in _KERNEL_OF and _KERNEL_OF[term] not in self.kernels:
                return f"{term} has no {_KERNEL_OF[term]} kernel"
        for name, kernel in self.kernels.items():
            sizes = (kernel.decay, kernel.radius, 0 if kernel.inner is None else kernel.inner)
            if not (all(map(_is_number, sizes)) and kernel.decay >= 0 and 0 <= sizes[2] < kernel.radius):
                return f"the {name} kernel's decay or radii are impossible"
        checks = {
            "it has no coefficients": self.coefficients,
            "its fallback has other terms": self.fallback is None
            or set(self.fallback.coefficients) == set(self.coefficients),
            "its period is not a positive number": _is_number(self.years) and self.years > 0,
            "its conventions are unknown": self.conventions in ("kilometres", "paper"),
            "its star size is impossible": self.star_size is None
            or (type(self.star_size) is int and 6 <= self.star_size <= 1000),
            "its name or notes are not text": all(isinstance(text, str) for text in (self.name, *self.inputs.values())),
            "its diffusion is negative": not self.integrated or self.coefficients.get("gamma_d", 0) >= 0,
            "its skill, p-values, trend, ceiling or width are not numbers": all(
                map(_is_number, (self.skill or 0, self.trend, self.ceiling, self.width, *self.p_values.values()))
            ),
            "its misses are not pairs of numbers": all(
                len(pair) == 2 and all(_is_number(value) and value >= 0 for value in pair) for pair in self.misses
            ),
            "its draws have other terms": all(set(draw.coefficients) == set(self.coefficients) for draw in self.draws),
        }
        return next((problem for problem, holds in checks.items() if not holds), None)

    @property
    def controls(self) -> list[str]:
        """The names of the further regressors."""
        return [term.partition("_")[2] for term in self.coefficients if term.startswith("control_")]

    def controlled(self, controls: Mapping[str, Floats]) -> Floats | float:
        """The sum of the controls' terms."""
        return sum((self.coefficients[f"control_{name}"] * controls[name] for name in self.controls), 0.0)

    @property
    def interactions(self) -> list[tuple[float, Kernel]]:
        """Each kernel with its coefficient."""
        return [
            (value, self.kernels[_KERNEL_OF[term]]) for term, value in self.coefficients.items() if term in _KERNEL_OF
        ]

    def to_json(self) -> str:
        version = FORMAT_VERSION if self.integrated else 1
        return json.dumps({"format": FORMAT, "format_version": version, **self._content()}, indent=2) + "\n"

    def _content(self) -> dict[str, Any]:
        parts = asdict(self)
        if not self.integrated:
            return {name: parts[name] for name in _FIRST_FORMAT} | {
                "fallback": self.fallback and self.fallback._content()
            }
        shape_of = {kind: shape for shape, kind in SHAPES.items()}
        for name, kernel in self.kernels.items():
            parts["kernels"][name] = {"shape": shape_of[type(kernel)], "decay": kernel.decay, "radius": kernel.radius}
        contents = (draw._content() for draw in self.draws)
        parts["draws"] = [{name: content[name] for name in ("coefficients", "kernels")} for content in contents]
        return {name: parts[name] for name in _SECOND_FORMAT}

    @classmethod
    def from_json(cls, text: str | bytes) -> SardModel:
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"The model file is damaged or is not JSON ({error}). Estimate the model again.") from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError("This is not a SARD model file. Choose the model file that the estimation wrote.")
        version = content.get("format_version")
        if type(version) is int and version > FORMAT_VERSION:
            raise InputError(f"The model file has format {version}, from a newer release. Update the plugin.")
        try:
            if version not in (1, 2):
                raise KeyError("format_version")
            return cls._of(content) if version == 1 else cls._integrated(content)
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"The model file is damaged: a part is missing or wrong ({error}). Estimate it again."
            ) from None

    @classmethod
    def _of(cls, content: dict[str, Any], *, is_fallback: bool = False) -> SardModel:
        parts = {name: content[name] for name in _FIRST_FORMAT}
        parts["kernels"] = {name: Kernel(**kernel) for name, kernel in parts["kernels"].items()}
        parts["fallback"] = (
            None if is_fallback or parts["fallback"] is None else cls._of(parts["fallback"], is_fallback=True)
        )
        return cls(**parts)

    @classmethod
    def _integrated(cls, content: dict[str, Any]) -> SardModel:
        def kernels(of: dict[str, Any]) -> dict[str, Kernel]:
            return {name: SHAPES[each["shape"]](each["decay"], each["radius"]) for name, each in of["kernels"].items()}

        parts = {name: content[name] for name in _SECOND_FORMAT}
        draws = [cls(INTEGRATED, draw["coefficients"], kernels(draw), integrated=True) for draw in content["draws"]]
        return cls(**{**parts, "kernels": kernels(content), "draws": draws}, integrated=True)


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, (int, float)) and not isinstance(value, bool) and abs(value) < 1e300 and math.isfinite(value)
    )
