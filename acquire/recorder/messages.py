"""What the recorder is told, and what it reports."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Source:
    """The one stream that matches ``predicate``.

    A stream on the ``same_clock`` is one of ours, stamped with this machine's LSL clock: a take
    holds exactly its samples from start to stop. Of any other, the clock offset is measured and a
    take holds all that arrives, whatever its stamps say.
    """

    name: str
    predicate: str
    same_clock: bool = False


@dataclass(frozen=True)
class StreamStatus:
    """``received`` counts from the first connection, ``recorded`` from the start of the take."""

    state: Literal["missing", "ok", "stalled"]
    received: int
    recorded: int
    silent_s: float
    connections: int
    problem: str = ""


@dataclass(frozen=True)
class RecorderStatus:
    """``error`` says why a take has ended early; ``disk_left_s`` how long the disk will last."""

    recording: bool
    error: str
    streams: dict[str, StreamStatus]
    disk_left_s: float = float("inf")


@dataclass(frozen=True)
class TakeReport:
    """A closed take. ``problems`` is empty if all that was sent is in it."""

    path: Path
    start_s: float
    stop_s: float
    recorded: dict[str, int]
    sent: dict[str, int]
    problems: list[str]

    @property
    def counts(self) -> dict[str, dict[str, int | None]]:
        return {
            name: {"sent": self.sent.get(name), "recorded": count}
            for name, count in self.recorded.items()
        }
