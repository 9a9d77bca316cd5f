import numpy as np
import pytest

from hyoid.acquire.session.quality import channel_faults, emg_levels
from hyoid.core.take import Signal, Take

RATE = 2000
TIME = np.arange(5 * RATE) / RATE
NOISE = np.random.default_rng(0).normal(size=len(TIME))
GOOD = NOISE * np.where(TIME < 2.5, 5, 100)


def take(samples, unit="uV", role="emg"):
    return Take((Signal.regular("amplifier", role, samples, RATE, ["chin"], unit),))


def test_a_good_channel_has_no_fault():
    assert channel_faults(take(GOOD)) == []
    assert emg_levels(take(GOOD), 2.5)["chin"].faults() == []


def test_a_quiet_converter_is_not_taken_for_a_clipped_one():
    assert channel_faults(take(np.sign(NOISE).astype(np.int16), "", "audio")) == []


@pytest.mark.parametrize(
    ("samples", "fault"),
    [
        (np.zeros_like(GOOD), "chin is flat"),
        (np.full_like(GOOD, -187500), "railed, at -187500 uV"),
        (np.minimum(GOOD, 0), "is railed"),
        (np.clip(GOOD, -120, 120), "is clipped"),
        (np.where((TIME > 1) & (TIME < 2), 0, GOOD), "drops out for 1.00 s"),
        (np.where(TIME == 1, np.nan, GOOD), "1 samples that are no number"),
    ],
)
def test_a_bad_channel_is_named_with_its_fault(samples, fault):
    (found,) = channel_faults(take(samples))
    assert fault in found


@pytest.mark.parametrize(
    ("samples", "unit", "fault"),
    [
        (GOOD + 15 * np.sin(2 * np.pi * 60 * TIME), "uV", "60 Hz hum"),
        (GOOD + 15 * np.sin(2 * np.pi * 150 * TIME), "uV", "50 Hz hum"),
        (GOOD * 0.01, "mV", "noisy at rest"),
        (NOISE, "uV", "hardly responds"),
    ],
)
def test_the_signal_check_finds(samples, unit, fault):
    (found,) = emg_levels(take(samples, unit), 2.5)["chin"].faults()
    assert fault in found


def test_the_contraction_level_is_the_rms_of_the_effort():
    tone = np.sin(2 * np.pi * 130 * TIME) * np.where(TIME < 2.5, 2, 80)
    level = emg_levels(take(tone), 2.5)["chin"]
    assert (level.rest_rms, level.max_rms) == pytest.approx([2 / 2**0.5, 80 / 2**0.5], rel=0.02)
