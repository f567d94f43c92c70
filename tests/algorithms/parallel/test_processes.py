import math
import operator
import os
import subprocess
import sys
import time

import pytest

import headless
from agglomeration.algorithms import Cancelled, InputError, MonteCarlo
from agglomeration.algorithms.parallel import processes
from agglomeration.algorithms.parallel.processes import CannotStart, ProcessPool, interpreter
from agglomeration.algorithms.parallel.tasks import in_order
from agglomeration.algorithms.progress import silent
from support.processes import eventually, is_running, needs_proc, workers_of

pytestmark = needs_proc


@pytest.fixture
def pool():
    with ProcessPool(2, "agglomeration.algorithms") as pool:
        pool.wait_for_start(silent)
        assert len(workers_of()) == 2
        yield pool
    assert workers_of() == []


def results(pool, *calls, progress=silent):
    return list(in_order(MonteCarlo(executor=pool, workers=2), calls, len(calls), progress))


def test_results_come_in_order_and_errors_come_back(pool):
    assert results(pool, (time.sleep, 0.2), *((math.factorial, n) for n in range(99)))[1:] == [
        math.factorial(n) for n in range(99)
    ]
    with pytest.raises(ZeroDivisionError):
        results(pool, (operator.truediv, 1, 0))
    assert results(pool, (print, "A stray line is no answer."), (abs, -1)) == [None, 1]


def test_each_worker_gets_a_scattered_value_once_and_keeps_it(pool):
    scattered = pool.scatter(list(range(100)))
    popped = results(pool, *[(list.pop, scattered)] * 50)
    assert popped.count(99) <= 2
    assert min(popped) <= 75


def test_a_worker_loads_no_qgis(pool):
    modules = results(pool, (eval, "list(__import__('sys').modules)"))[0]
    assert [name for name in modules if name.startswith(("qgis", "PyQt", "agglomeration.ui"))] == []


def test_cancelling_ends_workers_in_the_middle_of_a_call(pool):
    looks = iter(range(3))

    def cancel(fraction):
        if next(looks, None) is None:
            raise Cancelled

    with pytest.raises(Cancelled):
        results(pool, *[(time.sleep, 3600)] * 9, progress=cancel)


def test_a_workers_death_is_an_error_and_ends_the_others(pool):
    with pytest.raises(InputError, match=r"ended unexpectedly.*fewer Threads"):
        results(pool, (time.sleep, 3600), (os._exit, 1), (abs, 1))


def test_busy_workers_end_with_a_parent_that_is_killed(tmp_path):
    """The parent is a script with no ``__main__`` guard, which a worker must not run again."""
    (script := tmp_path / "parent.py").write_text(f"""
import sys, time
sys.path.append({str(headless.ROOT / "scripts")!r})
import headless
headless.import_checkout()
from agglomeration.algorithms.parallel.processes import ProcessPool
pool = ProcessPool(2, "agglomeration.algorithms")
pool.wait_for_start(lambda _: None)
calls = [pool.submit(exec, "while True: pass") for _ in range(2)]
time.sleep(0.2)
print("busy", flush=True)
calls[0].result()
""")
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"busy\n"
        children = workers_of(parent.pid)
        parent.kill()
    assert len(children) == 2
    assert eventually(lambda: not any(map(is_running, children)))


@pytest.mark.parametrize(("program", "cause"), [("exit 1", "ended at once"), ("exec sleep 60", "no answer")])
def test_only_one_process_is_tried_if_it_does_not_answer(program, cause, tmp_path, monkeypatch):
    (python := tmp_path / "python").write_text(f"#!/bin/sh\necho $$ >> {tmp_path}/started\n{program}\n")
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr(processes, "START_SECONDS", 0.5 if cause == "no answer" else 30)
    with ProcessPool(4, "agglomeration.algorithms") as pool, pytest.raises(CannotStart, match=cause):
        pool.wait_for_start(silent)
    assert [is_running(pid) for pid in (tmp_path / "started").read_text().split()] == [False]


@pytest.mark.parametrize(
    ("platform", "program", "prefix", "python"),
    [
        ("win32", "bin/qgis-bin.exe", "apps/Python312", "apps/Python312/pythonw.exe"),
        ("darwin", "MacOS/QGIS", "elsewhere", "MacOS/bin/python3"),
        ("linux", "bin/qgis", ".", "bin/python3"),
    ],
)
def test_the_python_is_found_where_the_program_is_qgis(platform, program, prefix, python, tmp_path, monkeypatch):
    for name, value in {
        "platform": platform,
        "executable": tmp_path / program,
        "exec_prefix": tmp_path / prefix,
    }.items():
        monkeypatch.setattr(sys, name, str(value))
    (tmp_path / program).parent.mkdir()
    (tmp_path / program).touch()
    with pytest.raises(CannotStart, match="no Python"):
        interpreter()
    (tmp_path / python).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / python).touch()
    assert interpreter() == str(tmp_path / python)


def test_workers_start_from_a_macos_bundle_whose_python_needs_to_be_told_its_home(monkeypatch, tmp_path):
    programs, home = tmp_path / "QGIS.app" / "Contents" / "MacOS", tmp_path / "QGIS.app" / "Contents" / "Frameworks"
    programs.mkdir(parents=True)
    home.symlink_to(sys.base_prefix)
    python = programs / f"python3.{sys.version_info.minor}"
    python.write_text(f'#!/bin/sh\n[ "$PYTHONHOME" = "{home}" ] && exec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    monkeypatch.delenv("PYTHONHOME", raising=False)
    monkeypatch.setattr(sys, "executable", str(programs / "QGIS"))
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    for name in ("prefix", "base_prefix"):
        monkeypatch.setattr(sys, name, str(home))
    assert interpreter() == str(python)
    with ProcessPool(2, "agglomeration.algorithms") as pool:
        pool.wait_for_start(silent)
        assert results(pool, (math.factorial, 5)) == [120]
