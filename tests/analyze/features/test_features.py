import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from hyoid.analyze.features import FEATURES, Windows, extract, feature_names
from hyoid.core.errors import HyoidError

RATE = 2000.0


def pairs(x):
    return list(zip(x, x[1:], strict=False))


def triples(x):
    return list(zip(x, x[1:], x[2:], strict=False))


FORMULAS = {
    "iav": lambda x, t: sum(abs(v) for v in x),
    "mav": lambda x, t: sum(abs(v) for v in x) / len(x),
    "ssi": lambda x, t: sum(v * v for v in x),
    "rms": lambda x, t: (sum(v * v for v in x) / len(x)) ** 0.5,
    "wl": lambda x, t: sum(abs(b - a) for a, b in pairs(x)),
    "damv": lambda x, t: sum(abs(b - a) for a, b in pairs(x)) / (len(x) - 1),
    "m2": lambda x, t: sum((b - a) ** 2 for a, b in pairs(x)),
    "dvarv": lambda x, t: sum((b - a) ** 2 for a, b in pairs(x)) / (len(x) - 2),
    "dasdv": lambda x, t: (sum((b - a) ** 2 for a, b in pairs(x)) / (len(x) - 1)) ** 0.5,
    "tko": lambda x, t: np.mean([b * b - a * c for a, b, c in triples(x)]),
    "zc": lambda x, t: sum(a * b < 0 and abs(a - b) >= t for a, b in pairs(x)),
    "zcr": lambda x, t: FORMULAS["zc"](x, t) / (len(x) / RATE),
    "ssc": lambda x, t: sum(
        (b - a) * (b - c) > 0 and max(abs(b - a), abs(b - c)) >= t for a, b, c in triples(x)
    ),
    "wamp": lambda x, t: sum(abs(a - b) > t for a, b in pairs(x)),
    "myop": lambda x, t: sum(abs(v) > t for v in x) / len(x),
}
SPECTRAL = ["mnf", "mdf", "mmnf", "mmdf"]


def noise(samples, channels=2, seed=0):
    return np.random.default_rng(seed).standard_normal((samples, channels))


def test_every_feature_has_a_reference():
    assert set(FEATURES) == {*FORMULAS, *SPECTRAL, "wvar"}


@given(st.integers(3, 40), st.integers(1, 50), st.integers(0, 120), st.sampled_from([0, 0.8]))
def test_time_features_follow_their_formulas(length, step, samples, threshold):
    data = noise(samples)
    thresholds = np.array([threshold, 2 * threshold])
    table = extract(Windows(data.T, RATE, length, step, "uV", thresholds), list(FORMULAS))
    expected = [
        [f(data[s : s + length, c], thresholds[c]) for f in FORMULAS.values() for c in (0, 1)]
        for s in range(0, samples - length + 1, step)
    ]
    np.testing.assert_allclose(table, np.reshape(expected, (-1, 2 * len(FORMULAS))), atol=1e-12)


@pytest.mark.parametrize("length, padded", [(256, 256), (200, 256), (33, 64)])
def test_spectral_features_agree_with_a_periodogram(length, padded):
    windows = Windows(noise(900).T, RATE, length, 70)
    hz, power = signal.periodogram(
        windows.samples, RATE, nfft=padded, detrend=False, return_onesided=False
    )
    hz, power = hz[hz >= 0], power[..., hz >= 0]
    for mean, median, weights in [("mnf", "mdf", power), ("mmnf", "mmdf", np.sqrt(power))]:
        bins = np.broadcast_to(hz, weights.shape)
        np.testing.assert_allclose(FEATURES[mean](windows), np.average(bins, -1, weights))
        middle = np.quantile(bins, 0.5, axis=-1, weights=weights, method="inverted_cdf")
        np.testing.assert_allclose(FEATURES[median](windows), middle)


@pytest.mark.parametrize("rate", [1000, 4000])
def test_a_tone_has_its_frequency_at_any_rate(rate):
    tone = np.sin(2 * np.pi * 125 * np.arange(rate) / rate + 0.3)
    table = extract(Windows.over(tone, rate, 0.128, 0.064), [*SPECTRAL, "zcr"])
    np.testing.assert_allclose(table[:, :4], 125, atol=1e-6)
    np.testing.assert_allclose(table[:, 4], 250, atol=8)


