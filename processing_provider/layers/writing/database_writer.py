"""Features into a new table on a database server."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsVectorLayerExporter
from qgis.PyQt import sip

from ...framework.outputs import Outputs
from ...framework.staging.staged_rows import NewTable, PostgresTable, refusal
from ...framework.storage import DatabaseTable
from .features import Features


def write_to_database(
    outputs: Outputs, label: str, target: DatabaseTable, features: Features, options: Mapping[str, Any]
) -> None:
    kind = PostgresTable if target.provider == "postgres" else NewTable
    table = outputs.stage(target, lambda: kind(label, target)).table
    exporter = QgsVectorLayerExporter(
        table.uri, table.provider, features.fields, features.wkb_type, features.crs, False, dict(options)
    )
    try:
        if exporter.errorMessage():
            raise OSError(exporter.errorMessage())
        count = features.add_to(exporter, exporter.errorMessage)
    except OSError as error:
        raise refusal(str(error).replace(table.name, target.name)) from None
    finally:
        sip.delete(exporter)
    if (held := table.count_rows()) != count:
        raise refusal(f"the table holds {held:,} of {count:,} rows")
