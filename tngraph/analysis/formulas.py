"""One neuron in SymPy, derived from the populations of its qubits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import sympy

from tngraph.errors import InputError, check_choice, did_you_mean
from tngraph.netlist.design import weights_of
from tngraph.netlist.model import Neuron

Expression = Any
Symbols = Literal["numbers", "gaps", "alpha"]
SYMBOLS = ("numbers", "gaps", "alpha")


def beta_of(signal: str) -> Expression:
    return sympy.Symbol(f"beta_{signal}")


class g(sympy.Function):
    """The occupation 1/(1 + eˣ). Written out, it or its derivative would overflow or cancel."""

    @classmethod
    def eval(cls, x: Expression) -> Expression:
        return 1 / (1 + sympy.exp(x)) if x.is_Number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return -self * g(-self.args[0])

    def _eval_rewrite_as_exp(self, x: Expression, **hints: object) -> Expression:
        return 1 / (1 + sympy.exp(x))

    @staticmethod
    def _imp_(x: Any) -> Any:  # what `lambdify` and `evalf` call
        return np.exp(-np.logaddexp(0, np.asarray(x, float)))


def log_odds() -> Expression:
    """ln(ground/excited) of a thermal qubit, as a function of its gap and its β."""
    gap, beta = sympy.symbols("gap beta", real=True)
    weights = sympy.Integer(1), sympy.exp(-beta * gap)
    ground, excited = (weight / sum(weights) for weight in weights)
    return sympy.Lambda((gap, beta), sympy.expand_log(sympy.log(ground / excited)))


@dataclass(frozen=True)
class Formulas:
    """A neuron's parameters, each a number or an expression in free symbols."""

    neuron: Neuron
    gaps: list[Expression]
    beta_0: Expression
    epsilon_z: Expression
    share: Expression  # μ/(μ + μ′)
    floor: Expression  # the reservoir's occupation as x → ∞
    values: dict[Expression, float]  # of the free symbols

    def exponent(self, odds: Expression) -> Expression:
        """x: the log of the populations' ratio in |h⟩ and |h̄⟩, which factorises over the qubits."""
        baths = [self.beta_0, *map(beta_of, self.neuron.inputs)]
        qubits = zip(self.neuron.h, self.gaps, baths, strict=True)
        return sympy.Add(*((-1) ** bit * odds(gap, beta) for bit, gap, beta in qubits))

    def virtual(self, odds: Expression) -> Expression:
        x = self.exponent(odds)
        return x / self.epsilon_z if self.epsilon_z.is_Number else sympy.Mul(x, 1 / self.epsilon_z)

    def output(self, virtual: Expression) -> Expression:
        """Where the collector's and the modulator's fluxes cancel, in the `ideal` model."""
        excited = self.floor + self.share * g(self.epsilon_z * virtual)
        return sympy.log(1 / excited - 1) / self.epsilon_z


def formulas_of(neuron: Neuron, symbols: Symbols) -> Formulas:
    check_choice("kind of symbols", symbols, SYMBOLS)
    values: dict[Expression, float] = {}

    def free(name: str, value: float) -> Expression:
        values[symbol := sympy.Symbol(f"{name}_{neuron.name}")] = value
        return symbol

    share = neuron.mu / (neuron.mu + neuron.mu_prime)
    if symbols == "gaps":
        gaps = [free(f"epsilon{k}", gap) for k, gap in enumerate(neuron.epsilon)]
        beta_0, gap, part = (
            free("beta0", neuron.beta_0),
            free("epsilonz", neuron.epsilon_z),
            free("kappa", share),
        )
        floor = (1 - part) * g(gap * free("betar", neuron.beta_r))
        return Formulas(neuron, gaps, beta_0, gap, part, floor, values)
    gaps, beta_0 = list(map(sympy.Float, neuron.epsilon)), sympy.Float(neuron.beta_0)
    if symbols == "alpha" and neuron.inputs:
        alpha = neuron.epsilon[1] / abs(weights_of(neuron)[0][0]) * neuron.technology.swing
        scale = free("alpha", alpha) / alpha
        # All gaps but the reference grow with α. That one keeps resonance, and β₀ the threshold.
        signs = (-1) ** neuron.h[0]
        rest = math.fsum(neuron.signed_gaps[1:])
        reference = signs * (neuron.epsilon_z + neuron.detuning - scale * rest)
        beta_0 = scale * gaps[0] * beta_0 / reference
        gaps = [reference, *(scale * gap for gap in gaps[1:])]
    floor = (1 - share) / (1 + math.exp(neuron.epsilon_z * neuron.beta_r))
    return Formulas(
        neuron,
        gaps,
        beta_0,
        sympy.Float(neuron.epsilon_z),
        sympy.Float(share),
        sympy.Float(floor),
        values,
    )


