"""Boruta feature selection (Kursa and Rudnicki 2010)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import binom
from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

# With fewer, the best shadow is too easy to beat by chance.
_FEWEST_SHADOWS = 5


class Boruta(SelectorMixin, BaseEstimator):
    """Drop the features that a forest finds no more important than shuffled copies.

    In each round a feature scores a hit if it beats every shadow. A binomial test of its hits at
    ``alpha``, with Bonferroni's correction, confirms or rejects it. ``decision_`` is 1, -1, or 0
    for a feature still open after ``max_rounds``, which is kept. If all are rejected, all are kept.
    """

    def __init__(
        self,
        trees: int = 500,
        max_rounds: int = 100,
        alpha: float = 0.01,
        max_depth: int | None = None,
        random_state: int | None = None,
    ) -> None:
        self.trees = trees
        self.max_rounds = max_rounds
        self.alpha = alpha
        self.max_depth = max_depth
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Boruta:
        """``X`` is (rows, features) and ``y`` is (rows,)."""
        x, y = validate_data(self, X, y, dtype=np.float32)
        rng = np.random.default_rng(self.random_state)
        hits, self.decision_ = np.zeros((2, x.shape[1]), dtype=np.int64)
        level = self.alpha / x.shape[1]
        for rounds in range(1, self.max_rounds + 1):
            standing = np.flatnonzero(self.decision_ >= 0)
            copies = np.resize(standing, max(len(standing), _FEWEST_SHADOWS))
            forest = RandomForestClassifier(
                self.trees, max_depth=self.max_depth, random_state=int(rng.integers(2**31))
            )
            forest.fit(np.hstack([x[:, standing], rng.permuted(x[:, copies], axis=0)]), y)
            real, shadows = np.split(forest.feature_importances_, [len(standing)])
            hits[standing] += real > shadows.max()
            undecided = self.decision_ == 0
            self.decision_[undecided & (binom.sf(hits - 1, rounds, 0.5) < level)] = 1
            self.decision_[undecided & (binom.cdf(hits, rounds, 0.5) < level)] = -1
            if self.decision_.all():
                break
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        kept = self.decision_ >= 0
        return np.asarray(kept if kept.any() else ~kept)
