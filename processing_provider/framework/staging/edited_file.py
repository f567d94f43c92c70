"""A workbook that gets a sheet, or a file that gets more rows. What else it holds must survive."""

from __future__ import annotations

import filecmp
import shutil
from collections.abc import Hashable
from contextlib import ExitStack
from pathlib import Path
from typing import Callable

from ..log import Log
from .aside import exclusive
from .changes import Refused
from .formats import parts_of, parts_of_namesakes
from .staged_file import StagedFile
from .versions import version_of

_MOST_ATTEMPTS = 3


class EditedFile(StagedFile):
    """The edits are made to a copy. If the original has changed meanwhile, they are made again to a new copy."""

    def __init__(self, label: str, target: Path) -> None:
        super().__init__(label, target, is_layer=True)
        self._edits: list[Callable[[], object]] = []
        self._turn = ExitStack()
        self._copied: dict[Path, Hashable] = {}

    def edit(self, step: Callable[[], object]) -> None:
        """``step`` changes the file at ``path``, and may be called more than once."""
        if not self._edits:
            self._copy_target()
        self._edits.append(step)
        step()

    def prepare(self, log: Log) -> None:
        # From here to the commit, other runs wait. Other programs do not, so the target is looked at once more then.
        self._turn.enter_context(exclusive(self.target, log.check_cancelled))
        for _ in range(_MOST_ATTEMPTS):
            if self._state() == self._copied:
                break
            log.tell(f"{self.target.name} changed during this run, so “{self.label}” is added to its new content.")
            self._copy_target()
            for step in self._edits:
                step()
        super().prepare(log)

    def commit(self) -> None:
        if self._state() != self._copied:
            raise Refused(
                f"Another program changed {self.target} while this run was writing to it, and those changes were "
                "kept. Run again when that program has finished."
            )
        super().commit()

    def close(self) -> None:
        self._turn.close()
        super().close()

    def _check(self, new: Path, old: Path) -> None:
        """A part that was only copied stays as the user had it, whatever its flaws."""
        if not (old.is_file() and filecmp.cmp(old, new, shallow=False)):
            super()._check(new, old)

    def _copy_target(self) -> None:
        shutil.rmtree(self._aside.new)
        self._aside.new.mkdir()
        self._copied = self._state()
        self._replaces_style = not self._copied
        for path in self._originals():
            (shutil.copytree if path.is_dir() else shutil.copy)(path, self._aside.new / path.name)

    def _originals(self) -> set[Path]:
        if not self.target.exists():
            return set()
        projection = self.target.with_suffix(".prj")  # It may be a namesake's too.
        return {self.target, *parts_of(self.target), *parts_of_namesakes(self.target).keys() & {projection}}

    def _state(self) -> dict[Path, Hashable]:
        """The version of each of the target's files."""
        files = (file for path in self._originals() for file in (path.rglob("*") if path.is_dir() else [path]))
        return {file: version_of(file) for file in files}
