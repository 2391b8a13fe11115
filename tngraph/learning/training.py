"""The steps from labelled rows to a sized netlist."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from tngraph.errors import field_error, finite, whole
from tngraph.learning.descent import WIDTHS, fit_hidden, fit_scores, steps
from tngraph.learning.pruning import pair_lines
from tngraph.learning.table import DataError
from tngraph.learning.wiring import Signal, Wiring
from tngraph.netlist.classification import Classification
from tngraph.netlist.model import Netlist
from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.presets import load_technology
from tngraph.progress import Progress, silent

MOST_CLASSES = 100
_MOST_UNITS = 1024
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

    @property
    def technology(self) -> Technology:
        base = load_technology(self.tech)
        if base.is_lossy:
            raise field_error("tech", "has a loss or a leak, which training cannot allow for")
        if self.band >= base.swing:
            raise field_error("band", f"must be less than the swing of the rails, {base.swing:g}")
        low, high = base.midpoint - self.band / 2, base.midpoint + self.band / 2
        return replace(base, read_low=low, read_high=high)


class Start(NamedTuple):
    """Layers of another model. The first acts on shares; see `descent` for their form."""

    hidden: Sequence[np.ndarray] = ()
    scores: np.ndarray | None = None


def check_classes(classes: Sequence[str]) -> None:
    if len(classes) < 2:
        raise DataError(
            f"there is only one class, `{classes[0]}`, so there is nothing to tell apart"
        )
    if len(classes) > MOST_CLASSES:
        message = f"there are {len(classes):,} classes, and the limit is {MOST_CLASSES}"
        raise DataError(message, hint="is the label a measurement or an ID?")


def train(
    name: str, stated: Classification, shares: np.ndarray, targets: np.ndarray,
    settings: Settings, start: Start | None = None, progress: Progress = silent,
) -> Netlist:  # fmt: skip
    """`targets` number the classes of the rows of `shares`."""
    technology, classes = settings.technology, len(stated.classes)
    # A category keeps its scale, or else the rarest would be the cheapest to lean on.
    numeric = np.array([feature.category is None for feature in stated.features])
    centre, spread = shares.mean(axis=0), np.where(numeric, shares.std(axis=0), 1.0)
    inputs = (shares - centre) / spread

    def standardised(layer: np.ndarray) -> np.ndarray:
        return np.vstack([layer[:-1] * spread[:, None], layer[-1] + centre @ layer[:-1]])

    progress("training", 0, 1)
    hidden: list[np.ndarray] = []
    if start and start.scores is not None:
        scores = standardised(start.scores)
    elif start:
        given = [standardised(start.hidden[0]), *start.hidden[1:]]
        hidden, scores = _best(inputs, targets, classes, [given], settings, progress)
    elif settings.hidden:
        generator = np.random.default_rng(settings.seed or 0)
        shaken, repeated = _shaken(inputs, targets, numeric, generator)
        starts = _random_starts(shaken, settings.hidden, generator)
        hidden, scores = _best(shaken, repeated, classes, starts, settings, progress)
    else:
        scores, _ = fit_scores(inputs, targets, classes, settings.weight_price)
    prices = settings.weight_price, settings.fanin_price
    pairs = pair_lines(steps(inputs, hidden), scores, *prices, settings.max_fanin, progress)
    signals = list(map(Signal, (each.input for each in stated.features), centre, spread))
    wiring = Wiring(stated, technology, settings.max_fanin)
    return wiring.build(name, signals, hidden, pairs, settings.blur)


def _shaken(
    inputs: np.ndarray, targets: np.ndarray, numeric: np.ndarray, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Few rows are repeated with some jitter, or else steps would cut between single ones."""
    if (copies := min(_ROWS_FOR_STEPS // len(inputs), _MOST_COPIES)) < 2:
        return inputs, targets
    tiled = np.tile(inputs, (copies, 1))
    jitter = _JITTER * numeric * generator.standard_normal(tiled.shape)
    return tiled + jitter, np.tile(targets, copies)


def _random_starts(
    inputs: np.ndarray, sizes: Sequence[int], generator: np.random.Generator
) -> list[list[np.ndarray]]:
    shapes = list(pairwise((inputs.shape[1], *sizes)))
    return [
        [generator.standard_normal((before + 1, after)) for before, after in shapes]
        for _ in range(min(max(_CELLS_FOR_STARTS // inputs.size, 1), _MOST_STARTS))
    ]


def _best(
    inputs: np.ndarray, targets: np.ndarray, classes: int, starts: list[list[np.ndarray]],
    settings: Settings, progress: Progress,
) -> tuple[list[np.ndarray], np.ndarray]:  # fmt: skip
    """The hidden layers and scores that cost least once the hidden units are true steps."""
    done, found, price = count(1), [], settings.weight_price

    def tick() -> None:
        progress("training", next(done), len(starts) * len(WIDTHS))

    for start in starts:
        limits = settings.max_fanin, settings.fanin_price > 0
        hidden = fit_hidden(inputs, targets, classes, start, price, *limits, tick)
        found.append((hidden, *fit_scores(steps(inputs, hidden), targets, classes, price)))
    return min(found, key=lambda each: each[2])[:2]
