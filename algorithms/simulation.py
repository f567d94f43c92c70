"""Seeded, threaded and cancellable Monte Carlo replicates."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Callable, TypeVar

from .errors import InputError
from .progress import Progress, silent

# QGIS loads this module at start-up, so what is slow to import is imported where it is used.
if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from numpy.random import Generator, SeedSequence

T = TypeVar("T")

DEFAULT_SEED = 12345
MOST_REPLICATES = 1_000_000
_BATCH_SECONDS = 0.25


@dataclass(frozen=True)
class MonteCarlo:
    """How to run a test's replicates. Each has its own random stream, so results never depend on the workers.

    Attributes:
        replicates: How many; 0 skips the test.
        seed: The same seed gives the same result.
        executor: Where they run, such as a process pool or a Dask client's ``get_executor()``. Threads by default.
        workers: The number of threads, or of the executor's workers. One per core by default.
    """

    replicates: int = 999
    seed: int = DEFAULT_SEED
    executor: Executor | None = None
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.replicates < 0 or self.seed < 0:
            raise InputError("The number of simulations and the seed must be 0 or more.")

    def _streams(self, key: str) -> SeedSequence:
        import hashlib

        from numpy.random import SeedSequence

        digest = int.from_bytes(hashlib.sha256(key.encode()).digest()[:8], "little")
        return SeedSequence(self.seed, spawn_key=(digest,))

    def generator(self, key: str) -> Generator:
        """One stream for a draw that is not a replicate."""
        from numpy.random import default_rng

        return default_rng(self._streams(key))

    def run(
        self, replicate: Callable[[Generator], T], key: str, progress: Progress = silent, *, holds_gil: bool = False
    ) -> list[T]:
        """The replicates' results, in order.

        ``key`` names the streams, so that a sector's result does not depend on which others run with it. Threads only
        slow down a replicate that ``holds_gil``, so it gets one.
        """
        from concurrent.futures import ThreadPoolExecutor

        seeds, workers = streams(self, key), self.workers or cores()
        if self.executor is not None:
            return _map(self.executor, 2 * workers, replicate, seeds, progress)
        workers = 1 if holds_gil else workers
        threads = ThreadPoolExecutor(workers)
        try:
            return _map(threads, workers + 1, replicate, seeds, progress)
        finally:
            threads.shutdown(wait=False)


NO_TEST = MonteCarlo(replicates=0)


def streams(test: MonteCarlo, key: str) -> list[SeedSequence]:
    """The seed of each replicate."""
    return test._streams(key).spawn(test.replicates)


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _batch(replicate: Callable[[Generator], T], seeds: Sequence[SeedSequence]) -> tuple[list[T], float]:
    from numpy.random import default_rng

    start = time.perf_counter()
    return [replicate(default_rng(seed)) for seed in seeds], time.perf_counter() - start


def _map(
    executor: Executor,
    in_flight: int,
    replicate: Callable[[Generator], T],
    seeds: Sequence[SeedSequence],
    progress: Progress,
) -> list[T]:
    """Run in batches long enough to hide the executor's overhead, and short enough to cancel promptly."""
    from concurrent.futures import FIRST_COMPLETED, wait

    running: dict[Future[tuple[list[T], float]], int] = {}
    finished: dict[int, list[T]] = {}
    submitted, done, size = 0, 0, 1
    try:
        while done < len(seeds):
            while submitted < len(seeds) and len(running) < in_flight:
                running[executor.submit(_batch, replicate, seeds[submitted : submitted + size])] = submitted
                submitted += size
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                results, seconds = future.result()
                finished[running.pop(future)] = results
                done += len(results)
                fits = int(_BATCH_SECONDS * len(results) / max(seconds, 1e-6))
                size = max(1, min(fits, len(seeds) // (2 * in_flight)))
            progress(done / len(seeds))
    finally:
        for future in running:
            future.cancel()
    return [result for start in sorted(finished) for result in finished[start]]
