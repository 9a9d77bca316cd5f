"""Time-domain features. Each takes ``Windows`` and gives (window, channel)."""

import numpy as np

from .windows import Values, Windows, shared


@shared
def _steps(w: Windows) -> Values:
    return w.series[:, 1:] - w.series[:, :-1]


@shared
def _step_sizes(w: Windows) -> Values:
    return np.abs(_steps(w))


@shared
def iav(w: Windows) -> Values:
    """Integrated absolute value."""
    return w.sum(np.abs(w.series))


def mav(w: Windows) -> Values:
    """Mean absolute value."""
    return iav(w) / w.length


@shared
def ssi(w: Windows) -> Values:
    """Simple square integral."""
    return w.sum(np.square(w.series))


def rms(w: Windows) -> Values:
    """Root mean square."""
    return np.sqrt(ssi(w) / w.length)


@shared
def wl(w: Windows) -> Values:
    """Waveform length."""
    return w.sum(_step_sizes(w))


def damv(w: Windows) -> Values:
    """Difference absolute mean value."""
    return wl(w) / (w.length - 1)


@shared
def m2(w: Windows) -> Values:
    """Second-order moment: the sum of squared steps."""
    return w.sum(np.square(_steps(w)))


def dvarv(w: Windows) -> Values:
    """Difference variance value."""
    return m2(w) / (w.length - 2)


def dasdv(w: Windows) -> Values:
    """Difference absolute standard deviation value."""
    return np.sqrt(m2(w) / (w.length - 1))


def tko(w: Windows) -> Values:
    """Mean Teager-Kaiser energy."""
    x = w.series
    return w.sum(np.square(x[:, 1:-1]) - x[:, :-2] * x[:, 2:]) / (w.length - 2)


@shared
def zc(w: Windows) -> Values:
    """Zero crossings whose step reaches the threshold.

    Zero counts as positive, so a crossing through an exact zero counts once.
    """
    negative = w.series < 0
    crossings = negative[:, 1:] != negative[:, :-1]
    if w.dead_band.any():
        crossings &= _step_sizes(w) >= w.dead_band
    return w.sum(crossings)


def zcr(w: Windows) -> Values:
    """Zero crossings per second."""
    return zc(w) * (w.rate_hz / w.length)


def ssc(w: Windows) -> Values:
    """Slope sign changes: strict peaks and troughs with a side that reaches the threshold.

    The threshold is compared with a step, which has its unit, and not with a product of two.
    """
    rising, falling = _steps(w) > 0, _steps(w) < 0
    turns = (rising[:, :-1] & falling[:, 1:]) | (falling[:, :-1] & rising[:, 1:])
    if w.dead_band.any():
        large = _step_sizes(w) >= w.dead_band
        turns &= large[:, :-1] | large[:, 1:]
    return w.sum(turns)


def wamp(w: Windows) -> Values:
    """Willison amplitude: the number of steps above the threshold."""
    return w.sum(_step_sizes(w) > w.dead_band)


def myop(w: Windows) -> Values:
    """Myopulse rate: the share of samples whose size is above the threshold."""
    return w.sum(np.abs(w.series) > w.dead_band) / w.length
