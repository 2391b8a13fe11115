"""Classifiers against logistic regression, by 5-fold cross-validation with thermal noise on."""

import time

import numpy as np
from sklearn import datasets
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import tngraph as tn
from tests.benchmarks.measuring import heading, row


def main():
    columns = "logistic regression", "neurons", "widest", "time", "mean entropy", "slowest fit"
    heading("Classifiers", "data", "accuracy", *columns)
    for name in ("iris", "wine", "breast_cancer", "digits"):
        _report(name.replace("_", " "), *getattr(datasets, f"load_{name}")(return_X_y=True))
    _report("moons, hidden 8", *datasets.make_moons(1000, noise=0.2, random_state=0), hidden=(8,))
    heading("Rows", "rows of 20 features in 3 classes", "fit")
    X, y = datasets.make_classification(100_000, n_informative=8, n_classes=3, random_state=0)
    for rows in (10_000, 100_000):
        began = time.perf_counter()
        tn.Classifier().fit(X[:rows], y[:rows])
        row(f"{rows:,}", f"{time.perf_counter() - began:.2f} s")


def _report(name, X, y, **parameters):
    folds, runs, seconds = StratifiedKFold(5, shuffle=True, random_state=0), [], []
    for seen, held in folds.split(X, y):
        began = time.perf_counter()
        model = tn.Classifier(**parameters).fit(X[seen], y[seen])
        seconds.append(time.perf_counter() - began)
        runs.append(model.evaluate(X[held], y[held]))
    peer = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
    row(
        name,
        f"{np.mean([run.accuracy.rate for run in runs]):.1%}",
        f"{cross_val_score(peer, X, y, cv=folds).mean():.1%}",
        max(len(run.netlist.neurons) for run in runs),
        max(neuron.fanin for run in runs for neuron in run.netlist.neurons),
        f"{max(run.netlist.time for run in runs):.1e}",
        f"{np.mean([run.entropy.mean() for run in runs]):.1e}",
        f"{max(seconds):.2f} s",
    )
