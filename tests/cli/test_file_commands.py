import json

import numpy as np

from support.files import write_table


def test_info_import_and_export(cli, tmp_path):
    path = write_table(tmp_path / "глоток 1.csv", np.ones((500, 2)), "submental (µV),mic")
    assert "--rate" in cli("info", path, status=2).stderr
    signal = json.loads(cli("info", path, "--rate", 1000, "--json").stdout)["signals"][0]
    expected = {
        "name": "emg",
        "role": "emg",
        "rate": 1000,
        "samples": 500,
        "channels": ["submental"],
    }
    assert signal.items() >= expected.items()

    flags = ["--participant", "007", "--rate", 1000, "--label", "swallow"]
    (take,) = cli("import", path, "--into", tmp_path / "c", *flags).stdout.splitlines()
    assert "emg 1000 500 µV submental" in " ".join(cli("info", take).stdout.split())
    cli("export", tmp_path / "c", "--format", "audacity", "--out", tmp_path / "out")
    (labels,) = (tmp_path / "out").glob("sub-007_*.txt")
    assert labels.read_text("utf-8") == "0.000000\t0.500000\tswallow\n"
