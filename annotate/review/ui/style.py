"""Colours, and the few widgets that every panel uses."""

import zlib
from collections.abc import Callable
from functools import cache

from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor, QPainter, QPaintEvent
from qtpy.QtWidgets import QBoxLayout, QLabel, QLayout, QPushButton, QWidget

BACKGROUND = "#191b20"
RULE = "#363b45"
TEXT = "#e6e8ec"
DIM = "#9aa1ad"
TRACE = "#c9d1dc"
CURSOR = "#ff5c5c"
WARNING = "#ffb84d"
DETECTOR = "#ffe14d"
SPAN = "#8ab4f8"
DONE = "#3d8b63"

# After Okabe and Ito, so that colour-blind raters can tell the usual labels apart.
_OF_LABEL = {
    "swallow": "#56b4e9",
    "cough": "#e69f00",
    "speech": "#2fc79b",
    "ues": "#e58fc0",
    "artefact": "#d9634f",
}
_OTHERS = ("#b39ddb", "#c5d86d", "#f4a582", "#80deea", "#f0e442", "#bcaaa4", "#9fa8ff", "#ff9ecb")


@cache
def colour(name: str, alpha: int = 255) -> QColor:
    value = QColor(name)
    value.setAlpha(alpha)
    return value


def colour_of(label: str) -> str:
    return _OF_LABEL.get(label) or _OTHERS[zlib.crc32(label.encode()) % len(_OTHERS)]


def clock(time_s: float, digits: int) -> str:
    """A time for display only: seconds, or minutes and seconds from the first minute on."""
    minutes, seconds = divmod(round(time_s, digits), 60)
    if minutes <= 0:
        return f"{time_s:z.{digits}f}"
    return f"{minutes:.0f}:{seconds:0{digits + 3 if digits else 2}.{digits}f}"


class Line(QLabel):
    """One line of plain text, cut short so that it never widens the window."""

    def __init__(self, ink: str = "", bold: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.ink = ink
        self.setStyleSheet("font-weight: bold" if bold else "")

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        painter = QPainter(self)
        if self.ink:
            painter.setPen(colour(self.ink))
        painter.drawText(self.rect(), self.alignment(), text)
        painter.end()


def button(text: str, pressed: Callable[[], object]) -> QPushButton:
    """A button that leaves the keyboard to the review's keys."""
    widget = QPushButton(text)
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    widget.clicked.connect(lambda: pressed())
    return widget


def row(*parts: QWidget | QLayout | None) -> QBoxLayout:
    """The parts side by side; None is a spring."""
    return _box(QBoxLayout.Direction.LeftToRight, parts)


def column(*parts: QWidget | QLayout | None) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts)


def _box(
    direction: QBoxLayout.Direction, parts: tuple[QWidget | QLayout | None, ...]
) -> QBoxLayout:
    layout = QBoxLayout(direction)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout
