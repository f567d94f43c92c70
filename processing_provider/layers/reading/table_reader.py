"""Reading the features that the user sees in any vector layer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QVariant

from ....algorithms import InputError, Progress, memory
from ....algorithms.errors import examples
from ....algorithms.progress import silent
from ...framework.declarations import Expression, Field, Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..codes import code, rejoined
from ..table import Table
from .stream import Geometry, Rows, read_stream
from .text_tables import tidied

_BATCH = 5000
_UNCHECKED = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks


def read_table(
    inputs: Inputs,
    log: Log,
    layer: Layer,
    fields: Sequence[Field | str] = (),
    *,
    geometry: Geometry = Geometry.NONE,
    everything: bool = False,
    where: Expression | None = None,
    progress: Progress = silent,
) -> Table:
    """Read the named fields, or ``everything`` if the rows are to be copied to an output.

    A field given as text has that fixed name, and may be absent.
    """
    asked = [name for field in fields for name in ([field] if isinstance(field, str) else field.names(inputs))]
    tidy = tidied(inputs, log, layer, asked)
    source = layer.source(inputs) if tidy is None else QgsProcessingUtils.variantToSource(tidy, inputs.context)
    available = source.fields()
    chosen, fixed = _resolve(inputs, layer, available, fields)
    needed = dict.fromkeys(name for group in (*chosen.values(), *fixed.values()) for name in group)
    names = available.names() if everything else list(needed)
    size = max(source.featureCount(), 0)
    row_bytes = 320 + (40 * len(names) + 200) * everything
    memory.require(size * row_bytes, f"{layer.label}: {size:,} features", "Filter the layer, or split it by area.")
    is_filtered = where is not None and where.is_given(inputs)
    may_stream = not (everything or is_filtered or tidy is not None)
    rows = read_stream(inputs, log, layer, names, geometry, progress) if may_stream else None
    if rows is None:
        request = _filtered(inputs, log, where, source) if where is not None and is_filtered else QgsFeatureRequest()
        rows = _read_features(log, source, request, names, geometry, progress)
    table = Table(
        log=log,
        label=layer.label,
        crs=source.sourceCrs(),
        wkb_type=source.wkbType(),
        fields=available,
        chosen=chosen,
        fixed=fixed,
        columns=rows.columns,
        fids=rows.fids,
        rows=np.arange(len(rows.fids)),
        wkb=rows.wkb,
        xy=rows.xy,
    )
    if where is not None and is_filtered:
        _require_match(inputs, log, where, len(table))
        log.tell(f"{layer.label}: {len(table):,} features match the filter {where.value(inputs)}.")
    if not len(table):
        raise InputError(f"{layer.label}: there are no features. Check the layer's filter and selection.")
    return table


def _read_features(
    log: Log,
    source: QgsProcessingFeatureSource,
    request: QgsFeatureRequest,
    names: list[str],
    geometry: Geometry,
    progress: Progress,
) -> Rows:
    if geometry is Geometry.NONE:
        request.setFlags(QgsFeatureRequest.Flag.NoGeometry)
    request.setSubsetOfAttributes(names, source.fields())
    indices = [source.fields().indexOf(name) for name in names]
    fids: list[int] = []
    values: list[list[object]] = [[] for _ in names]
    shapes: list[bytes | None] = []
    for batch in _batches(log, source, request, progress):
        fids += [feature.id() for feature in batch]
        rows = [feature.attributes() for feature in batch]
        for column, index in zip(values, indices):
            column += [None if type(value := row[index]) is QVariant else value for row in rows]
        if geometry is not Geometry.NONE:
            shapes += [None if (shape := feature.geometry()).isEmpty() else bytes(shape.asWkb()) for feature in batch]
    columns = {name: _objects(column) for name, column in zip(names, values)}
    return Rows(np.array(fids, dtype=np.int64), columns, None if geometry is Geometry.NONE else _objects(shapes), None)


def matching(inputs: Inputs, log: Log, parameter: Expression) -> list[int]:
    """The ids of the features for which an expression is true; an error if there is none."""
    source = parameter.layer.source(inputs)
    request = _filtered(inputs, log, parameter, source)
    fids = [row.id() for batch in _batches(log, source, request, silent) for row in batch]
    _require_match(inputs, log, parameter, len(fids))
    return fids


def _filtered(inputs: Inputs, log: Log, parameter: Expression, source: QgsProcessingFeatureSource) -> QgsFeatureRequest:
    expression = QgsExpression(parameter.value(inputs))
    context = inputs.algorithm.createExpressionContext(inputs.values, inputs.context, source)
    context.setFields(source.fields())
    # A request takes a failing expression for a false one, so try it first.
    if not expression.hasParserError() and expression.prepare(context):
        for feature in source.getFeatures(QgsFeatureRequest().setLimit(1), _UNCHECKED):
            context.setFeature(feature)
            expression.evaluate(context)
    if expression.hasParserError() or expression.hasEvalError():
        problem = (expression.parserErrorString() or expression.evalErrorString()).strip()
        raise InputError(f"{parameter.label}: the expression fails ({problem}). Correct it.")
    request = QgsFeatureRequest(expression, context)
    request.setFeedback(log.feedback)
    return request


def _require_match(inputs: Inputs, log: Log, parameter: Expression, matches: int) -> None:
    log.check_cancelled()  # A cancelled filter ends as if nothing matched.
    if not matches:
        raise InputError(f"{parameter.label}: no feature matches {parameter.value(inputs)}. Correct the expression.")


def _batches(
    log: Log, source: QgsProcessingFeatureSource, request: QgsFeatureRequest, progress: Progress
) -> Iterator[list[QgsFeature]]:
    features, expected, done = source.getFeatures(request, _UNCHECKED), source.featureCount(), 0
    while batch := list(islice(features, _BATCH)):
        log.check_cancelled()
        yield batch
        done += len(batch)
        progress(done / max(expected, done))


def _objects(values: Sequence[object]) -> np.ndarray:
    return np.fromiter(values, dtype=object, count=len(values))


def _resolve(
    inputs: Inputs, layer: Layer, available: QgsFields, fields: Sequence[Field | str]
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The layer's own names for the fields asked for by parameters, and for those asked for by a fixed name."""
    by_code = {code(name): name for name in available.names()}

    def find(name: str) -> str | None:
        index = available.lookupField(name.strip() if available.lookupField(name) < 0 else name)
        return available.at(index).name() if index >= 0 else by_code.get(code(name))

    chosen, fixed = {}, {}
    for field in fields:
        if isinstance(field, str):
            fixed[field] = [name for name in [find(field) if field else None] if name is not None]
            continue
        asked = field.names(inputs)
        if field.multiple:
            # QGIS has split the list at every semicolon, also inside a name.
            asked = rejoined(asked, ";", lambda name: find(name) is not None)
            if len(asked) == 1:
                asked = rejoined(asked[0].split(","), ",", lambda name: find(name) is not None)
        if missing := [name for name in asked if find(name) is None]:
            raise InputError(
                f"{layer.label}: there is no field {examples(f'“{name}”' for name in missing)} for “{field.label}”. "
                f"Choose from {examples(available.names(), 30)}."
            )
        chosen[field.name] = list(dict.fromkeys(str(find(name)) for name in asked))
    return chosen, fixed
