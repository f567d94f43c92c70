"""“Append to layer”: features fitted to a layer that exists, and added to it if the run succeeds.

No variable here holds a data provider. If its wrapper outlives the layer in a background thread, PyQt forgets it in
two threads at once, and can crash.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProperty,
    QgsRemappingProxyFeatureSink,
    QgsRemappingSinkDefinition,
    QgsVectorDataProvider,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QVariant

from ....algorithms.errors import examples
from ....ui.crs import usable_crs
from ...framework.declarations import Sink
from ...framework.outputs import Outputs
from ...framework.staging.changes import Refused
from ...framework.staging.destinations import loaded_target, vector_driver
from ...framework.staging.driver_errors import driver_errors
from ...framework.staging.edited_file import EditedFile
from ...framework.staging.sqlite_files import StagedLayers
from ...framework.staging.staged_rows import AddedRows, PostgresRows
from ...framework.storage import DatabaseTable, Place
from .encodings import for_appending
from .features import Features
from .vector_files import DATABASE_DRIVERS, count_rows, write_draft

_CAN_ADD = QgsVectorDataProvider.Capability.AddFeatures
_ANY_TYPES = (QgsWkbTypes.Type.NoGeometry, QgsWkbTypes.Type.Unknown)


def append(outputs: Outputs, sink: Sink, target: Place | DatabaseTable | None, features: Features) -> str:
    """Returns the layer's address. Its style and metadata stay as they are."""
    if isinstance(target, DatabaseTable):
        _to_database(outputs, sink, target, features)
        return target.destination
    if target is None:
        return _to_open_layer(outputs, sink, features)
    driver = vector_driver(target.path, outputs.inputs.text(sink.name))
    if driver in DATABASE_DRIVERS:
        return _to_container(outputs, sink, target, driver, features)
    copy = outputs.stage(target.path, lambda: EditedFile(sink.label, target.path))
    copy.edit(lambda: _to_file(outputs, sink, target, target._replace(path=copy.path), features))
    return target.uri


def _to_database(outputs: Outputs, sink: Sink, target: DatabaseTable, features: Features) -> None:
    layer, kind = target.layer(), PostgresRows if target.provider == "postgres" else AddedRows
    fitted = _fitted(outputs, sink, features, layer, str(target))
    change = outputs.stage(target, lambda: kind(sink.label, layer))
    change.features += [feature for batch in fitted.batches for feature in batch]


def _to_open_layer(outputs: Outputs, sink: Sink, features: Features) -> str:
    layer: Any = loaded_target(sink, outputs.inputs)
    if layer.providerType() != "memory":
        raise Refused(f"Rows cannot be added safely to “{layer.name()}”. Choose a file, a database or a scratch layer.")
    rows = [feature for batch in _fitted(outputs, sink, features, layer, layer.name()).batches for feature in batch]

    def add() -> None:
        if sip.isdeleted(layer) or not layer.dataProvider().addFeatures(rows)[0]:
            outputs.log.feedback.reportError(f"“{sink.label}” could not be appended: the layer is gone or changed.")
        else:
            layer.updateExtents()
            layer.triggerRepaint()

    outputs.finally_do(add)
    return layer.id()


def _to_container(outputs: Outputs, sink: Sink, target: Place, driver: str, features: Features) -> str:
    if target.layer is None:
        loaded = loaded_target(sink, outputs.inputs)
        number = re.search(r"\|layerid=(\d+)", outputs.inputs.text(sink.name) if loaded is None else loaded.source())
        target = target._replace(layer=count_rows(target, int(number[1]) if number else 0)[0])
    fitted = _fitted(outputs, sink, features, _opened(target), target.uri, only_mapped=True)
    layers = outputs.stage(target.path, lambda: StagedLayers(sink.label, target.path))
    layers.extending.append(str(target.layer))
    write_draft(outputs.inputs.context, target._replace(path=layers.path), driver, fitted, {}, is_indexed=False)
    return target.uri


def _to_file(outputs: Outputs, sink: Sink, target: Place, draft: Place, features: Features) -> None:
    before, layer = count_rows(draft)[1], _opened(draft)
    with driver_errors():
        try:
            if layer.isValid():
                loaded = loaded_target(sink, outputs.inputs)
                declared = (layer if loaded is None else loaded).dataProvider().encoding()
                layer.setProviderEncoding(for_appending(draft.path, declared, features.letters))
            if layer.isValid() and not layer.dataProvider().capabilities() & _CAN_ADD:
                raise Refused(f"Rows cannot be added to a {target.path.suffix} file. Choose a GeoPackage.")
            fitted = _fitted(outputs, sink, features, layer, target.uri)
            added = fitted.add_to(layer.dataProvider(), lambda: "; ".join(layer.dataProvider().errors()))
        finally:
            sip.delete(layer)
    if count_rows(draft)[1] != before + added:
        raise OSError(f"the file does not hold all {before + added:,} rows")


