"""Hyoid's features beside LibEMG's: their values and their speed.

LibEMG needs numpy below 2, so it runs in an environment of its own. Its feature code needs none
of its device and window libraries:

    python -m venv libemg-env
    libemg-env/bin/pip install --no-deps libemg==2.0.3
    libemg-env/bin/pip install "numpy<2" scipy PyWavelets scikit-learn matplotlib
    python benchmarks/features.py libemg-env/bin/python

Both sides go from (samples, channels) data to a table of features. The signal is synthetic.
"""

import argparse
import importlib.util
import subprocess
import sys
import tempfile
import time
import timeit
import types
from functools import partial
from pathlib import Path

import numpy as np

RATE_HZ, SECONDS, CHANNELS, WINDOW, STEP = 4000, 60, 4, 800, 200
SHARED = ["mav", "iav", "rms", "wl", "dasdv", "zc", "ssc", "wamp", "mnf", "mdf"]
SETS = {**{name: [name] for name in SHARED}, "mav+zc+ssc+wl": ["mav", "zc", "ssc", "wl"]}
SETS["all"] = SHARED
WAMP_THRESHOLD = 0.5


def best_s(work):
    """Processor time, which other programs disturb less than they do the clock."""
    return min(timeit.repeat(work, number=1, repeat=7, timer=time.process_time))


def libemg_module(name):
    """One file of LibEMG. The package itself would import every device driver."""
    folder = Path(importlib.util.find_spec("libemg").origin).parent
    spec = importlib.util.spec_from_file_location(name, folder / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def run_libemg(folder):
    # Only its autoregressive features use librosa.
    sys.modules.setdefault("librosa", types.SimpleNamespace(lpc=None))
    cut = libemg_module("utils").get_windows
    extractor = libemg_module("feature_extractor").FeatureExtractor()
    data = np.load(folder / "data.npy")
    options = {"WAMP_threshold": WAMP_THRESHOLD, "MNF_fs": RATE_HZ, "MDF_fs": RATE_HZ}

    def features(names, windows=None):
        windows = cut(data, WINDOW, STEP) if windows is None else windows
        return extractor.extract_features([n.upper() for n in names], windows, options, array=True)

    windows, results = cut(data, WINDOW, STEP), {}
    for title, names in SETS.items():
        results[title] = features(names)
        results[f"{title} s"] = [
            best_s(partial(features, names)),
            best_s(partial(features, names, windows)),
        ]
    np.savez(folder / "libemg.npz", **results)


def compare(python):
    from hyoid.analyze.features import Windows, extract

    data = np.random.default_rng(0).standard_normal((RATE_HZ * SECONDS, CHANNELS))
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "data.npy"), data)
        subprocess.run([python, "-W", "ignore", __file__, "--peer", folder], check=True)
        with np.load(Path(folder, "libemg.npz")) as stored:
            theirs = dict(stored)

    def features(names, threshold=0.0):
        windows = Windows.over(data, RATE_HZ, WINDOW / RATE_HZ, STEP / RATE_HZ, "", threshold)
        return extract(windows, names)

    print("features\thyoid ms\tlibemg ms\ttimes\ttimes if its windows are free\tequal")
    all_equal = True
    for title, names in SETS.items():
        # LibEMG's ZC and SSC have no threshold in the signal's unit.
        values = np.hstack([features([n], WAMP_THRESHOLD * (n == "wamp")) for n in names])
        equal = np.allclose(values, theirs[title], rtol=1e-10, atol=0)
        all_equal &= equal
        ours = best_s(partial(features, names, WAMP_THRESHOLD * ("wamp" in names)))
        whole, ready_cut = theirs[f"{title} s"]
        print(
            f"{title}\t{ours * 1e3:.1f}\t{whole * 1e3:.1f}\t{whole / ours:.1f}"
            f"\t{ready_cut / ours:.1f}\t{equal}"
        )
    return all_equal


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", nargs="?", help="the Python that has LibEMG")
    parser.add_argument("--peer", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.peer:
        run_libemg(arguments.peer)
    elif not arguments.python:
        parser.error("give the Python that has LibEMG")
    else:
        sys.exit(0 if compare(arguments.python) else 1)
