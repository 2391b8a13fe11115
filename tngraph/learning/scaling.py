"""Which columns become inputs, and how a row becomes their temperatures."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from tngraph.buses import listing
from tngraph.errors import counted, warn
from tngraph.learning.cells import lookalikes
from tngraph.learning.table import DataError, Table
from tngraph.netlist.classification import Feature
from tngraph.physics.technology.model import Technology

MOST_CATEGORIES = 1000
_FEWEST_FOR_AN_ID = 10  # rows; among fewer, it is no wonder if all differ
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|index|uuid)$|^id[\W_]|^unnamed: 0$)|[a-z](Id|ID)$")


def choose_columns(
    table: Table,
    ignore: Collection[str] = (),
    categorical: Collection[str] = (),
    keep: Collection[str] = (),
) -> dict[str, bool]:
    """The columns to learn from, and whether each holds categories."""
    ignored, named, kept = ({table.column(n) for n in each} for each in (ignore, categorical, keep))
    chosen = {}
    for name in table.columns:
        if name in ignored:
            continue
        is_text = name in named or _is_text(table, name)
        if name not in kept | named and _is_id(table, name, is_text):
            warn(
                f"`{name}` looks like an ID, so it is left out; `keep` keeps it", table.locate(name)
            )
        else:
            chosen[name] = is_text
    return chosen


def fit_features(table: Table, columns: Mapping[str, bool]) -> tuple[Feature, ...]:
    """Ranges, medians and categories come from these rows alone."""
    features, constant, taken = [], [], set(columns)
    for name, is_text in columns.items():
        if is_text:
            categories = sorted(set(table.texts(name)))
            if len(categories) > MOST_CATEGORIES:
                message = f"`{name}` has {len(categories):,} categories, of at most 1,000"
                raise DataError(message, table.locate(name), "leave it out with `ignore`")
            warn_of_lookalikes(table, name, categories)
            found = [
                Feature(fresh_name(f"{name}={each}", taken), name, category=each)
                for each in categories
                if each and len(categories) > 1
            ]
        else:
            values = table.numbers(name)
            values, found = values[~np.isnan(values)], []
            if len(values) and (low := float(values.min())) < (high := float(values.max())):
                found = [Feature(name, name, low, high, float(np.median(values)))]
        features += found
        constant += [] if found else [name]
    if not features:
        raise DataError("no column varies, so there is nothing to learn from", table.locate())
    if constant:
        warn(f"left out, as constant or empty in the training rows: {listing(constant)}")
    return tuple(features)


def shares_of(table: Table, features: Sequence[Feature]) -> np.ndarray:
    """(rows, features): how far each input lies from the hot rail to the cold, from 0 to 1."""
    shares, by_column = np.empty((len(table), len(features))), dict[str, list[int]]()
    for index, feature in enumerate(features):
        by_column.setdefault(feature.column, []).append(index)
    for column, places in by_column.items():
        name = table.column(column)
        if numeric := [k for k in places if features[k].category is None]:
            values = table.numbers(name)
            fill = features[numeric[0]].fill
            _tell(table, name, np.isnan(values), "missing cell", f"the training median, {fill:g}")
            for index in numeric:
                low, high = features[index].span
                filled = np.where(np.isnan(values), features[index].fill or 0.0, values)
                shares[:, index] = (filled.clip(low, high) - low) / (high - low)
        if named := [k for k in places if k not in numeric]:
            texts = table.texts(name)
            for index in named:
                shares[:, index] = texts == features[index].category
            unseen = ~shares[:, named].any(axis=1) & (texts != "")
            _tell(table, name, texts == "", "missing cell", "none of its categories")
            treatment = f"none of its categories: {listing(dict.fromkeys(texts[unseen]), 3)}"
            _tell(table, name, unseen, "unseen value", treatment)
    return shares


def temperatures_of(shares: np.ndarray, technology: Technology) -> np.ndarray:
    hot, cold = technology.rails
    return ((1 - shares) * hot + shares * cold).clip(hot, cold)


def labels_of(table: Table, label: str) -> np.ndarray:
    """The label column as text, with no cell missing."""
    name = table.column(label)
    texts, (values, wordy) = table.texts(name), table.parse(name)
    missing = np.isin(texts, ["", "?", "#N/A"]) if wordy.any() else np.isnan(values)
    for row in np.flatnonzero(missing)[:1]:
        message = f"`{name}` has no label in {counted(int(missing.sum()), 'row')}"
        raise DataError(message, table.locate(name, row), "give each a class, or delete the row")
    return texts


def warn_of_lookalikes(table: Table, name: str, values: Sequence[str]) -> None:
    if pair := lookalikes(values):
        warn(f"`{name}` has both {listing(pair)}, which are kept apart", table.locate(name))


def fresh_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "'"
    taken.add(name)
    return name


def _tell(table: Table, name: str, rows: np.ndarray, what: str, treatment: str) -> None:
    if rows.any():
        message = f"`{name}` has {counted(int(rows.sum()), what)}, taken as {treatment}"
        warn(message, table.locate(name, int(rows.argmax())))


def _is_text(table: Table, name: str) -> bool:
    """A few words among numbers are slips, which `Table.numbers` points out."""
    values, wordy = table.parse(name)
    return bool(wordy.any() and wordy.sum() >= (~np.isnan(values)).sum())


def _is_id(table: Table, name: str, is_text: bool) -> bool:
    if len(table) < _FEWEST_FOR_AN_ID:
        return False
    if is_text:
        return len(set(table.texts(name))) > 0.9 * len(table)
    values, _ = table.parse(name)
    if not table.named or not np.isfinite(values).all() or (values % 1).any():
        return False
    counts_up = values[0] in (0, 1) and (np.diff(values) == 1).all() and len(table.columns) > 2
    return bool(counts_up or (_ID_NAME.search(name) and len(set(values)) > 0.9 * len(values)))
