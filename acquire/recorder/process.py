"""The recorder's process: it answers its client's calls between ticks."""

import time

from ...core.errors import HyoidError
from ..child import GRACE_S, Channel
from .link import Link
from .recording import TICK_S, Recording


def main(parent: Channel) -> None:
    sources = parent.receive(60.0)
    known: set[str] = set()
    recording = Recording([Link(source, known) for source in sources or ()])
    try:
        while not parent.closed:
            due = time.monotonic() + TICK_S
            recording.tick()
            while (left_s := due - time.monotonic()) > 0 and (call := parent.receive(left_s)):
                number, method, arguments = call
                try:
                    parent.send((number, getattr(recording, method)(*arguments)))
                except HyoidError as error:
                    parent.send((number, error))
    finally:
        recording.close(longest_s=GRACE_S / 3)
