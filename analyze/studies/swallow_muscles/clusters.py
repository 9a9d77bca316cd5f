"""Clusters of participants who swallow alike, and how early each group's swallows are found."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import wilcoxon
from sklearn.preprocessing import StandardScaler

from ...features.windows import Values
from ..parts.sampling import Indices
from ..parts.summary import share
from .bench import Bench, Results, Tested, pooled
from .table import Partition, Table

Measure = Callable[[Indices, Indices], float | None]


def agglomerate(points: Sequence[Values], count: int) -> Indices:
    """The cluster of each set of points, joining those of least mean distance between points."""
    total = np.zeros((len(points), len(points)))
    for a, b in combinations(range(len(points)), 2):
        total[a, b] = total[b, a] = cdist(points[a], points[b]).sum()
    sizes = np.array([len(own) for own in points])
    groups = [[index] for index in range(len(points))]
    while len(groups) > count:
        first, second = min(
            combinations(groups, 2),
            key=lambda pair: (
                total[np.ix_(*pair)].sum() / sizes[pair[0]].sum() / sizes[pair[1]].sum()
            ),
        )
        groups.remove(second)
        first.extend(second)
    clusters = np.empty(len(points), dtype=np.intp)
    for number, members in enumerate(groups):
        clusters[members] = number
    return clusters


def cluster_people(table: Table, person: Indices, train: Indices, count: int) -> Indices:
    """Each person's cluster by their training events, or -1. ``person`` is each row's."""
    clusters = np.full(person.max() + 1, -1)
    rows = train[table.event[train] >= 0]
    if len(rows):
        x = StandardScaler().fit(table.x[train]).transform(table.x[rows])
        present = np.unique(person[rows])
        clusters[present] = agglomerate([x[person[rows] == own] for own in present], count)
    return clusters


def _named_as(first: Indices, clusters: Indices, count: int) -> Indices:
    """``clusters``, numbered to agree best with ``first``."""
    shared = [[np.sum((clusters == a) & (first == b)) for b in range(count)] for a in range(count)]
    numbers = linear_sum_assignment(shared, maximize=True)[1]
    return np.where(clusters >= 0, numbers[clusters], -1)


def wilcoxon_p(differences: Sequence[float]) -> float | None:
    """Two-sided signed-rank test; None with fewer than two pairs."""
    unequal = [value for value in differences if value]
    if len(differences) < 2:
        return None
    return float(wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def earliness(table: Table, tested: Sequence[Tested], name: str) -> dict[str, Any]:
    first_s = table.first_detections_s(*pooled(tested, name))
    found_s, in_time = np.sort(first_s[np.isfinite(first_s)]), int(np.sum(first_s <= 0))
    return {
        "swallows": len(first_s),
        "before_ues": share(in_time, len(first_s)),
        "before_ues_of_detected": share(in_time, len(found_s)),
        "after_ues_s": found_s.round(4),
    }


def compare_clusters(
    bench: Bench,
    partitions: Sequence[Partition],
    everyone: Results,
    participants: Sequence[str],
    count: int,
    name: str,
) -> dict[str, Any]:
    """A model for each cluster beside that of all. ``participants`` has a name for each take."""
    table = bench.table
    people, of_take = np.unique(participants, return_inverse=True)
    person = of_take[table.take]
    found = [cluster_people(table, person, own.train, count) for own in partitions]
    found = [_named_as(found[0], own, count) for own in found]

    def f1(rows: Indices, predicted: Indices) -> float | None:
        return table.scores(rows, predicted)["f1"]

    def in_time(rows: Indices, predicted: Indices) -> float | None:
        first_s = table.first_detections_s(rows, predicted)
        return share(int(np.sum(first_s <= 0)), len(first_s))

    def paired(combination: str, tested: Sequence[Tested], measure: Measure) -> dict[str, Any]:
        """Both models on the same windows of each participant."""
        common = np.full(len(person), -1)
        every_row, decided = pooled(everyone[combination], name)
        common[every_row] = decided
        rows, predicted = pooled(tested, name)
        pairs = [
            (measure(rows[own], predicted[own]), measure(rows[own], common[rows[own]]))
            for own in (person[rows] == each for each in np.unique(person[rows]))
        ]
        gains = [a - b for a, b in pairs if a is not None and b is not None]
        return {"gain": share(sum(gains), len(gains)), "pairs": len(gains), "p": wilcoxon_p(gains)}

    def described(tested: Sequence[Tested]) -> dict[str, Any]:
        return {**bench.summary(tested, name), "earliness": earliness(table, tested, name)}

    groups = {"all": {key: described(tested) for key, tested in everyone.items()}}
    for number in range(count):
        own = [p.only(c[person] == number) for p, c in zip(partitions, found, strict=True)]
        groups[f"cluster {number + 1}"] = {
            key: described(tested)
            | {"f1_test": paired(key, tested, f1), "before_ues_test": paired(key, tested, in_time)}
            for key, tested in bench.run(own, f"Cluster {number + 1}", [name]).items()
        }
    members = {
        str(who): [int(own[index]) + 1 if index < len(own) else 0 for own in found]
        for index, who in enumerate(people)
    }
    return {"members": members, "groups": groups}
