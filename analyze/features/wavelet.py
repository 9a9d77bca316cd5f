"""Variances of the maximal overlap discrete wavelet transform (MODWT)."""

from functools import cache

import numpy as np
import pywt
from scipy import fft

from .windows import Values, Windows

WAVELET = "db4"
LEVELS = 4
PARTS = (*(f"d{level}" for level in range(1, LEVELS + 1)), f"a{LEVELS}")


@cache
def _filters() -> tuple[Values, ...]:
    """For each of ``PARTS``, the one filter that takes the signal to its coefficients."""
    wavelet = pywt.Wavelet(WAVELET)
    low, high = np.array(wavelet.rec_lo) / np.sqrt(2), np.array(wavelet.rec_hi) / np.sqrt(2)
    smooth, details = np.ones(1), []
    for level in range(LEVELS):
        holes = np.eye(1, 2**level)[0]
        taps = (len(low) - 1) * 2**level + 1
        details.append(np.convolve(smooth, np.kron(high, holes)[:taps]))
        smooth = np.convolve(smooth, np.kron(low, holes)[:taps])
    return (*details, smooth)


def wvar(w: Windows) -> Values:
    """Mean square of the db4 details at four levels and of the approximation: (window, channel, 5).

    This is the unbiased estimate, which leaves out the coefficients that wrap around the window.
    A level whose filter is longer than the window has no others, and gets the biased estimate.
    """
    if not len(w):
        return np.empty((0, len(w.series), len(PARTS)))
    return np.stack(
        [(_unbiased if len(taps) <= w.length else _biased)(w, taps) for taps in _filters()], axis=-1
    )


def _unbiased(w: Windows, taps: Values) -> Values:
    # Coefficients that do not wrap are those of a plain convolution, so windows share them.
    coefficients = np.array([np.convolve(channel, taps, "valid") for channel in w.series])
    return w.sum(np.square(coefficients)) / (w.length - len(taps) + 1)


def _biased(w: Windows, taps: Values) -> Values:
    wrapped = np.bincount(np.arange(len(taps)) % w.length, taps, w.length)
    coefficients = fft.irfft(fft.rfft(w.samples) * fft.rfft(wrapped), w.length)
    return np.asarray(np.mean(np.square(coefficients), axis=-1))
