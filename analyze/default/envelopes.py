"""Features of events among rest: energy over several time scales, relative to the rest level.

The rest level is tracked from the signal itself, so it needs no label and no calibration, follows
the electrodes of each session, and is found the same way in a file and live.
"""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field

from ...core.filters import CausalFilter, band_pass, notch
from ...core.yaml_file import Strict
from ..layout import Layout
from .bands import band_edges_hz

Floats = NDArray[np.float64]

STEP_S = 0.025
# In steps before now: the envelope is kept finely for the newest signal, coarsely for the oldest.
_LAGS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
HISTORY_STEPS = 96
_SHAPE_STEPS = (4, 16)
_RHYTHM_STEPS = (32, HISTORY_STEPS)
# The rest level is a low quantile of 100 ms means over the last 30 s.
_REST_EVERY_STEPS = 4
_REST_VALUES = 300
_REST_QUANTILE = 0.1
_LEAST_ENERGY = 1e-30
# Energy this far below rest is a dropout, whose depth means nothing.
_FLOOR = 0.25
_MAINS_HZ = (50.0, 60.0)
_MAINS_HARMONICS = 3

# The columns of a channel: first those that grow with its strength, then those that do not.
LEVELS = len(_LAGS) + len(_RHYTHM_STEPS)
REST_COLUMN = -1


class EnvelopeSpec(Strict):
    kind: Literal["envelopes"] = "envelopes"
    step: int = Field(ge=1, le=10**6)
    edges_hz: tuple[float, ...] = Field(min_length=3, max_length=16)

    @classmethod
    def for_layout(cls, layout: Layout) -> EnvelopeSpec:
        return cls(step=max(round(STEP_S * layout.rate_hz), 1), edges_hz=band_edges_hz(layout, 4))

    def width(self, channels: int) -> int:
        shapes = len(_SHAPE_STEPS) * len(self.edges_hz)
        return channels * (LEVELS + len(_RHYTHM_STEPS) + shapes + 1)

    def start(self, layout: Layout) -> Envelopes:
        return Envelopes(self, layout)


class _RestLevel:
    """The rest level at each step, from that step and earlier ones alone."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._means = np.full((_REST_VALUES, *shape), np.nan)
        self._pending = np.empty((0, *shape))
        self._level = np.full((1, *shape), np.nan)

    def __call__(self, energy: Floats) -> Floats:
        """NaN, in ``energy`` and in the result, stands for no signal."""
        waiting = len(self._pending)
        joined = np.concatenate([self._pending, energy])
        whole = len(joined) // _REST_EVERY_STEPS * _REST_EVERY_STEPS
        self._pending, levels = joined[whole:], self._level
        if whole:
            fresh = sum(joined[i:whole:_REST_EVERY_STEPS] for i in range(_REST_EVERY_STEPS))
            means = np.concatenate([self._means[1:], np.divide(fresh, _REST_EVERY_STEPS)])
            ordered = np.sort(sliding_window_view(means, _REST_VALUES, axis=0))
            rank = (_REST_QUANTILE * np.isfinite(ordered).sum(axis=-1, keepdims=True)).astype(int)
            levels = np.concatenate([levels, np.take_along_axis(ordered, rank, -1)[..., 0]])
            self._means, self._level = means[-_REST_VALUES:], levels[-1:]
        return levels[(np.arange(waiting, len(joined)) + 1) // _REST_EVERY_STEPS]


class Envelopes:
    def __init__(self, spec: EnvelopeSpec, layout: Layout) -> None:
        rate, edges, channels = layout.rate_hz, spec.edges_hz, len(layout.channels)
        self._step = spec.step
        # Both mains frequencies, so that a model can travel.
        self._hum = CausalFilter(*(notch(rate, hz, _MAINS_HARMONICS) for hz in _MAINS_HZ))
        self._bands = [
            CausalFilter(band_pass(rate, low, high))
            for low, high in zip(edges, edges[1:], strict=False)
        ]
        self._rest = _RestLevel((channels, len(edges)))
        # Before the signal began there was rest, so the start of a take tells nothing.
        self._past = np.ones((channels, len(edges) + 1, HISTORY_STEPS - 1))
        self._past[:, -1] = 0

    def __call__(self, samples: Floats) -> NDArray[np.float32]:
        """A frame for each step of ``samples``."""
        energy = self._energy(samples)
        rest = self._rest(energy)
        known = np.isfinite(energy) & np.isfinite(rest)
        relative = np.where(known, np.maximum(energy / rest, _FLOOR), 1)
        tracks = np.concatenate([relative, np.log(relative[:, :, :1])], axis=2)
        joined = np.concatenate([self._past, tracks.transpose(1, 2, 0)], axis=2)
        self._past = joined[:, :, 1 - HISTORY_STEPS :]
        newest_first = sliding_window_view(joined, HISTORY_STEPS, axis=2)[..., ::-1]
        level = np.log(np.nan_to_num(rest[:, :, :1], nan=1.0))
        columns = np.concatenate([_summaries(newest_first.transpose(2, 0, 1, 3)), level], axis=2)
        return columns.reshape(len(energy), -1).astype(np.float32)

    def _energy(self, samples: Floats) -> Floats:
        """(steps, channels, 1 + bands): first all but the lowest band, where ECG and motion lie."""
        clean = self._hum(samples)
        blocks = [self._in_steps(band(clean)) for band in self._bands]
        bands = [(block * block).mean(axis=2) for block in blocks]
        energy = np.stack([sum(bands[1:]), *bands], axis=2) + _LEAST_ENERGY
        if self._step > 2:
            energy[np.ptp(self._in_steps(samples), axis=2) == 0] = np.nan
        return energy

    def _in_steps(self, samples: Floats) -> Floats:
        # Contiguous, so that each sum is made in the same order whatever the size of the chunk.
        blocks = samples.reshape(-1, self._step, samples.shape[1]).transpose(0, 2, 1)
        return np.ascontiguousarray(blocks)


def _summaries(history: Floats) -> Floats:
    """From (steps, channels, tracks, steps before) to (steps, channels, columns)."""
    broad, logs = np.ascontiguousarray(history[:, :, 0]), np.ascontiguousarray(history[:, :, -1])
    spans = np.diff(_LAGS, append=HISTORY_STEPS)
    columns = [np.log(np.add.reduceat(broad, _LAGS, axis=2) / spans)]
    columns += [logs[:, :, :steps].max(axis=2, keepdims=True) for steps in _RHYTHM_STEPS]
    columns += [logs[:, :, :steps].std(axis=2, keepdims=True) for steps in _RHYTHM_STEPS]
    for steps in _SHAPE_STEPS:
        recent = np.log(np.ascontiguousarray(history[:, :, :-1, :steps]).mean(axis=3))
        # Against the broad level: the spectrum's shape, and how evenly the energy is spread.
        columns += [recent[:, :, 1:] - recent[:, :, :1]]
        columns += [recent[:, :, :1] - logs[:, :, :steps].mean(axis=2, keepdims=True)]
    return np.concatenate(columns, axis=2)
