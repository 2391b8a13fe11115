"""The steps from labelled rows to a sized netlist."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np
from msgspec import UNSET

from tngraph.buses import listing
from tngraph.errors import field_error, finite, whole
from tngraph.learning.building import Model
from tngraph.learning.cells import DataError, text_of
from tngraph.learning.descent import WIDTHS, Lesson, Prices, fit_hidden, fit_scores
from tngraph.learning.room import check_memory
from tngraph.learning.scaling import by_column, shares_of
from tngraph.learning.table import Table
from tngraph.netlist.classification import Classification, Feature
from tngraph.netlist.model import Netlist
from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.presets import load_technology
from tngraph.progress import Progress, silent

MOST_CLASSES = 100
_MOST_UNITS = 1024
_MOST_PRUNING = 2e11  # pairs of classes times the cube of the inputs, which is minutes of work
_ROWS_FOR_STEPS, _MOST_COPIES, _JITTER = 2000, 16, 0.12  # the last in standard deviations
_MOST_STARTS, _CELLS_FOR_STARTS = 6, 200_000  # small tables get more random starts


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `Classifier` for what each means."""

    hidden: Any = ()
    seed: int | None = 0
    weight_price: float = 1.0
    fanin_price: float = 0.1
    max_fanin: int = 128
    blur: float = 0.1
    band: float = 0.0
    tech: Any = "paper"
    class_weight: Any = None

    def __post_init__(self) -> None:
        sizes = () if self.hidden is None else self.hidden
        sizes = [whole("hidden", n, 1) for n in (sizes if isinstance(sizes, Iterable) else [sizes])]
        if sum(sizes) > _MOST_UNITS:
            raise field_error("hidden", f"may have at most {_MOST_UNITS:,} neurons")
        object.__setattr__(self, "hidden", tuple(sizes))
        whole("seed", self.seed or 0, 0)
        whole("max_fanin", self.max_fanin, 2)
        for name in ("weight_price", "fanin_price", "band"):
            if finite(name, getattr(self, name)) < 0:
                raise field_error(name, "cannot be negative")
        if not 1e-4 <= finite("blur", self.blur) <= 1e4:
            raise field_error("blur", "must lie from 1e-4 to 1e4")
        if isinstance(self.class_weight, Mapping):
            if any(finite("class_weight", each) <= 0 for each in self.class_weight.values()):
                raise field_error("class_weight", "must be positive for each class")
        elif self.class_weight not in (None, "balanced"):
            raise field_error("class_weight", "must be `balanced`, or give weights by class")

    @property
    def prices(self) -> Prices:
        return Prices(self.weight_price, self.fanin_price, self.max_fanin)

    @property
    def technology(self) -> Technology:
        base = load_technology(self.tech)
        if self.band >= base.swing:
            raise field_error("band", f"must be less than the swing of the rails, {base.swing:g}")
        low, high = base.midpoint - self.band / 2, base.midpoint + self.band / 2
        return replace(base, read_low=low, read_high=high)


class Start(NamedTuple):
    """Layers of another model. The first acts on shares; see `descent` for their form."""

    hidden: Sequence[np.ndarray] = ()
    scores: np.ndarray | None = None


class Examples(NamedTuple):
    table: Table
    targets: np.ndarray  # the number of each row's class
    weights: np.ndarray | None = None  # all positive


def described(
    table: Table, features: tuple[Feature, ...], classes: Sequence[str], label: str | None
) -> Classification:
    """All that a netlist must keep to read rows like these."""
    unused = set(table.file.unnamed if table.file else ()) - {each.column for each in features}
    columns = tuple(each for each in table.columns if each != label and each not in unused)
    missing = tuple(sorted(table.missing)) or UNSET
    return Classification(features, tuple(classes), label, columns, missing)


def check_classes(classes: Sequence[str]) -> None:
    if len(classes) < 2:
        raise DataError(
            f"there is only one class, `{classes[0]}`, so there is nothing to tell apart"
        )
    if len(classes) > MOST_CLASSES:
        message = f"there are {len(classes):,} classes, and the limit is {MOST_CLASSES}"
        raise DataError(message, hint="is the label a measurement or an ID?")


