"""Where work that holds Python's lock is done: on a Dask cluster, in worker processes, or in this process."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Callable

from ...algorithms import MonteCarlo, Progress, memory
from ...algorithms.errors import counted
from ...algorithms.parallel.dask_cluster import dask_cluster
from ...algorithms.parallel.processes import CannotStart, ProcessPool
from ...algorithms.simulation import cores
from .log import Log
from .settings import scheduler_address

_SECONDS_WORTH_A_WORKER = 1.0
_BYTES_OF_AN_IDLE_WORKER = 0.15e9


@contextmanager
def workers(
    log: Log, test: MonteCarlo, module: str, seconds: float, bytes_each: float
) -> Iterator[Callable[[Progress], MonteCarlo]]:
    """Start the workers, and give a function that waits for them and returns the test as they run it.

    So other work can be done while they start. They end with the block, however it ends.

    Args:
        log: Is told what was chosen.
        test: Its ``workers`` is the number that the user asked for, if any.
        module: What the workers import.
        seconds: Roughly how long the work would take one core. Short work is not worth starting a process for.
        bytes_each: Roughly the memory that the work takes in each worker.
    """
    if address := scheduler_address():
        with dask_cluster(address, module) as cluster:
            log.tell(f"The work runs on the Dask cluster at {address}, with {counted(cluster.workers, 'thread')}.")
            yield lambda _: replace(test, executor=cluster, workers=cluster.workers)
        return
    wanted = test.workers or min(cores(), int(seconds / _SECONDS_WORTH_A_WORKER))
    size = min(wanted, int(memory.available() / (_BYTES_OF_AN_IDLE_WORKER + bytes_each)) - 1)
    if wanted > max(size, 1):
        log.warn(f"The memory is not enough for {wanted} worker processes, so fewer are used.")
    if size < 2:
        log.tell("The work runs in this process.")
        yield lambda _: test
        return

    def ready(progress: Progress) -> MonteCarlo:
        try:
            pool.wait_for_start(progress)
        except CannotStart as error:
            pool.shutdown()
            log.warn(f"Worker processes could not start ({error}). The run goes on in this process, and takes longer.")
            return test
        log.tell(f"The work runs in {size} worker processes.")
        return replace(test, executor=pool, workers=size)

    with ProcessPool(size, module) as pool:
        yield ready
