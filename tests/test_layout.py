"""The rules of docs/architecture.md that import-linter cannot state."""

import ast
from importlib.util import resolve_name

import headless

PACKAGES = ("algorithms", "processing_provider", "ui")


def modules(*folders):
    return [path.relative_to(headless.ROOT) for folder in folders for path in (headless.ROOT / folder).rglob("*.py")]


def test_the_tests_mirror_the_source():
    tested = {path.parent.relative_to("tests") for path in modules(*(f"tests/{package}" for package in PACKAGES))}
    assert tested <= {path.parent for path in modules(*PACKAGES)}


def test_no_module_takes_a_name_from_its_own_package():
    """The package takes its names from its modules, so that would be a circle, and one that import-linter misses."""
    taken = []
    for path in modules(*PACKAGES):
        package = ".".join(("agglomeration", *path.parent.parts))
        taken += [
            f"{path}: {alias.name}"
            for node in ast.walk(ast.parse((headless.ROOT / path).read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            and resolve_name("." * node.level + (node.module or ""), package) == package
            for alias in node.names
            if not (headless.ROOT / path).with_name(f"{alias.name}.py").exists()
        ]
    assert taken == []
