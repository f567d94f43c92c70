"""A hidden folder beside a result. It is on the same disk, so its files take their places by a mere renaming."""

from __future__ import annotations

import json
import shutil
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Callable

from qgis.PyQt.QtCore import QLockFile

_PREFIX = ".agglomeration-unfinished-"
_WEEK = 7 * 24 * 3600 * 1000
_SECONDS_TO_WAIT = 120


@contextmanager
def exclusive(target: Path, check_cancelled: Callable[[], None]) -> Iterator[None]:
    """Wait until no other run is about to replace this file, and make others wait in turn."""
    lock = QLockFile(str(target.with_name(f"{_PREFIX}{zlib.crc32(target.name.casefold().encode()):x}-turn.lock")))
    lock.setStaleLockTime(_WEEK)
    deadline = time.monotonic() + _SECONDS_TO_WAIT
    while not lock.tryLock(100):
        check_cancelled()
        if lock.error() != QLockFile.LockError.LockFailedError:
            raise OSError(f"no file can be created in {target.parent}")
        if time.monotonic() > deadline:
            raise OSError(f"another run is writing to {target}")
    try:
        yield
    finally:
        lock.unlock()


class Aside:
    """``new`` holds the files that are to arrive, and ``old`` those that they displaced."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.new, self.old = folder, folder / "new", folder / "old"
        self._plan = folder / "plan.json"
        # Qt sees at once that a lock's process has died, unless that ran on another computer.
        self._lock = QLockFile(f"{folder}.lock")
        self._lock.setStaleLockTime(_WEEK)

    @classmethod
    def create(cls, parent: Path) -> Aside:
        aside = cls(parent / f"{_PREFIX}{uuid.uuid4().hex[:8]}")
        parent.mkdir(parents=True, exist_ok=True)
        if not aside._lock.tryLock(0):
            raise OSError(f"no file can be created in {parent}")
        aside.new.mkdir(parents=True)
        aside.old.mkdir()
        return aside

    @classmethod
    def clear_abandoned(cls, parent: Path) -> None:
        """Remove what killed runs left in a folder, and put back a dataset that one had half replaced."""
        for name in {path.stem for path in parent.glob(f"{_PREFIX}*")}:
            aside = cls(parent / name)
            if aside._lock.tryLock(0):
                with suppress(OSError, ValueError):
                    aside.remove()

    def swap(self, main: str, leaving: list[Path]) -> None:
        """Replace a dataset of several files. Its main file leaves first and arrives last, so no mixture can open."""
        arriving = sorted((path.name for path in self.new.iterdir()), key=lambda name: name == main)
        self._note_plan(main, arriving)
        for path in sorted(leaving, key=lambda path: path.name != main):
            path.replace(self.old / path.name)
        for name in arriving:
            (self.new / name).replace(self.folder.parent / name)
        self._plan.unlink()

    def restore(self, main: str, arriving: list[str]) -> None:
        """Take back a swap, or as much of it as was done. Old files that cannot go back are put in plain sight."""
        try:
            with suppress(OSError):  # On a full disk, renaming still works.
                self._note_plan(main, arriving)
            for name in sorted(arriving, key=lambda name: name != main):
                if not (self.new / name).exists() and (self.folder.parent / name).exists():
                    (self.folder.parent / name).replace(self.new / name)
            for path in sorted(self.old.iterdir(), key=lambda path: path.name == main):
                path.replace(self.folder.parent / path.name)
        except OSError as error:
            kept = self.old.replace(self.folder.with_name(f"{main} before run {self.folder.name[len(_PREFIX) :]}"))
            raise OSError(f"{error}; the old files are in {kept}") from None
        self._plan.unlink(missing_ok=True)

    def _note_plan(self, main: str, arriving: list[str]) -> None:
        draft = self._plan.with_suffix(".draft")
        draft.write_text(json.dumps({"main": main, "arriving": arriving}), encoding="utf-8")
        draft.replace(self._plan)

    def remove(self) -> None:
        try:
            if self._plan.exists() and self.old.exists():
                plan = json.loads(self._plan.read_text(encoding="utf-8"))
                if not (self.folder.parent / plan["main"]).exists():
                    self.restore(plan["main"], plan["arriving"])
            shutil.rmtree(self.folder, ignore_errors=True)
        finally:
            self._lock.unlock()
