"""Worker processes that are safe to start from QGIS, and never outlive their pool or their parent.

The standard library's pools do not serve. A fork is unsafe under Qt. Spawning runs ``sys.executable``, which can be
QGIS itself, runs the user's main script again, leaves a tracker process behind, and cannot stop a running call.
"""

from __future__ import annotations

import os
import pickle  # nosec B403  # nothing is read here but the answers of this process's own children
import subprocess  # nosec B404  # it starts only this Python, on a file of this package
import sys
import time
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Lock, Thread
from typing import Any, Callable

from ..errors import InputError
from ..progress import Progress, check_cancelled
from . import worker

START_SECONDS = 30


class CannotStart(Exception):
    """The workers do not answer. The message says why."""


def interpreter() -> str:
    """The Python that runs this code, also where it is built into another program."""
    program, prefix, windows = Path(sys.executable or ""), Path(sys.exec_prefix), sys.platform == "win32"
    # pythonw.exe opens no console.
    names = ["pythonw.exe", "python.exe"] if windows else [f"python3.{sys.version_info.minor}", "python3", "python"]
    folders = (prefix, prefix / "Scripts") if windows else (prefix / "bin", program.parent / "bin", program.parent)
    own = [program] if program.name.lower().startswith("python") else []
    for candidate in [*own, *(folder / name for folder in folders for name in names)]:
        if candidate.is_file():
            return str(candidate)
    raise CannotStart(f"there is no Python program under {prefix}")


def _environment() -> dict[str, str]:
    # Each core has a worker, so further threads in BLAS would only wait for each other.
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if sys.prefix == sys.base_prefix:
        # QGIS for macOS sets its Python's home in code, and the Python beside it cannot start without being told.
        environment["PYTHONHOME"] = sys.base_prefix
    return environment


@dataclass(frozen=True)
class _Scattered:
    """Stands for a value that each worker keeps, and turns into it when it is unpickled there."""

    key: int

    def __reduce__(self) -> tuple[Any, ...]:
        return worker.kept, (self.key,)


class ProcessPool(Executor):
    """Its workers start in the background, and import ``module``. Shutting it down kills them, busy or not."""

    def __init__(self, size: int, module: str) -> None:
        self._module = module
        self._calls: SimpleQueue[tuple[Future[Any], bytes] | None] = SimpleQueue()
        self._scattered: list[bytes] = []
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock, self._is_closed = Lock(), False
        self._failure: Exception | None = None
        self._settled = [Event() for _ in range(size)]
        self._threads = [Thread(target=self._attend, args=(number,), daemon=True) for number in range(size)]
        for thread in self._threads:
            thread.start()

    def wait_for_start(self, progress: Progress) -> None:
        """Raise :class:`CannotStart` unless all workers answer."""
        deadline = time.monotonic() + START_SECONDS
        for settled in self._settled:
            while not settled.wait(0.05):
                check_cancelled(progress)
                if time.monotonic() > deadline:
                    raise CannotStart(f"no answer within {START_SECONDS} s")
        if self._failure is not None:
            has_ended = isinstance(self._failure, (EOFError, BrokenPipeError))
            raise CannotStart("a worker ended at once" if has_ended else str(self._failure))

    def scatter(self, value: Any) -> Any:
        """What to pass to calls in place of a value, which each worker then gets once."""
        self._scattered.append(pickle.dumps((worker.keep, (len(self._scattered), value), {})))
        return _Scattered(len(self._scattered) - 1)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, pickle.dumps((function, arguments, options))))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._kill()
        for _ in self._threads:
            self._calls.put(None)
        for thread in self._threads:
            thread.join()
        while self._processes:
            with suppress(OSError), self._processes.pop():
                pass  # Leaving this block closes the pipes, and waits for the process.

    def _kill(self) -> None:
        with self._lock:
            self._is_closed = True
            for process in self._processes:
                process.kill()

    def _attend(self, number: int) -> None:
        """Start one worker, and hand it calls until the pool is shut down."""
        try:
            if number:
                self._settled[0].wait()  # The first is a probe: if it fails, no other is started.
            process = self._start()
        except Exception as error:
            self._failure = self._failure or error
            self._kill()
            return
        finally:
            self._settled[number].set()
        sent = 0
        while (call := self._calls.get()) is not None:
            future, request = call
            if not future.set_running_or_notify_cancel():
                continue
            try:
                for value in self._scattered[sent:]:
                    _ask(process, value)
                    sent += 1
                future.set_result(_ask(process, request))
            except (EOFError, OSError):
                self._kill()
                self._failure = self._failure or InputError(
                    "A worker process ended unexpectedly, perhaps for lack of memory. Run again with fewer Threads; "
                    "with 1, no worker process is used."
                )
                future.set_exception(self._failure)
            except Exception as error:
                future.set_exception(error)

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_closed:
                raise CannotStart("the pool was shut down")
            process = subprocess.Popen(  # nosec B603  # no shell, and no argument comes from the user
                [interpreter(), worker.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=_environment(),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            self._processes.append(process)
        package, folder = __name__.rsplit(".", 3)[0], str(Path(__file__).parents[2])
        setting = (sys.version_info[:2], list(map(str, sys.path)), package, folder, self._module)
        _ask(process, pickle.dumps((None, setting, {})))
        return process


def _ask(process: subprocess.Popen[bytes], request: bytes) -> Any:
    if process.stdin is None or process.stdout is None:
        raise EOFError
    worker.send(process.stdin, request)
    error, result = worker.unpack(worker.receive(process.stdout))
    if error is not None:
        raise error
    return result
