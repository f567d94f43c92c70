"""A new file, with the files that belong to it, waiting to replace an old one."""

from __future__ import annotations

import filecmp
import os
import shutil
from contextlib import suppress
from pathlib import Path

from ....ui.files import require_whole
from ..log import Log
from .aside import Aside
from .changes import Change, Refused
from .formats import EXTRAS, parts_of, parts_of_namesakes, styles_of


class StagedFile(Change):
    """Write to ``path``. All that is then in its folder goes beside ``target``."""

    def __init__(self, label: str, target: Path, *, is_layer: bool = False) -> None:
        super().__init__(label)
        self._makes_folder = not target.parent.exists()
        self.target, self._aside = target, Aside.create(target.parent)
        self.path = self._aside.new / target.name
        self._has_parts = self._replaces_style = is_layer
        self._arriving: list[str] = []

    def prepare(self, log: Log) -> None:
        self._arriving = [path.name for path in self._aside.new.iterdir()]
        shared = parts_of_namesakes(self.target) if self._has_parts else {}
        for name in self._arriving:
            new, old = self.path.with_name(name), self.target.with_name(name)
            if old in shared and not filecmp.cmp(old, new, shallow=False):
                raise Refused(f"It would overwrite {old}, which is part of {shared[old].name}. Choose another name.")
            is_replaceable = old.is_file() or (old == self.target and new.is_dir())
            if old.exists() and not (is_replaceable and os.access(old, os.W_OK)):
                raise OSError(f"{old} is not a file that you may change")
            if new.is_file():
                self._check(new, old)
                with new.open("rb+") as file:
                    os.fsync(file.fileno())
            if old.exists():
                with suppress(OSError):  # Some disks have no permissions.
                    shutil.copymode(old, new)

    def _check(self, new: Path, old: Path) -> None:
        require_whole(new)

    def commit(self) -> None:
        named = {self.target.with_name(name) for name in [self.target.name, *self._arriving]}
        parts = parts_of(self.target) if self._has_parts else []
        styles = styles_of(self.target) if self._replaces_style else []
        leaving = [path for path in {*named, *parts, *styles} if path.exists()]
        others = {path.name for path in [*named, *parts] if not path.name.endswith(EXTRAS)} - {self.target.name}
        try:
            if others or not self.path.is_file():
                self._aside.swap(self.target.name, leaving)
            else:
                self._replace([path for path in leaving if path != self.target])
        except OSError:
            self.undo()
            raise

    def _replace(self, extras: list[Path]) -> None:
        """A single file is never absent, not even for a moment."""
        spare = self._aside.folder / "spare"
        if had_one := self.target.exists():
            try:
                os.link(self.target, spare)
            except OSError:
                shutil.copy2(self.target, spare)
        self.path.replace(self.target)
        if had_one:
            spare.replace(self._aside.old / self.target.name)
        for path in extras:
            if path.exists():
                path.replace(self._aside.old / path.name)
        for path in list(self._aside.new.iterdir()):
            path.replace(self.target.with_name(path.name))

    def undo(self) -> None:
        self._aside.restore(self.target.name, self._arriving)

    def close(self) -> None:
        self._aside.remove()
        if self._makes_folder and not any(self.target.parent.iterdir()):
            self.target.parent.rmdir()
