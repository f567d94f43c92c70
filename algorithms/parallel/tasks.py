"""Running many calls where a test's replicates run: on any executor, or in this process."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice
from typing import Any
from weakref import WeakKeyDictionary

from ..progress import Progress, part
from ..simulation import MonteCarlo, cores

Call = tuple[Any, ...]
"""A function and its arguments. In this process it also gets ``progress``, so that it can be cancelled."""

_QUEUED, _QUEUED_PER_WORKER = 128, 4
_SENT: WeakKeyDictionary[Any, dict[int, tuple[Any, Any]]] = WeakKeyDictionary()
"""For each executor, by their ids: the values that its workers have (kept, so no id is reused) and their handles."""


def shared(test: MonteCarlo, value: Any) -> Any:
    """What to pass in place of a large argument of many calls, so that each worker gets it once if that can be done."""
    scatter = getattr(test.executor, "scatter", None)
    if scatter is None:
        return value
    sent = _SENT.setdefault(test.executor, {})
    if id(value) not in sent:
        sent[id(value)] = value, scatter(value)
    return sent[id(value)][1]


def in_order(test: MonteCarlo, calls: Iterable[Call], count: int, progress: Progress) -> Iterator[Any]:
    """The results of ``count`` calls."""
    if test.executor is not None:
        return _submitted(test.executor, test.workers or cores(), calls, count, progress)
    return (
        function(*arguments, progress=part(progress, done / count, (done + 1) / count))
        for done, (function, *arguments) in enumerate(calls)
    )


def _submitted(
    executor: Executor, workers: int, calls: Iterable[Call], count: int, progress: Progress
) -> Iterator[Any]:
    """Some calls always wait their turn, so the workers go on while one is slow, or while the caller uses a result."""
    unsent, done = iter(calls), 0
    unread: deque[Future[Any]] = deque()
    running: list[Future[Any]] = []
    try:
        while done < count:
            running = [future for future in running if not future.done()]
            for call in islice(unsent, _QUEUED + _QUEUED_PER_WORKER * workers - len(running)):
                running.append(executor.submit(*call))
                unread.append(running[-1])
            progress((done + len(unread) - len(running)) / count)
            if unread[0].done():
                done += 1
                yield unread.popleft().result()
            else:
                wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
    finally:
        for future in running:
            future.cancel()
