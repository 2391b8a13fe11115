"""A scikit-learn estimator whose predictions are simulations of a netlist."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Self, TypedDict, Unpack

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from tngraph.learning.cells import text_of
from tngraph.learning.evaluation import (
    UNDECIDED,
    Predictions,
    classification_of,
    classify,
    run_shares,
)
from tngraph.learning.importing import parts_of, start_from
from tngraph.learning.scaling import (
    choose_columns,
    fit_features,
    fresh_name,
    shares_of,
    temperatures_of,
)
from tngraph.learning.table import DataError, Table, as_table
from tngraph.learning.training import Settings, check_classes, train
from tngraph.netlist.classification import Classification
from tngraph.progress import Progress, silent


class _Keywords(TypedDict, total=False):
    hidden: Sequence[int] | int | None
    seed: int | None
    noise: bool
    weight_price: float
    fanin_price: float
    max_fanin: int
    blur: float
    band: float
    tech: Any
    ignore: Sequence[str]
    categorical: Sequence[str]
    keep: Sequence[str]


class Classifier(ClassifierMixin, BaseEstimator):
    """Trains `netlist_`, and predicts by simulating it. It is measured on data, not proved.

    `hidden` gives the sizes of layers of step neurons. Training minimises the cross-entropy plus
    `weight_price`·Σw²/2, and prunes an input that saves less than `fanin_price` of it, or that
    `max_fanin` has no room for. `blur` is the thermal noise on a class score, in log-odds; the
    entropy goes as 1/blur². `band` is the width in β that reads as invalid, and 0 is a comparator.
    With `noise`, predictions are drawn with thermal noise from `seed`. `ignore`, `categorical` and
    `keep` name columns to leave out, to take as categories, and not to mistake for an ID.
    """

    def __init__(
        self,
        hidden: Sequence[int] | int | None = (),
        *,
        seed: int | None = 0,
        noise: bool = False,
        weight_price: float = Settings.weight_price,
        fanin_price: float = Settings.fanin_price,
        max_fanin: int = Settings.max_fanin,
        blur: float = Settings.blur,
        band: float = Settings.band,
        tech: Any = Settings.tech,
        ignore: Sequence[str] = (),
        categorical: Sequence[str] = (),
        keep: Sequence[str] = (),
    ) -> None:
        self.hidden = hidden
        self.seed = seed
        self.noise = noise
        self.weight_price = weight_price
        self.fanin_price = fanin_price
        self.max_fanin = max_fanin
        self.blur = blur
        self.band = band
        self.tech = tech
        self.ignore = ignore
        self.categorical = categorical
        self.keep = keep

    @classmethod
    def from_sklearn(
        cls, estimator: Any, X: Any, y: Any = None, **parameters: Unpack[_Keywords]
    ) -> Self:
        """From a fitted `LogisticRegression`, `LinearSVC` or `MLPClassifier`, and its scalers.

        `X` sets the ranges of the inputs. With no `y`, the model's own predictions are the labels.
        """
        parts_of(estimator)
        return cls(**parameters).fit(X, estimator.predict(X) if y is None else y, start=estimator)

    def fit(self, X: Any, y: Any, *, start: Any = None, progress: Progress | None = None) -> Self:
        """`start` is a fitted model, as for `from_sklearn`, whose layers then replace `hidden`."""
        settings = Settings(**{each.name: getattr(self, each.name) for each in fields(Settings)})
        table = self._table(X, reset=True)
        label = getattr(y, "name", None)
        y = _checked_labels(y, table)
        classes = np.unique(y) if start is None else np.asarray(start.classes_)
        if not np.isin(y, classes).all():
            raise DataError("`y` has a class that the imported model has not")
        names = tuple(map(text_of, classes.tolist()))
        check_classes(names)
        if len(set(names)) < len(names):
            raise DataError("two classes differ only in their spelling, as `a` and `a ` do")
        ignore, categorical, keep = (
            [each] if isinstance(each, str) else each
            for each in (self.ignore, self.categorical, self.keep)
        )
        kinds = zip(table.columns, getattr(X, "dtypes", ()), strict=False)
        categorical = [*categorical, *(name for name, kind in kinds if str(kind) == "category")]
        keep = keep if start is None else list(table.columns)
        features = fit_features(table, choose_columns(table, ignore, categorical, keep))
        label = label if isinstance(label, str) and not table.find(label) else None
        self.netlist_ = train(
            "classifier",
            Classification(features, names, label, tuple(table.columns)),
            shares_of(table, features),
            np.searchsorted(classes, y),
            settings,
            None if start is None else start_from(start, table, features),
            progress or silent,
        )
        self.classes_ = classes
        return self

    def temperatures(self, X: Any) -> np.ndarray:
        """β, with a row for each sample and a column for each of `netlist_.inputs`."""
        return temperatures_of(self._shares(X), self.netlist_.technology)

    def predict(self, X: Any) -> np.ndarray:
        """The class whose output alone reads 1.

        A row with none gets a value that is no class: "undecided", or a number below them all.
        """
        shares = self._shares(X)
        choices = run_shares(self.netlist_, shares, None, self.noise, self.seed).choices
        if (choices != UNDECIDED).all():
            return self.classes_[choices]
        classes = self.classes_.tolist()
        if isinstance(classes[0], str):
            return np.array([*classes, fresh_name("undecided", set(classes))])[choices]
        return np.array([*classes, min(*classes, 0) - 1])[choices]

    def evaluate(self, X: Any, y: Any) -> Predictions:
        """The accuracy with thermal noise on, its interval, the confusion matrix and the costs."""
        table = self._table(X)
        return classify(self.netlist_, table, y, noise=True, seed=self.seed)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "netlist_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        tags.non_deterministic = bool(self.noise)
        return tags

    def _shares(self, X: Any) -> np.ndarray:
        return shares_of(self._table(X), classification_of(self.netlist_).features)

    def _table(self, X: Any, reset: bool = False) -> Table:
        if not reset:
            check_is_fitted(self)
        names = () if reset else classification_of(self.netlist_).columns
        if not hasattr(X, "columns"):
            X = np.array(X, object) if isinstance(X, list | tuple) else X
            X = validate_data(self, X, reset=reset, dtype=None, ensure_all_finite=False)
        elif reset:
            validate_data(self, X, skip_check_array=True)
        elif not hasattr(self, "feature_names_in_") and not set(names) <= set(X.columns):
            X = np.asarray(X)  # it was fitted with no names to match
        return as_table(X, names)


def _checked_labels(y: Any, table: Table) -> np.ndarray:
    if y is None:
        raise DataError("`Classifier` requires y to be passed, but the target y is None")
    labels = column_or_1d(y, warn=True)
    if len(labels) != len(table):
        raise DataError(f"there are {len(table):,} rows, but {len(labels):,} labels")
    for row, label in enumerate(labels.tolist()):
        if not text_of(label) or (isinstance(label, float) and np.isinf(label)):
            raise DataError("the label is missing, NaN or infinite", table.locate(row=row))
    check_classification_targets(labels)
    return labels
