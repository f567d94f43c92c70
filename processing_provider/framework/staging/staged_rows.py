"""Tables on database servers, and rows that wait to be added to a layer that is no file."""

from __future__ import annotations

import hashlib
import uuid
from contextlib import suppress
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsFeatureSink,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsTransaction,
    QgsVectorLayer,
)

from ..log import Log
from ..storage import DatabaseTable
from .changes import Change, Refused

_PREFIX = "agglomeration_unfinished_"
_UNFINISHED = "SELECT schemaname, tablename FROM pg_tables WHERE tablename LIKE 'agglomeration_unfinished_%'"


def refusal(cause: str) -> Refused:
    return Refused(
        f"The database says: {' '.join(cause.split()) or 'nothing'}. Check the connection, your rights, and that the "
        "rows fit the table's key and constraints."
    )


class NewTable(Change):
    """Write to ``table``. Without a safe way to replace a table, the name must be free."""

    def __init__(self, label: str, target: DatabaseTable) -> None:
        super().__init__(label)
        self.target = self.table = target
        self._is_kept = False
        try:
            self._connection = (
                QgsProviderRegistry.instance().providerMetadata(target.provider).createConnection(target.uri, {})
            )
            self._make_room()
        except QgsProviderConnectionException as error:
            raise refusal(str(error)) from None

    def _make_room(self) -> None:
        if self._connection.tableExists(self.target.schema, self.target.name):
            raise Refused(f"The table {self.target.name} exists. Choose another name, or drop the table first.")

    def commit(self) -> None:
        self._is_kept = True

    def undo(self) -> None:
        self._is_kept = False

    def close(self) -> None:
        if not self._is_kept:
            with suppress(QgsProviderConnectionException):
                self._drop(self.table.schema, self.table.name)

    def _drop(self, schema: str, name: str) -> None:
        self._connection.dropVectorTable(schema, name)


class PostgresTable(NewTable):
    """Written under a name of its own. One transaction then drops the old table and renames the new."""

    is_transaction = True
    _transaction: _Transaction | None = None

    def _make_room(self) -> None:
        """Only an earlier run to the same table can be taken for dead."""
        prefix = _PREFIX + hashlib.sha256(f"{self.target.schema}.{self.target.name}".encode()).hexdigest()[:8]
        self.table = self.target.named(prefix + uuid.uuid4().hex[:4])
        for schema, name in self._connection.executeSql(_UNFINISHED):
            if name.startswith(prefix):
                with suppress(QgsProviderConnectionException):  # It may be another user's.
                    self._drop(schema, name)

    def _drop(self, schema: str, name: str) -> None:
        self._connection.executeSql(f"DROP TABLE IF EXISTS {_quoted(schema, name)}")

    def prepare(self, log: Log) -> None:
        schema, draft, name = self.target.schema, self.table.name, self.target.name
        layer = self.table.layer()
        self._transaction = transaction = _Transaction(layer)
        transaction.execute(f"DROP TABLE IF EXISTS {_quoted(schema, name)}")
        transaction.execute(f"ALTER TABLE {_quoted(schema, draft)} RENAME TO {_quoted(name)}")
        uri = layer.dataProvider().uri()
        key = uri.keyColumn().strip('"')
        for start, end in (("", "_pkey"), ("", f"_{key}_seq"), ("sidx_", f"_{uri.geometryColumn()}")):
            with suppress(Refused):  # The name of an index or a sequence is only a matter of looks.
                old, new = _quoted(schema, start + draft + end), _quoted(start + name + end)
                transaction.execute(f"ALTER TABLE IF EXISTS {old} RENAME TO {new}")

    def commit(self) -> None:
        if self._transaction is not None:
            self._transaction.commit()
        self._is_kept = True

    def close(self) -> None:
        if self._transaction is not None:
            self._transaction.close()
        super().close()


class AddedRows(Change):
    """Rows for a layer whose provider takes them in one call. They are held until the commit."""

    is_transaction = True

    def __init__(self, label: str, layer: QgsVectorLayer) -> None:
        super().__init__(label)
        self.layer = layer
        self.features: list[QgsFeature] = []

    def commit(self) -> None:
        provider = self.layer.dataProvider()
        if not provider.addFeatures(self.features, QgsFeatureSink.Flag.FastInsert)[0]:
            raise refusal(provider.lastError())
        self.features = []


class PostgresRows(AddedRows):
    """The server has accepted the rows before any output is committed."""

    _transaction: _Transaction | None = None

    def prepare(self, log: Log) -> None:
        self._transaction = _Transaction(self.layer)
        super().commit()
        self._transaction.execute("SET CONSTRAINTS ALL IMMEDIATE")

    def commit(self) -> None:
        if self._transaction is not None:
            self._transaction.commit()

    def close(self) -> None:
        if self._transaction is not None:
            self._transaction.close()


class _Transaction:
    """QGIS's own, with exceptions. A statement that waits for a lock fails after 20 seconds."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._layer = layer  # The transaction does not keep it alive.
        self._transaction: Any = QgsTransaction.create([layer]) if layer.isValid() else None
        if self._transaction is None:
            raise refusal("no transaction can be started")
        self._check(*self._transaction.begin())

    def execute(self, statement: str) -> None:
        """Under a savepoint, so that a failure does not spoil the transaction."""
        self._check(*self._transaction.executeSql(statement, True))

    def commit(self) -> None:
        self._check(*self._transaction.commit())
        self._transaction = None

    def close(self) -> None:
        if self._transaction is not None:
            self._transaction.rollback()
            self._transaction = None

    @staticmethod
    def _check(succeeded: bool, error: str) -> None:
        if not succeeded:
            raise refusal(error)


def _quoted(*names: str) -> str:
    return ".".join(QgsExpression.quotedColumnRef(name) for name in names if name)
