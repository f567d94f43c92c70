"""A sortable table of industries or places. It uses Qt alone."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from ...bidi import directed

_WIDEST_NAME = 220


class _Cell(QTableWidgetItem):
    """Shows a value briefly, and sorts by all of it, with empty cells last."""

    def __init__(self, value: Any) -> None:
        is_number = isinstance(value, (int, float))
        text = format(value, ",.0f" if abs(value) >= 1000 else ".3g") if is_number else directed(str(value or ""))
        super().__init__(text)
        self.key = (value is None, not is_number, value if is_number else str(value))
        if is_number:
            self.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def __lt__(self, other: _Cell) -> bool:
        return self.key < other.key


class SummaryTable(QTableWidget):
    picked = pyqtSignal(str)
    """The key of the row that the user chose."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setStretchLastSection(True)
        self.setWordWrap(False)
        self.itemSelectionChanged.connect(self._announce)

    def show_rows(self, titles: Sequence[str], rows: Sequence[Sequence[Any]], keys: Sequence[str]) -> None:
        """In this order, until the user sorts them."""
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(False)
        self.clear()
        self.setColumnCount(len(titles))
        self.setRowCount(len(rows))
        self.setHorizontalHeaderLabels(
            ["\n".join(textwrap.wrap(title, max(11, len(title) // 2 + 4))) for title in titles]
        )
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                self.setItem(row, column, _Cell(value))
            self.item(row, 0).setData(Qt.ItemDataRole.UserRole, keys[row])
            self.item(row, 0).setToolTip(f"<span>{html.escape(self.item(row, 0).text())}</span>")
        self.setSortingEnabled(True)
        self.resizeColumnsToContents()
        self.setColumnWidth(0, min(self.columnWidth(0), _WIDEST_NAME))

    def mark(self, key: str) -> None:
        """Select a row, without announcing it."""
        for row in range(self.rowCount()):
            if self.item(row, 0).data(Qt.ItemDataRole.UserRole) == key:
                self.blockSignals(True)
                self.selectRow(row)
                self.blockSignals(False)

    def _announce(self) -> None:
        for index in self.selectionModel().selectedRows():
            self.picked.emit(index.data(Qt.ItemDataRole.UserRole))
