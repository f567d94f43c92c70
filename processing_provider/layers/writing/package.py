"""Several layers in one new GeoPackage."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorFileWriter, QgsWkbTypes

from ....algorithms import Progress
from ....algorithms.progress import parts
from ...framework.declarations import LayerResult, NewFile
from ...framework.outputs import Outputs
from ...framework.storage import Place
from .files import failure, new_file
from .schema import schema
from .table_writer import WKB_TYPES, add_rows, verify

if TYPE_CHECKING:
    from ....ui.maps.styles import Style


class NewLayer(NamedTuple):
    columns: Mapping[str, np.ndarray]
    kind: Any = None
    geometries: Sequence[bytes] | None = None
    style: Style | None = None


def write_package(
    outputs: Outputs,
    output: NewFile,
    layers: Mapping[str, NewLayer],
    crs: str,
    shown: Sequence[LayerResult],
    progress: Progress,
) -> None:
    """Each of ``shown`` is also a result of its own, named as its layer in upper case, and opens in the project."""
    results = {result.name.lower(): result for result in shown}
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    with new_file(outputs, output.label, Path(outputs.path(output))) as path:
        for (name, layer), share in parts(layers.items(), progress):
            options.layerName, place = name, Place(path, name)
            fields, columns = schema(outputs.log, name, layer.columns, None, ".gpkg")
            wkb_type = WKB_TYPES.get(layer.kind, QgsWkbTypes.Type.NoGeometry)
            writer = QgsVectorFileWriter.create(
                str(path), fields, wkb_type, QgsCoordinateReferenceSystem(crs), outputs.transform_context, options
            )
            try:
                if writer.hasError():
                    raise failure(output.label, writer.errorMessage())
                add_rows(outputs.log, output.label, writer, fields, columns, layer.geometries, wkb_type, progress=share)
            finally:
                del writer
            verify(output.label, place, len(columns[0]))
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
            if name in results:
                result = results[name]
                outputs.present(result.label, place.uri, place, layer.style, {})
                outputs.results[result.name] = place.uri
                outputs.load(result, place.uri)
    outputs.results[output.name] = str(path)
