import configparser
import re
import subprocess
import zipfile

import pytest

import generate
import headless
import package
from command_line import QgisProcess, qgis_process
from support import peers

DOCS = [headless.ROOT / "README.md", *sorted((headless.ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (headless.ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return package.build(tmp_path_factory.mktemp("dist") / "agglomeration.zip")


def test_the_zip_meets_the_plugin_sites_rules(archive):
    content, metadata = zipfile.ZipFile(archive), configparser.ConfigParser()
    metadata.read_string(content.read("agglomeration/metadata.txt").decode())
    required = "name description version qgisMinimumVersion author email about tracker repository hasProcessingProvider"
    assert all(metadata["general"][key] for key in required.split())
    assert 0 < len(metadata["general"]["changelog"]) < 500
    assert metadata["general"]["qgisMaximumVersion"] == "4.99"
    assert "supportsQt6" not in metadata["general"]  # The site flags it as deprecated.
    assert {name.split("/")[0] for name in content.namelist()} == {"agglomeration"}
    assert "agglomeration/LICENSE" in content.namelist()
    assert not [name for name in content.namelist() if re.search(r"/(tests|scripts|__pycache__|\.)", name)]
    assert archive.stat().st_size < 25e6


@pytest.mark.slow
def test_the_zip_runs_the_documented_commands_in_an_empty_profile(archive, tmp_path):
    zipfile.ZipFile(archive).extractall(tmp_path / "plugins")
    runner = QgisProcess(tmp_path / "plugins")
    runner.call("plugins", "disable", "agglomeration")
    script = "\n".join([f'qgis_process() {{ command {runner.program} "$@"; }}', *examples("headless.md", "sh")])
    done = subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=runner.environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "furniture" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_pip_installs_the_library_from_git_and_its_documented_examples_run(tmp_path):
    peers.require()
    install = [
        peers.PYTHON,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--target",
        tmp_path,
        f"git+file://{headless.ROOT}",
    ]
    subprocess.run(install, check=True, capture_output=True)
    assert {path.name for path in (tmp_path / "agglomeration").iterdir()} - {"__pycache__"} == {
        "__init__.py",
        "algorithms",
    }
    (tmp_path / "example.py").write_text("\n".join(examples("library.md", "python")))
    done = subprocess.run([peers.PYTHON, "example.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "The same on Dask: True" in done.stdout


@pytest.mark.slow
def test_a_checkout_in_the_plugins_folder_lists_its_algorithms():
    assert "agglomeration:clusterscheme" in qgis_process().call("list").stdout


@pytest.mark.parametrize("name", generate.GENERATED)
def test_generated_files_are_current(name):
    assert (headless.ROOT / name).read_text(encoding="utf-8") == generate.GENERATED[name](), "run scripts/generate.py"


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.name)
def test_links_and_scripts_in_the_docs_exist(page):
    text = page.read_text(encoding="utf-8")
    assert [link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()] == []
    named = re.findall(
        r"\b((?:scripts|benchmarks)/[\w.]*\w|(?:algorithms|processing_provider|ui|tests)/[\w/]*\.py)", text
    )
    assert [path for path in named if not (headless.ROOT / path).exists()] == []
