"""Unloading the plugin during a run, in a process of its own since that could crash."""

import json
import subprocess
import sys

import pytest

import headless

RUN = """
import gc, json, sys, threading
sys.path[:0] = ["scripts", "tests"]
import headless
application, plugin, _ = headless.start_qgis()
from qgis.core import *
from qgis.PyQt.QtCore import QEventLoop, Qt
from support import world
from support.running import Log

name, moment, folder = sys.argv[1:]
given = {"DURATION": 0.5, "OUTPUT": "TEMPORARY_OUTPUT", "SERIES": f"{folder}/frames.tif"}
if name == "example_forecast":
    given = {"INPUT": world.layers()["regions"], **world.FIELDS, "sardforecast:Forecast": f"{folder}/forecast.gpkg"}
algorithm = application.processingRegistry().createAlgorithmById(f"agglomeration:{name}")
context, log, loop, under_way, told = QgsProcessingContext(), Log(), QEventLoop(), threading.Event(), threading.Event()

def unload():
    plugin.unload()
    for module in [module for module in sys.modules if module.startswith("agglomeration")]:
        del sys.modules[module]
    gc.collect()
    told.set()

def hold_the_run(_):
    under_way.set()
    while not (told.wait(0.01) or log.isCanceled() or name != "sardsimulate"):
        pass

log.progressChanged.connect(hold_the_run, Qt.ConnectionType.DirectConnection)
if moment == "before":
    unload()
task = QgsProcessingAlgRunnerTask(algorithm, given, context, log)
task.executed.connect(lambda succeeded, _: (print(json.dumps([succeeded, log.errors])), loop.quit()))
application.taskManager().addTask(task)
if moment == "during":
    while not under_way.wait(0.01):
        application.processEvents()
    unload()
loop.exec()
"""


@pytest.mark.parametrize(
    ("name", "moment"),
    [
        ("sardsimulate", "during"),
        pytest.param("sardsimulate", "before", marks=pytest.mark.slow),
        pytest.param("example_forecast", "during", marks=pytest.mark.slow),
    ],
)
def test_a_run_stops_with_a_message_when_the_plugin_is_unloaded(name, moment, tmp_path):
    command = [sys.executable, "-c", RUN, name, moment, str(tmp_path)]
    done = subprocess.run(command, cwd=headless.ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    succeeded, errors = json.loads(done.stdout)
    assert not succeeded
    assert "unloaded" in errors[0]
    assert "Traceback" not in "".join(errors) + done.stderr
    assert list(tmp_path.iterdir()) == []
