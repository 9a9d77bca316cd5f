"""Enter, Ctrl-C and the signals that end a program, as one event."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def enter_or_signal() -> Iterator[threading.Event]:
    """The end of standard input sets nothing, so that a recording can run with no terminal."""
    stop = threading.Event()
    before = {}
    for number in signal.Signals:
        under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if number.name in _ENDING and not under_nohup:
            before[number] = signal.signal(number, lambda *_: stop.set())
        elif number.name == "SIGTTIN":
            # A job in the background would be suspended for reading its terminal.
            before[number] = signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_wait_for_enter, args=(stop,), daemon=True).start()
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _wait_for_enter(stop: threading.Event) -> None:
    # Not sys.stdin: a thread that holds its lock makes Python abort on the way out.
    with suppress(OSError):
        while typed := os.read(0, 1024):
            if b"\n" in typed or b"\r" in typed:
                stop.set()
                return
