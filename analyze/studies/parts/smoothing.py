"""Causal smoothing of a classifier's decisions."""

import numpy as np

from .sampling import Indices


def confirm_changes(predicted: Indices, frames: int, start: int | None = None) -> Indices:
    """Change class only at the last of ``frames`` equal decisions in a row.

    Until the first change the output is ``start``, or else the first decision.
    """
    if not len(predicted):
        return predicted
    place = np.arange(len(predicted))
    run_start = np.maximum.accumulate(np.where(np.diff(predicted, prepend=-1) != 0, place, 0))
    confirmed = np.maximum.accumulate(np.where(place - run_start >= frames - 1, place, -1))
    return np.where(confirmed >= 0, predicted[confirmed], predicted[0] if start is None else start)
