"""Making several changes all together, or not at all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from ....algorithms import InputError
from ..log import Log


class Change:
    """A result that waits out of sight. A step that fails raises an OSError, and leaves the old data as they were."""

    is_transaction = False
    """Once prepared, a transaction has little left that could fail, but it cannot be undone."""

    def __init__(self, label: str) -> None:
        self.label = label

    def prepare(self, log: Log) -> None:
        """Do all that takes long or may be refused, without showing it."""

    def commit(self) -> None:
        raise NotImplementedError

    def undo(self) -> None:
        """Take back the commit, since a later one failed."""

    def close(self) -> None:
        """Discard whatever was not committed."""


def commit_all(changes: Iterable[Change], log: Log) -> None:
    """Cancel is heard up to the first commit."""
    changes = list(changes)
    for change in changes:
        with writing(change.label):
            change.prepare(log)
    log.check_cancelled()
    with ExitStack() as committed:
        for change in sorted(changes, key=lambda change: change.is_transaction):
            with writing(change.label):
                change.commit()
            committed.callback(writing(change.label)(change.undo))
        committed.pop_all()


class Refused(OSError):
    """The rows are at fault, and not the disk. The message holds the remedy."""


@contextmanager
def writing(label: str) -> Iterator[None]:
    """Say which output an OSError is about, and what to do."""
    try:
        yield
    except Refused as error:
        raise InputError(f"“{label}” could not be written. {error}") from None
    except OSError as error:
        raise InputError(
            f"“{label}” could not be written ({str(error).strip() or 'no cause given'}). Check that the disk has room, "
            "that you may write to the folder, and that no other program has the file open."
        ) from None
