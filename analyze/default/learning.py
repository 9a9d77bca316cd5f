"""Fits one network on the frames of some takes."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ...core.errors import HyoidError
from ..alarms import DEADLINE_S, SWALLOW
from ..dataset import Record, listed
from ..frames import NULL, UNLABELLED, Labels, Times, frame_labels
from ..layout import Layout
from ..runner import Features
from .envelopes import LEVELS, REST_COLUMN, EnvelopeSpec
from .framing import Spec
from .network import Layer, constant, export
from .settings import Settings

Matrix = NDArray[np.float32]

_SHRINKAGE = 0.1
_EPOCHS = 3
_BATCH = 256
# A small corpus is drawn from this many times over, each time with other gains.
_MOST_REPEATS = 12
_LEAST_DRAWS = 20_000
# A swallow's frames up to its deadline matter most; rest is plentiful and alike.
_EARLY_WEIGHT = 3.0
_QUIET_WEIGHT = 0.3
_ACTIVE_LOG_RATIO = np.log(2.5)
# Standard deviations of the logarithm of energy, as it differs between people and days.
_CHANNEL_SPREAD = 0.5
_COMMON_SPREAD = 0.4
_REST_SPREAD = 0.5


@dataclass(frozen=True)
class Task:
    """What every fit of one evaluation shares."""

    features: Features
    spec: Spec
    classes: tuple[str, ...]
    settings: Settings
    seed: int

    @property
    def layout(self) -> Layout:
        return self.features.layout

    @property
    def step_s(self) -> float:
        return self.spec.step / self.layout.rate_hz


def fit_network(task: Task, records: Sequence[Record], number: int) -> list[Layer]:
    """An MLP on envelopes, or shrunk LDA on covariances. ``number`` varies the seed."""
    random = np.random.default_rng([task.seed, number])
    features, labels = _training_frames(task, records, random)
    if len(present := np.unique(labels)) == 1:
        return constant(features.shape[1], len(task.classes), int(present[0]))
    estimator: Any
    if isinstance(task.spec, EnvelopeSpec):
        _vary_gains(features.reshape(len(features), len(task.layout.channels), -1), random)
        estimator = MLPClassifier(
            task.settings.hidden_units,
            alpha=0.02,
            batch_size=min(_BATCH, len(labels)),
            learning_rate_init=2e-3,
            max_iter=_EPOCHS,
            random_state=int(random.integers(2**31)),
        )
    else:
        estimator = LinearDiscriminantAnalysis("lsqr", _SHRINKAGE)
    with warnings.catch_warnings():
        # Stopping after a few epochs is meant. Ctrl-C is not: scikit-learn would swallow it.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "Only one sample available")
        warnings.filterwarnings("error", "Training interrupted by user")
        try:
            pipeline = make_pipeline(StandardScaler(copy=False), estimator).fit(features, labels)
        except UserWarning as warning:
            if "interrupted" in str(warning):
                raise KeyboardInterrupt from None
            raise
    return export(pipeline, len(task.classes))


def _training_frames(
    task: Task, records: Sequence[Record], random: np.random.Generator
) -> tuple[Matrix, Labels]:
    """A draw of bounded size, so that memory does not grow with the corpus."""
    frames = max(sum(record.duration_s for record in records) / task.step_s, 1)
    events = isinstance(task.spec, EnvelopeSpec)
    wanted = max(_MOST_REPEATS * frames, _LEAST_DRAWS) if events else frames
    share = min(task.settings.training_frames, wanted) / frames
    features, labels = [], []
    for record in records:
        take = task.features[record]
        stops_s = take["stops_s"]
        own = frame_labels(record.events, stops_s - task.step_s, stops_s, task.classes)
        weights = (own != UNLABELLED) * share
        if events and len(own):
            weights *= _weights(task, record, stops_s, take["features"], own)
        repeats = np.floor(weights + random.random(len(own))).astype(int)
        features.append(np.repeat(take["features"], repeats, axis=0))
        labels.append(np.repeat(own, repeats))
    if sum(map(len, labels)) <= len(task.classes):
        raise HyoidError(
            f"{listed([record.name for record in records])}: too little labelled signal to learn "
            "from. Add longer takes, and check that their samples are numbers."
        )
    return np.concatenate(features), np.concatenate(labels)


def _weights(task: Task, record: Record, stops_s: Times, features: Matrix, labels: Labels) -> Times:
    """Training has timings of its own: a swallow's quiet frames are scored, but not learned."""
    by_channel = features.reshape(len(features), len(task.layout.channels), -1)
    quiet = by_channel[:, :, :3].mean(axis=2).max(axis=1) < _ACTIVE_LOG_RATIO
    weights = np.ones(len(labels))
    if NULL in task.classes:
        weights[quiet & (labels == task.classes.index(NULL))] = _QUIET_WEIGHT
    for event in (event for event in record.events if event.trial_type == SWALLOW):
        own = (stops_s > event.onset) & (stops_s <= event.offset)
        early = stops_s <= record.ues.get(event.id, event.onset + DEADLINE_S)
        weights[own & early] = _EARLY_WEIGHT
        if not quiet[own].all():
            weights[own & quiet] = 0
    return weights


def _vary_gains(by_channel: Matrix, random: np.random.Generator) -> None:
    """Make each frame's activity stronger or weaker, as other electrodes would pick it up."""
    frames, channels, _ = by_channel.shape
    gains = random.normal(0, _CHANNEL_SPREAD, (frames, channels, 1))
    gains += random.normal(0, _COMMON_SPREAD, (frames, 1, 1))
    levels = by_channel[:, :, :LEVELS]
    # Activity scales; the noise under it does not.
    levels += gains.astype(np.float32) * np.clip(levels / 2, 0, 1)
    by_channel[:, :, REST_COLUMN] += random.normal(0, _REST_SPREAD, (frames, channels))
