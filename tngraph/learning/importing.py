"""The weights of a fitted scikit-learn model, as a start for training."""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import LinearSVC
from sklearn.utils.validation import check_is_fitted

from tngraph.learning.cells import DataError
from tngraph.learning.table import Table
from tngraph.learning.training import Start
from tngraph.netlist.classification import Feature

_SCALERS = (StandardScaler, MinMaxScaler, MaxAbsScaler, RobustScaler)


def parts_of(estimator: Any) -> tuple[list[Any], Any]:
    """The scalers and the model, if they can be imported."""
    steps = (
        [step for _, step in estimator.steps] if isinstance(estimator, Pipeline) else [estimator]
    )
    *scalers, model = steps
    if not isinstance(model, LogisticRegression | LinearSVC | MLPClassifier):
        hint = "give a LogisticRegression, a LinearSVC or an MLPClassifier"
        raise DataError(f"cannot import a {type(model).__name__}", hint=hint)
    for step in scalers:
        if not isinstance(step, _SCALERS) or getattr(step, "clip", False):
            hint = "only scalers that do not clip may come before the model"
            raise DataError(f"cannot import a pipeline with this {type(step).__name__}", hint=hint)
    for step in steps:
        check_is_fitted(step)
    return scalers, model


def start_from(estimator: Any, table: Table, features: Sequence[Feature]) -> Start:
    scalers, model = parts_of(estimator)
    names = list(getattr(estimator, "feature_names_in_", table.columns))
    if len(table.columns) != model.n_features_in_ or (table.named and names != list(table.columns)):
        raise DataError("the rows must have the columns that the model was fitted on, in order")
    if any(feature.category is not None for feature in features):
        raise DataError("an imported model takes numbers only")
    # Where the model sees the hot corner, and a step to the cold rail along each input.
    columns = list(table.columns)
    points = np.tile([np.nanmin(table.numbers(name)) for name in columns], (len(features) + 1, 1))
    for row, feature in enumerate(features):
        points[row, columns.index(feature.column)] = feature.span[1]
    for scaler in scalers:
        points = _scaled(scaler, points)
    is_network = isinstance(model, MLPClassifier)
    if is_network:
        weights, biases = model.coefs_[0], model.intercepts_[0]
    else:
        weights, biases = model.coef_.T, model.intercept_
    first = np.vstack([(points[:-1] - points[-1]) @ weights, points[-1] @ weights + biases])
    if is_network and len(model.coefs_) > 1:
        # A step of −1 or 1 stands in for a unit that runs from 0 to about 1, or for tanh itself.
        scale, shift = (1.0, 0.0) if model.activation in ("tanh", "identity") else (0.5, 0.5)
        later = zip(model.coefs_[1:-1], model.intercepts_[1:-1], strict=True)
        return Start([first, *(np.vstack([scale * w, b + shift * w.sum(0)]) for w, b in later)])
    return Start(scores=np.hstack([-first, first]) / 2 if first.shape[1] == 1 else first)


def _scaled(scaler: Any, points: np.ndarray) -> np.ndarray:
    if not hasattr(scaler, "feature_names_in_"):
        return np.asarray(scaler.transform(points))
    nameless = copy(scaler)  # or it would warn that the points have no names
    del nameless.feature_names_in_
    return np.asarray(nameless.transform(points))
