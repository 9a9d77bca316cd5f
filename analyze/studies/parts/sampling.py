"""Seeded choices of rows."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]

# Thinning must not wipe out a rare class.
_FEWEST_OF_A_CLASS = 20


def undersample(y: Indices, crowded: int, like: int | None, seed: int) -> Indices:
    """Rows of ``y``, with class ``crowded`` cut to the size of class ``like``.

    Where there is no ``like``, the largest other class sets the size.
    """
    others = np.flatnonzero(y != crowded)
    if not len(others):
        return np.arange(len(y))
    size = np.count_nonzero(y == like) or np.bincount(y[others]).max()
    kept = np.random.default_rng(seed).permutation(np.flatnonzero(y == crowded))[:size]
    return np.sort(np.concatenate([others, kept]))


def thin(y: Indices, most: int | None, seed: int) -> Indices:
    """About ``most`` rows of ``y``, with the classes in their proportions."""
    if most is None or len(y) <= most:
        return np.arange(len(y))
    rng = np.random.default_rng(seed)
    members = [rng.permutation(np.flatnonzero(y == label)) for label in np.unique(y)]
    kept = [rows[: max(round(len(rows) * most / len(y)), _FEWEST_OF_A_CLASS)] for rows in members]
    return np.sort(np.concatenate(kept))


def thin_evenly(y: Indices, most: int | None, seed: int) -> Indices:
    """At most ``most`` rows, in equal shares where the classes have enough."""
    if most is None or len(y) <= most:
        return np.arange(len(y))
    rng, labels = np.random.default_rng(seed), np.unique(y)
    each = max(most // len(labels), 1)
    return np.sort(np.concatenate([rng.permutation(np.flatnonzero(y == k))[:each] for k in labels]))


def stratified_split(y: Indices, test_share: float, seed: int) -> tuple[Indices, Indices]:
    """Training and test rows, drawn at random within each class."""
    rng = np.random.default_rng(seed)
    test = np.zeros(len(y), dtype=bool)
    for label in np.unique(y):
        rows = rng.permutation(np.flatnonzero(y == label))
        test[rows[: round(test_share * len(rows))]] = True
    return np.flatnonzero(~test), np.flatnonzero(test)