def hamiltonian(formulas: Formulas) -> Expression:
    """In the operators n (excited-state projector) and σ± of the qubits 0..n, z and M."""

    def operator(name: str) -> Expression:
        return sympy.Symbol(name, commutative=False)

    neuron = formulas.neuron
    levels = [
        *zip(range(neuron.fanin + 1), formulas.gaps, strict=True),
        *((q, formulas.epsilon_z) for q in "zM"),
    ]
    state = [*enumerate(neuron.h), ("z", 1)]
    hops = (
        sympy.Mul(*(operator(f"sigma_{q}^{order[bit]}") for q, bit in state))
        for order in ("-+", "+-")
    )
    chi = (
        sympy.Symbol("chi") if formulas.epsilon_z.is_Symbol else sympy.Float(neuron.technology.chi)
    )
    return sympy.Add(*(gap * operator(f"n_{qubit}") for qubit, gap in levels)) + chi * sympy.Add(
        *hops
    )


def threshold_and_slope(
    formulas: Formulas, odds: Expression, source: str | None
) -> tuple[Expression, Expression]:
    """The β of one input at the response's point of inflection, and the slope there."""
    inputs = formulas.neuron.inputs
    if not inputs or (source is not None and source not in inputs):
        message = f"`{formulas.neuron.name}` has no input `{source}`"
        raise InputError(message, hint=did_you_mean(source or "", inputs))
    # The output is [ln(eˣ + A) − ln(eˣ + B)]/ε_z plus a constant, and so is odd about ln √(AB).
    cold, hot = formulas.floor, formulas.floor + formulas.share
    if not formulas.neuron.mu_prime:
        raise InputError(f"`{formulas.neuron.name}` has no modulator, so its response has no step")
    first, second = (1 - hot) / (1 - cold), hot / cold
    x, varied = formulas.exponent(odds), beta_of(inputs[0] if source is None else source)
    gain = sympy.diff(x, varied)
    if gain == 0:
        raise InputError(f"the gaps of `{varied.name[5:]}` cancel, so it has no threshold")
    threshold = (sympy.log(first * second) / 2 - x.subs(varied, 0)) / gain
    return threshold, gain / formulas.epsilon_z * sympy.tanh(sympy.log(second / first) / 4)


def substituted(
    expression: Expression, replacements: Mapping[Expression, Expression]
) -> Expression:
    """Like `xreplace`, without SymPy's slow attempt to simplify each part again."""
    done = dict(replacements)
    for part in sympy.postorder_traversal(expression):
        if part not in done:
            operands = tuple(done[each] for each in part.args)
            done[part] = part if operands == part.args else part.func(*operands, evaluate=False)
    return done[expression]


class OutputTemplate:
    """A neuron's output temperature and its derivatives, worked out once for all like neurons."""

    def __init__(self, formulas: Formulas) -> None:
        self._symbols = [sympy.Dummy(), *formulas.values]
        self._output = formulas.output(self._symbols[0])

    def output(self, formulas: Formulas, virtual: Expression) -> Expression:
        return substituted(self._output, self._filled(formulas, virtual))

    def slopes(self, formulas: Formulas, virtual: Expression) -> dict[Expression, Expression]:
        """The derivative by β_v, and by each free symbol that appears beside it."""
        filled = self._filled(formulas, virtual)
        return {
            filled[symbol]: substituted(slope, filled) for symbol, slope in self._slopes.items()
        }

    @cached_property
    def _slopes(self) -> dict[Expression, Expression]:
        return {
            each: sympy.diff(self._output, each) for each in self._symbols if self._output.has(each)
        }

    def _filled(self, formulas: Formulas, virtual: Expression) -> dict[Expression, Expression]:
        return dict(zip(self._symbols, [virtual, *formulas.values], strict=True))
