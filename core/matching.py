"""Optimal one-to-one matching of found events to reference events."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .events import Event

Pair = tuple[int, int]

# Times are stored to the microsecond, so less than that is rounding.
_ROUNDING_S = 5e-7


@dataclass(frozen=True)
class Counts:
    """Hits, false alarms and misses. A ratio with nothing to count is 0."""

    hits: int = 0
    false_alarms: int = 0
    misses: int = 0

    @classmethod
    def of(cls, pairs: int, reference: int, found: int) -> Counts:
        return cls(pairs, found - pairs, reference - pairs)

    def __add__(self, other: Counts) -> Counts:
        return Counts(
            self.hits + other.hits,
            self.false_alarms + other.false_alarms,
            self.misses + other.misses,
        )

    @property
    def precision(self) -> float:
        return self.hits / max(self.hits + self.false_alarms, 1)

    @property
    def recall(self) -> float:
        return self.hits / max(self.hits + self.misses, 1)

    @property
    def f1(self) -> float:
        return 2 * self.hits / max(2 * self.hits + self.false_alarms + self.misses, 1)


def best_pairs(candidates: Iterable[tuple[int, int, float]]) -> list[Pair]:
    """From (reference, found, cost >= 0): the most pairs that use no index twice, at least cost."""
    edges = list(candidates)
    rows, columns = [edge[0] for edge in edges], [edge[1] for edge in edges]
    if len(set(rows)) == len(set(columns)) == len(edges):
        return sorted(zip(rows, columns, strict=True))
    # Events far apart never compete, so each cluster is solved alone and the work stays linear.
    shift = max(rows) + 1
    size = shift + max(columns) + 1
    graph = coo_array((np.ones(len(edges)), (rows, np.add(columns, shift))), shape=(size, size))
    cluster_of = connected_components(graph, directed=False)[1]
    clusters = defaultdict(list)
    for edge in edges:
        clusters[cluster_of[edge[0]]].append(edge)
    return sorted(pair for cluster in clusters.values() for pair in _solve(cluster))


def _solve(edges: list[tuple[int, int, float]]) -> list[Pair]:
    references, row = np.unique([edge[0] for edge in edges], return_inverse=True)
    found, column = np.unique([edge[1] for edge in edges], return_inverse=True)
    costs = np.array([edge[2] for edge in edges])
    # One more pair outweighs any saving in cost.
    gains = np.zeros((len(references), len(found)))
    gains[row, column] = costs.sum() + 1 - costs
    chosen = zip(*linear_sum_assignment(gains, maximize=True), strict=True)
    return [(int(references[i]), int(found[j])) for i, j in chosen if gains[i, j]]


def match_events(
    reference: Sequence[Event], found: Sequence[Event], onset_tolerance_s: float | None = None
) -> list[Pair]:
    """Index pairs (reference, found): as many as possible, then with the nearest onsets.

    Two events can pair if they overlap (a point overlaps the interval that holds it) or, given
    ``onset_tolerance_s``, if their onsets are no further apart than that. Labels are not compared.
    """
    order = np.argsort([event.onset for event in found], kind="stable")
    onsets = np.array([found[j].onset for j in order])
    latest_offsets = np.maximum.accumulate([found[j].offset for j in order])
    candidates = []
    for i, event in enumerate(reference):
        if onset_tolerance_s is None:
            first = np.searchsorted(latest_offsets, event.onset)
            stop = np.searchsorted(onsets, event.offset, "right")
            near = [j for j in order[first:stop] if _overlap(event, found[j])]
        else:
            reach = onset_tolerance_s + _ROUNDING_S
            first, stop = np.searchsorted(onsets, [event.onset - reach, event.onset + reach])
            near = list(order[first:stop])
        candidates += [(i, int(j), abs(found[j].onset - event.onset)) for j in near]
    return best_pairs(candidates)


def _overlap(a: Event, b: Event) -> bool:
    return a.onset == b.onset or (a.onset < b.offset and b.onset < a.offset)


def count_matches(
    reference: Sequence[Event], found: Sequence[Event], onset_tolerance_s: float | None = None
) -> Counts:
    """The counts of :func:`match_events`."""
    pairs = match_events(reference, found, onset_tolerance_s)
    return Counts.of(len(pairs), len(reference), len(found))
