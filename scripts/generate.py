"""Write what is derived from the provider: the algorithm reference, and the template for translators."""

import ast
import re
from html import escape

import headless

headless.start_qgis()

from agglomeration.processing_provider.framework import declarations as kinds  # noqa: E402
from agglomeration.processing_provider.framework.algorithm import Group  # noqa: E402
from agglomeration.processing_provider.provider import ALGORITHMS  # noqa: E402
from agglomeration.ui import labels, palette, resources  # noqa: E402
from agglomeration.ui.maps import styles  # noqa: E402


def reference():
    lines = [
        "# Algorithm reference",
        "",
        "Generated from the provider by `scripts/generate.py`. A `?` marks what may be left out.",
    ]
    for group in list(Group)[:-1]:
        lines += ["", f"## {group.value}"]
        for algorithm in (each for each in ALGORITHMS if each.GROUP is group):
            about = re.sub("<.*?>", "", resources.help_html(algorithm.ID).partition("</p>")[0])
            lines += ["", f"### {algorithm.TITLE}", "", f"`agglomeration:{algorithm.ID}`. {about}", ""]
            lines += [
                "| Name | Kind | Default | Meaning |",
                "| --- | --- | --- | --- |",
                *map(_row, algorithm.PARAMETERS),
            ]
    return "\n".join(lines) + "\n"


def _row(item):
    is_input = isinstance(item, kinds.Parameter) and not isinstance(item, kinds.Destination)
    kind = {"Simulations": "integer", "Distance": "km", "Headline": "number", "Sink": "layer"}.get(type(item).__name__)
    kind = kind or re.sub("New|Result", "", type(item).__name__).lower()
    meaning = f"{item.label}. {getattr(item, 'tooltip', '')}".strip()
    meaning += "".join(f" `{number}` {option}." for number, option in enumerate(getattr(item, "options", ())))
    default = item.default if is_input and item.default is not None else ""
    name = f"`{item.name}`{'?' * getattr(item, 'optional', False)}"
    return f"| {name} | {kind if is_input else f'output {kind}'} | {default} | {meaning} |"


def translation_template():
    """Every text that reaches ``tr``: the declared ones, and the literal ones in the source."""
    texts = {*labels.LABELS.values(), *(group.value for group in Group)}
    for table in (styles.LINK_KINDS, styles.SOLID_ROLES, styles.ROAD_CLASSES, palette.HOT_SPOTS):
        texts.update(label for label, *_ in table.values())
    for algorithm in ALGORITHMS:
        texts.update((algorithm.TITLE, algorithm.TAGS))
        for item in algorithm.PARAMETERS:
            texts.update((item.label, getattr(item, "tooltip", item.label), *getattr(item, "options", ())))
    for path in [*(headless.ROOT / "ui").rglob("*.py"), *(headless.ROOT / "processing_provider").rglob("*.py")]:
        calls = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call))
        texts.update(
            call.args[0].value
            for call in calls
            if getattr(call.func, "id", "") == "tr" and isinstance(call.args[0], ast.Constant)
        )
    messages = (
        f'<message><source>{escape(text)}</source><translation type="unfinished"/></message>' for text in sorted(texts)
    )
    head = [
        '<?xml version="1.0" encoding="utf-8"?>',
        "<!DOCTYPE TS>",
        '<TS version="2.1">',
        f"<context><name>{resources.CONTEXT}</name>",
    ]
    return "\n".join([*head, *messages, "</context>", "</TS>", ""])


GENERATED = {"docs/algorithms.md": reference, "resources/i18n/agglomeration.ts": translation_template}

if __name__ == "__main__":
    for name, make in GENERATED.items():
        (headless.ROOT / name).write_text(make(), encoding="utf-8")
