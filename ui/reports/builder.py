"""One self-contained HTML report. Everything given to it is text, and is escaped."""

from __future__ import annotations

import base64
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import numpy as np

from ..bidi import directed
from ..labels import label
from ..resources import RESOURCES

_FIGURE = re.compile(r".*[%–]|[+−][\d,.]+|0")
_LONG_TEXT, _MANY_COLUMNS = 24, 8


def number(value: Any) -> str:
    """A value as a reader wants it: three or four digits, and a dash for none."""
    if value is None or value is np.ma.masked or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if isinstance(value, str):
        return value
    if abs(value) < 1e15 and (value == int(value) or abs(value) >= 1000):
        return f"{value:,.0f}"
    return f"{value:.4g}" if abs(value) >= 10 else f"{value:.3g}"


def percent(share: float) -> str:
    """'66%', with a decimal where rounding would make it look like nothing or all."""
    if not math.isfinite(share):
        return "–"
    if 0 < share < 0.0005:
        return "< 0.1%"
    return f"{share:.{1 if 0 < share < 0.095 or 0.995 <= share < 0.9995 else 0}%}"


def listing(names: Sequence[str], most: int = 8) -> str:
    """'a, b and c', or 'a, b and 12 more'."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _column_class(values: Sequence[Any]) -> str:
    words = [value for value in values if isinstance(value, str) and not _FIGURE.fullmatch(value)]
    return f' class="text{" long" * (max(map(len, words)) > _LONG_TEXT)}"' if words else ""


def _text(text: str) -> str:
    return escape(directed(text))


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


class Report:
    def __init__(self, title: str, source: str) -> None:
        self._title = title
        self._opening = [f"<h1>{_text(title)}</h1>"]
        self._body = [f'<p class="source">{_text(source)}</p>']
        self._anchors: dict[str, str] = {}
        self._findings: list[str] = []

    def findings(self, sentences: Iterable[str]) -> None:
        """What was found, in plain words, to open the report. The first is the verdict, with the size of the effect."""
        said = list(sentences)
        self._opening.append(f'<div class="findings">{"".join(f"<p>{_text(text)}</p>" for text in said)}</div>')
        self._findings += said

    def heading(self, text: str) -> None:
        self._body.append(f"<h2>{_text(text)}</h2>")

    def subheading(self, text: str) -> None:
        """A heading that a table's first column can link to."""
        self._body.append(f'<h3 id="{self._anchor(text)}">{_text(text)}</h3>')

    @contextmanager
    def page(self, title: str) -> Iterator[None]:
        """A part that is printed on a page of its own. A table's first column can link to it."""
        self._body.append(f'<section class="page"><h2 id="{self._anchor(title)}">{_text(title)}</h2>')
        yield
        self._body.append("</section>")

    def paragraph(self, text: str) -> None:
        self._body.append(f"<p>{_text(text)}</p>")

    def bullets(self, items: Iterable[str]) -> None:
        self._body.append(f"<ul>{''.join(f'<li>{_text(item)}</li>' for item in items)}</ul>")

    def figures(self, pictures: Sequence[bytes], caption: str) -> None:
        """PNG pictures side by side."""
        images = "".join(_image(png, caption) for png in pictures)
        self._body.append(f"<figure><div>{images}</div><figcaption>{_text(caption)}</figcaption></figure>")

    def gallery(self, pictures: Sequence[tuple[str, bytes]]) -> None:
        """Many small pictures, each with its name."""
        self._body.append(f'<div class="gallery">{"".join(_image(png, name) for name, png in pictures)}</div>')

    def table(
        self,
        columns: Mapping[str, Any],
        fields: Iterable[str] | None = None,
        linked: Iterable[str] = (),
        labels: Mapping[str, str] | None = None,
    ) -> None:
        """Columns under their plain-word labels. A ``linked`` text in the first one leads to its subheading."""
        shown = {label(field, labels): list(columns[field]) for field in fields or columns}
        kinds = [_column_class(values) for values in shown.values()]
        links = set(linked)
        head, rows = "".join(f"<th{kind}>{_text(title)}</th>" for title, kind in zip(shown, kinds)), []
        for values in zip(*shown.values()):
            cells = [_text(number(value)).replace("\n", "<br>") for value in values]
            if isinstance(values[0], str) and values[0] in links:
                cells[0] = f'<a href="#{self._anchor(values[0])}">{cells[0]}</a>'
            rows.append("".join(f"<td{kind}>{cell}</td>" for cell, kind in zip(cells, kinds)))
        body, size = "".join(f"<tr>{row}</tr>" for row in rows), ' class="wide"' * (len(shown) >= _MANY_COLUMNS)
        self._body.append(f'<div class="table"><table{size}><thead><tr>{head}</tr></thead>{body}</table></div>')

    def about_the_run(
        self, warnings: Sequence[str], choices: Sequence[str], settings: Sequence[tuple[str, str]]
    ) -> None:
        """The warnings go straight under the findings, but for those that the findings hold."""
        if new := [text for text in dict.fromkeys(warnings) if not any(text in said for said in self._findings)]:
            items = "".join(f"<li>{_text(text)}</li>" for text in new)
            title = f"Warning{'s' * (len(new) > 1)} about this run"
            self._opening.append(f'<div class="warnings"><strong>{title}</strong><ul>{items}</ul></div>')
        self.heading("How this was computed")
        self.bullets(choices)
        self.table({"Parameter": [name for name, _ in settings], "Value": [value for _, value in settings]})

    def html(self) -> str:
        style = (RESOURCES / "report.css").read_text(encoding="utf-8")
        body = "\n".join([*self._opening, *self._body])
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="generator" content="Agglomeration">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{_text(self._title)}</title><style>{style}</style></head>\n<body>\n{body}\n</body></html>\n"
        )

    def _anchor(self, text: str) -> str:
        return self._anchors.setdefault(text, f"part{len(self._anchors)}")
