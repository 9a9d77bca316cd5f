"""A network with one hidden layer, trained by scaled conjugate gradients (Møller 1993)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ...features.windows import Values

# Each function, and its slope in terms of its own output.
_TRANSFERS: dict[str, tuple[Callable[[Values], Values], Callable[[Values], NDArray]]] = {
    "tanh": (np.tanh, lambda out: 1 - out * out),
    "sigmoid": (expit, lambda out: out * (1 - out)),
    "relu": (lambda net: np.maximum(net, 0), lambda out: out > 0),
}
_PROBE_STEP = 5e-5
_FIRST_DAMPING = 5e-7
_FLAT_GRADIENT = 1e-6
_VALIDATION_SHARE = 0.15
_FEWEST_TO_VALIDATE = 10


def scaled_conjugate_gradient(
    objective: Callable[[Values], tuple[float, Values]], weights: Values
) -> Iterator[Values]:
    """Yield the weights after each step down ``objective``, which gives value and gradient."""
    value, gradient = objective(weights)
    direction, damping = -gradient, _FIRST_DAMPING
    curvature: float | None = None
    for step in count(1):
        if np.linalg.norm(gradient) < _FLAT_GRADIENT or damping > 1e30:
            return
        if direction @ gradient >= 0:
            direction, curvature = -gradient, None
        square, descent = float(direction @ direction), -float(direction @ gradient)
        if curvature is None:
            probe = _PROBE_STEP / np.sqrt(square)
            change = objective(weights + probe * direction)[1] - gradient
            curvature = float(direction @ change / probe)
        if curvature + damping * square <= 0:
            damping = max(-2 * curvature / square, _FIRST_DAMPING)
        damped = curvature + damping * square
        trial = weights + descent / damped * direction
        trial_value, trial_gradient = objective(trial)
        # How well the quadratic model foretold the gain: 1 is exactly.
        agreement = 2 * damped * (value - trial_value) / descent**2
        if agreement >= 0.75:
            damping /= 4
        elif agreement < 0.25:
            damping += damped * (1 - agreement) / square
        if agreement >= 0:
            turn = trial_gradient @ (trial_gradient - gradient) / descent
            direction = -trial_gradient + (turn if step % len(weights) else 0.0) * direction
            weights, value, gradient, curvature = trial, trial_value, trial_gradient, None
        yield weights


class ConjugateGradientNetwork(ClassifierMixin, BaseEstimator):
    """Softmax outputs over ``neurons`` hidden units, fitted to the cross-entropy.

    Training ends after ``max_steps``, or once ``patience`` steps in a row have left the loss on
    a held-back 15% of the training rows above its lowest. The weights of that lowest are kept.
    """

    def __init__(
        self,
        neurons: int = 10,
        transfer: str = "tanh",
        max_steps: int = 1000,
        patience: int = 6,
        random_state: int | None = None,
    ) -> None:
        self.neurons = neurons
        self.transfer = transfer
        self.max_steps = max_steps
        self.patience = patience
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> ConjugateGradientNetwork:
        """``X`` is (rows, features), scaled to about [-1, 1]; ``y`` is (rows,)."""
        if self.transfer not in _TRANSFERS:
            raise ValueError(f"transfer must be one of {list(_TRANSFERS)}, got {self.transfer!r}")
        if self.neurons < 1:
            raise ValueError(f"neurons must be 1 or more, got {self.neurons}")
        x, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, target = np.unique(y, return_inverse=True)
        rng = np.random.default_rng(self.random_state)
        held, kept = np.split(rng.permutation(len(x)), [int(_VALIDATION_SHARE * len(x))])
        if len(held) < _FEWEST_TO_VALIDATE:
            held = kept = np.arange(len(x))
        training, validation = (x[kept], target[kept]), (x[held], target[held])
        shapes = [(x.shape[1] + 1, self.neurons), (self.neurons + 1, len(self.classes_))]
        self.weights_ = np.concatenate(
            [rng.uniform(-1, 1, a * b) * np.sqrt(6 / (a + b)) for a, b in shapes]
        )
        steps = scaled_conjugate_gradient(lambda w: self._loss(w, *training), self.weights_)
        lowest, worse = np.inf, 0
        for weights in islice(steps, self.max_steps):
            loss = self._loss(weights, *validation)[0]
            if loss < lowest:
                lowest, worse, self.weights_ = loss, 0, weights
            elif loss > lowest and (worse := worse + 1) >= self.patience:
                break
        return self

    def predict_proba(self, X: ArrayLike) -> Values:
        check_is_fitted(self)
        x = validate_data(self, X, dtype=np.float64, reset=False)
        return np.asarray(softmax(self._forward(self.weights_, x)[1], axis=1))

    def predict(self, X: ArrayLike) -> NDArray:
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def _layers(self, weights: Values) -> tuple[Values, Values]:
        """Each layer's last row is its bias."""
        first, second = np.split(weights, [(self.n_features_in_ + 1) * self.neurons])
        return first.reshape(-1, self.neurons), second.reshape(self.neurons + 1, -1)

    def _forward(self, weights: Values, x: Values) -> tuple[Values, Values]:
        first, second = self._layers(weights)
        hidden = _TRANSFERS[self.transfer][0](x @ first[:-1] + first[-1])
        return hidden, hidden @ second[:-1] + second[-1]

    def _loss(self, weights: Values, x: Values, target: NDArray[np.intp]) -> tuple[float, Values]:
        hidden, logits = self._forward(weights, x)
        log_p, rows = log_softmax(logits, axis=1), np.arange(len(x))
        error = np.exp(log_p)
        error[rows, target] -= 1
        back = (error @ self._layers(weights)[1][:-1].T) * _TRANSFERS[self.transfer][1](hidden)
        parts = [x.T @ back, back.sum(axis=0), hidden.T @ error, error.sum(axis=0)]
        return -log_p[rows, target].mean(), np.concatenate([p.ravel() for p in parts]) / len(x)
