"""Timing, peak memory and the table of results."""

import json
import re
import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT / "scripts"), str(ROOT / "tests")]

import headless  # noqa: E402
from command_line import qgis_process  # noqa: E402
from support.processes import workers_of  # noqa: E402

headless.import_checkout()
DATA, OUT = headless.DATA, headless.scratch_folder()
FIRST_RELEASE = "cc1fe4c"


def first_release():
    """A folder that holds the plugin as it was first released."""
    (plugin := OUT / "plugins" / "agglomeration").mkdir(parents=True, exist_ok=True)
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=plugin, input=archive, check=True)
    return plugin


def timed(function, *arguments, repeats=1, **options):
    """The function's result and its best time in seconds."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = function(*arguments, **options)
        best = min(best, time.perf_counter() - start)
    return result, best


def measured(command):
    """A process's seconds, its output, and the sum of its peak gigabytes and those of its workers."""
    start, peaks = time.perf_counter(), {}
    with ThreadPoolExecutor(1) as reader, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = reader.submit(process.stdout.read)
        while wait([output], 0.5).not_done:
            for pid in workers_of(process.pid):
                with suppress(OSError, TypeError):
                    peaks[pid] = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    kilobytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss + sum(peaks.values())
    return time.perf_counter() - start, kilobytes / 1e6, output.result()


def _in_a_process(command, environment=None):
    # A small launcher in between, since a child's peak memory starts at its parent's.
    done = subprocess.run(
        [sys.executable, __file__, *command], env=environment, stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(done.stdout)


def through_qgis(label, algorithm, runner=None, cores=None, **parameters):
    """Time one whole ``qgis_process`` command, with start-up, reading and writing."""
    runner, pinned = runner or qgis_process(), ["taskset", "-c", cores] if cores else []
    seconds, gigabytes, _ = _in_a_process(
        [*pinned, runner.program, *runner.arguments(algorithm, parameters)], runner.environment
    )
    row(label, seconds, f"{gigabytes:.2f} GB")
    return seconds


def watched(label, job, **parameters):
    """Time an algorithm or a line of code in a process of its own, with the longest wait that Cancel would meet."""
    script = Path(__file__).with_name("watch.py")
    _, gigabytes, output = _in_a_process([sys.executable, script, job, json.dumps(parameters, default=str)])
    seconds, wait = map(float, output.split())
    row(label, seconds, f"{gigabytes:.2f} GB; Cancel waits up to {wait:.1f} s")


def row(label, seconds, note=""):
    print(f"| {label} | {seconds:.3g} s | {note} |", flush=True)


def versus(label, ours, baseline, theirs):
    row(label, ours, f"{theirs / ours:,.1f} times faster than {baseline} ({theirs:.3g} s)")


def main(*cases):
    """Run the cases named on the command line, or all."""
    for case in cases:
        if case.__name__ in sys.argv[1:] or not sys.argv[1:]:
            case()


if __name__ == "__main__":
    print(json.dumps(measured(sys.argv[1:])))
