"""A classifier among scikit-learn's scorers and ensembles, against its logistic regression."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.multiclass import OneVsRestClassifier
from sklearn.preprocessing import scale

import tngraph as tn
from tests.support import edited, error_of

X, Y = datasets.load_iris(return_X_y=True)


@pytest.mark.parametrize("first", [0, 50], ids=["three classes", "two"])
@pytest.mark.parametrize("class_weight", [None, "balanced", {2: 5}])
def test_scores_and_chances_are_those_of_logistic_regression(first, class_weight):
    rows, labels = X[first:120], Y[first:120]
    model = tn.Classifier(fanin_price=0, class_weight=class_weight).fit(rows, labels)
    peer = LogisticRegression(class_weight=class_weight, tol=1e-8).fit(scale(rows), labels)
    wanted = peer.decision_function(scale(rows))
    if wanted.ndim == 2:
        wanted = np.column_stack([wanted[:, k] - np.delete(wanted, k, 1).max(1) for k in range(3)])
    np.testing.assert_allclose(model.decision_function(rows), wanted, rtol=0.01, atol=0.03)
    np.testing.assert_allclose(
        model.predict_proba(rows), peer.predict_proba(scale(rows)), atol=0.01
    )


def test_scores_come_from_the_simulation():
    model = tn.Classifier(blur=0.5).fit(X[50:], Y[50:])
    rows = np.tile(X[70], (2000, 1))
    quiet, noisy = (
        model.decision_function(rows),
        model.set_params(noise=True).decision_function(rows),
    )
    assert (noisy - quiet).std() == pytest.approx(0.5, rel=0.06)
    assert (model.predict(rows) == 1 + (noisy > 0)).all()
    model.netlist_ = edited(model.netlist_, "c0_over_c1", beta_0=0.0)
    assert model.decision_function(X[50:100]).min() > 0


def test_the_best_score_is_the_prediction_even_in_heavy_noise():
    rows, labels = datasets.make_blobs(300, centers=5, random_state=3)
    model = tn.Classifier(blur=30, noise=True).fit(rows, labels)
    assert (model.decision_function(rows).argmax(axis=1) == model.predict(rows)).all()
    assert (model.predict_proba(rows).argmax(axis=1) == model.predict(rows)).all()


@pytest.mark.filterwarnings("ignore:.*the band leaves")
@pytest.mark.parametrize("band", [0, 0.05])
def test_scorers_and_ensembles(band):
    model = tn.Classifier(band=band)
    for scoring in ("roc_auc", "f1", "neg_log_loss"):
        found = cross_val_score(
            model, X[50:], Y[50:] - 1, scoring=scoring, cv=2, error_score="raise"
        )
        assert found.mean() > (-0.3 if scoring == "neg_log_loss" else 0.9)
    members = [("heat", model), ("peer", LogisticRegression(max_iter=500))]
    votes = (VotingClassifier(members, voting=kind) for kind in ("hard", "soft"))
    for ensemble in (OneVsRestClassifier(model), *votes):
        assert ensemble.fit(X, Y).score(X, Y) > 0.93


def test_a_band_gives_the_nearer_class_aloud_or_none():
    model = tn.Classifier(band=0.05).fit(X, Y)
    undecided = model.set_params(abstain=True).predict(X) == -1
    assert undecided.sum() == tn.classify(model.netlist_, X).undecided > 0
    with pytest.warns(tn.TngraphWarning, match=f"leaves {undecided.sum()} rows undecided"):
        nearer = model.set_params(abstain=False).predict(X)
    assert (nearer == tn.Classifier().fit(X, Y).predict(X)).all()


def test_a_weight_is_so_many_copies_of_a_row():
    weights, rows = np.random.default_rng(0).integers(0, 4, 150), X.copy()
    rows[::7, 2] = np.nan
    with pytest.warns(tn.TngraphWarning, match="missing"):
        weighted = tn.Classifier().fit(rows, Y, weights)
        repeated = tn.Classifier().fit(rows.repeat(weights, axis=0), Y.repeat(weights))
    assert weighted.netlist_.classifier == repeated.netlist_.classifier
    np.testing.assert_allclose(weighted.decision_function(X), repeated.decision_function(X), 1e-6)
    assert "negative" in error_of(weighted.fit, X, Y, -weights).message


def test_class_weights_reach_hidden_layers_and_the_command_line(cli, saved):
    rows, labels = datasets.make_moons(80, noise=0.5, random_state=0)
    assert tn.Classifier(1, class_weight={1: 20}).fit(rows, labels).predict(rows).mean() > 0.7
    path = saved("t.csv", pd.DataFrame(rows, columns=["u", "v"]).assign(y=labels).to_csv())
    done = cli("train", path, "--label", "y", "--class-weight", "1=200", "--json")
    assert json.loads(done.out)["confusion"]["1"] == [0, 8, 0]
    assert "names `2`" in cli("train", path, "--label", "y", "--class-weight", "2=9").err


def test_names_that_fitting_did_not_see_get_scikit_learn_s_warning():
    model = tn.Classifier().fit(X, Y)
    with pytest.warns(UserWarning, match="was fitted without feature names"):
        assert (model.predict(pd.DataFrame(X, columns=list("abcd"))) == model.predict(X)).all()
