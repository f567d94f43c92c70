"""Timing, peak memory and the table of results."""

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT / "scripts"), str(ROOT / "tests")]


def timed(function, *arguments, repeats=1, **options):
    """The function's result and its best time in seconds."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = function(*arguments, **options)
        best = min(best, time.perf_counter() - start)
    return result, best


def measured(command, environment=None):
    """A process's seconds and peak gigabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(errors)
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def through_qgis(label, algorithm, **parameters):
    """Time one whole ``qgis_process`` command, with start-up, reading and writing."""
    from command_line import qgis_process

    runner = qgis_process()
    # A small launcher in between, since a child's peak memory starts at its parent's.
    command = [sys.executable, __file__, runner.program, *runner.arguments(algorithm, parameters)]
    done = subprocess.run(command, env=runner.environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, gigabytes = map(float, done.stdout.split())
    row(label, seconds, f"{gigabytes:.2f} GB")
    return seconds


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
    print(*measured(sys.argv[1:]))
