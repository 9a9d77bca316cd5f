"""Swallows, and the bolus's passage through the upper oesophageal sphincter, in neck vibration."""

from dataclasses import dataclass

import numpy as np

from ...core.events import UES, Event
from ...core.spans import as_spans, bridged, mask_of, spans_of
from ...core.take import Signal
from .channel import Channel, decibels, rest_level, sureness
from .detection import Detection
from .emg_papers import tkeo
from .sounds import FRAME_S, Sounds

LABEL = "swallow"
LOWEST_RATE_HZ = 500.0
_FINE_S = 0.001
_MOVEMENT_HZ = (3.0, 45.0)
_LONGEST_S = 2.5


@dataclass(frozen=True)
class _Burst:
    """Frames [start, stop) of one click or gurgle, and its energy over rest, in dB."""

    start: int
    stop: int
    energy_db: float


def _bursts(channel: Channel, threshold_db: float) -> tuple[Channel, list[_Burst]]:
    """The TKEO in dB over rest, for each millisecond, and its bursts."""
    energy = channel.frames(_FINE_S, tkeo(channel.samples))
    rest = max(rest_level(energy), 1e-6 * energy.samples.max())
    ratio = energy.holding(energy.samples / rest)
    level = ratio.holding(decibels(ratio.smoothed(0.011).samples))
    bursts = []
    for start, stop in bridged(
        spans_of((level.samples > threshold_db) & level.valid), 0.012 * level.rate
    ):
        peak = start + int(level.samples[start:stop].argmax())
        # A weaker sound just before the main one is not its start.
        low = max(threshold_db - 2, level.samples[peak] - 22)
        first = max(start - ratio.count(0.01), 0)
        foot = first + np.flatnonzero(level.samples[first:peak] < low).max(initial=0)
        part = ratio.samples[foot : peak + 1]
        onset = foot + int(np.cumsum(part - 10 ** (low / 10)).argmin()) + 1
        total = ratio.samples[start:stop].sum() / ratio.rate / 0.01
        bursts.append(_Burst(min(onset, peak), stop, float(10 * np.log10(total))))
    return level, bursts


def detect_bursts(signal: Signal, *, threshold_db: float = 6.0) -> Detection:
    """Every burst of the TKEO of neck vibration, with its energy."""
    channel = Channel.of(signal, LOWEST_RATE_HZ).band(70.0, 1600.0).without_hum()
    level, bursts = _bursts(channel, threshold_db)
    events = [
        level.event(
            b.start, b.stop, "sound", sureness(b.energy_db, 10.0), energy_db=f"{b.energy_db:.1f}"
        )
        for b in bursts
    ]
    return level.detection(events, threshold_db, "TKEO over rest (dB)")


def main_burst(bursts: list[Event], start_s: float, stop_s: float) -> Event | None:
    """The start of the strongest of ``bursts`` in that stretch, as a point.

    It is the surer, the further that burst stands above the next strongest.
    """
    inside = [burst for burst in bursts if start_s <= burst.onset < stop_s]
    if not inside:
        return None
    main, *others = sorted(inside, key=lambda burst: -float(burst.extra["energy_db"]))
    lead_db = float(main.extra["energy_db"]) - (
        float(others[0].extra["energy_db"]) if others else 0
    )
    confidence = (main.confidence or 0.0) ** 0.5 * (0.5 + 0.5 * sureness(lead_db, 2.0))
    return Event(main.onset, 0.0, UES, main.channel, confidence=confidence)


def detect_swallow_sound(signal: Signal, *, threshold_db: float = 7.0) -> Detection:
    """Swallows in neck vibration alone: the larynx moves or clicks, with no voice and no cough."""
    raw = Channel.of(signal, LOWEST_RATE_HZ)
    sounds = Sounds.of(raw)
    power = raw.band(*_MOVEMENT_HZ).frames(FRAME_S).smoothed(0.3)
    usual = max(float(np.median(power.samples[power.valid])), 1e-6 * power.samples.max())
    movement = power.holding(decibels(power.samples / usual))
    margin = movement.count(0.2)
    loud = as_spans(
        [(s.start - margin, s.stop + margin) for s in sounds.found if s.kind != "other"]
    )
    free = ~mask_of(loud, len(movement)) & movement.valid
    events = []
    for start, stop in bridged(
        spans_of((movement.samples > threshold_db - 3) & free), 0.15 * movement.rate
    ):
        peak_db = movement.samples[start:stop].max()
        if 0.4 <= (stop - start) / movement.rate <= _LONGEST_S and peak_db >= threshold_db:
            events.append(movement.event(start, stop, LABEL, sureness(peak_db, threshold_db)))
    return movement.detection(events, threshold_db, "movement over its median (dB)")


def detect_ues(signal: Signal, *, threshold_db: float = 6.0) -> Detection:
    """UES bolus flow: the start of the main TKEO burst of each swallow in neck vibration."""
    found = detect_bursts(signal, threshold_db=threshold_db)
    points = [
        main_burst(found.events, s.onset, s.offset) for s in detect_swallow_sound(signal).events
    ]
    return Detection(
        [p for p in points if p], found.times, found.trace, found.threshold, found.trace_name
    )
