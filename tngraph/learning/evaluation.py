"""Running a classifier's netlist on rows of data, and counting what it gets right."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

import numpy as np

from tngraph.analysis.reliability.intervals import Rate, rate_of
from tngraph.buses import listing
from tngraph.couplings.interface import ENTROPY, LEAVES_OUT_CONTROL, RESET, Conditions
from tngraph.errors import InputError, counted, warn, whole
from tngraph.files import PathLike
from tngraph.files.columns import Columns, check_csv_target, csv_file, dataframe_of
from tngraph.learning.cells import DataError, text_of
from tngraph.learning.data_files import FileOptions
from tngraph.learning.readings import Reading, readings_of
from tngraph.learning.scaling import labels_of, shares_of, temperatures_of
from tngraph.learning.table import Key, Table, as_table
from tngraph.netlist.classification import Classification
from tngraph.netlist.model import Netlist, check_netlist
from tngraph.physics.machine.reading import INVALID
from tngraph.progress import Progress, silent
from tngraph.simulation.experiment import Experiment, Rows
from tngraph.simulation.flat import cost_columns
from tngraph.simulation.running import prepared
from tngraph.simulation.stimulus import from_values

UNDECIDED = -1
NOT_PROVED = "This netlist is measured on data, not proved."
_Part = TypeVar("_Part")


@dataclass(frozen=True, eq=False, repr=False)
class Predictions:
    """What a netlist read on each row, and how that compares with the labels if there are any."""

    netlist: Netlist
    noise: bool
    choices: np.ndarray
    """The number of the output that alone read 1, or −1 where any was invalid or none did."""
    entropy: np.ndarray
    """Produced on each row, as a mean over the noise of each neuron."""
    reset_entropy: np.ndarray
    labels: np.ndarray | None = None

    @property
    def classes(self) -> tuple[str, ...]:
        return classification_of(self.netlist).classes

    @property
    def predicted(self) -> list[str | None]:
        names = [*self.classes, None]
        return [names[choice] for choice in self.choices.tolist()]

    @property
    def undecided(self) -> int:
        return int((self.choices == UNDECIDED).sum())

    @property
    def accuracy(self) -> Rate | None:
        """With its 95% interval. An undecided row is wrong."""
        if self.labels is None:
            return None
        right = np.array(self.predicted, object) == self.labels
        return rate_of(int(right.sum()), len(right))

    @property
    def confusion(self) -> dict[str, list[int]] | None:
        """For each true class, how many rows went to each of `classes`, and then to none."""
        if self.labels is None:
            return None
        places = self.choices % (size := len(self.classes) + 1)
        return {
            name: np.bincount(places[self.labels == name], minlength=size).tolist()
            for name in dict.fromkeys([*self.classes, *self.labels])
        }

    def rows(self) -> Iterator[dict[str, Any]]:
        for index, name in enumerate(self.predicted):
            label = {} if self.labels is None else {"label": self.labels[index]}
            yield {"class": name, **label, "entropy": float(self.entropy[index])}

    def to_dataframe(self) -> Any:
        """A pandas DataFrame: `row` from 1, `class`, any `label`, and costs as a `Result` has."""
        return dataframe_of(self._columns())

    def to_csv(self, path: PathLike) -> None:
        """Write the table of `to_dataframe` to the file `path`. This needs no pandas."""
        check_csv_target(path)
        with csv_file(path) as append:
            append(self._columns())

    def _columns(self) -> Columns:
        read = {"row": np.arange(len(self.choices)) + 1, "class": np.array(self.predicted, object)}
        labelled = {} if self.labels is None else {"label": self.labels}
        return read | labelled | cost_columns(self.netlist, self.entropy)

    def to_dict(self) -> dict[str, Any]:
        accuracy = self.accuracy
        return {
            "classes": list(self.classes),
            "evaluations": len(self.choices),
            "noise": self.noise,
            "accuracy": accuracy and asdict(accuracy),
            "undecided": self.undecided,
            "confusion": self.confusion,
            "neurons": len(self.netlist.neurons),
            "layers": self.netlist.depth,
            "time": self.netlist.time,
            "entropy": float(self.entropy.mean()),
            "reset_entropy": float(self.reset_entropy.mean()),
            "notes": [NOT_PROVED, LEAVES_OUT_CONTROL],
        }

    def __repr__(self) -> str:
        accuracy = f", accuracy {self.accuracy}" if self.labels is not None else ""
        rows = counted(len(self.choices), "row")
        return f"<Predictions: {rows}{accuracy}, {self.undecided:,} undecided>"


def classify(
    netlist: Netlist,
    data: Any,
    labels: Any = None,
    *,
    noise: bool = False,
    seed: int | None = 0,
    progress: Progress | None = None,
    read: Mapping[Key, str] | None = None,
    sheet: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
) -> Predictions:
    """Simulate a classifier's netlist on rows of data. This needs no scikit-learn.

    Args:
        netlist: A `Classifier`'s `netlist_`, or one that `tngraph train` saved.
        data: A CSV, .xlsx or ARFF file or a DataFrame, whose columns are matched by name; or an
            array with the shape (rows, features), in the order of the training table.
        labels: The true classes, (rows,); by default the column that it was trained on, if the
            data has that.
        noise: Whether to draw thermal noise.
        seed: For that noise.
        progress: Called with a stage's name, the steps done and the steps in all.
        read: Formats by column, as for `Classifier`, where they differ from those in training.
        sheet, header, delimiter: For a file, in place of a guess: a workbook's sheet, the line
            of the header or 0 for none, and the character between cells.

    Returns:
        An object with these attributes, and `rows()`, `to_dict()`, `to_dataframe()` and
        `to_csv(path)`.
        classes: Their names, as text.
        predicted: For each row, the class whose output alone read 1, or None.
        undecided: The number of rows with none. They count as wrong.
        accuracy: Its `rate`, with a 95% interval from `low` to `high`; None with no labels.
        confusion: By true class, how many rows went to each of `classes`, and then to none.
        entropy, reset_entropy: Of the run and of the reset after it, in k_B, (rows,).

    Example:
        >>> import tngraph as tn
        >>> X, y = [[0.0], [1.0], [4.0], [5.0]], ["low", "low", "high", "high"]
        >>> found = tn.classify(tn.Classifier().fit(X, y).netlist_, X, y)
        >>> found.predicted, found.accuracy.rate
        (['low', 'low', 'high', 'high'], 1.0)
    """
    options = FileOptions(sheet=sheet, header=header, delimiter=delimiter)
    shares, truth = labelled_shares(netlist, table_for(netlist, data, options).told(read), labels)
    return run_shares(netlist, shares, truth, noise, seed, progress or silent)


def classification_of(netlist: Netlist) -> Classification:
    check_netlist(netlist)
    if netlist.classifier is None:
        hint = "make one with `tngraph train`; patterns of bits go in --vectors"
        raise InputError(f"`{netlist.name}` is not a classifier", hint=hint)
    return netlist.classifier


def table_for(netlist: Netlist, data: Any, options: FileOptions | None = None) -> Table:
    stated = classification_of(netlist)
    columns = stated.columns or [each.column for each in stated.features]
    table = as_table(data, columns, options)
    if not isinstance(data, Table) and table.file:
        table = _in_training_order(table, list(columns), stated.label)
    return table.told(None, stated.missing or ())


def readings_for(netlist: Netlist, table: Table) -> list[Reading]:
    return readings_of(table, classification_of(netlist), dict.fromkeys(table.columns, "no input"))


def _in_training_order(table: Table, columns: list[str], label: str | None) -> Table:
    """If this file or the training one has no header, columns are matched by their place."""
    assert table.file
    titles = [*columns, *([label] if label else [])]
    was_numbered = set(titles) == {str(k + 1) for k in range(len(titles))}
    if table.file.has_header and (not was_numbered or all(map(table.find, columns))):
        return table
    if was_numbered and len(table.columns) == len(titles):
        columns = sorted(titles, key=int)
    elif len(table.columns) != len(columns):
        message = (
            f"with no names to match, this needs the {counted(len(columns), 'column')} of "
            f"training, in order, but has {len(table.columns)}"
        )
        raise DataError(message, table.locate(), f"head the columns {listing(columns)}")
    return replace(table, columns=dict(zip(columns, table.columns.values(), strict=True)))


def labelled_shares(
    netlist: Netlist, data: Any, labels: Any = None
) -> tuple[np.ndarray, np.ndarray | None]:
    stated, table, truth = classification_of(netlist), table_for(netlist, data), None
    shares = shares_of(table, stated.features)
    if labels is not None:
        if np.shape(labels) != (len(table),):
            raise DataError(f"expected {counted(len(table), 'label')}, one for each row")
        truth = np.array([text_of(each) for each in np.asarray(labels).tolist()], object)
    elif stated.label is not None and (name := table.find(stated.label)):
        truth = (
            labels_of(table, name, stated.classes)
            if table.texts(name, stated.classes).any()
            else None
        )
    if truth is not None and (unknown := sorted(set(truth) - set(stated.classes))):
        warn(f"the netlist has no class {listing(unknown)}, so those rows count as wrong")
    return shares, truth


def run_shares(
    netlist: Netlist,
    shares: np.ndarray,
    labels: np.ndarray | None = None,
    noise: bool = False,
    seed: int | None = 0,
    progress: Progress = silent,
) -> Predictions:
    """The run that `simulate` makes of these temperatures, keeping only the choice and its cost."""

    def kept(start: int, rows: Rows) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
        ledger = rows.neurons.ledger.sum(axis=1)
        return start, choices_of(rows), ledger[:, ENTROPY], ledger[:, RESET]

    parts = []
    for start, *part in each_chunk(netlist, shares, noise, seed, kept):
        progress("classifying", start, len(shares))
        parts.append(part)
    choices, entropy, reset = map(np.concatenate, zip(*parts, strict=True))
    return Predictions(netlist, bool(noise), choices, entropy, reset, labels)


def each_chunk(
    netlist: Netlist,
    shares: np.ndarray,
    noise: bool,
    seed: int | None,
    kept: Callable[[int, Rows], _Part],
) -> Iterator[_Part]:
    """What is `kept` of each chunk of simulated rows, given the index of its first."""
    betas = temperatures_of(shares, netlist.technology)
    stimulus = from_values(netlist, {}, dict(zip(netlist.inputs, betas.T, strict=True)))
    seed = whole("seed", seed or 0, 0)
    experiment = Experiment(prepared(netlist), stimulus, Conditions(), noise, 1, seed)
    yield from experiment.each_chunk(kept)


def choices_of(rows: Rows) -> np.ndarray:
    ones = rows.reading == 1
    decided = (ones.sum(axis=1) == 1) & (rows.reading != INVALID).all(axis=1)
    return np.where(decided, ones.argmax(axis=1), UNDECIDED)
