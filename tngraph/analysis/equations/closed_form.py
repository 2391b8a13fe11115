"""One neuron's `exact` flux and steady state in SymPy, as a list of short steps."""

import math
import operator
from functools import cached_property
from typing import NamedTuple

import sympy

from tngraph.analysis.equations.formulas import Expression, Formulas, beta_of, g, substituted
from tngraph.limits import check_limit
from tngraph.physics.rates.bath_laws import hop_resistance

Step = tuple[Expression, Expression]
Counts = tuple[int, ...]
"""So many qubits of each of a collector's rates."""

_WIDEST_UNEQUAL = 8  # there is then a term for nearly every set of qubits


class _Collector(NamedTuple):
    match: Expression  # P
    opposite: Expression  # Q
    excited: Expression  # R₁
    ground: Expression  # R₀


class StepTemplate:
    """The steps from the input baths to β, worked out once for all like neurons."""

    def __init__(self, formulas: Formulas) -> None:
        self._virtual = sympy.Dummy()
        self._baths = [sympy.Dummy() for _ in formulas.neuron.inputs]
        self._parameters = list(formulas.values)
        self._locals: dict[str, Expression] = {}
        self._steps: list[Step] = []

    def steps(self, formulas: Formulas, virtual: Expression) -> list[Step]:
        """They end with β, and under `exact` with J after it."""
        filled = self._filled(formulas, virtual)
        return [
            (filled[symbol], substituted(self._finished(symbol, value), filled))
            for symbol, value in self._steps
        ]

    def slopes(
        self, formulas: Formulas, virtual: Expression
    ) -> list[tuple[Expression, list[Step]]]:
        """For each step up to β, its derivative by each symbol in it."""
        filled = self._filled(formulas, virtual)
        return [
            (filled[symbol], [(filled[by], substituted(slope, filled)) for by, slope in slopes])
            for symbol, slopes in self._slopes
        ]

    @cached_property
    def _slopes(self) -> list[tuple[Expression, list[Step]]]:
        return self._partials(self._steps[:-1])

    def _partials(self, steps: list[Step]) -> list[tuple[Expression, list[Step]]]:
        symbols = [self._virtual, *self._baths, *self._parameters, *self._locals.values()]
        return [
            (symbol, [(by, sympy.diff(value, by)) for by in symbols if value.has(by)])
            for symbol, value in steps
        ]

    def _finished(self, symbol: Expression, value: Expression) -> Expression:
        return value

    def _step(self, stem: str, value: Expression) -> Expression:
        self._locals[stem] = sympy.Dummy(stem)
        self._steps.append((self._locals[stem], sympy.sympify(value)))
        return self._locals[stem]

    def _filled(self, formulas: Formulas, virtual: Expression) -> dict[Expression, Expression]:
        name = formulas.neuron.name
        return {
            self._virtual: virtual,
            **dict(zip(self._baths, map(beta_of, formulas.neuron.inputs), strict=True)),
            **dict(zip(self._parameters, formulas.values, strict=True)),
            **{each: sympy.Symbol(f"{stem}_{name}") for stem, each in self._locals.items()},
        }


