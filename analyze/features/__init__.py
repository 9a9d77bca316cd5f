"""EMG features: short functions over one window shape."""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.errors import unknown
from . import spectral, time_domain, wavelet
from .windows import Values, Windows

__all__ = ["FEATURES", "Windows", "extract", "feature_names"]

FEATURES: dict[str, Callable[[Windows], Values]] = {
    "mav": time_domain.mav,
    "iav": time_domain.iav,
    "rms": time_domain.rms,
    "ssi": time_domain.ssi,
    "wl": time_domain.wl,
    "damv": time_domain.damv,
    "m2": time_domain.m2,
    "dvarv": time_domain.dvarv,
    "dasdv": time_domain.dasdv,
    "tko": time_domain.tko,
    "zc": time_domain.zc,
    "zcr": time_domain.zcr,
    "ssc": time_domain.ssc,
    "wamp": time_domain.wamp,
    "myop": time_domain.myop,
    "mnf": spectral.mnf,
    "mdf": spectral.mdf,
    "mmnf": spectral.mmnf,
    "mmdf": spectral.mmdf,
    "wvar": wavelet.wvar,
}
_PARTS = {"wvar": wavelet.PARTS}

# Small enough for a batch and its terms to stay in the processor's cache.
_BATCH_VALUES = 2**16


def check_names(names: Sequence[str]) -> None:
    for name in names:
        if name not in FEATURES:
            raise unknown("feature", name, FEATURES)


def feature_names(names: Sequence[str], channels: Sequence[str]) -> list[str]:
    """The columns of ``extract``, each as ``channel:feature``."""
    check_names(names)
    return [
        f"{channel}:{name}" + (f"_{part}" if part else "")
        for name in names
        for channel in channels
        for part in _PARTS.get(name, [""])
    ]


def extract(windows: Windows, names: Sequence[str]) -> Values:
    """The named features of every window, shaped (window, column); see ``feature_names``."""
    table = np.empty((len(windows), len(feature_names(names, [""])) * len(windows.series)))
    first = 0
    for batch in windows.batches(_BATCH_VALUES):
        columns = [FEATURES[name](batch).reshape(len(batch), -1) for name in names]
        np.concatenate(columns, axis=1, out=table[first : first + len(batch)])
        first += len(batch)
    return table
