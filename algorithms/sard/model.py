"""A fitted model, and its file."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field
from typing import Any

from ..errors import InputError
from .kernels import Kernel

FORMAT = "agglomeration-sard-model"
FORMAT_VERSION = 1
_KERNEL_OF = {"gamma_a": "aggregation", "gamma_long": "aggregation", "gamma_short": "repulsion"}
_TERMS = {"intercept", "phi_1", "phi_2", "gamma_s", "gamma_d", *_KERNEL_OF}


@dataclass(frozen=True)
class SardModel:
    """All that a forecast needs.

    Attributes:
        name: The column of table 1 that it is, such as "SARD".
        coefficients: By term, per period. A term that is absent is 0.
        kernels: "aggregation" for ``gamma_a`` or ``gamma_long``, and "repulsion" for ``gamma_short``.
        years: The length of a period.
        conventions: "kilometres" or "paper"; see :class:`UnitSpace`.
        star_size: The stars' size, or None for a model from rasters.
        inputs: The names of the fields that it was estimated from, and other notes as text.
        fallback: If the aggregation ring is fragile, the best model whose ring is not.
    """

    name: str
    coefficients: dict[str, float]
    kernels: dict[str, Kernel] = field(default_factory=dict)
    years: float = 1.0
    conventions: str = "kilometres"
    star_size: int | None = 20
    inputs: dict[str, str] = field(default_factory=dict)
    fallback: SardModel | None = None

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise InputError(f"The model is damaged: {problem}. Estimate it again.")

    def _problem(self) -> str | None:
        for term, value in self.coefficients.items():
            if not (term in _TERMS or term.startswith("control_")) or not _is_number(value):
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
        }
        return next((problem for problem, holds in checks.items() if not holds), None)

    @property
    def controls(self) -> list[str]:
        """The names of the further regressors."""
        return [term.partition("_")[2] for term in self.coefficients if term.startswith("control_")]

    @property
    def interactions(self) -> list[tuple[float, Kernel]]:
        """Each kernel with its coefficient."""
        return [
            (value, self.kernels[_KERNEL_OF[term]]) for term, value in self.coefficients.items() if term in _KERNEL_OF
        ]

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}, indent=2) + "\n"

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
            if version != FORMAT_VERSION:
                raise KeyError("format_version")
            return cls._of(content)
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"The model file is damaged: a part is missing or wrong ({error}). Estimate it again."
            ) from None

    @classmethod
    def _of(cls, content: dict[str, Any], *, is_fallback: bool = False) -> SardModel:
        parts = {name: content[name] for name in cls.__dataclass_fields__}
        parts["kernels"] = {name: Kernel(**kernel) for name, kernel in parts["kernels"].items()}
        parts["fallback"] = (
            None if is_fallback or parts["fallback"] is None else cls._of(parts["fallback"], is_fallback=True)
        )
        return cls(**parts)


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, (int, float)) and not isinstance(value, bool) and abs(value) < 1e300 and math.isfinite(value)
    )
