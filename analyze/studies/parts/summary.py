"""Scores over folds, as the papers print them."""

from collections.abc import Iterable, Mapping

import numpy as np

Spread = dict[str, float | None]


def spread(values: Iterable[float | None]) -> Spread:
    """The mean and the sample standard deviation of the values that exist."""
    known = [value for value in values if value is not None]
    return {
        "mean": float(np.mean(known)) if known else None,
        "sd": float(np.std(known, ddof=1)) if len(known) > 1 else None,
    }


def share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def in_percent(score: Mapping[str, float | None]) -> str:
    if score["mean"] is None:
        return "–"
    deviation = "" if score["sd"] is None else f" ± {100 * score['sd']:.1f}"
    return f"{100 * score['mean']:.1f}{deviation}"


def effort_text(full: bool) -> str:
    if full:
        return "This is the full search."
    return "This is the quick search; --full runs the whole grid."


def percentages(scores: Iterable[Mapping[str, float | None]]) -> tuple[np.ndarray, np.ndarray]:
    """Means and deviations to draw. A missing mean is NaN, and a missing deviation 0."""
    table = 100 * np.array([[s["mean"], s["sd"] or 0] for s in scores], dtype=np.float64)
    return table[:, 0], table[:, 1]
