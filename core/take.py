"""Signals and markers on one clock."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import HyoidError, unknown

Role = Literal["emg", "accelerometer", "airflow", "audio", "video", "photocell", "other"]
ROLES: tuple[Role, ...] = get_args(Role)

# One missing sample makes a step of two periods.
GAP_PERIODS = 1.5


def as_role(text: str) -> Role:
    """The role that ``text`` names, in any letter case."""
    for role in ROLES:
        if role == text.strip().lower():
            return role
    raise unknown("role", text, ROLES)


@dataclass(frozen=True, eq=False)
class Signal:
    """Channels that share a role, a unit and sample times.

    ``data`` is (samples, channels) and ``times`` is (samples,), in seconds from the take's start.
    ``rate`` is the nominal rate in Hz, or 0 if irregular. A gap is a step in ``times``: nothing is
    filled in. A video signal holds frame numbers, and ``video`` is the file with the pixels.
    """

    name: str
    role: Role
    data: NDArray[Any]
    times: NDArray[np.float64]
    rate: float
    channels: tuple[str, ...]
    unit: str = ""
    video: Path | None = None
    meta: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        expected = (len(self.times), len(self.channels))
        if self.data.shape != expected:
            raise ValueError(
                f"signal '{self.name}': data must be (samples, channels) = {expected}, "
                f"got {self.data.shape}"
            )

    @classmethod
    def regular(
        cls,
        name: str,
        role: Role,
        data: ArrayLike,
        rate: float,
        channels: Sequence[str] | None = None,
        unit: str = "",
        start_s: float = 0.0,
    ) -> Signal:
        """A signal with no gaps, from (samples,) or (samples, channels) data."""
        samples = np.asarray(data)
        if samples.ndim == 1:
            samples = samples[:, np.newaxis]
        count = samples.shape[1]
        if channels is None:
            channels = [name] if count == 1 else [f"ch{i + 1}" for i in range(count)]
        times = start_s + np.arange(len(samples), dtype=np.float64) / rate
        return cls(name, role, samples, times, float(rate), tuple(channels), unit)

    @property
    def period_s(self) -> float:
        return 1.0 / self.rate if self.rate else 0.0

    @property
    def end_s(self) -> float:
        """The end of the last sample."""
        return float(self.times[-1]) + self.period_s if len(self.times) else 0.0

    def pick(self, *channels: str) -> Signal:
        """The named channels, in the order given."""
        for channel in channels:
            if channel not in self.channels:
                raise unknown(f"channel of '{self.name}'", channel, self.channels)
        columns = [self.channels.index(channel) for channel in channels]
        return replace(self, data=self.data[:, columns], channels=channels)

    def between(self, start_s: float, stop_s: float) -> Signal:
        """The samples in [start_s, stop_s). Times keep the take's origin."""
        first, stop = np.searchsorted(self.times, [start_s, stop_s])
        return replace(self, data=self.data[first:stop], times=self.times[first:stop])

    def runs(self) -> list[slice]:
        """The stretches of samples between gaps."""
        if not len(self.times):
            return []
        edges = [0, len(self.times)]
        if self.rate:
            steps = np.diff(self.times)
            edges[1:1] = (np.flatnonzero(steps > GAP_PERIODS / self.rate) + 1).tolist()
        return [slice(a, b) for a, b in zip(edges, edges[1:], strict=False)]

    def gaps(self) -> list[tuple[float, float]]:
        """Start and end, in seconds, of each stretch with no samples."""
        return [
            (float(self.times[run.start - 1]) + self.period_s, float(self.times[run.start]))
            for run in self.runs()[1:]
        ]


@dataclass(frozen=True)
class Marker:
    """A text at a time: a cue, an operator's mark, or a comment from another program."""

    time: float
    text: str
    stream: str = "markers"


@dataclass(frozen=True, eq=False)
class Take:
    """Signals and markers on one clock, in seconds from the take's start.

    ``origin_s`` is that start on the clock of the file's own stamps (LSL time for a recording).
    ``meta`` holds what the file says of itself, such as ``task`` and ``protocol``.
    """

    signals: tuple[Signal, ...]
    markers: tuple[Marker, ...] = ()
    simulated: bool = False
    origin_s: float = 0.0
    path: Path | None = None
    meta: Mapping[str, str] = field(default_factory=dict)

    @property
    def duration_s(self) -> float:
        ends = [signal.end_s for signal in self.signals] + [m.time for m in self.markers]
        return max(ends, default=0.0)

    def with_role(self, role: Role) -> list[Signal]:
        """Every signal of that role that has samples."""
        return [s for s in self.signals if s.role == role and len(s.times)]

    def channel(self, name: str) -> Signal:
        """The one-channel signal of that name, whichever signal holds it."""
        holders = [signal for signal in self.signals if name in signal.channels]
        if not holders:
            raise unknown("channel", name, [c for s in self.signals for c in s.channels])
        if len(holders) > 1:
            names = ", ".join(signal.name for signal in holders)
            raise HyoidError(f"Channel '{name}' is in several signals ({names}). Rename one.")
        return holders[0].pick(name)
