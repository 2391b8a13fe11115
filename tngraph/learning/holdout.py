"""Training on part of a labelled table, so that the rest can judge the result."""

from collections.abc import Sequence

import numpy as np

from tngraph.errors import field_error, finite
from tngraph.learning.cells import number_of
from tngraph.learning.scaling import (
    choose_columns,
    fit_features,
    labels_of,
    shares_of,
    warn_of_lookalikes,
)
from tngraph.learning.table import DataError, Table
from tngraph.learning.training import Settings, check_classes, train
from tngraph.netlist.classification import Classification
from tngraph.netlist.model import Netlist
from tngraph.progress import Progress


def train_on_table(
    name: str, table: Table, label: str, holdout: float, settings: Settings, progress: Progress,
    *, ignore: Sequence[str] = (), categorical: Sequence[str] = (), keep: Sequence[str] = (),
) -> tuple[Netlist, Table]:  # fmt: skip
    """The netlist, and the rows that it has not seen: that share of each class."""
    if not 0 <= finite("holdout", holdout) < 1:
        raise field_error("holdout", "must be at least 0 and less than 1")
    label = table.column(label)
    labels = labels_of(table, label)
    classes = sorted(set(labels))
    if all(number_of(each, ".") is not None for each in classes):
        classes.sort(key=lambda each: number_of(each, ".") or 0.0)
    try:
        check_classes(classes)
    except DataError as error:
        raise DataError(error.message, table.locate(label), error.hint) from None
    warn_of_lookalikes(table, label, classes)
    numbers = {each: index for index, each in enumerate(classes)}
    targets = np.array([numbers[each] for each in labels])
    held = _held_out(targets, holdout, settings.seed or 0)
    seen = table.take(~held)
    features = fit_features(seen, choose_columns(table, [*ignore, label], categorical, keep))
    columns = tuple(each for each in table.columns if each != label)
    stated = Classification(features, tuple(classes), label, columns)
    shares = shares_of(seen, features)
    return train(name, stated, shares, targets[~held], settings, None, progress), table.take(held)


def _held_out(targets: np.ndarray, share: float, seed: int) -> np.ndarray:
    """Every class keeps a row to train on."""
    generator, held = np.random.default_rng([seed, 2]), np.zeros(len(targets), bool)
    for target in np.unique(targets):
        rows = generator.permutation(np.flatnonzero(targets == target))
        held[rows[: min(round(share * len(rows)), len(rows) - 1)]] = True
    return held
