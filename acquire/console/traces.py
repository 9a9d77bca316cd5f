"""Live traces, from inlets of the console's own that skip ahead rather than fall behind."""

from __future__ import annotations

import html
import threading
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray

from ...core.errors import HyoidError
from ...devices import lsl
from ...devices.base import RigStream
from ...devices.inlet import Inlet
from .style import BACKGROUND, FAINT

SPAN_S = 8.0
_COLUMNS = 800
_MOST_ROWS_A_STREAM = 8
_PENS = {"emg": "#6cb6ff", "accelerometer": "#f2b866", "airflow": "#7ddba3", "audio": "#d9a0f0"}


class Envelope:
    """The lowest and highest value of each channel in each screen column of the last seconds."""

    def __init__(self, channels: int) -> None:
        self._low = np.full((_COLUMNS, channels), np.nan)
        self._high = self._low.copy()
        self._held = np.full(_COLUMNS, -1, dtype=np.int64)

    def add(self, data: NDArray[Any], times: NDArray[np.float64]) -> None:
        if not len(times):
            return
        columns = np.floor(times * _COLUMNS / SPAN_S).astype(np.int64)
        starts = np.flatnonzero(np.diff(columns, prepend=columns[0] - 1))[-_COLUMNS:]
        slots = columns[starts] % _COLUMNS
        stale = slots[self._held[slots] != columns[starts]]
        self._low[stale] = self._high[stale] = np.nan
        self._held[slots] = columns[starts]
        self._low[slots] = np.fmin(self._low[slots], np.fmin.reduceat(data, starts))
        self._high[slots] = np.fmax(self._high[slots], np.fmax.reduceat(data, starts))

    def line(self, now: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Seconds before ``now``, and a zigzag between the extremes; NaN where nothing came."""
        columns = int(now * _COLUMNS / SPAN_S) + np.arange(1 - _COLUMNS, 1)
        slots = columns % _COLUMNS
        values = np.stack([self._low[slots], self._high[slots]], axis=1)
        values[self._held[slots] != columns] = np.nan
        times = np.repeat(columns * SPAN_S / _COLUMNS - now, 2)
        return times, values.reshape(2 * _COLUMNS, -1)


class _Feed:
    def __init__(self, stream: RigStream) -> None:
        self.stream = stream
        self.channels = stream.channels[:_MOST_ROWS_A_STREAM]
        self.envelope = Envelope(len(self.channels))
        self.curves: list[pg.PlotCurveItem] = []
        self.inlet: Inlet | None = None
        threading.Thread(target=self._connect, daemon=True).start()

    def _connect(self) -> None:
        while self.inlet is None:
            try:
                self.inlet = Inlet(self.stream.source_id, buffer_s=2)
            except HyoidError:
                continue

    def draw(self, now: float) -> None:
        if self.inlet is not None:
            data, times = self.inlet.pull()
            self.envelope.add(data[:, : len(self.channels)], times)
        times, values = self.envelope.line(now)
        for curve, column in zip(self.curves, values.T, strict=True):
            # A slow stream leaves columns empty that are no gap.
            slow = self.stream.rate < 2 * _COLUMNS / SPAN_S
            shown = np.isfinite(column) if slow else slice(None)
            curve.setData(times[shown], column[shown], connect="finite")


class Traces(pg.GraphicsLayoutWidget):
    def __init__(self, streams: list[RigStream]) -> None:
        super().__init__()
        self.setBackground(BACKGROUND)
        self.ci.setSpacing(10)
        self.feeds = [_Feed(s) for s in streams if s.role != "video" and s.dtype != "string"]
        plots = [self._add_row(feed, name) for feed in self.feeds for name in feed.channels]
        if plots:
            plots[-1].showAxis("bottom")
            plots[-1].setLabel("bottom", "seconds", color=FAINT)

    def _add_row(self, feed: _Feed, channel: str) -> pg.PlotItem:
        plot = self.addPlot(enableMenu=False)
        self.nextRow()
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.setXRange(-SPAN_S, 0, padding=0)
        plot.hideAxis("bottom")
        plot.getAxis("left").setWidth(52)
        plot.getAxis("left").setStyle(maxTextLevel=0, maxTickLevel=0, hideOverlappingLabels=True)
        colour = _PENS.get(feed.stream.role, FAINT)
        feed.curves.append(curve := pg.PlotCurveItem(pen=pg.mkPen(colour)))
        plot.addItem(curve)
        name = f"{channel} ({feed.stream.unit})" if feed.stream.unit else channel
        if channel == feed.channels[-1] and len(feed.stream.channels) > len(feed.channels):
            name += f", and {len(feed.stream.channels) - len(feed.channels)} channels not shown"
        label = pg.TextItem(html=f'<span style="color:{colour}">{html.escape(name)}</span>')
        label.fill = pg.mkBrush(BACKGROUND + "cc")
        label.setParentItem(plot.vb)
        return plot

    def draw(self) -> None:
        now = lsl.now()
        for feed in self.feeds:
            feed.draw(now)
