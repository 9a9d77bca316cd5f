from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hyoid import Event, Signal
from hyoid.annotate.detectors import DETECTORS
from hyoid.annotate.detectors.emg_papers import exponential_glr, tkeo
from hyoid.core.matching import Counts, match_events
from support.signals import edges, emg, heartbeat, noise

run = DETECTORS["emg"].run


@pytest.mark.parametrize("rate", [250, 1000, 4000, 16000])
def test_edges_are_found_at_any_rate(rate):
    spans = [(1.0, 1.6), (3.0, 4.5)]
    np.testing.assert_allclose(edges(run(emg(spans, rate=rate)).events), spans, atol=0.025)


def test_little_rest_is_enough():
    spans = [(0.0, 4.0), (4.6, 10.0)]
    events = run(emg(spans, seconds=10)).events
    np.testing.assert_allclose(edges(events), spans, atol=0.03)
    assert [event.extra["flag"] for event in events] == ["cut off"] * 2


def test_a_strong_burst_does_not_mask_a_weak_one():
    strong, weak = emg([(1, 2)], gain=300), emg([(4, 5)], gain=3, seed=1)
    both = replace(strong, data=strong.data + weak.data)
    np.testing.assert_allclose(edges(run(both).events), [(1, 2), (4, 5)], atol=0.04)


def test_heart_needle_spikes_and_dropouts_are_no_activity():
    signal = emg([(7, 8)], seconds=10)
    samples = signal.data[:, 0] + 40 * heartbeat(10, 2000)
    samples[::250] += 30
    samples[4000:6000], samples[3995:4000] = 0.0, 5000
    found = run(replace(signal, data=samples[:, None])).events
    np.testing.assert_allclose(edges(found), [(7, 8)], atol=0.03)


def test_a_gap_of_hours_keeps_the_times():
    signal = emg([(1, 2), (4, 5)])
    paused = replace(signal, times=signal.times + 36_000 * (signal.times >= 3))
    np.testing.assert_allclose(
        edges(run(paused).events), [(1, 2), (36_004, 36_005)], atol=0.02, rtol=0
    )


def test_tkeo_of_a_sine():
    np.testing.assert_allclose(tkeo(3 * np.sin(0.4 * np.arange(50))), 9 * np.sin(0.4) ** 2)


def test_glr_is_the_best_ratio_of_exponential_likelihoods():
    from scipy.stats import expon

    values = np.random.default_rng(0).exponential(np.r_[np.ones(20), np.full(20, 5.0)])
    best, age = exponential_glr(values, 12)
    for k in (3, 15, 24, 39):
        tails = [values[r : k + 1] for r in range(k, max(k - 12, -1), -1)]
        ratios = [(expon.logpdf(t, scale=max(t.mean(), 1)) - expon.logpdf(t)).sum() for t in tails]
        assert (best[k], age[k]) == pytest.approx((max(ratios), np.argmax(ratios)))


@pytest.mark.parametrize(("name", "tolerance_s"), [("emg-glr", 0.02), ("emg-rms", 0.1)])
def test_mialland_guides(name, tolerance_s):
    found = DETECTORS[name].run(emg([(2, 3)], rate=4000)).events
    np.testing.assert_allclose(edges(found), [(2, 3)], atol=tolerance_s)


@pytest.mark.parametrize(
    ("name", "deviations"),
    [("emg-envelope", 0.5), ("emg-envelope-cough", 1.0), ("emg-envelope-speech", 0.25)],
)
def test_mcnulty_thresholds(name, deviations):
    signal = emg([(2, 3)])
    samples = noise(6, 2000, 120, 400) * np.where(abs(signal.times - 2.5) < 0.5, 9, 1)
    envelope = pd.Series(np.abs(samples)).rolling(80, center=True).mean()
    found = DETECTORS[name].run(replace(signal, data=samples[:, None]))
    assert found.threshold == pytest.approx(envelope.mean() + deviations * envelope.std(), rel=0.03)


def test_real_onsets(data):
    trials = pd.read_csv(data / "onsets" / "trials.csv").iloc[:, 100:]
    truth = pd.read_csv(data / "onsets" / "truth.csv")
    counts, errors_s = Counts(), []
    for name, samples in trials.items():
        true = [Event(r.onset, r.duration, "") for r in truth[truth.channel == name].itertuples()]
        found = run(Signal.regular(name, "emg", samples, 1000)).events
        pairs = match_events(true, found, 0.05)
        counts += Counts(len(pairs), len(found) - len(pairs), len(true) - len(pairs))
        errors_s += [abs(found[j].onset - true[i].onset) for i, j in pairs]
    assert counts.f1 >= 0.95
    assert np.median(errors_s) <= 0.006


def test_strong_hum_does_not_ring_at_the_start():
    clean = emg([(2, 3)], rate=1000)
    hum = 30 * clean.data[:1000].std() * np.sin(2 * np.pi * 60 * clean.times)
    found = run(replace(clean, data=clean.data + hum[:, None]))
    np.testing.assert_allclose(edges(found.events), [(2, 3)], atol=0.03)


def test_rest_finer_than_the_converter_is_rest():
    fine = emg([(2, 3)], rate=1000)
    found = run(replace(fine, data=np.round(fine.data / fine.data[:1000].std() / 4)))
    np.testing.assert_allclose(edges(found.events), [(2, 3)], atol=0.03)


def test_a_channel_that_is_mostly_constant_says_so():
    whole = emg([(2, 3)])
    gated = whole.data * ((whole.times > 2) & (whole.times < 3))[:, None]
    assert "mostly missing or constant" in run(replace(whole, data=gated)).notes[0]