class ExactTemplate(StepTemplate):
    def __init__(self, formulas: Formulas) -> None:
        super().__init__(formulas)
        match, opposite, excited, ground = collector = self._collector(formulas)
        beta = self._step("beta", self._steady(formulas, collector))
        filled, empty = (g(side * formulas.epsilon_z * beta) for side in (1, -1))
        self._step("J", (filled * match - empty * opposite) / (filled * excited + empty * ground))

    def _collector(self, formulas: Formulas) -> _Collector:
        neuron, mu = formulas.neuron, formulas.mu
        gammas = list(dict.fromkeys(neuron.gammas))
        if gammas[1:]:
            check_limit("inputs for a formula with unequal rates", neuron.fanin, _WIDEST_UNEQUAL)
        chances = self._chances(formulas, gammas)
        none, *some = chances
        paces = {c: sympy.Float(math.fsum(map(operator.mul, c, gammas))) for c in some}
        every = some[-1]
        returns = self._step("K", _returns(paces, every, mu))
        flips, chi = paces[every] + mu, sympy.Float(neuron.interaction)
        decay = (
            flips
            if neuron.decay(1) == 1 and not neuron.technology.dephasing
            else neuron.decay(flips)
        )
        hop = decay / (2 * chi**2)
        if not neuron.is_resonant:
            hop = hop_resistance(decay, formulas.detuning, chi)
        # In the opposite order, each key meets the chance that so many qubits match h.
        mirrored = dict(zip(chances, reversed(chances.values()), strict=True))
        resistances = []
        for stem, own, other in (("R1", chances, mirrored), ("R0", mirrored, chances)):
            quick = sum(own[counts] / pace for counts, pace in paces.items())
            slow = other[none] / mu + sum(other[c] / (pace + mu) for c, pace in paces.items())
            resistances.append(self._step(stem, hop + own[none] * returns + quick + slow))
        return _Collector(chances[none], chances[every], *resistances)

    def _chances(self, formulas: Formulas, gammas: list[float]) -> dict[Counts, Expression]:
        """A: that so many qubits of each rate differ from h. The keys are sorted."""
        neuron, chances = formulas.neuron, {(0,) * len(gammas): sympy.S.One}
        baths = [formulas.beta_0, *self._baths]
        qubits = zip(neuron.h, formulas.gaps, baths, neuron.gammas, strict=True)
        for k, (bit, gap, beta, gamma) in enumerate(qubits):
            exponent = -gap * beta if bit else gap * beta
            p, q = self._step(f"p{k}", g(-exponent)), self._step(f"q{k}", g(exponent))
            mixed = {counts: chance * p for counts, chance in chances.items()}
            for counts, chance in chances.items():
                more = tuple(j + (each == gamma) for j, each in zip(counts, gammas, strict=True))
                mixed[more] = mixed.get(more, 0) + chance * q
            chances = {
                counts: self._step(f"A{'x'.join(map(str, counts))}of{k + 1}", a) if k else a
                for counts, a in sorted(mixed.items())
            }
        return chances

    def _steady(self, formulas: Formulas, collector: _Collector) -> Expression:
        match, opposite, excited, ground = collector
        if not formulas.neuron.modulator:
            return self._virtual
        rate = formulas.mu_prime / (1 + formulas.mu_prime / formulas.neuron.technology.gamma)
        up, down = (rate * g(side * formulas.epsilon_m * formulas.beta_r) for side in (1, -1))
        if formulas.is_heater:
            heating = formulas.epsilon_z / formulas.epsilon_m * opposite / ground
            return sympy.log((down - heating) / (up + heating)) / formulas.epsilon_m
        # J + J_M = 0 is a quadratic in the odds y = e^(−ε_z·β): y² + b·y − c = 0.
        square = match + down * excited
        b = self._step("b", (match - opposite + down * ground - up * excited) / square)
        c = self._step("c", (opposite + up * ground) / square)
        return sympy.log((b + sympy.sqrt(b**2 + 4 * c)) / (2 * c)) / formulas.epsilon_z


def _returns(paces: dict[Counts, Expression], every: Counts, mu: Expression) -> Expression:
    """K, from the summed rate of each set of qubits. With one rate, its terms are all positive."""
    if len(every) == 1:
        survival = sympy.Mul(*(pace / (pace + mu) for pace in paces.values())) / mu
        return survival + sum(1 / pace for pace in paces.values())
    sets = {c: (-1) ** (sum(c) + 1) * math.prod(map(math.comb, every, c)) for c in paces}
    return 1 / mu + sum(sets[c] * mu / (pace * (pace + mu)) for c, pace in paces.items())