def train(
    name: str,
    stated: Classification,
    examples: Examples,
    settings: Settings,
    start: Start | None = None,
    progress: Progress = silent,
) -> Netlist:
    technology, classes = settings.technology, len(stated.classes)
    _check_size(stated, len(examples.table), sum(settings.hidden))
    weights = _weights(examples, stated.classes, settings.class_weight)
    inputs = shares_of(examples.table, stated.features)
    centre = np.average(inputs, 0, examples.weights)
    inputs -= centre
    # A category keeps its scale, or else the rarest would be the cheapest to lean on.
    numeric = np.array([feature.category is None for feature in stated.features])
    spread = np.where(numeric, np.sqrt(np.average(inputs**2, 0, examples.weights)), 1.0)
    inputs /= spread
    lesson = Lesson(inputs, examples.targets, weights, classes)

    def standardised(layer: np.ndarray) -> np.ndarray:
        return np.vstack([layer[:-1] * spread[:, None], layer[-1] + centre @ layer[:-1]])

    progress("training", 0, 1)
    hidden: list[np.ndarray] = []
    if start and start.scores is not None:
        scores = standardised(start.scores)
    elif start:
        given = [standardised(start.hidden[0]), *start.hidden[1:]]
        hidden, scores = _best(lesson, [given], settings.prices, progress)
    elif settings.hidden:
        generator = np.random.default_rng(settings.seed or 0)
        shaken = _shaken(lesson, numeric, generator)
        starts = _random_starts(shaken.inputs, settings.hidden, generator)
        hidden, scores = _best(shaken, starts, settings.prices, progress)
    else:
        scores, _ = fit_scores(lesson, settings.weight_price)
    prices, blur = settings.prices, settings.blur
    model = Model(name, stated, lesson, centre, spread, hidden, scores, prices, blur)
    return model.netlist(technology, progress)


def _check_size(stated: Classification, rows: int, hidden: int) -> None:
    inputs, classes = len(stated.features), len(stated.classes)
    pairs, width = classes * (classes - 1) // 2, inputs + hidden
    sizes = {name: len(own) for name, own in by_column(stated.features).items() if len(own) > 1}
    widest = listing(sorted(sizes, key=lambda name: -sizes[name]), 3)
    hint = "leave columns out with `ignore`"
    hint += f"; each category is an input, and the most are in {widest}" if sizes else ""
    if pairs * width**3 > _MOST_PRUNING:
        most = int((_MOST_PRUNING / pairs) ** (1 / 3))
        what = "inputs and hidden neurons" if hidden else "inputs"
        message = f"there are {width:,} {what}, and with {classes} classes the limit is {most:,}"
        raise DataError(message, hint=hint)
    cells = rows * (width + classes) + width * (width + pairs)
    check_memory(f"{rows:,} rows of {inputs:,} inputs", cells, hint)


def _weights(examples: Examples, classes: Sequence[str], by_class: Any) -> np.ndarray:
    """Of each row, times that of its class."""
    weights = np.ones(len(examples.targets)) if examples.weights is None else examples.weights
    if by_class is None:
        return weights
    if by_class == "balanced":
        totals = np.bincount(examples.targets, weights)
        return weights * weights.sum() / (np.count_nonzero(totals) * totals[examples.targets])
    named = {text_of(name): float(weight) for name, weight in by_class.items()}
    # A fold may lack a class, so an unknown name is a slip only if some class has no weight.
    if (unknown := sorted(named.keys() - set(classes))) and set(classes) - named.keys():
        message = f"`class_weight` names {listing(unknown)}, but the classes are {listing(classes)}"
        raise DataError(message)
    return weights * np.array([named.get(name, 1.0) for name in classes])[examples.targets]


def _shaken(lesson: Lesson, numeric: np.ndarray, generator: np.random.Generator) -> Lesson:
    """Few rows are repeated with some jitter, or else steps would cut between single ones."""
    inputs, targets, weights, classes = lesson
    if (copies := min(_ROWS_FOR_STEPS // len(inputs), _MOST_COPIES)) < 2:
        return lesson
    tiled = np.tile(inputs, (copies, 1))
    jitter = _JITTER * numeric * generator.standard_normal(tiled.shape)
    return Lesson(tiled + jitter, np.tile(targets, copies), np.tile(weights, copies), classes)


def _random_starts(
    inputs: np.ndarray, sizes: Sequence[int], generator: np.random.Generator
) -> list[list[np.ndarray]]:
    shapes = list(pairwise((inputs.shape[1], *sizes)))
    return [
        [generator.standard_normal((before + 1, after)) for before, after in shapes]
        for _ in range(min(max(_CELLS_FOR_STARTS // inputs.size, 1), _MOST_STARTS))
    ]


def _best(
    lesson: Lesson, starts: list[list[np.ndarray]], prices: Prices, progress: Progress
) -> tuple[list[np.ndarray], np.ndarray]:
    """The hidden layers and scores that cost least once the hidden units are true steps."""
    done, found = count(1), []

    def tick() -> None:
        progress("training", next(done), len(starts) * len(WIDTHS))

    for start in starts:
        hidden = fit_hidden(lesson, start, prices, tick)
        found.append((hidden, *fit_scores(lesson.stepped(hidden), prices.weight)))
    return min(found, key=lambda each: each[2])[:2]
