"""Frames that show their own number, in stripes that survive lossy coding."""

import numpy as np

BITS = 16


def numbered(number):
    bits = (int(number) >> np.arange(BITS)) & 1
    return np.tile(np.repeat(40 + 170 * bits, 8).astype(np.uint8), (32, 1))


def number_in(frame):
    stripes = frame.reshape(frame.shape[0], BITS, -1).mean(axis=(0, 2))
    return int(((stripes > 125) << np.arange(BITS)).sum())


def noisy_frames(count, height=512, width=512):
    """A drifting pattern under sensor noise with an SD of 3 grey levels."""
    y, x = np.ogrid[:height, :width]
    random = np.random.default_rng(0)
    frames = np.empty((count, height, width), np.uint8)
    for i, frame in enumerate(frames):
        scene = 120 + 60 * np.sin(x / 37) * np.cos((y + i) / 23)
        frame[:] = scene + 3 * random.standard_normal((height, width), np.float32)
    return frames
