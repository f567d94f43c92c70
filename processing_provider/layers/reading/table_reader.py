"""Reading the features that the user sees in any vector layer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields, QgsProcessingFeatureSource, QgsWkbTypes
from qgis.PyQt.QtCore import QVariant

from ....algorithms import InputError, Progress, memory
from ....algorithms.errors import examples
from ....algorithms.progress import silent
from ...framework.archives import BYTES_PER_ROW
from ...framework.declarations import POINTS, TABLE, Expression, Field, Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..codes import code, loose, rejoined
from ..table import Table
from .damage import noticing_damage, require_all_rows, require_sound_files
from .features.coordinate_fields import USUAL_NAMES, coordinate_fields, with_points
from .features.filters import UNCHECKED, Filter
from .features.flag_columns import flag_fields, without_false_zeros
from .features.stream import Geometry, Rows, read_stream
from .published.sources import open_input

_BATCH = 5000


def read_table(
    inputs: Inputs,
    log: Log,
    layer: Layer,
    fields: Sequence[Field | str] = (),
    *,
    geometry: Geometry = Geometry.NONE,
    everything: bool = False,
    where: Expression | None = None,
    decimal: str | None = None,
    progress: Progress = silent,
) -> Table:
    """Read the named fields, or ``everything`` if the rows are to be copied to an output.

    A field given as text has that fixed name, and may be absent.
    """
    required = [name for field in fields if not isinstance(field, str) for name in field.names(inputs)]
    optional = [field for field in fields if isinstance(field, str) and field]
    may_be_points = geometry is not Geometry.NONE and bool({POINTS, TABLE} & set(layer.kinds))
    opened = open_input(inputs, log, layer, required, [*optional, *USUAL_NAMES * may_be_points])
    source, available = opened.source, opened.source.fields()
    chosen, fixed = _resolve(inputs, layer, available, opened.aliases, fields)
    is_table = source.wkbType() == QgsWkbTypes.Type.NoGeometry
    coordinates = coordinate_fields(layer.label, available.names()) if may_be_points and is_table else []
    if geometry is not Geometry.NONE and is_table and not coordinates and layer.needs_geometry:
        raise InputError(
            f"{layer.label}: it is a table with no geometry. Choose a layer"
            + (", or call the columns of its coordinates “longitude” and “latitude”." if may_be_points else ".")
        )
    flags = flag_fields((name for group in chosen.values() for name in group), available.names()) if is_table else {}
    groups = (*chosen.values(), *fixed.values(), *flags.values(), coordinates)
    needed = dict.fromkeys(name for group in groups for name in group)
    names = available.names() if everything else list(needed)
    size = max(source.featureCount(), 0)
    row_bytes = BYTES_PER_ROW + (40 * len(names) + 200) * everything
    memory.require(size * row_bytes, f"{layer.label}: {size:,} features", "Filter the layer, or split it by area.")
    only = Filter(inputs, log, where, opened, decimal) if where is not None and where.is_given(inputs) else None
    shapes = Geometry.NONE if is_table else geometry
    may_stream = not (everything or only or opened.stand_in is not None)
    with noticing_damage(layer.label):
        require_sound_files(layer.label, inputs.layer(layer.name), inputs.context.project())
        rows = read_stream(inputs, log, layer, names, shapes, progress) if may_stream else None
        if rows is None:
            rows = _read_features(log, source, only, names, shapes, progress)
    if only is None and layer.is_whole_file(inputs, ("FlatGeobuf",)):
        require_all_rows(layer.label, len(rows.fids), size)
    table = Table(
        log=log,
        label=layer.label,
        crs=opened.crs,
        wkb_type=source.wkbType(),
        fields=available,
        chosen=chosen,
        fixed=fixed,
        columns=rows.columns,
        fids=rows.fids,
        rows=np.arange(len(rows.fids)),
        wkb=rows.wkb,
        xy=rows.xy,
        decimal=decimal,
        on_invalid=layer.on_invalid(inputs),
    )
    if only is not None:
        only.require(len(table))
        log.tell(f"{layer.label}: {len(table):,} features match the filter {only.text}.")
    if not len(table):
        raise InputError(f"{layer.label}: there are no features. Check the layer's filter and selection.")
    table = without_false_zeros(table, flags)
    return with_points(table, coordinates, as_wkb=geometry is Geometry.WKB) if coordinates else table


def _read_features(
    log: Log,
    source: QgsProcessingFeatureSource,
    only: Filter | None,
    names: list[str],
    geometry: Geometry,
    progress: Progress,
) -> Rows:
    request = QgsFeatureRequest()
    if geometry is Geometry.NONE:
        request.setFlags(QgsFeatureRequest.Flag.NoGeometry)
    request.setSubsetOfAttributes(names, source.fields())
    features = source.getFeatures(request, UNCHECKED) if only is None else only.features(request)
    indices = [source.fields().indexOf(name) for name in names]
    fids: list[int] = []
    values: list[list[object]] = [[] for _ in names]
    shapes: list[bytes | None] = []
    for batch in _batches(log, features, source.featureCount(), progress):
        fids += [feature.id() for feature in batch]
        rows = [feature.attributes() for feature in batch]
        for column, index in zip(values, indices):
            column += [None if type(value := row[index]) is QVariant else value for row in rows]
        if geometry is not Geometry.NONE:
            shapes += [None if (shape := feature.geometry()).isEmpty() else bytes(shape.asWkb()) for feature in batch]
    columns = {name: _objects(column) for name, column in zip(names, values)}
    return Rows(np.array(fids, dtype=np.int64), columns, None if geometry is Geometry.NONE else _objects(shapes), None)


def matching(inputs: Inputs, log: Log, parameter: Expression, fields: Sequence[Field]) -> list[int]:
    """The ids of the features for which an expression is true, in a layer that was read with these fields."""
    opened = open_input(inputs, log.muted(), parameter.layer, [name for f in fields for name in f.names(inputs)], [])
    only = Filter(inputs, log, parameter, opened)
    fids = [row.id() for batch in _batches(log, only.features(QgsFeatureRequest()), 0, silent) for row in batch]
    only.require(len(fids))
    return fids


def _batches(
    log: Log, features: Iterator[QgsFeature | None], expected: int, progress: Progress
) -> Iterator[list[QgsFeature]]:
    done = 0
    while batch := list(islice(features, _BATCH)):
        log.check_cancelled()
        yield [feature for feature in batch if feature is not None]
        done += len(batch)
        progress(done / max(expected, done))


def _objects(values: Sequence[object]) -> np.ndarray:
    return np.fromiter(values, dtype=object, count=len(values))


def _resolve(
    inputs: Inputs, layer: Layer, available: QgsFields, aliases: Mapping[str, str], fields: Sequence[Field | str]
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The layer's own names for the fields asked for by parameters, and for those asked for by a fixed name."""
    by_code = {code(old): new for old, new in aliases.items()} | {code(name): name for name in available.names()}

    by_letters = {loose(name): name for name in available.names()}

    def find(name: str) -> str | None:
        index = available.lookupField(name.strip() if available.lookupField(name) < 0 else name)
        return available.at(index).name() if index >= 0 else by_code.get(code(name))

    chosen, fixed = {}, {}
    for field in fields:
        if isinstance(field, str):
            # A name of several words, such as from_id, is also found as “From ID”.
            found = find(field) or (
                by_letters.get(loose(field)) if "_" in field and field.replace("_", "").isalpha() else None
            )
            fixed[field] = [found] if field and found else []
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
