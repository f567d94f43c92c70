"""The life of a run's outputs: checked before it, removed if it fails, and styled when it succeeds."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
)

from ...algorithms import InputError
from .declarations import Destination, Parameter
from .presentation import Presentation
from .storage import Place, remove, text_table

if TYPE_CHECKING:
    from .job import Job


class Outputs:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._started: list[Place] = []
        self._presentations: list[Presentation] = []

    def __enter__(self) -> None:
        """Refuse, before any work, an output that would destroy an input or another output, or cannot be written."""
        parameters = [item for item in self._job.algorithm.PARAMETERS if isinstance(item, Parameter)]
        taken = [(item, self._input_place(item)) for item in parameters if not isinstance(item, Destination)]
        for output in (item for item in parameters if isinstance(item, Destination)):
            place = Place.of_destination(self._text(output))
            if place is None:
                continue
            for other, other_place in taken:
                if other_place is not None and place.collides_with(other_place):
                    raise InputError(
                        f"“{output.label}” would overwrite “{other.label}” in {place.path}. Choose another file, or "
                        "another layer name in the GeoPackage."
                    )
            _prepare_folder(output, place.path)
            taken.append((output, place))

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is not None:
            for place in self._started:
                with suppress(OSError, RuntimeError):
                    remove(place)
            for presentation in self._presentations:
                presentation.withdraw(self._job.context)

    def start(self, place: Place | None) -> None:
        """Note a file or layer that must not outlive a failed run."""
        if place is not None:
            self._started.append(place)

    def present(self, presentation: Presentation) -> None:
        self._presentations.append(presentation)

    def dress(self, context: QgsProcessingContext) -> None:
        for order, presentation in enumerate(self._presentations):
            presentation.deliver(context, self._job.feedback, order)

    def place(self, output: Destination) -> Place | None:
        return Place.of_destination(self._text(output))

    def _text(self, parameter: Parameter) -> str:
        value = self._value(parameter)
        return str(value) if isinstance(value, (str, os.PathLike)) else ""

    def _value(self, parameter: Parameter) -> Any:
        value = self._job.parameters.get(parameter.name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        elif isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.value(self._job.context.expressionContext())[0]
        return value

    def input_layer(self, parameter: Parameter) -> Any:
        """The layer behind an input, or None."""
        value = self._value(parameter)
        return (
            value
            if isinstance(value, QgsMapLayer)
            else QgsProcessingUtils.mapLayerFromString(str(value), self._job.context)
        )

    def _input_place(self, parameter: Parameter) -> Place | None:
        kind = self._job.algorithm.parameterDefinition(parameter.name).type()
        if kind not in ("source", "raster", "file") or not parameter.is_given(self._job):
            return None
        if kind == "file":
            return Place(Path(self._text(parameter)).resolve())
        layer = self.input_layer(parameter)
        if layer is None:
            path = text_table(self._text(parameter))
            return None if path is None else Place(path.resolve())
        source = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        return Place(Path(source["path"]).resolve(), source.get("layerName") or None) if source.get("path") else None

    def settings(self) -> list[tuple[str, str]]:
        """Each input parameter's name and value, as text."""
        settings = []
        for parameter in self._job.algorithm.PARAMETERS:
            if isinstance(parameter, Parameter) and not isinstance(parameter, Destination):
                value = self._value(parameter) if parameter.is_given(self._job) else parameter.default
                if isinstance(value, str) and self._job.algorithm.parameterDefinition(parameter.name).type() in (
                    "source",
                    "raster",
                ):
                    # The layer's name, since its address could hold a password.
                    value = QgsProcessingUtils.mapLayerFromString(value, self._job.context) or value
                if isinstance(value, QgsMapLayer):
                    value = value.name()
                if value is not None:
                    settings.append(
                        (parameter.name, ";".join(map(str, value)) if isinstance(value, list) else str(value))
                    )
        return settings


def _prepare_folder(output: Destination, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        writable = os.access(path if path.exists() else path.parent, os.W_OK)
    except OSError:
        writable = False
    if not writable:
        raise InputError(f"“{output.label}” cannot be written to {path}. Choose a folder that you may write to.")
