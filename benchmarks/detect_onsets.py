"""EMG onsets and offsets on the real `onsets` set, beside NeuroKit2 and BioSPPy at their defaults.

    pip install neurokit2 biosppy peakutils
    HYOID_DATA=... python benchmarks/detect_onsets.py

The default detector was developed on the first 100 trials, so the last 100 are given apart.
"""

import os
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from hyoid import Event, Signal
from hyoid.annotate.detectors import DETECTORS
from hyoid.core.matching import Counts, match_events

RATE_HZ = 1000
TOLERANCE_S = 0.05


def ours(name):
    return lambda x: DETECTORS[name].run(Signal.regular("emg", "emg", x, RATE_HZ)).events


def neurokit(x):
    import neurokit2 as nk

    amplitude = nk.emg_amplitude(nk.emg_clean(x, sampling_rate=RATE_HZ))
    try:
        _, found = nk.emg_activation(emg_amplitude=amplitude, sampling_rate=RATE_HZ)
    except IndexError:  # a burst that lasts to the final sample
        return []
    pairs = zip(found["EMG_Onsets"], found["EMG_Offsets"], strict=False)
    return [Event(a / RATE_HZ, max(b - a, 0) / RATE_HZ, "emg") for a, b in pairs]


def biosppy(x):
    from biosppy.signals import emg

    onsets = emg.emg(x, sampling_rate=RATE_HZ, show=False)["onsets"]
    return [Event(onset / RATE_HZ, 0.0, "emg") for onset in onsets]


def row(found, truth):
    counts, onsets, offsets = Counts(), [], []
    for trial, events in found.items():
        true = truth.get(trial, [])
        pairs = match_events(true, events, TOLERANCE_S)
        counts += Counts(len(pairs), len(events) - len(pairs), len(true) - len(pairs))
        onsets += [abs(events[j].onset - true[i].onset) for i, j in pairs]
        offsets += [abs(events[j].offset - true[i].offset) for i, j in pairs if events[j].duration]
    in_rest = sum(len(events) for trial, events in found.items() if trial not in truth)
    errors = [f"{1000 * np.median(e):.1f}" if e else "-" for e in (onsets, offsets)]
    return f"{counts.f1:.3f} | {errors[0]} | {errors[1]} | {in_rest}"


def main():
    warnings.simplefilter("ignore")
    folder = Path(os.environ["HYOID_DATA"], "onsets")
    trials = pd.read_csv(folder / "trials.csv", dtype=float)
    truth = {
        r.channel: [Event(r.onset, r.duration, "emg")]
        for r in pd.read_csv(folder / "truth.csv").itertuples()
    }
    methods = {name: ours(name) for name in ("emg", "emg-glr", "emg-rms", "emg-envelope")}
    for package, peer in (("neurokit2", neurokit), ("biosppy", biosppy)):
        if find_spec(package):
            methods[package] = peer
        else:
            print(f"{package} is not installed")
    print("method | F1 | median onset error of hits (ms) | offset (ms) | events in rest trials")
    for name, method in methods.items():
        found = {trial: method(trials[trial].to_numpy()) for trial in trials}
        print(f"{name} | {row(found, truth)}")
        if name == "emg":
            print(f"emg, last 100 trials | {row(dict(list(found.items())[100:]), truth)}")


if __name__ == "__main__":
    main()
