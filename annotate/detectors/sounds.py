"""Stretches of sound, and what tells a voice from a cough from a click."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy import signal as dsp

from ...core.filters import high_pass
from ...core.spans import at_least, bridged, spans_of
from .channel import Channel, decibels, rest_level
from .detection import Floats

LOWEST_RATE_HZ = 1000.0
FRAME_S = 0.01
VOICED = 0.7
_AUDIBLE_DB = 6.0
# What lies this far under the loudest sound is breath and echo, however quiet the room.
_RANGE_DB = 55.0
_PITCH_RATE_HZ = 4000
_PITCH_HZ = (55.0, 450.0)
_PITCH_WINDOW_S = 0.05
_PAUSE_S = 0.1
_BATCH = 2000

Kind = Literal["voice", "cough", "other"]


@dataclass(frozen=True)
class Sound:
    """Frames [start, stop) of one sound. ``peak_db`` is over the background."""

    start: int
    stop: int
    kind: Kind
    peak_db: float


@dataclass(frozen=True, eq=False)
class Sounds:
    """``level`` (dB over the background) and ``periodicity`` (0 to 1) for each 10 ms frame."""

    channel: Channel
    level: Channel
    periodicity: Floats
    found: list[Sound]

    @classmethod
    def of(cls, channel: Channel) -> Sounds:
        channel = channel.filtered(high_pass(channel.rate, 70.0, 4)).without_hum()
        power = channel.frames(FRAME_S)
        floor = max(rest_level(power), power.samples.max() * 10 ** (-_RANGE_DB / 10))
        level = power.holding(decibels(power.samples / floor))
        audible = (decibels(power.smoothed(0.03).samples / floor) > _AUDIBLE_DB) & level.valid
        periodicity = np.zeros(len(level))
        if audible.any():
            centres_s = (np.flatnonzero(audible) + 0.5) / level.rate
            periodicity[audible] = _periodicity(channel, centres_s)
        spans = bridged(at_least(spans_of(audible), 2), _PAUSE_S * level.rate)
        found = [_sound(level.samples[a:b], periodicity[a:b], a) for a, b in spans]
        return cls(channel, level, periodicity, found)


def resampled(samples: Floats, rate_hz: float, target_hz: float) -> tuple[Floats, float]:
    """The samples at about ``target_hz``, and the exact rate that they then have."""
    ratio = Fraction(target_hz / rate_hz).limit_denominator(200)
    if ratio in (0, 1):
        return samples, rate_hz
    return dsp.resample_poly(samples, ratio.numerator, ratio.denominator), rate_hz * float(ratio)


def _periodicity(channel: Channel, centres_s: Floats) -> Floats:
    """The highest normalised autocorrelation at a voice's pitch; 0 for a whistle or a beep."""
    samples, rate = resampled(channel.samples, channel.rate, _PITCH_RATE_HZ)
    size = round(_PITCH_WINDOW_S * rate)
    length = fft.next_fast_len(round(1.5 * size), real=True)
    window = np.hanning(size + 2)[1:-1].astype(np.float32)
    # Twice as many lags as samples, or a short period falls between two of them.
    lags = slice(round(2 * rate / _PITCH_HZ[1]), round(2 * rate / _PITCH_HZ[0]))
    taper = fft.irfft(np.abs(fft.rfft(window, length)) ** 2, 2 * length)
    windows = sliding_window_view(np.pad(samples / samples.std(), size).astype(np.float32), size)
    starts = np.minimum(np.rint(centres_s * rate).astype(int) + size // 2, len(windows) - 1)
    found = []
    for first in range(0, len(starts), _BATCH):
        power = np.abs(fft.rfft(windows[starts[first : first + _BATCH]] * window, length)) ** 2
        correlation = fft.irfft(power, 2 * length)
        highest = (correlation[:, lags] / taper[lags]).max(axis=1) * taper[0]
        peak = power.argmax(axis=1)
        near = np.abs(np.arange(power.shape[1]) - peak[:, None]) <= 3
        pure = (power * near).sum(axis=1) > 0.95 * power.sum(axis=1)
        tone = pure & (peak * rate / length > _PITCH_HZ[1] - 30)
        found.append(np.where(tone, 0.0, highest / np.maximum(correlation[:, 0], 1e-20)))
    return np.clip(np.concatenate(found), 0.0, 1.0)


def _sound(level: Floats, periodicity: Floats, start: int) -> Sound:
    peak = float(level.max())
    body = np.flatnonzero(level > peak - 15)
    voiced = (periodicity > VOICED) & (level > peak - 25)
    held = at_least(spans_of(voiced), 0.05 / FRAME_S)
    voiced_s = np.diff(held).sum() * FRAME_S
    # A cough opens at nearly its full strength, with noise; voice may follow only after that.
    opening = body[0] + np.arange(round(0.08 / FRAME_S))
    opening = opening[opening < len(level)]
    rise_db = level[opening[:5]].max() - (level[body[0] - 4] if body[0] >= 4 else 0.0)
    explosive = rise_db >= 15 and level[opening].max() > peak - 8
    noisy = np.median(periodicity[opening]) < 0.6 and voiced[body].mean() < 0.4
    kind: Kind = "other"
    if explosive and noisy and peak >= 20 and len(body) * FRAME_S >= 0.1:
        kind = "cough"
    elif voiced_s >= 0.12 and voiced[body].mean() >= 0.3 and peak >= 10:
        kind = "voice"
    edges = np.flatnonzero(level > min(max(_AUDIBLE_DB, peak - 35), peak - 1))
    return Sound(start + int(edges[0]), start + int(edges[-1]) + 1, kind, peak)
