"""Looking at processes through /proc, and a Dask cluster on this computer."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="needs /proc")


def workers_of(parent=None):
    """The ids of a process's worker processes, dead ones that it has not waited for among them."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            state, its_parent = (folder / "stat").read_text().rpartition(")")[2].split()[:2]
            is_worker = state == "Z" or b"worker.py" in (folder / "cmdline").read_bytes()
            if int(its_parent) == (parent or os.getpid()) and is_worker:
                found.append(int(folder.name))
    return found


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return result


_CLUSTER = """
import sys, distributed
if __name__ == "__main__":
    with distributed.LocalCluster(
        n_workers=int(sys.argv[1]), threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
"""


@contextmanager
def local_dask(folder, workers=2):
    """The address of a cluster whose workers lack the package, and its process."""
    if not os.environ.get("CI"):
        pytest.importorskip("distributed")
    (folder / "cluster.py").write_text(_CLUSTER)
    command = [sys.executable, "cluster.py", str(workers)]
    with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().strip(), process
