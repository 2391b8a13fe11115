"""The neurons of a classifier: hidden steps, a comparison for each pair, and the choice."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from tngraph.learning.descent import affine
from tngraph.learning.scaling import fresh_name
from tngraph.learning.sizing import size_line
from tngraph.netlist.classification import Classification
from tngraph.netlist.model import Netlist, Neuron, Output
from tngraph.physics.technology.model import Technology

_WIDEST_GATE = 4  # a gate's heat grows as its fan-in squared, so a tree of these is cheaper
_HIDDEN_BLUR = 0.1  # of the scores' blur, since a hidden unit's sum is in standard deviations


class Signal(NamedTuple):
    """Training saw it as (share − centre)/spread."""

    name: str
    shares: np.ndarray  # on some of the training rows
    centre: float = 0.5
    spread: float = 0.5


Term = tuple[str, bool]
"""A neuron, and the bit that it should read."""


def comparison_name(first: int, second: int) -> str:
    """Of the neuron that reads 1 where the first class is ahead. Primes follow if that is taken."""
    return f"c{first}_over_c{second}"


class Wiring:
    def __init__(self, stated: Classification, technology: Technology, max_fanin: int) -> None:
        self._stated, self._technology = stated, technology
        self._widest = min(_WIDEST_GATE, max_fanin)
        self._layers = {feature.input: 0 for feature in stated.features}
        self._taken = {*self._layers, *stated.classes}
        self._neurons: list[Neuron] = []

    def build(
        self, name: str, inputs: Sequence[Signal], layers: Sequence[np.ndarray], blur: float
    ) -> Netlist:
        """The last of the layers compares the pairs of classes, and any others are hidden."""
        signals, classes, (*hidden, pairs) = list(inputs), self._stated.classes, layers
        for depth, layer in enumerate(hidden, 1):
            signals = [
                self._line(f"hidden{depth}_{k}", signals, line, blur * _HIDDEN_BLUR)
                for k, line in enumerate(layer.T)
            ]
        signals = [*inputs, *signals] if hidden else signals
        wins: list[list[Term]] = [[] for _ in classes]
        for line, (a, b) in zip(pairs.T, combinations(range(len(classes)), 2), strict=True):
            wins[a].append((self._line(comparison_name(a, b), signals, line, blur).name, True))
        # The first class to beat all later ones is chosen. That is the best where the comparisons
        # agree, and still exactly one where noise or pruning makes them go round in a circle.
        outputs, earlier = [], list[Term]()
        for index, title in enumerate(classes):
            leads = [(self._all(f"c{index}_leads", wins[index]), True)] if wins[index] else []
            if len(earlier) >= self._widest:
                earlier = [(self._all(f"none_before_c{index}", earlier), True)]
            outputs.append(Output(title, self._all(f"is_c{index}", leads + earlier)))
            earlier += [(source, False) for source, _ in leads]
        whole = Netlist(
            name=name,
            technology=self._technology,
            inputs=tuple(signal.name for signal in inputs),
            outputs=tuple(outputs),
            neurons=tuple(self._neurons),
            classifier=self._stated,
        )
        needed = whole.cone(output.source for output in outputs if output.source)
        return replace(whole, neurons=tuple(n for n in whole.ordered if n.name in needed))

    def _line(self, name: str, signals: Sequence[Signal], line: np.ndarray, blur: float) -> Signal:
        used = [(s, w / s.spread) for s, w in zip(signals, line[:-1], strict=True) if abs(w) > 1e-9]
        used = used or [(signals[0], 1e-9)]  # a gap cannot be 0
        bias = float(line[-1] - sum(weight * signal.centre for signal, weight in used))
        cases = np.column_stack([signal.shares for signal, _ in used])
        line = np.array([*(weight for _, weight in used), bias])
        name = self._add(name, [signal.name for signal, _ in used], line, cases, blur)
        return Signal(name, affine(cases, line) > 0)

    def _all(self, name: str, terms: list[Term]) -> str:
        """A neuron that reads 1 where every term holds."""
        while len(terms) > self._widest:
            part = self._all(f"{name}_{len(terms)}", terms[: self._widest])
            terms = [*terms[self._widest :], (part, True)]
        if len(terms) == 1 and terms[0][1]:
            return terms[0][0]
        bits = np.array([bit for _, bit in terms])
        line = np.r_[np.where(bits, 1.0, -1.0), 0.5 - bits.sum()]
        cases = np.array(list(product((0.0, 1.0), repeat=len(terms))))
        return self._add(name, [source for source, _ in terms], line, cases, None)

    def _add(
        self, name: str, sources: list[str], line: np.ndarray, cases: np.ndarray, blur: float | None
    ) -> str:
        device = size_line(line, cases.astype(float), blur, self._technology)
        name = fresh_name(name, self._taken)
        self._layers[name] = layer = 1 + max(self._layers[source] for source in sources)
        neuron = Neuron(
            name=name, layer=layer, inputs=tuple(sources), measured=True, **device.parameters()
        )
        if blur is None:  # only a gate has whole weights
            whole = tuple(map(int, line[:-1]))
            neuron = replace(neuron, weights=whole, threshold=round(0.5 - line[-1]))
        self._neurons.append(neuron)
        return name
