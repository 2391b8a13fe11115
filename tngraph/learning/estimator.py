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
    """A scikit-learn estimator that trains a netlist, and predicts by simulating it.

    Each feature is an input's temperature, and each class is an output. The netlist is measured
    on data, not proved. This class needs the extra `sklearn`.

    Args:
        hidden: The sizes of hidden layers of step neurons; by default there are none.
        seed: For training and noise.
        noise: Whether `predict` draws thermal noise.
        weight_price: Training minimises the summed cross-entropy plus this times Σw²/2.
        fanin_price: An input is pruned if it saves less of that loss than this.
        max_fanin: The most inputs of a neuron.
        blur: σ of the thermal noise on a class score, in log-odds. The entropy goes as 1/blur².
        band: The width in inverse temperature that reads as invalid; 0 is a comparator.
        tech: A `Technology`, a TOML file or a preset, with no loss or leak.
        ignore, categorical, keep: Names of columns to leave out, to take as categories, and not
            to mistake for an ID.

    Attributes:
        netlist_: After `fit`, the `Netlist`.
        classes_: After `fit`, the labels, with the shape (classes,).

    Example:
        >>> import tngraph as tn
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True)
        >>> model = tn.Classifier().fit(X, y)
        >>> len(model.netlist_.neurons), bool(model.score(X, y) > 0.95)
        (6, True)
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
        """A classifier that starts from a fitted model of scikit-learn.

        A linear model keeps its boundaries, but for pruning. A network is only a start, since its
        units must become steps.

        Args:
            estimator: A `LogisticRegression`, `LinearSVC` or `MLPClassifier`, alone or behind
                scalers in a pipeline.
            X: Data with the shape (rows, features), which sets the ranges of the inputs.
            y: The labels, (rows,); by default the model's own predictions.
            parameters: Any arguments of `Classifier`.

        Returns:
            A fitted `Classifier`.

        Example:
            >>> import tngraph as tn
            >>> from sklearn.linear_model import LogisticRegression
            >>> X, y = [[0.0], [1.0], [4.0], [5.0]], ["low", "low", "high", "high"]
            >>> model = tn.Classifier.from_sklearn(LogisticRegression().fit(X, y), X)
            >>> model.predict([[0.5], [4.5]]).tolist()
            ['low', 'high']
        """
        parts_of(estimator)
        return cls(**parameters).fit(X, estimator.predict(X) if y is None else y, start=estimator)

    def fit(self, X: Any, y: Any, *, start: Any = None, progress: Progress | None = None) -> Self:
        """Train the weights, and size the neurons of `netlist_`.

        Args:
            X: An array or a DataFrame, (rows, features). A column of text becomes one input for
                each category.
            y: The labels, (rows,), of 2 to 100 classes.
            start: A fitted model, as for `from_sklearn`, whose layers then replace `hidden`.
            progress: Called with a stage's name, the steps done and the steps in all.

        Returns:
            This classifier.

        Example:
            >>> import tngraph as tn
            >>> X, y = [[0.0], [1.0], [4.0], [5.0]], ["low", "low", "high", "high"]
            >>> tn.Classifier().fit(X, y).classes_.tolist()
            ['high', 'low']
        """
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
        """The inverse temperatures that stand for rows of data.

        A number runs from the hot rail at its training minimum to the cold rail at its maximum,
        and is clipped there. A category is cold where it holds.

        Args:
            X: Data with the shape (rows, features), as for `fit`.

        Returns:
            β in natural units, (rows, inputs), with a column for each of `netlist_.inputs`.

        Example:
            >>> import tngraph as tn
            >>> X, y = [[0.0], [1.0], [4.0], [5.0]], ["low", "low", "high", "high"]
            >>> tn.Classifier().fit(X, y).temperatures([[0.0], [2.5], [5.0]]).tolist()
            [[1.0], [1.5], [2.0]]
        """
        return temperatures_of(self._shares(X), self.netlist_.technology)

    def predict(self, X: Any) -> np.ndarray:
        """Simulate each row, and give the class whose output alone reads 1.

        Args:
            X: Data with the shape (rows, features), as for `fit`.

        Returns:
            The classes, (rows,). A row with none gets a value that is no class: "undecided", or a
            number below them all.

        Example:
            >>> import tngraph as tn
            >>> X, y = [[0.0], [1.0], [4.0], [5.0]], ["low", "low", "high", "high"]
            >>> tn.Classifier().fit(X, y).predict([[0.5], [4.5]]).tolist()
            ['low', 'high']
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
        """Measure the accuracy and the costs, with thermal noise on whatever `noise` is.

        Args:
            X: Data with the shape (rows, features), as for `fit`.
            y: The true labels, (rows,).

        Returns:
            What `classify` does: `accuracy` with its interval, `confusion`, `entropy` and more.

        Example:
            >>> import tngraph as tn
            >>> X, y = [[0.0], [1.0], [4.0], [5.0]], ["low", "low", "high", "high"]
            >>> tn.Classifier().fit(X, y).evaluate(X, y).confusion
            {'high': [2, 0, 0], 'low': [0, 2, 0]}
        """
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
