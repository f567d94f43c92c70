"""The rules of docs/architecture.md that import-linter cannot state."""

from collections import Counter

import pytest

import headless

PACKAGES = ("algorithms", "processing_provider", "ui")


def modules(*folders):
    return [path.relative_to(headless.ROOT) for folder in folders for path in (headless.ROOT / folder).rglob("*.py")]


def test_no_folder_holds_more_than_14_modules():
    sizes = Counter(path.parent for path in modules(*PACKAGES, "tests", "scripts", "benchmarks"))
    assert [folder for folder, size in sizes.items() if size > 14] == []


@pytest.mark.parametrize("package", ["processing_provider", "ui"])
def test_a_name_tells_a_module_from_the_others_in_its_package(package):
    names = Counter(path.stem for path in modules(package) if path.stem != "__init__")
    assert [name for name, count in names.items() if count > 1] == []


def test_the_tests_mirror_the_source():
    tested = {path.parent.relative_to("tests") for path in modules(*(f"tests/{package}" for package in PACKAGES))}
    assert tested <= {path.parent for path in modules(*PACKAGES)}
