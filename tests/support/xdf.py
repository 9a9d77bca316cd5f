"""XDF files built byte by byte as other writers make them, and pyxdf as the reference reader."""

import logging
import struct

import numpy as np
import pyxdf

BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")


def varint(number):
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def chunk(tag, content):
    return varint(len(content) + 2) + struct.pack("<H", tag) + content


def opening():
    return b"XDF:" + chunk(1, b'<?xml version="1.0"?><info><version>1.0</version></info>')


def header(stream, name="emg", kind="EMG", channels=1, rate=100, form="float32", desc=""):
    xml = (
        f'<?xml version="1.0"?><info><name>{name}</name><type>{kind}</type>'
        f"<channel_count>{channels}</channel_count><nominal_srate>{rate}</nominal_srate>"
        f"<channel_format>{form}</channel_format><desc>{desc}</desc></info>"
    )
    return chunk(2, struct.pack("<I", stream) + xml.encode())


def samples(stream, stamps, rows):
    """A stamp of None is left out. A row is an array, or a list of strings."""
    content = struct.pack("<I", stream) + varint(len(rows))
    for stamp, row in zip(stamps, rows, strict=True):
        content += b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)
        if isinstance(row, list):
            content += b"".join(varint(len(text.encode())) + text.encode() for text in row)
        else:
            content += row.tobytes()
    return chunk(3, content)


def offset(stream, time, value):
    return chunk(4, struct.pack("<Idd", stream, time, value))


def footer(stream, count):
    xml = f'<?xml version="1.0"?><info><sample_count>{count}</sample_count></info>'
    return chunk(6, struct.pack("<I", stream) + xml.encode())


def ramp(count, channels=1, dtype="float32"):
    return np.arange(count * channels).reshape(count, channels).astype(dtype)


def stream_file(path, stamps, rate, offsets=((0.0, 0.0),), **description):
    """One float stream, in chunks of 500 samples."""
    rows = ramp(len(stamps))
    parts = [samples(1, stamps[i : i + 500], rows[i : i + 500]) for i in range(0, len(rows), 500)]
    parts += [offset(1, *measured) for measured in offsets]
    head = opening() + header(1, rate=rate, **description)
    path.write_bytes(head + b"".join(parts) + footer(1, len(rows)))
    return path


def arrival_stamps(count, rate, block, jitter_s, seed=0):
    """The stamps of a program that pushes ``block`` samples at a time and lets LSL stamp them."""
    late = np.random.default_rng(seed).uniform(0, jitter_s, -(-count // block))
    return 100 + np.arange(count) / rate + np.repeat(late, block)[:count]


def load_quietly(path):
    """pyxdf's streams by name, with its defaults. Fails if it logs a warning."""
    records = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = records.append
    logger = logging.getLogger("pyxdf")
    logger.addHandler(handler)
    try:
        streams, _ = pyxdf.load_xdf(path)
    finally:
        logger.removeHandler(handler)
    assert [record.getMessage() for record in records] == []
    return {stream["info"]["name"][0]: stream for stream in streams}


def assert_pyxdf_agrees(take, within_s=1e-4):
    streams = load_quietly(take.path)
    for signal in take.signals:
        theirs = streams[signal.name]
        np.testing.assert_array_equal(theirs["time_series"], signal.data)
        ours = signal.times + take.origin_s
        np.testing.assert_allclose(theirs["time_stamps"], ours, rtol=0, atol=within_s)
    for name in {marker.stream for marker in take.markers}:
        ours = [marker.time + take.origin_s for marker in take.markers if marker.stream == name]
        np.testing.assert_allclose(
            sorted(streams[name]["time_stamps"]), ours, rtol=0, atol=within_s
        )
