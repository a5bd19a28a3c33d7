# SPDX-License-Identifier: GPL-3.0-or-later
"""What the displays share."""

from importlib import import_module
from typing import Any

_REFRESH_MS = 250


class Display:
    """A block with a widget: the class `Widget` of the module named `_WIDGET`."""

    _WIDGET: str
    _widget: Any = None

    def qwidget(self) -> Any:
        """The QWidget to put in a layout."""
        if self._widget is None:
            try:
                from PyQt5 import QtCore, QtWidgets

                module = import_module(f".{self._WIDGET}", __package__)
            except ImportError as error:
                raise ImportError(f"the displays need PyQt5 and pyqtgraph ({error})") from None
            if QtWidgets.QApplication.instance() is None:
                raise RuntimeError(
                    "a display needs a QApplication: in GRC, set Generate Options to QT GUI"
                )
            self._widget = module.Widget(self)
            timer = QtCore.QTimer(self._widget)
            timer.timeout.connect(self._widget.refresh)
            timer.start(_REFRESH_MS)
        return self._widget
