"""Telling a number or an option that is out of range what its range is. QGIS says only that it is incorrect."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
)

from ...algorithms.errors import shortened

_UNBOUNDED = 1e300


def out_of_range(algorithm: QgsProcessingAlgorithm, values: Mapping[str, Any]) -> str | None:
    """The message for the first value that its parameter does not take, if that is a number or an option."""
    for definition in algorithm.parameterDefinitions():
        value = values.get(definition.name())
        is_plain = isinstance(value, (int, float, str)) and value != ""
        is_ranged = isinstance(definition, (QgsProcessingParameterNumber, QgsProcessingParameterEnum))
        if is_plain and is_ranged and not definition.checkValueIsAcceptable(value):
            return range_in_words(definition, value)
    return None


def range_in_words(definition: QgsProcessingParameterDefinition, value: object) -> str:
    """Such as: “Threads” (THREADS) must be a whole number from 0 to 1024, and “-1” is not."""
    if isinstance(definition, QgsProcessingParameterEnum):
        allowed = "one of " + ", ".join(f"{number} ({text})" for number, text in enumerate(definition.options()))
    else:
        is_whole = definition.dataType() == QgsProcessingParameterNumber.Type.Integer
        allowed = ("a whole number" if is_whole else "a number") + _bounds(definition.minimum(), definition.maximum())
    shown = _plain(value) if isinstance(value, float) and math.isfinite(value) else shortened(str(value))
    return f"“{definition.description()}” ({definition.name()}) must be {allowed}, and “{shown}” is not."


def _bounds(least: float, most: float) -> str:
    if abs(most) >= _UNBOUNDED:
        return "" if abs(least) >= _UNBOUNDED else f" of {_plain(least)} or more"
    return f" of at most {_plain(most)}" if abs(least) >= _UNBOUNDED else f" from {_plain(least)} to {_plain(most)}"


def _plain(number: float) -> str:
    """As it would be typed."""
    return f"{number:.12g}"
