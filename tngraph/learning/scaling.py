"""Which columns become inputs, and how a row becomes their temperatures."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from tngraph.buses import listing
from tngraph.errors import counted, warn
from tngraph.learning import dates
from tngraph.learning.amounts import plain_number
from tngraph.learning.cells import NO_NAME, DataError, is_missing, lookalikes
from tngraph.learning.quantities import Format
from tngraph.learning.room import check_memory
from tngraph.learning.table import CATEGORY, Key, Table
from tngraph.netlist.classification import FORMATS, Feature
from tngraph.physics.technology.model import Technology

MOST_CATEGORIES = 1000
_FEWEST_FOR_AN_ID = 10  # rows; among fewer, it is no wonder if all differ
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|index|uuid)$|^id[\W_]|^unnamed: 0$)|[a-z](Id|ID)$")


def choose_columns(
    table: Table, ignore: Collection[Key] = (), keep: Collection[Key] = ()
) -> tuple[list[str], dict[str, str]]:
    """The columns to learn from, and why each of the others is left out."""
    left_out = dict.fromkeys(map(table.column, ignore), "ignored")
    kept = {*map(table.column, keep), *table.formats}
    for name in table.columns:
        if name in left_out or name in kept:
            continue
        if table.file and name in table.file.unnamed:
            left_out[name] = "row names"
        elif _is_id(table, name):
            left_out[name] = "an ID"
            message = f"`{name}` looks like an ID, so it is left out; `keep` keeps it"
            warn(message, table.locate(name))
    return [name for name in table.columns if name not in left_out], left_out


def fit_features(
    table: Table, columns: Sequence[str], weights: np.ndarray | None = None
) -> tuple[Feature, ...]:
    """Ranges, medians and categories come from these rows alone."""
    features, constant, taken = [], [], set(columns)
    for name in columns:
        if (quantities := table.quantities(name)) is None:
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
            values, (format, unit) = table.numbers(name), quantities.format
            present, found = ~np.isnan(values), []
            values = values[present]
            if len(values) and (low := float(values.min())) < (high := float(values.max())):
                fill = _median(values, None if weights is None else weights[present])
                stated = None if format == "number" else format
                found = [Feature(name, name, low, high, fill, format=stated, unit=unit)]
        features += found
        constant += [] if found else [name]
    if not features:
        raise DataError("no column varies, so there is nothing to learn from", table.locate())
    if constant:
        warn(f"left out, as constant or empty in the training rows: {listing(constant)}")
    return tuple(features)


def by_column(features: Sequence[Feature]) -> dict[str, dict[int, Feature]]:
    """The features of each column, by their index."""
    columns: dict[str, dict[int, Feature]] = {}
    for index, feature in enumerate(features):
        columns.setdefault(feature.column, {})[index] = feature
    return columns


def format_of(feature: Feature) -> Format:
    return Format(feature.format or "number", feature.unit)


def shares_of(table: Table, features: Sequence[Feature]) -> np.ndarray:
    """(rows, features): how far each input lies from the hot rail to the cold, from 0 to 1."""
    size = f"{len(table):,} rows of {len(features):,} inputs"
    check_memory(size, len(table) * len(features), "give fewer rows at a time")
    shares = np.zeros((len(table), len(features)))
    for column, own in by_column(features).items():
        name = table.column(column)
        for index, feature in own.items():
            if feature.category is None:
                shares[:, index] = _scaled(table, name, feature)
        if places := {f.category: index for index, f in own.items() if f.category is not None}:
            texts = table.texts(name, places)
            indices = np.array([places.get(text, -1) for text in texts])
            shares[indices >= 0, indices[indices >= 0]] = 1.0
            unseen = (indices < 0) & (texts != "")
            _tell(table, name, texts == "", "missing cell", "none of its categories")
            treatment = f"none of its categories: {listing(dict.fromkeys(texts[unseen]), 3)}"
            _tell(table, name, unseen, "unseen value", treatment)
    return shares


def temperatures_of(shares: np.ndarray, technology: Technology) -> np.ndarray:
    hot, cold = technology.rails
    return ((1 - shares) * hot + shares * cold).clip(hot, cold)


def labels_of(table: Table, label: str, classes: Collection[str] = ()) -> np.ndarray:
    """The label column as text, with no cell missing. `classes` are those known already."""
    name = table.column(label)
    texts = table.texts(name, classes)
    names = set(texts) - {""}
    blanks = set() if table.formats.get(name) == CATEGORY else set(filter(is_missing, names))
    blanks -= set(classes)
    if not all(plain_number(each) is not None for each in names - blanks):
        if blanks := blanks - ({"-"} if "+" in names else set()):
            message = f"{listing(sorted(blanks))} is taken as a class; `missing` can say otherwise"
            warn(message, table.locate(name, texts.tolist().index(min(blanks))))
        blanks = set()
    missing = np.isin(texts, ["", *blanks])
    for row in np.flatnonzero(missing)[:1]:
        message = f"`{name}` has no label in {counted(int(missing.sum()), 'row')}"
        hint = "give each a class, or delete the row"
        if table.columns[name][table.rows[row]] in (NO_NAME | blanks) - table.missing - {""}:
            hint += f"; if this is a class, `read` {name}={CATEGORY}"
        raise DataError(message, table.locate(name, row), hint)
    return texts


def warn_of_lookalikes(table: Table, name: str, values: Sequence[str]) -> None:
    if pair := lookalikes(values):
        warn(f"`{name}` has both {listing(pair)}, which are kept apart", table.locate(name))


def fresh_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "'"
    taken.add(name)
    return name


def value_text(value: float, format: Format) -> str:
    return dates.date_text(value) if FORMATS[format.name] == "date" else f"{value:g}"


def _scaled(table: Table, name: str, feature: Feature) -> np.ndarray:
    format, fill, (low, high) = format_of(feature), feature.fill or 0.0, feature.span
    values = table.numbers(name, format)
    if (missing := np.isnan(values)).any():
        _tell(
            table, name, missing, "missing cell", f"the training median, {value_text(fill, format)}"
        )
    return (np.where(missing, fill, values).clip(low, high) - low) / (high - low)


def _median(values: np.ndarray, weights: np.ndarray | None) -> float:
    """With whole weights, that of the values repeated so often."""
    if weights is None:
        return float(np.median(values))
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    middle = [np.searchsorted(reached, reached[-1] / 2, side) for side in ("left", "right")]
    return float(values[order[middle]].mean())


def _tell(table: Table, name: str, rows: np.ndarray, what: str, treatment: str) -> None:
    if rows.any():
        message = f"`{name}` has {counted(int(rows.sum()), what)}, taken as {treatment}"
        warn(message, table.locate(name, int(rows.argmax())))


def _is_id(table: Table, name: str) -> bool:
    if len(table) < _FEWEST_FOR_AN_ID:
        return False
    if (found := table.quantities(name)) is None:
        texts = table.texts(name)
        return len(set(texts)) > 0.9 * len(table)
    values, is_number = found.values[table.rows], FORMATS[found.format.name] == "number"
    if not (table.named and is_number and np.isfinite(values).all()) or (values % 1).any():
        return False
    counts_up = values[0] in (0, 1) and (np.diff(values) == 1).all() and len(table.columns) > 2
    return bool(counts_up or (_ID_NAME.search(name) and len(set(values)) > 0.9 * len(values)))
