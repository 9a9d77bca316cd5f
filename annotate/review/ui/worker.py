"""Slow work off the window's thread."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from qtpy.QtCore import QObject, Qt, Signal

from ....core.errors import HyoidError

Job = tuple[Callable[[], Any], Callable[[Any], None]]


class Worker(QObject):
    """Runs one job at a time. Of those asked for meanwhile, only the latest is kept."""

    failed = Signal(str)
    _finished = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, "hyoid-review")
        self._running: Job | None = None
        self._waiting: Job | None = None
        self._closed = False
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._running is not None

    def submit(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        """Do ``work`` on the thread, and pass its result to ``then`` on the window's."""
        self._waiting = work, then
        self._start()

    def _start(self) -> None:
        if self._waiting and not self._running and not self._closed:
            self._running, self._waiting = self._waiting, None
            self._pool.submit(self._running[0]).add_done_callback(self._finished.emit)

    def _deliver(self, future: Future[Any]) -> None:
        job, self._running = self._running, None
        if job is None or self._closed:
            return
        self._start()
        try:
            job[1](future.result())
        except (HyoidError, OSError) as error:
            self.failed.emit(str(error))

    def close(self) -> None:
        """Wait for the running job, and drop its result."""
        self._closed = True
        self._pool.shutdown()
