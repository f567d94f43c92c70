import re
import subprocess
import sys

import pytest
from osgeo import gdal, ogr
from qgis.core import Qgis, QgsApplication

import headless
from agglomeration.processing_provider.framework import packages
from agglomeration.processing_provider.provider import ALGORITHMS
from command_line import qgis_process
from support.rasters import pdf_texts


@pytest.mark.parametrize("kind", ALGORITHMS, ids=lambda kind: kind.ID)
def test_every_algorithm_is_registered_with_help_and_tooltips(qgis_app, kind):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"agglomeration:{kind.ID}")
    assert "How to read the result" in algorithm.shortHelpString()
    page, _, anchor = kind.MANUAL.partition("#")
    headings = re.findall(r"(?m)^#+ (.*)", (headless.ROOT / "docs" / page).read_text(encoding="utf-8"))
    assert anchor in ["", *(re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings)]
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
import sys, headless
headless.start_application()
before = set(sys.modules)
headless.start_qgis()
print({"numpy", "scipy", "pandas", "shapely", "matplotlib"} & set(sys.modules) - before)
"""
    assert in_a_new_python(code) == "set()"


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (
            "sys.modules.update(scipy=None, pandas=None)",
            "package scipy and pandas, which this QGIS lacks. Install python3-scipy python3-pandas with your system's",
        ),
        (
            "import numpy, shapely; numpy.__version__, shapely.__version__ = '1.20.1', '1.7.1'",
            "numpy 1.24 or later, and this QGIS has 1.20.1. This algorithm needs the Python package shapely 1.8 or",
        ),
    ],
    ids=["missing", "old"],
)
def test_a_package_that_will_not_do_is_named_by_every_algorithm(spoil, expected):
    code = f"""
import sys
{spoil}
import headless
headless.start_qgis()
from qgis.core import *
from agglomeration.processing_provider.provider import ALGORITHMS
class Log(QgsProcessingFeedback):
    def reportError(self, text, fatal=False):
        print(text)
for kind in ALGORITHMS:
    algorithm = QgsApplication.processingRegistry().algorithmById(f"agglomeration:{{kind.ID}}")
    algorithm.run({{"OUTPUT": "TEMPORARY_OUTPUT"}}, QgsProcessingContext(), Log())
"""
    assert [expected in line for line in in_a_new_python(code).splitlines()] == [True] * len(ALGORITHMS)


@pytest.mark.parametrize(
    ("platform", "version", "remedy"),
    [
        ("darwin", "3.9.5", "On macOS, install a current QGIS from qgis.org"),
        ("win32", "3.9.5", "OSGeo4W Setup, choose Advanced Install and the newest python3-pandas python3-numpy"),
        ("linux", "3.9.5", "Install newer versions of python3-pandas python3-numpy"),
        ("darwin", "3.11.0 | packaged by conda-forge", 'conda install -c conda-forge pandas "numpy>=1.24"'),
    ],
)
def test_the_remedy_suits_the_system(monkeypatch, platform, version, remedy):
    assert "later" not in packages.shortage()
    monkeypatch.setattr("numpy.__version__", "1.20.1")
    monkeypatch.setattr("shapely.__version__", "0+unknown")
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(sys, "version", version)
    assert remedy in packages.shortage("pandas")


def test_in_a_flatpak_the_remedy_is_its_own_pip(monkeypatch, tmp_path):
    (tmp_path / ".flatpak-info").touch()
    monkeypatch.setattr(packages, "_FLATPAK_MARK", str(tmp_path / ".flatpak-info"))
    monkeypatch.setattr("scipy.__version__", "1.9.0")
    command = 'flatpak run --devel --command=pip3 org.qgis.qgis install --user pandas "scipy>=1.10" "numpy<2"'
    assert packages.shortage("pandas").endswith(f"In a terminal, run “{command}”, then restart QGIS.")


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
    pages = pdf_texts(tmp_path / "atlas.pdf")
    assert (len(pages), "Furniture: where it clusters" in pages[0], "Northcape" in pages[0]) == (8, True, True)


def test_the_tests_and_their_subprocesses_use_one_qgis_with_gdal_as_processing_leaves_it(qgis_app):
    assert f"QGIS {Qgis.version()}" in qgis_process().call("--version").stdout
    if Qgis.versionInt() >= 34400:
        assert gdal.GetUseExceptions()
        assert ogr.GetUseExceptions()
