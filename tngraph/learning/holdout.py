"""Training on part of a labelled table, so that the rest can judge the result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tngraph.errors import field_error, finite
from tngraph.learning.amounts import plain_number
from tngraph.learning.cells import DataError
from tngraph.learning.readings import Reading, readings_of
from tngraph.learning.scaling import choose_columns, fit_features, labels_of, warn_of_lookalikes
from tngraph.learning.table import Table
from tngraph.learning.training import Examples, Settings, check_classes, described, train
from tngraph.netlist.model import Netlist
from tngraph.progress import Progress


class Roles(NamedTuple):
    """Names of columns."""

    label: str
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()


class Trained(NamedTuple):
    netlist: Netlist
    held: Table  # the rows that it has not seen
    readings: list[Reading]


def train_on_table(
    name: str, table: Table, roles: Roles, holdout: float, settings: Settings, progress: Progress
) -> Trained:
    """`holdout` is the share of each class that training does not see."""
    if not 0 <= finite("holdout", holdout) < 1:
        raise field_error("holdout", "must be at least 0 and less than 1")
    label = _label_column(table, roles.label)
    labels = labels_of(table, label)
    classes = sorted(set(labels))
    if all(plain_number(each) is not None for each in classes):
        classes.sort(key=lambda each: plain_number(each) or 0.0)
    try:
        check_classes(classes)
    except DataError as error:
        raise DataError(error.message, table.locate(label), error.hint) from None
    warn_of_lookalikes(table, label, classes)
    numbers = {each: index for index, each in enumerate(classes)}
    targets = np.array([numbers[each] for each in labels])
    held = _held_out(targets, holdout, settings.seed or 0)
    columns, left_out = choose_columns(table, [*roles.ignore, label], roles.keep)
    seen = table.take(~held)
    features = fit_features(seen, columns)
    stated = described(table, features, classes, label)
    readings = readings_of(table, stated, left_out)
    netlist = train(name, stated, Examples(seen, targets[~held]), settings, None, progress)
    return Trained(netlist, table.take(held), readings)


def _label_column(table: Table, label: str) -> str:
    """By its name, or else by its number from 1."""
    is_number = label.isdecimal() and 0 < int(label) <= len(table.columns)
    return table.column(int(label) - 1 if is_number and not table.find(label) else label)


def _held_out(targets: np.ndarray, share: float, seed: int) -> np.ndarray:
    """Every class keeps a row to train on."""
    generator, held = np.random.default_rng([seed, 2]), np.zeros(len(targets), bool)
    for target in np.unique(targets):
        rows = generator.permutation(np.flatnonzero(targets == target))
        held[rows[: min(round(share * len(rows)), len(rows) - 1)]] = True
    return held
