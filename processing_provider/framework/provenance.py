"""How a result was made, for its metadata and its report."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from qgis.core import QgsMapLayer

from .declarations import Choice, Declaration, Destination, Layer, MapLayer, MapLayers, Parameter
from .inputs import Inputs
from .log import without_passwords


class Provenance(NamedTuple):
    made_by: str
    settings: list[tuple[str, str]]
    """Each input parameter's name and value, as text."""
    choices: list[str]
    warnings: list[str]


def settings(declarations: Iterable[Declaration], inputs: Inputs) -> list[tuple[str, str]]:
    parameters = (item for item in declarations if isinstance(item, Parameter) and not isinstance(item, Destination))
    texts = ((parameter.name, _setting(parameter, inputs)) for parameter in parameters)
    return [(name, without_passwords(text)) for name, text in texts if text is not None]


def in_words(declarations: Iterable[Declaration], given: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """The :func:`settings` as the dialog shows them, with what a script would say in brackets."""
    declared = {item.name: item for item in declarations}

    def shown(item: Declaration, value: str) -> str:
        if isinstance(item, Choice):
            return next((f"{text} ({at})" for at, text in enumerate(item.options) if str(at) == value), value)
        return value.replace(";", "; ")

    return [(f"{declared[name].label} ({name})", shown(declared[name], value)) for name, value in given]


def _setting(parameter: Parameter, inputs: Inputs) -> str | None:
    value = inputs.plain(parameter.name) if parameter.is_given(inputs) else parameter.default
    if isinstance(parameter, MapLayers):
        return ";".join(layer.name() for layer in parameter.layers(inputs)) or None
    if isinstance(value, str) and isinstance(parameter, (Layer, MapLayer)):
        # The layer's name, since its address could hold a password.
        value = inputs.layer(parameter.name) or value
    if isinstance(value, QgsMapLayer):
        return value.name()
    if isinstance(value, list):
        return ";".join(map(str, value))
    return None if value is None else str(value)
