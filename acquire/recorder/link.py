"""The subscription to one stream, kept up across restarts of its source."""

import ctypes
import socket
import threading
import time
import uuid
from collections import deque
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import tostring

import numpy as np

from ...core.errors import HyoidError
from ...core.xdf import StreamHeader
from ...core.xdf.chunks import Malformed
from ...core.xdf.safe_xml import parse_xml, set_text
from ...core.xdf.samples import Block
from ...devices import lsl
from .messages import Source

_OPEN_TIMEOUT_S = 5.0
_SEARCH_S = 0.7
_QUIET_S = 0.3
# liblsl sets aside 16 bytes for each sample that may queue, so fast streams get fewer seconds.
_QUEUE_SAMPLES = 500_000
_SHORTEST_QUEUE_S, _LONGEST_QUEUE_S = 30, 360
_PULL_VALUES = 2**16


class Link:
    """Finds the stream and its successors on a thread; the other methods never wait.

    ``found`` is the stream's description, if the caller has already resolved it. ``known`` has
    the uids of outlets that can be nobody's successor, and is shared by a recorder's links.
    """

    def __init__(self, source: Source, known: set[str], found: Any = None) -> None:
        self.source = source
        self.header: StreamHeader | None = None
        self.xml = ""
        self.connections = 0
        self.problem = ""
        self._pylsl = lsl.load()
        self._known = known
        self._looked_at: deque[str] = deque(maxlen=200)
        self._info: Any = None
        self._inlets: deque[Any] = deque()
        self._retired: list[Any] = []
        self._heard_at = 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, args=(found,), daemon=True)
        self._thread.start()

    def pull(self) -> Block | None:
        """Samples that have arrived, or None if there are no more."""
        while self._inlets:
            inlet = self._inlets[0]
            if inlet.samples_available():
                most = max(1, min(_PULL_VALUES // inlet.channel_count, 8192))
                if inlet.np_dtype is None:
                    most = min(most, 64)
                with suppress(self._pylsl.util.LostError):
                    values, stamps = inlet.pull_chunk(0.0, most, as_numpy=True)
                    if len(stamps):
                        self._heard_at = time.monotonic()
                        return stamps, values
            if len(self._inlets) == 1:
                break
            # Destroying an inlet can take a second, so the other thread does it.
            del inlet
            self._retired.append(self._inlets.popleft())
        return None

    def clock_offset(self) -> tuple[float, float] | None:
        """The latest measurement: its time on the source's clock, and what to add to that.

        pylsl's ``time_correction`` leaves out the time, without which a stale value from a source
        that has gone cannot be told from a new one.
        """
        if not self._inlets:
            return None
        measure = self._pylsl.lib.lib.lsl_time_correction_ex
        measure.restype = ctypes.c_double
        when, round_trip, error = ctypes.c_double(), ctypes.c_double(), ctypes.c_int()
        results = ctypes.byref(when), ctypes.byref(round_trip)
        offset_s = measure(self._inlets[0].obj, *results, ctypes.c_double(0), ctypes.byref(error))
        return None if error.value or not np.isfinite(offset_s) else (when.value, offset_s)

    def close(self) -> None:
        self._closing.set()

    def wait_closed(self) -> None:
        self._thread.join(2 * _OPEN_TIMEOUT_S)

    def _keep_up(self, found: Any) -> None:
        while not self._closing.is_set():
            self._retired.clear()
            try:
                if not self._info:
                    self._subscribe(found or lsl.find(self.source.predicate, _SEARCH_S))
                elif time.monotonic() - self._heard_at > _QUIET_S:
                    self._look_for_successor()
            except HyoidError as error:
                self.problem = str(error)
            except (Malformed, RuntimeError) as error:
                self.problem = f"'{self.source.name}' was found, but cannot be opened: {error}"
            self._closing.wait(0.05)
        self._retired.clear()
        self._inlets.clear()

    def _subscribe(self, info: Any) -> None:
        rate = info.nominal_srate()
        queue_s = np.clip(_QUEUE_SAMPLES // (rate or 1), _SHORTEST_QUEUE_S, _LONGEST_QUEUE_S)
        inlet = self._open(info, int(queue_s))
        # The outlet starts to queue just after open_stream returns, and before it answers this.
        xml = inlet.info(_OPEN_TIMEOUT_S).as_xml()
        header = StreamHeader.parse(xml)
        self._known.add(info.uid())
        self._info, self._heard_at, self.problem = info, time.monotonic(), ""
        if not self.header:
            self.xml, self.header = xml, header
        self._inlets.append(inlet)
        self.connections += 1

    def _open(self, info: Any, queue_s: int) -> Any:
        if not self._left_to_liblsl(info) and info.hostname() == socket.gethostname():
            # A container can share the host's name and not its address.
            with suppress(self._pylsl.util.TimeoutError):
                inlet = self._pylsl.StreamInlet(self._never_lost(info), queue_s)
                inlet.open_stream(_OPEN_TIMEOUT_S)
                return inlet
        inlet = self._pylsl.StreamInlet(info, queue_s, recover=self._left_to_liblsl(info))
        inlet.open_stream(_OPEN_TIMEOUT_S)
        return inlet

    def _left_to_liblsl(self, info: Any) -> bool:
        """liblsl takes 1.5 s to find a restarted source, but also mends a broken connection."""
        return bool(info.source_id()) and not self.source.same_clock

    def _never_lost(self, info: Any) -> Any:
        """``info`` of a local stream, under a source id that liblsl will look for in vain.

        An inlet with recovery off withholds the samples that it has queued when its source goes.
        """
        tree = parse_xml(info.as_xml())
        set_text(tree, "source_id", uuid.uuid4().hex)
        set_text(tree, "v4address", "127.0.0.1")
        from_xml = self._pylsl.lib.lib.lsl_streaminfo_from_xml
        from_xml.restype = ctypes.c_void_p
        return self._pylsl.StreamInfo(handle=from_xml(tostring(tree, encoding="unicode").encode()))

    def _look_for_successor(self) -> None:
        """Go on with a new outlet of the same source id, or of the same name on the same host."""
        old = self._info
        others = "".join(f" and uid!='{uid}'" for uid in [old.uid(), *self._looked_at])
        for new in self._pylsl.resolve_bypred(f"({self.source.predicate}){others}", 1, _SEARCH_S):
            same_id = bool(old.source_id()) and new.source_id() == old.source_id()
            alike = new.name() == old.name() and (same_id or new.hostname() == old.hostname())
            if not alike or new.uid() in self._known:
                self._looked_at.append(new.uid())
            elif _shape(new) != _shape(old):
                self._looked_at.append(new.uid())
                self.problem = f"'{self.source.name}' came back with another rate, format or size"
            elif same_id and self._left_to_liblsl(old):
                self._info = new
                self._known.add(new.uid())
                self.connections += 1
                return
            elif same_id or not self._pylsl.resolve_byprop("uid", old.uid(), 1, 2 * _SEARCH_S):
                self._subscribe(new)
                return
            else:
                self._looked_at.append(new.uid())


def _shape(info: Any) -> tuple[object, ...]:
    return info.type(), info.channel_count(), info.channel_format(), info.nominal_srate()
