# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a frame_table."""

from PyQt5 import QtCore, QtGui, QtWidgets

from .frame_table import HEADINGS, frame_table

_FAILED = QtGui.QColor("#c62828")


class Widget(QtWidgets.QTableWidget):
    def __init__(self, block: frame_table) -> None:
        super().__init__(0, len(HEADINGS))
        self._block = block
        self.setHorizontalHeaderLabels(HEADINGS)
        self.setEditTriggers(self.NoEditTriggers)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        header = self.horizontalHeader()
        header.setDefaultAlignment(QtCore.Qt.AlignmentFlag.AlignLeft)
        header.setStretchLastSection(True)
        for column, text in enumerate(HEADINGS[:-1]):
            self.setColumnWidth(column, self._width_of(text))
        self.setMinimumSize(header.length() + 60, 110)

    def refresh(self) -> None:
        bar = self.verticalScrollBar()
        follows = bar.value() == bar.maximum()  # unless the user has scrolled back
        waiting = self._block._waiting
        for _ in range(len(waiting)):
            self._append(waiting.popleft())
        if (excess := self.rowCount() - self._block._rows) > 0:
            self.model().removeRows(0, excess)
        if follows:
            self.scrollToBottom()

    def _append(self, cells: tuple[str, ...]) -> None:
        row = self.rowCount()
        self.insertRow(row)
        for column, text in enumerate(cells):
            item = QtWidgets.QTableWidgetItem(text)
            if cells[HEADINGS.index("CRC")] == "bad":
                item.setForeground(_FAILED)
            self.setItem(row, column, item)
            if column < len(HEADINGS) - 1 and self._width_of(text) > self.columnWidth(column):
                self.setColumnWidth(column, self._width_of(text))  # Qt would measure every row

    def _width_of(self, text: str) -> int:
        return int(self.fontMetrics().horizontalAdvance(text)) + 14
