"""Worker processes and Dask, as the toolbox uses them."""

import os
import signal
import socket
import subprocess
import sys

import pandas as pd
import pytest
from qgis.core import QgsProcessingException, QgsSettings

from agglomeration.algorithms import memory
from agglomeration.algorithms.parallel import dask_cluster
from agglomeration.processing_provider.framework.settings import SCHEDULER
from command_line import QgisProcess, qgis_process
from support.processes import eventually, is_running, local_dask, needs_proc, workers_of
from support.running import Log, run, table

SETTING = f"Processing/Configuration/{SCHEDULER}"


@pytest.fixture(scope="module")
def given(sample):
    fields = "furniture;carpets;retail"
    return {"REGIONS": sample["REGIONS"], "COUNT_FIELDS": fields, "AGAINST": 1, "TOTAL_FIELD": "all_sectors"}


@pytest.fixture(scope="module")
def alone(given):
    return run("clusterscheme", **given, THREADS=1, SIMULATIONS=19).table()


def at(percent, action):
    log, done = Log(), []
    log.progressChanged.connect(lambda now: now >= percent and not done and done.append(action(log)))
    return log


@needs_proc
def test_workers_give_the_same_clusters_and_end_with_the_run(given, alone):
    result = run("clusterscheme", **given, THREADS=3, SIMULATIONS=19)
    assert "in 3 worker processes" in result.infos
    pd.testing.assert_frame_equal(result.table(), alone)
    assert workers_of() == []


@pytest.mark.slow
@needs_proc
@pytest.mark.parametrize(
    ("percent", "action", "message"),
    [
        (5, Log.cancel, "Cancelled"),
        (16, Log.cancel, "Cancelled"),
        (16, lambda _: os.kill(workers_of()[0], signal.SIGKILL), "ended unexpectedly"),
    ],
)
def test_a_run_that_ends_early_leaves_no_process(given, percent, action, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("clusterscheme", at(percent, action), **given, THREADS=2, SIMULATIONS=999)
    assert workers_of() == []


@pytest.mark.slow
@needs_proc
def test_killing_qgis_leaves_no_process(given, tmp_path):
    runner = qgis_process()
    parameters = {**given, "THREADS": 2, "SIMULATIONS": 99_999, "OUTPUT": tmp_path / "clusters.gpkg"}
    command = [runner.program, *runner.arguments("clusterscheme", parameters)]
    with subprocess.Popen(command, env=runner.environment, stdout=subprocess.DEVNULL) as qgis:
        children = eventually(lambda: len(found := workers_of(qgis.pid)) == 2 and found, 60)
        qgis.kill()
    assert eventually(lambda: not any(map(is_running, children)))


@pytest.mark.parametrize(
    ("hindrance", "warning"),
    [
        (lambda patch: patch.setattr(sys, "path", []), "could not start (No module named"),
        (lambda patch: patch.setattr(memory, "available", lambda: 4e8), "not enough for 2 worker"),
    ],
)
def test_without_workers_the_run_goes_on_and_says_so(given, alone, hindrance, warning, monkeypatch):
    hindrance(monkeypatch)
    result = run("clusterscheme", **given, THREADS=2, SIMULATIONS=19)
    assert warning in result.warnings
    pd.testing.assert_frame_equal(result.table(), alone)


@pytest.mark.slow
def test_dask_gives_the_same_from_the_settings_and_from_the_environment(given, alone, tmp_path, monkeypatch):
    scattered, scatter = [], dask_cluster.DaskCluster.scatter
    monkeypatch.setattr(
        dask_cluster.DaskCluster, "scatter", lambda self, value: scattered.append(value) or scatter(self, value)
    )
    with local_dask(tmp_path) as (address, _):
        QgsSettings().setValue(SETTING, address)
        try:
            result = run("clusterscheme", **given, SIMULATIONS=19, MEMBERS=tmp_path / "members.csv")
            placed = {"REGIONS": given["REGIONS"], "MEMBERS": result["MEMBERS"], "AGAINST": 1, "SIMULATIONS": 19}
            spacing = run("agglomerationspacing", **placed)
        finally:
            QgsSettings().remove(SETTING)
        runner = QgisProcess()
        runner.environment["DASK_SCHEDULER_ADDRESS"] = address
        outputs = runner.run(
            "clusterscheme", **given, SIMULATIONS=19, OUTPUT=tmp_path / "c.gpkg", REPORT=tmp_path / "report.html"
        )
    assert all(address in text for text in (result.infos, spacing.infos, (tmp_path / "report.html").read_text()))
    assert [hasattr(value, "network") for value in scattered].count(True) == 1
    pd.testing.assert_frame_equal(result.table(), alone)
    pd.testing.assert_frame_equal(table(outputs["OUTPUT"]).drop(columns="fid"), alone)
    pd.testing.assert_frame_equal(spacing.table(), run("agglomerationspacing", **placed).table())


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["no workers", "another version", "this Python has 2001.1.0", "lost its scheduler"])
def test_a_cluster_that_cannot_do_the_work_is_named(given, fault, tmp_path, monkeypatch):
    with local_dask(tmp_path, 0 if fault == "no workers" else 1) as (address, process):
        monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", address)
        if fault == "another version":
            run("clusterscheme", **given, SIMULATIONS=0)
            monkeypatch.setattr(dask_cluster, "_sources", list)
        elif "2001" in fault:
            monkeypatch.setattr("distributed.__version__", "2001.1.0")
        with pytest.raises(QgsProcessingException, match=fault):
            run("clusterscheme", at(25, lambda _: process.stdin.close()), **given, SIMULATIONS=9999)


@pytest.mark.slow
@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer_is_an_error(given, listens, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_cluster, "ANSWER_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(QgsProcessingException, match=r"No Dask scheduler answers at tcp://127.*clear the address"):
            run("clusterscheme", **given)


def test_an_address_without_dask_is_an_error(given, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", "tcp://127.0.0.1:8786")
    with pytest.raises(QgsProcessingException, match="lacks the package distributed"):
        run("clusterscheme", **given)