def pyramid(x):
    """Percival and Walden's circular recursion, term by term."""
    low = np.array(pywt.Wavelet("db4").rec_lo) / 2**0.5
    high = [(-1) ** k * low[7 - k] for k in range(8)]
    parts = []
    for level in range(4):
        parts.append(sum(h * np.roll(x, k * 2**level) for k, h in enumerate(high)))
        x = sum(g * np.roll(x, k * 2**level) for k, g in enumerate(low))
    return [*parts, x]


@pytest.mark.parametrize("length", [256, 106, 50, 32, 7])
def test_wavelet_variances_follow_the_pyramid_algorithm(length):
    windows = Windows(noise(600).T + 0.5, RATE, length, 100)
    wrapped = [count if count < length else 0 for count in (7, 21, 49, 105, 105)]
    expected = [
        [
            [np.mean(part[skip:] ** 2) for part, skip in zip(pyramid(x), wrapped, strict=True)]
            for x in window
        ]
        for window in windows.samples
    ]
    np.testing.assert_allclose(FEATURES["wvar"](windows), expected)


def test_wavelet_variances_agree_with_pywavelets_on_a_periodic_signal():
    period = noise(64, 1)[:, 0]
    stationary = pywt.swt(period, "db4", 4, trim_approx=True, norm=True)[::-1]
    # Each window has exactly one period of coefficients that do not wrap.
    ours = [
        FEATURES["wvar"](Windows(np.tile(period, 3)[None], RATE, 64 + wrapped, 999))[0, 0, part]
        for part, wrapped in enumerate((7, 21, 49, 105, 105))
    ]
    np.testing.assert_allclose(ours, [np.mean(part**2) for part in stationary])
    assert sum(ours) == pytest.approx(np.mean(period**2))


def test_silence_gives_zeros_and_a_crossing_through_zero_counts():
    assert not extract(Windows.over(np.zeros((600, 2)), RATE, 0.128, 0.064), list(FEATURES)).any()
    assert extract(Windows.of([[[2, 0, -2, 0, 2]]], RATE), ["zc"]).item() == 2


def test_integer_samples_do_not_overflow():
    data = np.tile(np.array([30000, -30000], dtype=np.int16), 50)
    assert extract(Windows.over(data, 100, 1, 1), ["rms", "damv"]).tolist() == [[30000, 60000]]


def test_batches_and_ready_cut_windows_change_nothing():
    windows = Windows.over(noise(40000, 3), RATE, 0.2, 0.05, "uV", 0.4)
    whole = np.hstack([f(windows).reshape(len(windows), -1) for f in FEATURES.values()])
    np.testing.assert_allclose(extract(windows, list(FEATURES)), whole)
    cut = Windows.of(windows.samples[:9], RATE, "uV", 0.4)
    np.testing.assert_allclose(extract(cut, list(FEATURES)), whole[:9])


def test_a_spike_changes_only_the_windows_that_hold_it():
    data = noise(4000, 1)
    clean = extract(Windows.over(data, RATE, 0.2, 0.05), list(FEATURES))
    data[10] = 1e12
    np.testing.assert_array_equal(
        extract(Windows.over(data, RATE, 0.2, 0.05), list(FEATURES))[1:], clean[1:]
    )


def test_columns_are_named_in_their_order():
    data = noise(256) * [1, 100]
    table = extract(Windows.over(data, RATE, 0.128, 0.064), ["mav", "wvar"])
    named = dict(zip(feature_names(["mav", "wvar"], ["a", "b"]), table[0], strict=True))
    assert named["b:mav"] == pytest.approx(np.abs(data[:, 1]).mean())
    assert named["b:wvar_d2"] == pytest.approx(np.mean(pyramid(data[:, 1])[1][21:] ** 2))


def test_mistakes_are_named():
    with pytest.raises(HyoidError, match="Did you mean 'wamp'"):
        extract(Windows.over(noise(10), RATE, 0.128, 0.064), ["wammp"])
    with pytest.raises(HyoidError, match="At 10 Hz .* window_s"):
        Windows.over(noise(100), 10, 0.128, 0.064)
