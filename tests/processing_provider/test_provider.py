import subprocess
import sys

import pytest
from qgis.core import QgsApplication

import headless
from agglomeration.processing_provider.provider import ALGORITHMS


@pytest.mark.parametrize("kind", ALGORITHMS, ids=lambda kind: kind.ID)
def test_every_algorithm_is_registered_with_help_and_tooltips(qgis_app, kind):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"agglomeration:{kind.ID}")
    assert "How to read the result" in algorithm.shortHelpString()
    assert not algorithm.icon().pixmap(16).isNull()
    assert all(parameter.help() for parameter in algorithm.parameterDefinitions())
    required = [
        output.name()
        for output in algorithm.destinationParameterDefinitions()
        if not output.flags() & output.Flag.FlagOptional
    ]
    assert required == ["OUTPUT"]


def in_a_new_python(code):
    done = subprocess.run([sys.executable, "-c", code], cwd=headless.ROOT / "scripts", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_loading_imports_no_scientific_package():
    code = """
import sys, qgis.analysis, qgis.core, headless
before = set(sys.modules)
headless.start_qgis()
print({"numpy", "scipy", "pandas", "shapely", "matplotlib"} & set(sys.modules) - before)
"""
    assert in_a_new_python(code) == "set()"


def test_a_missing_package_is_named():
    code = """
import sys
sys.modules["scipy"] = None
import headless
headless.start_qgis()
from qgis.core import *
class Log(QgsProcessingFeedback):
    def reportError(self, text, fatal=False):
        print(text)
algorithm = QgsApplication.processingRegistry().algorithmById("agglomeration:sampledata")
algorithm.run({"OUTPUT": "TEMPORARY_OUTPUT"}, QgsProcessingContext(), Log())
"""
    assert in_a_new_python(code).startswith("This algorithm needs the Python package scipy")


def test_the_library_needs_no_qgis():
    code = """
import importlib, pkgutil, sys
sys.modules.update(qgis=None, osgeo=None, PyQt5=None, matplotlib=None)
import headless
headless.import_checkout()
from agglomeration import algorithms
modules = pkgutil.walk_packages(algorithms.__path__, "agglomeration.algorithms.")
print(len([importlib.import_module(module.name) for module in modules]))
"""
    assert int(in_a_new_python(code)) > 20


@pytest.mark.slow
def test_the_demo_runs_through_qgis_process(tmp_path):
    assert (
        in_a_new_python(f"import demo, pathlib; demo.main(pathlib.Path({str(tmp_path)!r}))").split()[1] == "clusters,"
    )
    assert {"sample.gpkg", "clusters.gpkg", "map.png", "report.html"} <= {path.name for path in tmp_path.iterdir()}
