"""A Dask cluster as an executor. Dask is optional, and only this module imports it."""

from __future__ import annotations

import asyncio
import hashlib
import importlib
import tempfile
import zipfile
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any, Callable

from ..errors import Cancelled, InputError, examples

ANSWER_SECONDS = 4
_PACKAGE = __name__.rsplit(".", 3)[0]


class DaskCluster(Executor):
    """Its ``workers`` is how many calls it runs at once."""

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self.workers: int = sum(client.nthreads().values())

    def scatter(self, value: Any) -> Any:
        """What to pass to calls in place of a value, which each worker then gets once."""
        # In a list, since Dask would take a mapping apart.
        return self._client.scatter([value], broadcast=True, hash=False)[0]

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        return self._executor.submit(function, *arguments, **options)


@contextmanager
def dask_cluster(address: str, module: str) -> Iterator[DaskCluster]:
    """A connection to the scheduler, whose workers have imported ``module``. Leaving it cancels what still waits."""
    try:
        from distributed import KilledWorker
    except ImportError:
        raise InputError(
            f"The Dask scheduler {address} is set, but this Python lacks the package distributed. Install it "
            "(python3-distributed, or dask[distributed] with pip), or clear the address."
        ) from None
    client = _connect(address)
    try:
        cluster = DaskCluster(client)
        if not cluster.workers:
            raise InputError(f"The Dask scheduler at {address} has no workers. Start some, or clear the address.")
        _equip(client, module)
        yield cluster
    except (InputError, Cancelled):
        raise
    except Exception as error:
        if client.status == "running" and not isinstance(error, (CancelledError, KilledWorker, OSError)):
            raise
        raise InputError(
            f"The Dask cluster at {address} lost its scheduler or its workers during the run. See its logs, and run "
            "again."
        ) from None
    finally:
        client.close()


def _connect(address: str) -> Any:
    from distributed import Client, __version__

    try:
        # A client waits for ever, despite its timeout, on a server that takes the call and says nothing. So ask first,
        # in a thread, since the caller's may already run an event loop, as a notebook's does.
        with ThreadPoolExecutor(1) as thread:
            theirs = thread.submit(asyncio.run, asyncio.wait_for(_version(address), ANSWER_SECONDS)).result()
        if theirs.split(".")[:2] == __version__.split(".")[:2]:
            return Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
    except Exception as error:  # Dask raises many kinds, for a malformed address or a server that is no scheduler.
        raise InputError(
            f"No Dask scheduler answers at {address} ({str(error) or type(error).__name__}). Start it, correct the "
            "address, or clear the address to work on this computer."
        ) from None
    raise InputError(
        f"The Dask scheduler at {address} runs distributed {theirs}, and this Python has {__version__}. Install the "
        "same release on both, or clear the address."
    )


async def _version(address: str) -> str:
    from distributed import Security, rpc

    async with rpc(address, timeout=ANSWER_SECONDS, connection_args=Security().get_connection_args("client")) as server:
        return str((await server.versions())["packages"]["distributed"])


def _equip(client: Any, module: str) -> None:
    """Send the library to workers that lack it, and refuse those with other code, which could give other results."""
    answers = client.run(_fingerprint, module, on_error="return")
    # Some releases of Dask wrap a worker's error in another, so only its text tells.
    if any(f"No module named '{_PACKAGE}'" in str(answer) for answer in answers.values()):
        with tempfile.TemporaryDirectory() as folder:
            with zipfile.ZipFile(path := Path(folder, f"{_PACKAGE}.zip"), "w") as archive:
                for name, text in [("__init__.py", ""), *_sources()]:
                    archive.writestr(f"{_PACKAGE}/{name}", text)
            client.upload_file(str(path))
        answers = client.run(_fingerprint, module, on_error="return")
    own = _fingerprint(module)
    if unfit := {worker: answer for worker, answer in answers.items() if answer != own}:
        first = next(iter(unfit.values()))
        raise InputError(
            f"Some Dask workers ({examples(unfit, 3)}) cannot do this work: "
            f"{first if isinstance(first, Exception) else 'they have another version of the package'}. They need "
            f"numpy, scipy and shapely, and either this version of {_PACKAGE} or none. Mend that, and restart the "
            "cluster."
        )


def _fingerprint(module: str) -> str:
    importlib.import_module(module)
    return hashlib.sha256(repr(list(_sources())).encode()).hexdigest()


def _sources(folder: str = "algorithms") -> Iterator[tuple[str, str]]:
    """The path and text of each of the library's files, be they in a folder or a ZIP."""
    for entry in sorted(files(_PACKAGE).joinpath(folder).iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from _sources(f"{folder}/{entry.name}")
        elif entry.name.endswith(".py"):
            yield f"{folder}/{entry.name}", entry.read_text(encoding="utf-8")
