import numpy as np
import pandas as pd
import pytest

from hyoid.analyze.feature_table import export_features
from hyoid.core.errors import HyoidError
from hyoid.core.events import Event
from hyoid.core.take import Signal
from support.files import add_take


def test_a_row_for_each_window_and_channel(tmp_path):
    times = np.r_[0:2000, 3000:4000] / 1000
    tone = np.sin(2 * np.pi * 125 * times)[:, None] * [0.1, 0.2]
    swallow = Event(1, 0.5, "swallow", source="rater:A", status="accepted")
    add_take(tmp_path / "c", [Signal("e", "emg", tone, times, 1000, ("a", "b"), "mV")], [swallow])
    options = {"features": ["rms", "mnf"], "window_s": 0.2, "step_s": 0.2}
    (path,) = export_features(tmp_path / "c", tmp_path / "out", **options)
    table = pd.read_csv(path)
    first = table[table["channel"] == "a"]
    np.testing.assert_allclose(first["onset"], np.r_[0:10, 15:20] * 0.2)
    assert first[first["trial_type"] == "swallow"]["onset"].tolist() == [1, 1.2, 1.4]
    assert set(table["unit"]) == {"uV"}
    np.testing.assert_allclose(table.groupby("channel")["rms"].median(), [70.7, 141.4], rtol=0.01)
    np.testing.assert_allclose(table["mnf"], 125, rtol=0.03)


def test_no_emg(tmp_path):
    add_take(tmp_path / "c", [Signal.regular("x", "other", np.zeros(999), 1000)])
    with pytest.raises(HyoidError, match="--role emg"):
        export_features(tmp_path / "c", tmp_path / "out")
    assert not (tmp_path / "out").exists()
