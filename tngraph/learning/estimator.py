"""A scikit-learn estimator whose predictions are simulations of a netlist."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, Self, TypedDict, Unpack

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d, validate_data

from tngraph.errors import check_type, counted, warn
from tngraph.learning.cells import DataError, text_of
from tngraph.learning.evaluation import (
    UNDECIDED,
    Predictions,
    classification_of,
    classify,
    run_shares,
    table_for,
)
from tngraph.learning.importing import parts_of, start_from
from tngraph.learning.margins import margins_of
from tngraph.learning.readings import readings_of
from tngraph.learning.scaling import (
    choose_columns,
    fit_features,
    fresh_name,
    shares_of,
    temperatures_of,
)
from tngraph.learning.table import CATEGORY, Key, Table, as_table
from tngraph.learning.training import Examples, Settings, check_classes, described, train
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
    ignore: Sequence[Key]
    categorical: Sequence[Key]
    keep: Sequence[Key]
    read: Mapping[Key, str] | None
    missing: Sequence[Any]
    class_weight: Mapping[Any, float] | str | None
    abstain: bool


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
        tech: A `Technology`, a TOML file or a preset. Sizing makes up for a loss and a leak.
        ignore, categorical, keep: Columns to leave out, to take as categories, and not to mistake
            for an ID. Each is a name, or an index from 0.
        read: Formats by column, in place of a guess: "number"; "point" or "comma", the decimal
            mark; "date"; "dmy", "mdy" or "ymd", its order; "duration"; or "category".
        missing: More values that stand for a missing cell, such as -999.
        class_weight: A weight for the rows of each class, or "balanced" to weigh the classes alike.
        abstain: Whether `predict` gives no class where a neuron ends inside the `band`.

    Attributes:
        netlist_: After `fit`, the `Netlist`.
        classes_: After `fit`, the labels, with the shape (classes,).
        columns_: After `fit`, how each column was read: `column`, `read_as`, `values`, `missing`.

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
        ignore: Sequence[Key] = (),
        categorical: Sequence[Key] = (),
        keep: Sequence[Key] = (),
        read: Mapping[Key, str] | None = None,
        missing: Sequence[Any] = (),
        class_weight: Mapping[Any, float] | str | None = None,
        abstain: bool = False,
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
        self.read = read
        self.missing = missing
        self.class_weight = class_weight
        self.abstain = abstain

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

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        start: Any = None,
        progress: Progress | None = None,
    ) -> Self:
        """Train the weights, and size the neurons of `netlist_`.

        Args:
            X: An array or a DataFrame, (rows, features). A column of text becomes one input for
                each category.
            y: The labels, (rows,), of 2 to 100 classes.
            sample_weight: (rows,). A row of weight 2 counts as two, and one of weight 0 as none.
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
        y, weights = _checked_labels(y, table), _checked_weights(sample_weight, table)
        if weights is not None:
            table, y, weights = table.take(weights > 0), y[weights > 0], weights[weights > 0]
        classes = np.unique(y) if start is None else np.asarray(start.classes_)
        if not np.isin(y, classes).all():
            raise DataError("`y` has a class that the imported model has not")
        names = tuple(map(text_of, classes.tolist()))
        check_classes(names)
        if len(set(names)) < len(names):
            raise DataError("two classes differ only in their spelling, as `a` and `a ` do")
        table = self._told(table, X)
        keep = _keys(self.keep, X) if start is None else list(table.columns)
        columns, left_out = choose_columns(table, _keys(self.ignore, X), keep)
        features = fit_features(table, columns, weights)
        label = label if isinstance(label, str) and not table.find(label) else None
        self.netlist_ = train(
            "classifier",
            described(table, features, names, label),
            Examples(table, np.searchsorted(classes, y), weights),
            settings,
            None if start is None else start_from(start, table, features),
            progress or silent,
        )
        self.classes_, self._blur = classes, settings.blur
        self.columns_ = readings_of(table, classification_of(self.netlist_), left_out)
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

        scikit-learn needs a class for every row. So a neuron that ends inside the `band` is read
        by the nearer side, with a warning, unless `abstain` is set. `evaluate` always abstains.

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
        if self.abstain:
            choices = run_shares(self.netlist_, shares, None, self.noise, self.seed).choices
        else:
            choices, _, in_band = margins_of(self.netlist_, shares, self.noise, self.seed)
            if count := int(in_band.sum()):
                warn(
                    f"the band leaves {counted(count, 'row')} undecided, and `predict` gives the "
                    "nearer class; `evaluate` and `abstain=True` give none"
                )
        if (choices != UNDECIDED).all():
            return self.classes_[choices]
        classes = self.classes_.tolist()
        if isinstance(classes[0], str):
            return np.array([*classes, fresh_name("undecided", set(classes))])[choices]
        return np.array([*classes, min(*classes, 0) - 1])[choices]

    def decision_function(self, X: Any) -> np.ndarray:
        """Each class's lead over its strongest rival, from the simulated temperatures.

        A neuron compares each pair of classes. How far its reservoir ends from the read level,
        over its thermal σ and times `blur`, is the lead in log-odds.

        Args:
            X: Data with the shape (rows, features), as for `fit`.

        Returns:
            (rows, classes), positive for the predicted class alone. With two classes it is
            (rows,), the lead of the second.

        Example:
            >>> import tngraph as tn
            >>> X, y = [[0.0], [1.0], [4.0], [5.0]], [0, 0, 1, 1]
            >>> tn.Classifier().fit(X, y).decision_function([[0.5], [4.5]]).round(1).tolist()
            [-1.0, 1.0]
        """
        leads = self._leads(X)
        return leads[:, 1] if leads.shape[1] == 2 else leads

    def predict_proba(self, X: Any) -> np.ndarray:
        """The chance of each class, from the log-odds of `decision_function`.

        It is the model's belief about the data, and not how often noise makes it read that class.

        Args:
            X: Data with the shape (rows, features), as for `fit`.

        Returns:
            (rows, classes), in the order of `classes_`.

        Example:
            >>> import tngraph as tn
            >>> X, y = [[0.0], [1.0], [4.0], [5.0]], [0, 0, 1, 1]
            >>> tn.Classifier().fit(X, y).predict_proba([[2.5]]).round(2).tolist()
            [[0.5, 0.5]]
        """
        return np.asarray(softmax(self._leads(X).clip(max=0), axis=1))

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

    def _leads(self, X: Any) -> np.ndarray:
        shares = self._shares(X)
        return self._blur * margins_of(self.netlist_, shares, self.noise, self.seed).leads

    def _told(self, table: Table, X: Any) -> Table:
        check_type(self.read, Mapping | None, "a format for each of some columns")
        read = dict(zip(_keys(self.read or (), X), (self.read or {}).values(), strict=True))
        categorical = dict.fromkeys(_keys(self.categorical, X), CATEGORY)
        return table.told(categorical | read, _several(self.missing))

    def _shares(self, X: Any) -> np.ndarray:
        return shares_of(self._table(X), classification_of(self.netlist_).features)

    def _table(self, X: Any, reset: bool = False) -> Table:
        if not reset:
            check_is_fitted(self)
        if not hasattr(X, "columns"):
            X = np.array(X, object) if isinstance(X, list | tuple) else X
            X = validate_data(self, X, reset=reset, dtype=None, ensure_all_finite=False)
        elif reset or not hasattr(self, "feature_names_in_"):
            validate_data(self, X, reset=reset, skip_check_array=True)
            if not reset and set(classification_of(self.netlist_).columns) != set(X.columns):
                X = np.asarray(X)  # it was fitted with no names to match
        return as_table(X) if reset else table_for(self.netlist_, X)


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _keys(given: Any, X: Any) -> list[Key]:
    """A number is an index, unless the DataFrame has it as a column's label."""
    titles = list(getattr(X, "columns", ()))
    return [titles.index(key) if key in titles else key for key in _several(given)]


def _checked_weights(given: Any, table: Table) -> np.ndarray | None:
    if given is None:
        return None
    given = np.full(len(table), given) if np.isscalar(given) else given
    weights = check_array(given, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != (len(table),):
        raise DataError(f"expected {counted(len(table), 'sample weight')}, one for each row")
    if weights.min() < 0 or not weights.any():
        raise DataError("sample weights cannot be negative, or all be zero")
    return np.asarray(weights)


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
