"""The look that the console's windows share."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QLabel

BACKGROUND = "#1b1f24"
PANEL = "#262b33"
TEXT = "#e6e9ee"
FAINT = "#98a2b3"
GOOD = "#2e9e5b"
BAD = "#d93f3f"
WARNING = "#d99a1e"

_SHEET = f"""
QWidget {{ background: {BACKGROUND}; color: {TEXT}; font-size: 13px; }}
QPushButton {{ background: #39414d; border: none; border-radius: 4px; padding: 8px 12px; }}
QPushButton:hover {{ background: #485262; }}
QPushButton:default {{ background: {GOOD}; }}
QPushButton:disabled {{ background: {PANEL}; color: #667080; }}
QLineEdit, QComboBox, QListWidget, QTreeWidget {{
    background: {PANEL}; border: none; border-radius: 4px; padding: 5px;
}}
QListWidget::item:selected {{ background: #3b5b8a; }}
QHeaderView::section {{ background: {PANEL}; color: {FAINT}; border: none; padding: 2px; }}
QCheckBox::indicator {{ width: 12px; height: 12px; border: 1px solid {FAINT}; border-radius: 2px; }}
QCheckBox::indicator:checked {{ background: {GOOD}; }}
"""


def application() -> QApplication:
    app = QApplication.instance() or QApplication(["hyoid"])
    assert isinstance(app, QApplication)
    app.setStyle("Fusion")
    app.setStyleSheet(_SHEET)
    return app


def plain_label(text: str = "", style: str = "") -> QLabel:
    """A label that never reads its text as markup."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setStyleSheet(style)
    return label
