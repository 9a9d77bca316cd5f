from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import optimize
from sklearn.datasets import make_circles
from sklearn.metrics import f1_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from hyoid.analyze.studies.parts.boruta import Boruta
from hyoid.analyze.studies.parts.classifiers import Classifier, macro_f1
from hyoid.analyze.studies.parts.network import ConjugateGradientNetwork, scaled_conjugate_gradient
from hyoid.analyze.studies.parts.sampling import stratified_split, thin, undersample
from hyoid.analyze.studies.parts.smoothing import confirm_changes


@pytest.mark.parametrize("estimator", [ConjugateGradientNetwork(max_steps=30), Boruta(2, 1)])
def test_parts_obey_the_scikit_learn_api(estimator):
    results = check_estimator(estimator, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


def test_conjugate_gradients_find_the_rosenbrock_minimum():
    steps = scaled_conjugate_gradient(
        lambda w: (optimize.rosen(w), optimize.rosen_der(w)), np.array([-1.2, 1.0, 0.5])
    )
    np.testing.assert_allclose(list(islice(steps, 500))[-1], 1, atol=1e-4)


@pytest.mark.parametrize("transfer", ["tanh", "sigmoid", "relu"])
def test_the_network_learns_a_ring_by_its_true_gradient(transfer):
    x, y = make_circles(800, noise=0.08, factor=0.4, random_state=0)
    network = ConjugateGradientNetwork(12, transfer, patience=50, random_state=0)
    assert network.fit(x[:600], y[:600]).score(x[600:], y[600:]) > 0.95
    weights = np.random.default_rng(1).standard_normal(len(network.weights_))
    numeric = optimize.approx_fprime(weights, lambda w: network._loss(w, x, y)[0])
    np.testing.assert_allclose(network._loss(weights, x, y)[1], numeric, atol=1e-5)


def test_boruta_keeps_all_relevant_features_and_rejects_noise():
    x = np.random.default_rng(0).standard_normal((400, 10))
    x[:, 2] = x[:, 0] + 0.3 * x[:, 2]
    boruta = Boruta(20, 20, 0.05, random_state=0).fit(x, x[:, 0] + x[:, 1] > 0)
    assert boruta.decision_[:3].tolist() == [1, 1, 1]
    assert boruta.get_support()[3:].sum() <= 1


def test_null_is_undersampled_to_the_named_class_or_else_the_largest():
    y = np.repeat([0, 1, 2], [500, 30, 70])
    assert np.bincount(y[undersample(y, 0, 1, seed=0)]).tolist() == [30, 30, 70]
    assert np.bincount(y[undersample(y, 0, None, seed=0)]).tolist() == [70, 30, 70]
    assert len(undersample(y[:500], 0, 1, seed=0)) == 500


def test_thinning_and_splitting_keep_proportions():
    y = np.repeat([0, 1, 2], [8000, 1990, 10])
    assert np.bincount(y[thin(y, 1000, seed=0)]).tolist() == [800, 199, 10]
    train, test = stratified_split(y, 0.15, seed=0)
    assert np.bincount(y[test]).tolist() == [1200, 298, 2]
    assert sorted([*train, *test]) == list(range(len(y)))


@given(st.lists(st.integers(0, 2), max_size=30), st.integers(1, 3))
def test_a_class_change_needs_successive_frames(decisions, frames):
    state, expected = 0, []
    for now in range(len(decisions)):
        if decisions[max(0, now + 1 - frames) : now + 1] == [decisions[now]] * frames:
            state = decisions[now]
        expected.append(state)
    assert confirm_changes(np.array(decisions, dtype=int), frames, 0).tolist() == expected


def test_the_search_agrees_with_scikit_learn():
    x, y = make_circles(150, noise=0.25, factor=0.5, random_state=0)
    splits = list(KFold(3).split(x))
    grid = {"C": [0.01, 1, 100], "gamma": [0.01, 1, 100]}
    theirs = GridSearchCV(SVC(), grid, scoring="f1_macro", cv=splits).fit(x, y)
    assert (
        Classifier(model="svm", grid=grid).search(x, y, splits, macro_f1, 0) == theirs.best_params_
    )
    assert macro_f1(y, y[::-1]) == pytest.approx(f1_score(y, y[::-1], average="macro"))


@pytest.mark.parametrize(
    "model, grid, message",
    [
        ("svm", {"c": [1]}, "svm has no 'c'. Choose from: C,"),
        ("svm", {"C": [1, -1]}, "C: -1 is not allowed"),
        ("ann", {"transfer": ["step"]}, "one of .*tanh"),
        ("lda", {"tol": []}, "lists no value"),
    ],
)
def test_a_wrong_grid_is_refused_at_once(model, grid, message):
    with pytest.raises(ValidationError, match=message):
        Classifier(model=model, grid=grid)


def test_an_exponent_that_yaml_reads_as_text_is_a_number():
    assert Classifier(model="svm", grid={"C": ["1e-3"]}).candidates() == [{"C": 0.001}]


@pytest.mark.parametrize("model", ["ann", "random_forest", "svm", "lda"])
def test_a_dead_channel_or_one_class_gives_a_guess(model):
    classifier, x = Classifier(model=model), np.zeros((9, 2))
    assert classifier.fit({}, x, np.arange(9) % 2, 0).predict(x).tolist() == [0] * 9
    assert classifier.fit({}, np.eye(9, 2), np.ones(9, int), 0).predict(x).tolist() == [1] * 9
