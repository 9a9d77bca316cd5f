"""Frequency-domain features, in Hz. Each takes ``Windows`` and gives (window, channel).

The spectrum is that of the untapered window, padded with zeros to a power of two, from 0 Hz to
just below the Nyquist frequency. A silent window gives 0 Hz.
"""

import numpy as np

from .windows import Values, Windows, shared

# Padded windows and their spectra are larger than the signal, so they go in smaller parts.
_VALUES_AT_ONCE = 2**15


def _padded_length(w: Windows) -> int:
    return 1 << (w.length - 1).bit_length()


def _frequencies_hz(w: Windows) -> Values:
    size = _padded_length(w)
    return np.arange(size // 2, dtype=np.float64) * (w.rate_hz / size)


@shared
def _amplitude(w: Windows) -> Values:
    size = _padded_length(w)
    samples, count = w.samples, max(1, _VALUES_AT_ONCE // (size * len(w.series)))
    amplitude = np.empty((*samples.shape[:2], size // 2))
    for first in range(0, len(w), count):
        part = slice(first, first + count)
        np.abs(np.fft.rfft(samples[part], size)[..., : size // 2], out=amplitude[part])
    return amplitude


@shared
def _power(w: Windows) -> Values:
    return np.square(_amplitude(w))


def _mean(w: Windows, weights: Values) -> Values:
    total = np.einsum("wcf->wc", weights)
    return (weights @ _frequencies_hz(w)) / np.where(total > 0, total, 1.0)


def _median(w: Windows, weights: Values) -> Values:
    """The first frequency at which the running sum passes half of the total."""
    running = np.cumsum(weights, axis=-1)
    return _frequencies_hz(w)[np.argmax(running > running[..., -1:] / 2, axis=-1)]


def mnf(w: Windows) -> Values:
    """Mean frequency of the power spectrum."""
    return _mean(w, _power(w))


def mdf(w: Windows) -> Values:
    """Median frequency of the power spectrum."""
    return _median(w, _power(w))


def mmnf(w: Windows) -> Values:
    """Modified mean frequency: that of the amplitude spectrum."""
    return _mean(w, _amplitude(w))


def mmdf(w: Windows) -> Values:
    """Modified median frequency: that of the amplitude spectrum."""
    return _median(w, _amplitude(w))
