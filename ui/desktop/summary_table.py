"""A sortable table with a row for each industry. It uses Qt alone."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem


class _Cell(QTableWidgetItem):
    """Shows a value briefly, and sorts by all of it, with empty cells last."""

    def __init__(self, value: Any) -> None:
        is_number = isinstance(value, (int, float))
        text = format(value, ",.0f" if abs(value) >= 1000 else ".3g") if is_number else str(value or "")
        super().__init__(text)
        self.key = (value is None, not is_number, value if is_number else str(value))
        if is_number:
            self.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def __lt__(self, other: _Cell) -> bool:
        return self.key < other.key


class SummaryTable(QTableWidget):
    picked = pyqtSignal(str)
    """The text in the first column of the row that the user chose."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.itemSelectionChanged.connect(self._announce)

    def show_rows(self, titles: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        self.setSortingEnabled(False)
        self.clear()
        self.setColumnCount(len(titles))
        self.setRowCount(len(rows))
        self.setHorizontalHeaderLabels(["\n".join(textwrap.wrap(title, 14)) for title in titles])
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                self.setItem(row, column, _Cell(value))
        self.setSortingEnabled(True)
        self.resizeColumnsToContents()
        self.resizeRowsToContents()

    def _announce(self) -> None:
        for index in self.selectionModel().selectedRows():
            self.picked.emit(index.data())
