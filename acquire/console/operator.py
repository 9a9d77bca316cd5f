"""The operator's window. It only shows and asks: the recording runs elsewhere."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from qtpy.QtCore import Qt, QTime, QTimer
from qtpy.QtGui import QCloseEvent, QColor, QImage, QKeySequence, QPixmap, QShortcut
from qtpy.QtWidgets import (
    QCheckBox,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...devices import lsl
from ..child import Channel
from ..session.state import Action, Command, Message, State
from .messages import WANT_UPDATE, ConsoleSetup, Update
from .style import BAD, FAINT, GOOD, PANEL, TEXT, WARNING, application, plain_label
from .traces import Traces

BUTTONS: list[tuple[Action, str, str]] = [
    ("start", "Start", "Space"),
    ("pause", "Pause", "P"),
    ("mark", "Mark start", "M"),
    ("redo", "Redo", "R"),
    ("skip", "Skip", "S"),
    ("check", "Signal check", "C"),
]
_INKS = {"pass": "#6fd695", "passed": "#6fd695", "fail": "#ff8a8a", "failed": "#ff8a8a"}
_INKS |= {"alarm": "#ff8a8a", "skipped": FAINT}
_SIDE_PX = 330
_PREVIEW_PX = 200


def headline(state: State, now: float) -> str:
    """What is going on, or what the operator should do next."""
    if state.stage == "done":
        return "Every trial is done. Redo any of them, or close this window."
    if state.stage == "judging":
        return "Checking the take ..."
    if state.stage == "ready" and not state.checked:
        return "Press Space for the signal check"
    name = "" if state.trial is None else state.trials[state.trial]
    if state.stage == "ready":
        return f"Next: {name}. Press Space to start"
    if state.stage == "paused":
        return f"● {name}: paused, still recording. Space resumes"
    subject = "Signal check" if state.stage == "checking" else f"● Recording {name}"
    if state.cue is None:
        return subject
    text = " ".join(state.cue.text.split()) or state.cue.phase
    pausing = ", then a pause" if state.pause_wanted else ""
    return f"{subject}: {text} ({max(state.cue_end - now, 0):.0f} s{pausing})"


class OperatorWindow(QWidget):
    def __init__(self, setup: ConsoleSetup, send: Callable[[Command], None]) -> None:
        super().__init__()
        self._send = send
        self.title = plain_label(style=f"color: {FAINT}")
        self.headline = plain_label("Starting ...", "font-size: 20px; font-weight: bold")
        self.headline.setWordWrap(True)
        self.banner = plain_label()
        self.banner.setWordWrap(True)
        self._show_banner(Message("info", "No take has been judged yet"))
        self.traces = Traces(setup.streams)
        self.traces.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.log = QListWidget()
        self.log.setFixedHeight(84)
        self.note = QLineEdit()
        self.note.setPlaceholderText("Note (N); Enter stores it")
        self.note.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.note.returnPressed.connect(self._store_note)
        self._key("N", self.note.setFocus)
        self._key("Escape", self.setFocus)

        top = QHBoxLayout()
        top.addWidget(self.title, 1)
        if setup.simulated:
            badge = f"background: {WARNING}; color: black; padding: 2px 8px; border-radius: 4px"
            top.addWidget(plain_label("SIMULATED", badge))
        main = QVBoxLayout()
        main.addLayout(top)
        main.addWidget(self.headline)
        main.addWidget(self.banner)
        main.addWidget(self.traces, 1)
        main.addLayout(self._controls())
        main.addWidget(self.note)
        main.addWidget(self.log)
        layout = QHBoxLayout(self)
        layout.addLayout(main, 1)
        layout.addWidget(self._side(setup))
        # A list with the focus would take the letters for its own search.
        for view in (self.log, self.trials, self.streams):
            view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setWindowTitle("Hyoid console")
        self.resize(1280, 720)
        self.setFocus()

    def _key(self, key: str, action: Callable[[], object]) -> None:
        shortcut = QShortcut(QKeySequence(key), self)
        shortcut.setAutoRepeat(False)
        shortcut.activated.connect(action)

    def _controls(self) -> QHBoxLayout:
        row = QHBoxLayout()
        self.buttons: dict[Action, QPushButton] = {}
        for action, text, key in BUTTONS:
            button = self.buttons[action] = QPushButton(f"{text} ({key})")
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(partial(self._ask, action))
            self._key(key, button.click)
            row.addWidget(button)
        self.auto = QCheckBox("Run takes in a row")
        self.auto.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.auto.clicked.connect(partial(self._ask, "auto"))
        row.addStretch()
        row.addWidget(self.auto)
        return row

    def _side(self, setup: ConsoleSetup) -> QWidget:
        side = QWidget()
        side.setFixedWidth(_SIDE_PX)
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        self.previews = {s.name: plain_label() for s in setup.streams if s.role == "video"}
        for preview in self.previews.values():
            preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
            preview.setFixedHeight(_PREVIEW_PX // len(self.previews))
            column.addWidget(preview)
        self.streams = QTreeWidget()
        self.streams.setHeaderLabels(["Stream", "State", "Hz", "Restarts"])
        self.streams.setRootIsDecorated(False)
        self.streams.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.streams.addTopLevelItems([QTreeWidgetItem([s.name]) for s in setup.streams])
        self.streams.setFixedHeight(min(40 + 17 * len(setup.streams), 200))
        self.trials = QListWidget()
        self.trials.setWordWrap(True)
        self.trials.itemDoubleClicked.connect(
            lambda item: self._send(Command("redo", trial=self.trials.row(item)))
        )
        column.addWidget(self.streams)
        column.addWidget(plain_label("Trials (double-click one to record it)", f"color: {FAINT}"))
        column.addWidget(self.trials, 1)
        return side

    def _ask(self, action: Action, *_: object) -> None:
        self._send(Command(action, time=lsl.now()))

    def _store_note(self) -> None:
        if text := self.note.text().strip():
            self._send(Command("note", text))
        self.note.clear()
        self.setFocus()

    def show_update(self, update: Update) -> None:
        state = update.state
        self.title.setText(state.title)
        self.headline.setText(headline(state, lsl.now()))
        self.auto.setChecked(state.auto)
        running = state.stage in ("recording", "paused")
        self.buttons["start"].setEnabled(state.stage in ("ready", "paused"))
        self.buttons["pause"].setEnabled(running or state.auto)
        self.buttons["mark"].setEnabled(running)
        self.buttons["mark"].setText("Mark end (M)" if state.marking else "Mark start (M)")
        self.buttons["skip"].setEnabled(state.stage not in ("done", "judging"))
        self.buttons["check"].setEnabled(state.stage in ("ready", "done"))
        self._show_trials(state)
        self._show_streams(update)
        for message in state.messages:
            item = QListWidgetItem(f"{QTime.currentTime().toString()}  {message.text}")
            item.setForeground(QColor(_INKS.get(message.kind, TEXT)))
            self.log.addItem(item)
            self.log.scrollToBottom()
            if message.kind != "info":
                self._show_banner(message)

    def _show_banner(self, message: Message) -> None:
        ground = {"pass": GOOD, "info": PANEL}.get(message.kind, BAD)
        hint = ". R redoes it; Space goes on" if message.kind == "fail" else ""
        self.banner.setText(f"{'ALARM  ' if message.kind == 'alarm' else ''}{message.text}{hint}")
        self.banner.setStyleSheet(f"background: {ground}; padding: 7px; border-radius: 4px")
        if message.kind == "alarm":
            application().beep()

    def _show_trials(self, state: State) -> None:
        if not self.trials.count():
            self.trials.addItems(state.trials)
        for row, (name, outcome) in enumerate(zip(state.trials, state.outcomes, strict=True)):
            said = "" if outcome.state == "open" else f": {outcome.state}"
            why = f" ({outcome.reasons[0]})" if outcome.reasons else ""
            item = self.trials.item(row)
            if item.text() != (text := f"{row + 1}. {name}{said}{why}"):
                item.setText(text)
                item.setForeground(QColor(_INKS.get(outcome.state, TEXT)))
        self.trials.setCurrentRow(-1 if state.trial is None else state.trial)

    def _show_streams(self, update: Update) -> None:
        for status in update.streams:
            for item in self.streams.findItems(status.name, Qt.MatchFlag.MatchExactly):
                cells = (status.state, f"{status.rate:,.0f}", str(status.restarts))
                for column, cell in enumerate(cells, 1):
                    item.setText(column, cell)
                item.setForeground(1, QColor(_INKS["pass" if status.state == "ok" else "fail"]))
        for name, frame in update.previews.items():
            pixels = np.ascontiguousarray(frame)
            kind = (
                QImage.Format.Format_RGB888 if frame.ndim == 3 else QImage.Format.Format_Grayscale8
            )
            image = QImage(pixels.data, frame.shape[1], frame.shape[0], pixels.strides[0], kind)
            label = self.previews[name]
            fitted = QPixmap.fromImage(image).scaled(
                label.size(),
                Qt.AspectRatioMode.KeepAspectRatio,
                Qt.TransformationMode.SmoothTransformation,
            )
            label.setPixmap(fitted)

    def closeEvent(self, event: QCloseEvent) -> None:
        # The runner ends the take first, and then this process.
        self._send(Command("finish"))
        event.ignore()


def main(parent: Channel) -> None:
    app = application()
    if (setup := parent.receive(30.0)) is None:
        return
    window = OperatorWindow(setup, parent.send)
    window.move(app.primaryScreen().availableGeometry().topLeft())
    window.show()
    parent.send(WANT_UPDATE)

    def refresh() -> None:
        if (update := parent.receive(0.0)) is not None:
            window.show_update(update)
            parent.send(WANT_UPDATE)
        window.traces.draw()
        if parent.closed:
            app.exit()

    timer = QTimer(window)
    timer.timeout.connect(refresh)
    timer.start(66)
    app.exec()
