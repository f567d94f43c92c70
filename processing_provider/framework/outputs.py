"""The life of a run's outputs: checked before it, removed if it fails, and styled when it succeeds."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeatureSink,
    QgsFields,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsProviderRegistry,
)

from ...algorithms import InputError
from .declarations import Declaration, Destination, File, Headline, Layer, NewPath, Parameter, Raster, Rasters, Sink
from .inputs import Inputs
from .log import Log
from .presentation import Presentation
from .provenance import Provenance, settings
from .storage import Place, published_file, remove

if TYPE_CHECKING:
    from ...ui.maps.styles import Style


class Outputs:
    """Where a run's results go. As a context manager, it guards the run."""

    def __init__(self, declarations: Sequence[Declaration], inputs: Inputs, log: Log) -> None:
        self._declarations, self._inputs, self.log = declarations, inputs, log
        self.results: dict[str, Any] = {}
        self._started: list[Place] = []
        self._presentations: list[Presentation] = []

    def __enter__(self) -> None:
        """Refuse, before any work, an output that would destroy an input or another output, or cannot be written."""
        taken: list[tuple[Parameter, Place | None]] = [
            (item, _input_place(item, self._inputs))
            for item in self._declarations
            if isinstance(item, (Layer, Raster, File)) and item.is_given(self._inputs)
        ]
        for item in self._declarations:
            if isinstance(item, Rasters):
                taken += [(item, _layer_place(layer)) for layer in item.layers(self._inputs)]
        for output in (item for item in self._declarations if isinstance(item, Destination)):
            place = self.place(output)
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
                presentation.withdraw(self._inputs.context)

    def wants(self, output: Destination) -> bool:
        return output.is_given(self._inputs)

    def place(self, output: Destination) -> Place | None:
        return Place.of_destination(self._inputs.text(output.name))

    def path(self, output: NewPath) -> str:
        """Ask once: each call gives a temporary output a new path."""
        return output.path(self._inputs)

    def open_sink(
        self, output: Sink, fields: QgsFields, wkb_type: Any, crs: QgsCoordinateReferenceSystem
    ) -> tuple[QgsFeatureSink, str]:
        """The sink and its destination."""
        algorithm, values = self._inputs.algorithm, self._inputs.values
        sink, destination = algorithm.parameterAsSink(values, output.name, self._inputs.context, fields, wkb_type, crs)
        if sink is None:
            raise QgsProcessingException(algorithm.invalidSinkError(values, output.name))
        return sink, destination

    @property
    def transform_context(self) -> QgsCoordinateTransformContext:
        return self._inputs.context.transformContext()

    def start(self, place: Place | None) -> None:
        """Note a file or layer that must not outlive a failed run."""
        if place is not None:
            self._started.append(place)

    def headline(self, output: Headline, value: float) -> None:
        number = value if isinstance(value, int) else float(value)
        self.results[output.name] = number if math.isfinite(number) else None

    @cached_property
    def provenance(self) -> Provenance:
        """Its choices and warnings are the log's own lists, so they grow until the run ends."""
        algorithm = self._inputs.algorithm
        made_by = f"{algorithm.displayName()} (agglomeration:{algorithm.name()})"
        return Provenance(made_by, settings(self._declarations, self._inputs), self.log.choices, self.log.warnings)

    def present(
        self, title: str, destination: str, place: Place | None, style: Style | None, fields: Mapping[str, str] | None
    ) -> None:
        """Have a layer dressed once the run has succeeded. See :class:`Presentation`."""
        self._presentations.append(Presentation(title, destination, place, style, fields, self.provenance))

    def load(self, output: Declaration, uri: str, *, is_mesh: bool = False) -> None:
        """Open a layer in the project that Processing does not know for one. A model decides that for itself."""
        context, hints = self._inputs.context, QgsProcessingUtils.LayerHint
        if context.project() is None or context.expressionContext().indexOfScope("algorithm_inputs") >= 0:
            return
        hint = hints.Mesh if is_mesh else hints.UnknownType
        details = QgsProcessingContext.LayerDetails(output.label, context.project(), output.name, hint)
        details.forceName = not is_mesh  # The layers of one package would all be named after its file.
        context.addLayerToLoadOnCompletion(uri, details)

    def dress(self, context: QgsProcessingContext) -> None:
        for order, presentation in enumerate(self._presentations):
            presentation.deliver(context, self.log.feedback, order)


def _input_place(parameter: Layer | Raster | File, inputs: Inputs) -> Place | None:
    if isinstance(parameter, File):
        return Place(Path(inputs.text(parameter.name)).resolve())
    layer = inputs.layer(parameter.name)
    if layer is None:
        path = published_file(inputs.text(parameter.name))
        return None if path is None else Place(path.resolve())
    return _layer_place(layer)


def _layer_place(layer: QgsMapLayer) -> Place | None:
    source = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Place(Path(source["path"]).resolve(), source.get("layerName") or None) if source.get("path") else None


def _prepare_folder(output: Destination, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        writable = os.access(path if path.exists() else path.parent, os.W_OK)
    except OSError:
        writable = False
    if not writable:
        raise InputError(f"“{output.label}” cannot be written to {path}. Choose a folder that you may write to.")
