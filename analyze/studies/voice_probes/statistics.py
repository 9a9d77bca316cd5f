"""Learning curves and the paper's t-tests, over rows of one token each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

Row = Mapping[str, Any]


class Measure(NamedTuple):
    title: str
    higher_is_better: bool
    of_vowels: bool = False


MEASURES = {
    "initiation": Measure("Voice initiation time (s)", False, True),
    "duration": Measure("Voiced share of the vowel", True, True),
    "termination": Measure("Voice termination time (s)", False, True),
    "intelligibility": Measure("Words heard right", True),
    "fluency": Measure("Sounds without an error", True),
    "intonation": Measure("Sentences intoned right", True),
}


def where(rows: Sequence[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]


def values(rows: Sequence[Row], column: str) -> list[Any]:
    return [row[column] for row in rows if row.get(column) is not None]


def distinct(rows: Sequence[Row], column: str) -> list[Any]:
    return sorted(set(values(rows, column)))


def mean(found: Sequence[float]) -> float | None:
    return float(np.mean(found)) if len(found) else None


def summary(rows: Sequence[Row], initiation_s: float, termination_s: float) -> dict[str, Any]:
    """Each measure's mean, standard error and count, and the shares within the two criteria."""
    result: dict[str, Any] = {}
    for name in MEASURES:
        found = values(rows, name)
        error = float(np.std(found, ddof=1) / np.sqrt(len(found))) if len(found) > 1 else None
        result[name] = {"mean": mean(found), "standard_error": error, "count": len(found)}
    # A vowel that never started has missed the criterion.
    attempts = [row.get("initiation", np.inf) for row in where(rows, premature=False)]
    result["initiation"]["in_time"] = mean([time <= initiation_s for time in attempts])
    stops = values(rows, "termination")
    result["termination"]["in_time"] = mean([time <= termination_s for time in stops])
    result["premature"] = len(where(rows, premature=True))
    return result


def t_tests(rows: Sequence[Row], family_alpha: float) -> list[dict[str, Any]]:
    """One participant's tests. Those that lack data still count towards Bonferroni's divisor."""
    tests = [test for name in MEASURES for test in _tests_of(rows, name)]
    alpha = family_alpha / max(len(tests), 1)
    return [
        {**test, "alpha": alpha, "significant": test["p"] is not None and test["p"] < alpha}
        for test in tests
    ]


def _tests_of(rows: Sequence[Row], name: str) -> Iterator[dict[str, Any]]:
    sources, probes = distinct(rows, "source"), distinct(rows, "probe")
    first, last = probes[0], probes[-1]
    for probe in sorted({first, last}):
        for one, other in combinations(sources, 2):
            a, b = (values(where(rows, source=s, probe=probe), name) for s in (one, other))
            comparison = f"{one} against {other}, probe {probe}"
            yield {"measure": name, "comparison": comparison, **_t_test(a, b, "two-sided", False)}
    measure = MEASURES[name]
    for source in sources if last != first else []:
        after, before = (where(rows, source=source, probe=probe) for probe in (last, first))
        if measure.of_vowels:
            after, before = _paired(after, before, name)
        better = "greater" if measure.higher_is_better else "less"
        result = _t_test(values(after, name), values(before, name), better, measure.of_vowels)
        comparison = f"{source}, probe {last} better than {first}"
        yield {"measure": name, "comparison": comparison, **result}


def _paired(one: Sequence[Row], other: Sequence[Row], name: str) -> tuple[list[Row], list[Row]]:
    a, b = ({row["token"]: row for row in side if name in row} for side in (one, other))
    both = sorted(a.keys() & b.keys())
    return [a[token] for token in both], [b[token] for token in both]


def _t_test(a: list[float], b: list[float], alternative: str, paired: bool) -> dict[str, Any]:
    nothing = {"t": None, "df": None, "p": None}
    if min(len(a), len(b)) < 2:
        return nothing
    if paired:
        # A paired test is the one-sample test of the differences.
        if np.ptp(differences := np.subtract(a, b)) < 1e-9:
            return nothing
        result, df = stats.ttest_1samp(differences, 0, alternative=alternative), len(a) - 1
    elif max(np.ptp(a), np.ptp(b)) < 1e-9:
        return nothing
    else:
        described = [x for side in (a, b) for x in (np.mean(side), np.std(side, ddof=1), len(side))]
        result = stats.ttest_ind_from_stats(*described, alternative=alternative)
        df = len(a) + len(b) - 2
    return {"t": float(result.statistic), "df": df, "p": float(result.pvalue)}
