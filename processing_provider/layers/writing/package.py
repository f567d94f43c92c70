"""Several layers in one new GeoPackage."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ....algorithms import Progress
from ....algorithms.progress import parts
from ...framework.declarations import LayerResult, NewFile
from ...framework.outputs import Outputs
from ...framework.staging.changes import writing
from ...framework.staging.sqlite_files import StagedPackage
from ...framework.storage import Place
from .features import WKB_TYPES, Batches, Features
from .schema import schema
from .vector_files import write_draft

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
    path = outputs.path(output)
    target, system = Path(path).resolve(), QgsCoordinateReferenceSystem(crs)
    with writing(output.label):
        staged = outputs.stage(target, lambda: StagedPackage(output.label, target))
        for (name, layer), share in parts(layers.items(), progress):
            fields, columns = schema(outputs.log, name, layer.columns, None, ".gpkg")
            wkb_type = WKB_TYPES.get(layer.kind, QgsWkbTypes.Type.NoGeometry)
            rows = Batches(outputs.log, fields, columns, layer.geometries, wkb_type, share)
            features, place = Features(fields, wkb_type, system, rows), Place(Path(path), name)
            draft = write_draft(outputs.inputs.context, Place(staged.path, name), "GPKG", features, {})
            if name in results:
                result = results[name]
                outputs.present(result, place.uri, layer.style, {}, place, draft)
                outputs.results[result.name] = place.uri
                outputs.load(result, place.uri)
