"""Frames that show their own number, in stripes that survive lossy coding."""

import numpy as np

BITS = 16


def numbered(number):
    bits = (int(number) >> np.arange(BITS)) & 1
    return np.tile(np.repeat(40 + 170 * bits, 8).astype(np.uint8), (32, 1))


def number_in(frame):
    stripes = frame.reshape(frame.shape[0], BITS, -1).mean(axis=(0, 2))
    return int(((stripes > 125) << np.arange(BITS)).sum())
