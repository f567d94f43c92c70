"""The program that a worker process runs: it answers pickled requests on its standard input until that closes.

It is started by its path, so that it needs nothing of its parent's main script, and is then told where the package is.
"""

from __future__ import annotations

import gc
import importlib
import importlib.util
import os
import pickle  # nosec B403  # it reads only what its own parent writes
import signal
import sys
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any

_kept: dict[int, Any] = {}


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    size = int.from_bytes(pipe.read(8), "little")
    message = pipe.read(size)
    if not size or len(message) < size:
        raise EOFError
    return message


def unpack(message: bytes) -> Any:
    return pickle.loads(message)  # nosec B301  # the pipes join a parent and its own child, and no one else


def keep(key: int, value: Any) -> None:
    _kept[key] = value


def kept(key: int) -> Any:
    return _kept[key]


def _set_up(version: tuple[int, int], path: list[str], package: str, folder: str, module: str) -> None:
    """Import what the parent would. Its package's folder may have any name, and need not be on the path."""
    if sys.version_info[:2] != version:
        raise ImportError(f"{sys.executable} is another version of Python")
    sys.path[:] = path
    spec = importlib.util.spec_from_file_location(package, os.path.join(folder, "__init__.py"))
    if spec is None or spec.loader is None:
        raise ImportError(f"{folder} is no package")
    sys.modules[package] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[package])
    importlib.import_module(module)


def _listen(inbox: SimpleQueue[bytes]) -> None:
    """The pipe closes however the parent ends, and this then ends the worker, even in the middle of a call."""
    try:
        while True:
            inbox.put(receive(sys.stdin.buffer))
    finally:
        os._exit(0)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the parent too, which decides.
    gc.set_threshold(100_000)  # The work makes many small objects, and no cycles.
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    inbox: SimpleQueue[bytes] = SimpleQueue()
    request = receive(sys.stdin.buffer)
    is_set_up = False
    while True:
        try:
            function, arguments, options = unpack(request)
            answer = pickle.dumps((None, (function if is_set_up else _set_up)(*arguments, **options)))
        except Exception as error:
            answer = pickle.dumps((error, None))
        if not is_set_up:
            # Not sooner: on Windows, loading a library can hang while another thread waits on standard input.
            Thread(target=_listen, args=(inbox,), daemon=True).start()
            is_set_up = True
        send(answers, answer)
        request = inbox.get()


if __name__ == "__main__":
    _serve()
