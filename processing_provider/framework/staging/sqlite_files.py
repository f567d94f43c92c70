"""GeoPackages and other SQLite files. They may be open in QGIS, and hold layers that are not the run's."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ....ui.files import is_held
from ..log import Log
from .aside import exclusive
from .driver_errors import driver_errors, driver_option
from .staged_file import StagedFile


class StagedPackage(StagedFile):
    """Replaces the whole file. If that is held open, or has a write-ahead log, SQLite itself replaces the content."""

    def __init__(self, label: str, target: Path) -> None:
        super().__init__(label, target, is_layer=True)
        self._spare: Path | None = None

    def prepare(self, log: Log) -> None:
        super().prepare(log)
        if _is_open(self.target) or is_held(self.target):
            self._spare = self._aside.folder / "spare"
            _copy_content(self.target, self._spare)
            with _connected(self.target) as old, _connected(self.path) as new:
                # Under a write-ahead log, the size of a page cannot change.
                (size,) = old.execute("PRAGMA page_size").fetchone()
                if new.execute("PRAGMA page_size").fetchone() != (size,):
                    new.executescript(f"PRAGMA journal_mode = DELETE; PRAGMA page_size = {size:d}; VACUUM")

    def commit(self) -> None:
        if self._spare is None:
            super().commit()
        else:
            _copy_content(self.path, self.target)

    def undo(self) -> None:
        if self._spare is None:
            super().undo()
        else:
            _copy_content(self._spare, self.target)


class StagedLayers(StagedFile):
    """Replaces or extends some layers of the file, in one transaction."""

    def __init__(self, label: str, target: Path) -> None:
        super().__init__(label, target, is_layer=True)
        if target.suffix.lower() not in (".gpkg", ".sqlite"):
            self.path = Path(f"{self.path}.sqlite")  # QGIS writes under no other name.
        self.replacing: list[str] = []
        self.extending: list[str] = []
        self.is_transaction = _has_content(target)
        self._container: Any = None
        self._turn = ExitStack()

    def prepare(self, log: Log) -> None:
        # Another run may have made the file meanwhile, or be about to.
        self._turn.enter_context(exclusive(self.target, log.check_cancelled))
        self.is_transaction = _has_content(self.target)
        if not self.is_transaction:
            self.path = self.path.replace(self.path.with_name(self.target.name))
            super().prepare(log)
            return
        # GDAL would build the spatial index in a file of its own, outside the transaction.
        with driver_option("OGR_GPKG_ALLOW_THREADED_RTREE", "NO"), driver_errors():
            self._begin()
            drafts = gdal.OpenEx(str(self.path), gdal.OF_VECTOR)
            for name in self.replacing:
                self._replace_layer(drafts.GetLayerByName(name), log)
            for name in self.extending:
                _copy_rows(drafts.GetLayerByName(name), self._container.GetLayerByName(name), log)

    def _begin(self) -> None:
        mode = gdal.OF_VECTOR | gdal.OF_UPDATE
        self._container = gdal.OpenEx(str(self.target), mode, ["GPKG", "SQLite"], ["LIST_ALL_TABLES=YES"])
        if self._container is None:
            raise OSError(f"{self.target} cannot be opened as a database")
        # Until the commit, nothing reaches the file. So it needs no repair after a crash, which a reader could not do.
        self._container.ReleaseResultSet(self._container.ExecuteSQL("PRAGMA cache_spill = OFF"))
        if self._container.StartTransaction():
            raise OSError(f"{self.target} is locked")
        # GDAL's own kind of transaction would wait for readers only at the commit, when other outputs are in place.
        with driver_errors():
            self._container.ExecuteSQL("END TRANSACTION")
            self._container.ExecuteSQL("BEGIN EXCLUSIVE")

    def _replace_layer(self, draft: ogr.Layer, log: Log) -> None:
        container, name = self._container, draft.GetName()
        for index in reversed(range(container.GetLayerCount())):
            if container.GetLayer(index).GetName().casefold() == name.casefold():
                container.DeleteLayer(index)
        options = [f"FID={draft.GetFIDColumn()}", f"GEOMETRY_NAME={draft.GetGeometryColumn() or 'geom'}"]
        if container.GetDriver().ShortName == "SQLite":
            options.append("LAUNDER=NO")
        layer = container.CreateLayer(name, draft.GetSpatialRef(), draft.GetGeomType(), options)
        if layer is None or layer.CreateFields(draft.schema):
            raise OSError(f"the layer {name} cannot be made in {self.target}")
        _copy_rows(draft, layer, log, keep_keys=True)

    def commit(self) -> None:
        if not self.is_transaction:
            super().commit()
            return
        with driver_errors():
            self._container.CommitTransaction()
        self._container = None

    def undo(self) -> None:
        if not self.is_transaction:
            super().undo()

    def close(self) -> None:
        try:
            if self._container is not None:
                with driver_errors(matter=False):
                    self._container.RollbackTransaction()
                    self._container = None
        finally:
            self._turn.close()
            super().close()


def _copy_rows(source: ogr.Layer, target: ogr.Layer, log: Log, *, keep_keys: bool = False) -> None:
    """Row by row, since GDAL's own ways to copy a layer commit as they go."""
    definition = target.GetLayerDefn()
    positions = [definition.GetFieldIndex(field.name) for field in source.schema]
    for count, row in enumerate(source):
        if not count % 5000:
            log.check_cancelled()
        copy = ogr.Feature(definition)
        copy.SetFromWithMap(row, True, positions)
        if keep_keys:
            copy.SetFID(row.GetFID())
        if target.CreateFeature(copy):
            raise OSError("a row was refused")
    target.SyncToDisk()


def _has_content(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _is_open(path: Path) -> bool:
    """A visit makes SQLite settle and remove the journal or log of a program that has died."""
    journals = [Path(f"{path}{ending}") for ending in ("-wal", "-journal")]
    if not _has_content(path) or not any(journal.exists() for journal in journals):
        return False
    with _connected(path) as connection:
        try:
            connection.executescript("BEGIN IMMEDIATE; ROLLBACK")
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:
            return False  # It is no database, or a damaged one.
    return journals[0].exists()


def _copy_content(source: Path, target: Path) -> None:
    def give_up_if_locked(status: int, *_: int) -> None:
        if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, on which Python would try again for ever.
            raise OSError(f"{target} is locked")

    with _connected(source) as origin, _connected(target) as copy:
        origin.backup(copy, progress=give_up_if_locked)


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path)) as connection:
            yield connection
    except sqlite3.Error as error:
        raise OSError(str(error)) from None
