"""The life of a run's outputs: checked before it, written aside, and put in place and styled when it succeeds."""

from __future__ import annotations

import math
import uuid
from collections.abc import Hashable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from traceback import clear_frames
from types import TracebackType
from typing import TYPE_CHECKING, Any, Callable, TypeVar, cast

from qgis.core import QgsProcessingContext, QgsProcessingUtils
from qgis.PyQt.QtCore import QThread

from ...algorithms import InputError
from ...ui.captions import Caption, Record
from .declarations import Declaration, Destination, Headline, Layer, MapLayer, NewPath
from .inputs import Inputs
from .log import Log
from .presentation import Presentation
from .provenance import Provenance, settings
from .staging.changes import Change, commit_all, writing
from .staging.destinations import check_destinations, is_appended
from .staging.versions import version_of
from .storage import DatabaseTable, Place, location_of_layer

if TYPE_CHECKING:
    from ...ui.maps.styles import Style

AnyChange = TypeVar("AnyChange", bound=Change)


class Outputs:
    """Where a run's results go. As a context manager, it discards them unless :meth:`commit` was reached."""

    def __init__(self, declarations: Sequence[Declaration], inputs: Inputs, log: Log) -> None:
        self._declarations, self.inputs, self.log = declarations, inputs, log
        self.results: dict[str, Any] = {}
        self._changes: dict[Hashable, Change] = {}
        self._targets: dict[Destination, Place | DatabaseTable] = {}
        self._versions: dict[Path, Hashable] = {}
        """Of the files that are to be replaced whole, as they were when the run began."""
        self._open = ExitStack()
        self._presentations: list[Presentation] = []
        self._captions: dict[str, Caption] = {}
        self._last_steps: list[Callable[[], object]] = []

    def __enter__(self) -> None:
        self._targets = check_destinations(self._declarations, self.inputs)
        self._versions = {
            target.path: version_of(target.path)
            for output, target in self._targets.items()
            if isinstance(target, Place) and target.layer is None and not is_appended(output, self.inputs)
        }

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        # A traceback keeps the writers' variables alive, and so their files open. Windows cannot remove those.
        while error is not None:
            clear_frames(error.__traceback__)
            error = error.__context__
        if kind is not None:
            self._withdraw()
        self._changes.clear()
        self._open.close()

    def wants(self, output: Destination) -> bool:
        return output.is_given(self.inputs)

    def path(self, output: NewPath) -> str:
        """The final path, which becomes the result. Ask once: each call gives a temporary output a new one."""
        self.results[output.name] = path = output.path(self.inputs)
        return path

    def stage(self, key: Hashable, start: Callable[[], AnyChange]) -> AnyChange:
        """The change that :meth:`commit` will make. Outputs with the same key, such as a GeoPackage, share one."""
        self.log.check_cancelled()
        if key not in self._changes:
            self._changes[key] = change = start()
            self._open.callback(writing(change.label)(change.close))
        return cast(AnyChange, self._changes[key])

    def commit(self) -> None:
        for presentation in self._presentations:
            presentation.save_with_draft(self.log.feedback)
        for path, version in self._versions.items():
            if version_of(path) != version:
                raise InputError(
                    f"Another run or program wrote to {path} while this run worked. That file was left as it is, and "
                    "no result was kept. Choose another name, or run again to replace it."
                )
        commit_all(self._changes.values(), self.log)

    def finally_do(self, step: Callable[[], object]) -> None:
        """Have something done after the run has succeeded, in the thread that owns the project's layers."""
        self._last_steps.append(step)

    def headline(self, output: Headline, value: float) -> None:
        number = value if isinstance(value, int) else float(value)
        self.results[output.name] = number if math.isfinite(number) else None

    @cached_property
    def provenance(self) -> Provenance:
        """Its choices and warnings are the log's own lists, so they grow until the run ends."""
        algorithm = self.inputs.algorithm
        made_by = f"{algorithm.displayName()} (agglomeration:{algorithm.name()})"
        return Provenance(made_by, settings(self._declarations, self.inputs), self.log.choices, self.log.warnings)

    def present(
        self,
        output: Declaration,
        destination: str,
        style: Style | None,
        fields: Mapping[str, str] | None,
        place: Place | None = None,
        draft: Place | None = None,
        encoding: str | None = None,
    ) -> None:
        """Have a layer dressed once the run has succeeded. See :class:`Presentation`."""
        record = partial(self._record, replace(self._run, output=output.name))
        self._presentations.append(
            Presentation(output.label, record, destination, place, draft, style, fields, self.provenance, encoding)
        )

    def describe(self, output: Declaration, caption: Caption) -> None:
        """Give a layer or table the words for its printed pages and the panel, before or after it is written."""
        self._captions[output.name] = caption

    @cached_property
    def _run(self) -> Record:
        """Titled after its main result and its main input, as in "Clusters: counties"."""
        given = dict(self.provenance.settings)
        result = [item.label for item in self._declarations if item.name == "OUTPUT"]
        layers = [
            given[item.name]
            for item in self._declarations
            if isinstance(item, (Layer, MapLayer)) and item.name in given
        ]
        model = self.inputs.context.expressionContext().variable("model_name") or ""
        return Record(
            uuid.uuid4().hex, ": ".join([*result, *layers[:1]]), self.inputs.algorithm.name(), "", model=model
        )

    def _record(self, record: Record) -> Record:
        return replace(record, caption=self._captions.get(record.output))

    def load_if_asked(self, output: Destination, destination: str) -> None:
        """Open a vector layer in the project that the dialog or the model named for it."""
        options, hint = output.given_definition(self.inputs), QgsProcessingUtils.LayerHint.Vector
        if options.destinationProject is not None:
            name = options.destinationName or output.label
            details = QgsProcessingContext.LayerDetails(name, options.destinationProject, output.name, hint)
            self.inputs.context.addLayerToLoadOnCompletion(destination, details)

    def load(self, output: Declaration, uri: str, *, is_mesh: bool = False) -> None:
        """Open a layer in the project that Processing does not know for one. A model decides that for itself."""
        context, hints = self.inputs.context, QgsProcessingUtils.LayerHint
        if context.project() is None or context.expressionContext().indexOfScope("algorithm_inputs") >= 0:
            return
        hint = hints.Mesh if is_mesh else hints.UnknownType
        details = QgsProcessingContext.LayerDetails(output.label, context.project(), output.name, hint)
        details.forceName = not is_mesh  # The layers of one package would all be named after its file.
        context.addLayerToLoadOnCompletion(uri, details)

    def dress(self, context: QgsProcessingContext) -> None:
        """This must not touch ``inputs``: the context of a run in the background is deleted by now."""
        for step in self._last_steps:
            step()
        self._reload(context)
        for order, presentation in enumerate(self._presentations):
            presentation.deliver(context, self.log.feedback, order, self.results.get("REPORT", ""))

    def _reload(self, context: QgsProcessingContext) -> None:
        """An open layer would go on showing the file that was replaced."""
        in_project = {} if context.project() is None else context.project().mapLayers()
        for layer in {**in_project, **context.temporaryLayerStore().mapLayers()}.values():
            source = location_of_layer(layer) if layer.thread() == QThread.currentThread() else None
            if source is not None and any(target.collides_with(source) for target in self._targets.values()):
                layer.reload()
                layer.triggerRepaint()

    def _withdraw(self) -> None:
        """Keep a failed run's layers from loading."""
        context, own = self.inputs.context, {value for value in self.results.values() if isinstance(value, str)}
        layers = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({key: layers[key] for key in layers.keys() - own})
        for presentation in self._presentations:
            context.temporaryLayerStore().removeMapLayer(presentation.destination)
