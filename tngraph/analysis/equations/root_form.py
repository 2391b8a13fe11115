"""A neuron in SymPy whose steady state has no closed form, and is the root of its heat current."""

import itertools
from collections.abc import Sequence
from functools import cached_property

import sympy

from tngraph.analysis.equations.closed_form import Step, StepTemplate
from tngraph.analysis.equations.formulas import Expression, Formulas, at, g, substituted
from tngraph.analysis.equations.roots import root
from tngraph.limits import check_limit
from tngraph.physics.machine.device import Model
from tngraph.physics.rates.bath_laws import hop_resistance

TRIAL = sympy.Symbol("b")

_WIDEST = 5  # the sum has a term for every set of qubits

Pair = tuple[Expression, Expression]
"""An upward and a downward rate."""


class GeneralTemplate(StepTemplate):
    """Some of its steps are functions of a trial β for the reservoir."""

    def __init__(self, formulas: Formulas, model: Model) -> None:
        super().__init__(formulas)
        self._formulas, self._technology = formulas, formulas.neuron.technology
        self._functions: list[Expression] = []
        drawn, flux = self._exact() if model == "exact" else (self._ideal(), None)
        heat = formulas.epsilon_z * drawn
        if formulas.neuron.modulator:
            heat += formulas.epsilon_m * self._modulated(model)
        if self._technology.leak:
            heat += self._technology.leak * (1 / TRIAL - 1 / self._technology.environment)
        self._heat = self._function("Q", heat)
        self._beta = self._step("beta", root(self._heat, formulas.neuron.reservoir.start))
        if flux is not None:
            self._step("J", self._called(flux, self._beta))

    def _finished(self, symbol: Expression, value: Expression) -> Expression:
        if symbol in self._functions:
            return sympy.Lambda(TRIAL, self._called(value, TRIAL))
        return value

    @cached_property
    def _slopes(self) -> list[tuple[Expression, list[Step]]]:
        """At the root. β moves so that Q stays 0."""
        steps = list(itertools.takewhile(lambda step: step[0] != self._beta, self._steps))
        by_trial = {TRIAL: sympy.S.One}
        for symbol, value in steps:
            if symbol in self._functions:
                terms = [value.diff(by) * rate for by, rate in by_trial.items() if value.has(by)]
                by_trial[symbol] = sympy.Add(*terms)
        slopes = [*self._partials(steps), (self._beta, [(self._heat, -1 / by_trial[self._heat])])]
        return [
            (symbol, [(by, self._called(slope, self._beta)) for by, slope in each])
            for symbol, each in slopes
        ]

    def _function(self, stem: str, value: Expression) -> Expression:
        self._functions.append(self._step(stem, value))
        return self._functions[-1]

    def _called(self, value: Expression, beta: Expression) -> Expression:
        return substituted(value, {TRIAL: beta} | {f: at(f, beta) for f in self._functions})

    def _with_loss(self, rates: Pair, loss: float, gap: Expression) -> Pair:
        if not loss:
            return rates
        lost = self._formulas.rates(loss, gap * self._technology.environment)
        return rates[0] + lost[0], rates[1] + lost[1]

    def _ideal(self) -> Expression:
        own, gap = self._formulas, self._formulas.epsilon_z
        return own.flips(own.mu, gap * TRIAL) * (g(gap * TRIAL) - g(gap * self._virtual))

    def _modulated(self, model: Model) -> Expression:
        """J_M"""
        formulas, gap = self._formulas, self._formulas.epsilon_m
        if model == "ideal":
            flips = formulas.flips(formulas.mu_prime, gap * TRIAL)
            return flips * (g(gap * TRIAL) - g(gap * formulas.beta_r))
        own = self._formulas.rates(formulas.mu_prime, gap * TRIAL)
        anchor = formulas.rates(self._technology.gamma, gap * formulas.beta_r)
        up, down = self._with_loss(anchor, self._technology.loss, gap)
        flips = up + down + formulas.flips(formulas.mu_prime, gap * TRIAL)
        return (own[0] * down - own[1] * up) / flips

    def _exact(self) -> tuple[Expression, Expression]:
        """The quanta that leave the reservoir for z, and J."""
        formulas, gap = self._formulas, self._formulas.epsilon_z
        qubits = self._thermal_qubits()
        match, opposite = (sympy.Mul(*(qubit[side] for qubit in qubits)) for side in (1, 2))
        own = formulas.rates(formulas.mu, gap * TRIAL)
        lost = self._with_loss((0, 0), formulas.neuron.losses[-1], gap)
        share = formulas.flips(formulas.mu, gap * TRIAL)
        flips = self._function("Gz", share + lost[0] + lost[1])
        p, q = (
            self._function(f"{k}z", (a + b) / flips)
            for k, a, b in zip("pq", own, lost, strict=True)
        )
        occupied = match * p + opposite * q
        resistance = self._function("R", self._resistance([*qubits, (flips, p, q)], occupied))
        flux = (match * p - opposite * q) / resistance
        # z's baths share J in proportion to their Γ, and also pass heat to each other through it.
        return (share * flux + own[0] * lost[1] - own[1] * lost[0]) / flips, flux

    def _thermal_qubits(self) -> list[tuple[Expression, ...]]:
        """Γ, p and q of each."""
        formulas, qubits = self._formulas, []
        check_limit("inputs for a formula of J", formulas.neuron.fanin, _WIDEST)
        baths = [formulas.beta_0, *self._baths]
        placed = zip(formulas.neuron.collector()[:-1], formulas.gaps, baths, strict=True)
        for k, (qubit, gap, beta) in enumerate(placed):
            rates = self._with_loss(formulas.rates(qubit.rate, gap * beta), qubit.loss, gap)
            lost = sum(self._with_loss((0, 0), qubit.loss, gap))
            flips = self._step(f"G{k}", formulas.flips(qubit.rate, gap * beta) + lost)
            p, q = rates[1 - qubit.bit] / flips, rates[qubit.bit] / flips
            qubits.append((flips, self._step(f"p{k}", p), self._step(f"q{k}", q)))
        return qubits

    def _resistance(
        self, qubits: Sequence[tuple[Expression, ...]], occupied: Expression
    ) -> Expression:
        formulas = self._formulas
        decay = formulas.neuron.decay(sum(qubit[0] for qubit in qubits))
        detuning = 0 if formulas.neuron.is_resonant else formulas.detuning
        terms = [hop_resistance(decay, detuning, formulas.neuron.interaction)]
        for members in itertools.islice(itertools.product((0, 1), repeat=len(qubits)), 1, None):
            pairs = list(zip(qubits, members, strict=True))
            forward = sympy.Mul(*(qubit[1 + inside] for qubit, inside in pairs))
            backward = sympy.Mul(*(qubit[2 - inside] for qubit, inside in pairs))
            rate = sum(qubit[0] for qubit, inside in pairs if inside)
            terms.append((forward + backward - (-1) ** sum(members) * occupied) / rate)
        return sympy.Add(*terms)
