"""One callback for progress and cancellation."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Callable, TypeVar

T = TypeVar("T")

Progress = Callable[[float], None]
"""Called with the fraction done, from 0 to 1. It stops the work by raising, usually :class:`Cancelled`."""


def silent(fraction: float) -> None:
    """The callback that does nothing."""


def check_cancelled(progress: Progress) -> None:
    """Give the callback a chance to stop the work. It hears 0, so pass one that is at its start or :func:`waiting`."""
    progress(0)


def part(progress: Progress, start: float, stop: float) -> Progress:
    """The callback for the share of a job between two fractions."""
    return lambda fraction: progress(start + (stop - start) * fraction)


def waiting(progress: Progress, fraction: float = 0) -> Progress:
    """The callback for a step that can be cancelled, but is too short to move the bar."""
    return part(progress, fraction, fraction)


def parts(items: Collection[T], progress: Progress) -> Iterator[tuple[T, Progress]]:
    """Each item, with the callback for its equal share of a job."""
    for done, item in enumerate(items):
        progress(done / len(items))
        yield item, part(progress, done / len(items), (done + 1) / len(items))


def steps(items: Collection[T], progress: Progress) -> Iterator[T]:
    """Each item, reporting progress on the way."""
    for done, item in enumerate(items):
        progress(done / len(items))
        yield item