def _opened(place: Place) -> QgsVectorLayer:
    return QgsVectorLayer(place.uri, "", "ogr", QgsVectorLayer.LayerOptions(False))


def _fitted(
    outputs: Outputs, sink: Sink, features: Features, layer: QgsVectorLayer, name: str, *, only_mapped: bool = False
) -> Features:
    """The features with the layer's fields, geometry type and CRS."""
    if not layer.isValid():
        raise Refused(f"There is no layer to append to in {name}. Choose a layer that exists and can be opened.")
    kind = QgsWkbTypes.geometryType(features.wkb_type)
    if features.is_spatial and layer.geometryType() not in (kind, *map(QgsWkbTypes.geometryType, _ANY_TYPES)):
        words = QgsWkbTypes.geometryDisplayString(kind).lower()
        raise Refused(f"Its {words}s do not fit the geometries of {name}. Choose a layer of {words}s.")
    sources = _sources(outputs, sink, features.fields, layer, name)
    fields = QgsFields()
    for index, field in enumerate(layer.dataProvider().fields()):
        if field.name() in sources or not only_mapped:
            fields.append(field)
            if clause := layer.dataProvider().defaultValueClause(index):
                sources.setdefault(field.name(), QgsProperty.fromValue(clause))
    definition, crs = QgsRemappingSinkDefinition(), usable_crs(layer)
    definition.setFieldMap(sources)
    definition.setSourceCrs(features.crs)
    definition.setDestinationCrs(crs)
    definition.setDestinationWkbType(layer.wkbType())
    definition.setDestinationFields(fields)
    return Features(fields, layer.wkbType(), crs, _remapped(outputs, features, definition, layer.providerType()))


def _sources(
    outputs: Outputs, sink: Sink, given: QgsFields, layer: QgsVectorLayer, name: str
) -> dict[str, QgsProperty]:
    """What fills each of the layer's fields.

    The dialog cannot know a result's fields before the run, and leaves their expressions blank. Those go by name.
    """
    mapping = sink.given_definition(outputs.inputs).remappingDefinition().fieldMap()
    # A layer that numbers its own rows goes on doing so, since the input's numbers would be taken already.
    keys = [key for key in layer.primaryKeyAttributes() if layer.dataProvider().defaultValueClause(key)]
    shortened = {field.encode()[:10].decode(errors="ignore").casefold(): field for field in reversed(given.names())}
    sources, unknown = {}, set()
    for index, field in enumerate(layer.dataProvider().fields().names()):
        if index in keys or (mapping and field not in mapping):
            continue
        source = mapping.get(field, QgsProperty())
        if source.asExpression().strip() in ("", f'"{field}"'):
            found = field if given.lookupField(field) >= 0 else shortened.get(field.casefold())
            if found is not None:
                sources[field] = QgsProperty.fromField(given.at(given.lookupField(found)).name())
        else:
            sources[field], expression = source, QgsExpression(source.asExpression())
            if expression.hasParserError():
                raise Refused(f"The expression for “{field}” is not valid. Edit the field mapping.")
            used = expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}
            unknown |= {each for each in used if given.lookupField(each) < 0}
    if unknown or not sources:
        problem = f"It has no field {examples(sorted(unknown))}" if unknown else f"None of its fields is in {name}"
        raise Refused(f"{problem}. Edit the field mapping, and choose from {examples(given.names(), 30)}.")
    return sources


def _remapped(
    outputs: Outputs, features: Features, definition: QgsRemappingSinkDefinition, provider: str
) -> Iterator[list[QgsFeature]]:
    context = QgsExpressionContext(outputs.inputs.context.expressionContext())
    context.setFields(features.fields)
    remapper = QgsRemappingProxyFeatureSink(definition, None)
    remapper.setExpressionContext(context)
    remapper.setTransformContext(outputs.inputs.context.transformContext())
    # A server checks the values itself, whereas GDAL would write 0 for a text that is no number.
    fields = list(definition.destinationFields()) if provider in ("ogr", "spatialite", "memory") else []
    checked = [(index, QgsField(field)) for index, field in enumerate(fields) if field.isNumeric() or provider != "ogr"]
    for batch in features.batches:
        fitted = []
        for feature in batch:
            if not (pieces := remapper.remapFeature(feature)):
                raise Refused("A geometry cannot be transformed to the layer's CRS. Choose another layer.")
            fitted += pieces
        for feature in fitted:
            _convert(feature, checked)
        yield fitted


def _convert(feature: QgsFeature, fields: list[tuple[int, QgsField]]) -> None:
    values = feature.attributes()
    for index, field in fields:
        if values[index] is not None and not isinstance(values[index], QVariant):
            try:
                feature.setAttribute(index, field.convertCompatible(values[index]))
            except ValueError:
                raise Refused(
                    f"The value “{values[index]}” does not fit the field “{field.name()}”. Edit the field mapping."
                ) from None
