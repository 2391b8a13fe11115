"""From trained layers to a netlist that does what they do, or to a device on which one would."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from tngraph.errors import DesignError
from tngraph.learning.descent import Lesson, Prices, affine
from tngraph.learning.margins import margins_of
from tngraph.learning.pruning import pair_lines, winners
from tngraph.learning.wiring import Signal, Wiring
from tngraph.netlist.classification import Classification
from tngraph.netlist.model import Netlist
from tngraph.physics.technology.model import Technology
from tngraph.progress import Progress, silent

_MOST_CHANGED = 0.02  # the share of training rows whose class a loss and a leak may change
_ROWS_SIMULATED = 500
_IMPROVEMENTS = tuple(10.0**power for power in (1, 2, 3, 4, 6, 9, 12, 18, 30))
_FANINS = (12, 8, 6, 4, 3, 2)


@dataclass(frozen=True)
class Model:
    """What training found. The lesson's inputs are (share − centre)/spread."""

    name: str
    stated: Classification
    lesson: Lesson
    centre: np.ndarray
    spread: np.ndarray
    hidden: list[np.ndarray]
    scores: np.ndarray
    prices: Prices
    blur: float

    def netlist(self, technology: Technology, progress: Progress) -> Netlist:
        pairs = pair_lines(self.lesson.stepped(self.hidden), self.scores, self.prices, progress)
        try:
            return self._built(pairs, technology)
        except DesignError as error:
            if not technology.is_lossy:
                raise
            self._built(pairs, technology.lossless)  # whose error, if any, is the true cause
            progress("seeking a device that works", 0, 1)
            found = self._better_device(pairs, technology), self._narrower(pairs, technology)
            hint = "; ".join(filter(None, found)) or "it worked only with no loss and no leak"
            message = f"no working classifier was found with this loss and leak: {error.message}"
            raise DesignError(message, hint=hint) from None

    def _built(self, pairs: np.ndarray, technology: Technology) -> Netlist:
        count = len(self.lesson.inputs)
        rows = np.random.default_rng(0).permutation(count)[:_ROWS_SIMULATED]
        sample = self.lesson._replace(inputs=self.lesson.inputs[rows])
        shares = (sample.inputs * self.spread + self.centre).clip(0, 1)
        names = (each.input for each in self.stated.features)
        signals = list(map(Signal, names, shares.T, self.centre, self.spread))
        wiring = Wiring(self.stated, technology, self.prices.max_fanin)
        netlist = wiring.build(self.name, signals, [*self.hidden, pairs], self.blur)
        if technology.is_lossy:
            meant = winners(sample.stepped(self.hidden).inputs, pairs, sample.classes)
            changed = np.mean(margins_of(netlist, shares, False, 0).choices != meant)
            if changed > _MOST_CHANGED:
                raise DesignError(f"they change the class of {changed:.1%} of the training rows")
        return netlist

    def _works(self, pairs: np.ndarray, technology: Technology) -> bool:
        try:
            self._built(pairs, technology)
        except DesignError:
            return False
        return True

    def _better_device(self, pairs: np.ndarray, technology: Technology) -> str:
        for factor in _IMPROVEMENTS:
            better = replace(
                technology.with_losses_scaled(1 / factor), leak=technology.leak / factor
            )
            if self._works(pairs, better):
                return f"it worked with {_values(better, factor)}"
        return ""

    def _narrower(self, pairs: np.ndarray, technology: Technology) -> str:
        lesson, widest = (
            self.lesson.stepped(self.hidden),
            np.count_nonzero(pairs[:-1], axis=0).max(),
        )
        # Hidden neurons would be trained anew, so nothing tried here would speak for them.
        for fanin in () if self.hidden else (each for each in _FANINS if each < widest):
            narrow = replace(self, prices=self.prices._replace(max_fanin=fanin))
            with warnings.catch_warnings(action="ignore"):
                lines = pair_lines(lesson, self.scores, narrow.prices, silent)
            if narrow._works(lines, technology):
                before = affine(lesson.inputs, self.scores).argmax(axis=1)
                changed = np.mean(winners(lesson.inputs, lines, lesson.classes) != before)
                return (
                    f"on this device it worked with `max_fanin` {fanin}, "
                    f"which changes the class of {changed:.1%} of the training rows"
                )
        return ""


def _values(technology: Technology, factor: float) -> str:
    """As a technology's file would state them."""
    units, values = technology.units, []
    if technology.has_places:
        values.append(f"every lifetime {factor:g} times as long")
    elif technology.loss and units:
        values.append(f'lifetime = "{units.time(1 / technology.loss, 6)}"')
    elif technology.loss:
        values.append(f"loss = {technology.loss:g}")
    if technology.leak:
        leak = units.conductance(technology.leak, 6)
        values.append(f'leak = "{leak}"' if units else f"leak = {leak}")
    return " and ".join(values)
