"""One neuron in SymPy, derived from the populations of its qubits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import sympy

from tngraph.errors import InputError, check_choice, did_you_mean
from tngraph.netlist.design import weights_of
from tngraph.netlist.model import Neuron
from tngraph.physics.machine.device import Model
from tngraph.physics.rates.occupation import occupation

Expression = Any
Symbols = Literal["numbers", "gaps", "alpha"]
SYMBOLS = ("numbers", "gaps", "alpha")

_NEVER_EXCITED = 20.0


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

    _imp_ = staticmethod(occupation)  # what `lambdify` and `evalf` call


class nB(sympy.Function):
    """The occupation 1/(eˣ − 1) of a bosonic bath. SymPy is very slow with coth."""

    @classmethod
    def eval(cls, x: Expression) -> Expression:
        return 1 / (sympy.exp(max(abs(x), 1e-12)) - 1) if x.is_Number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return -self * (1 + self)

    def _numpycode(self, printer: Any) -> str:
        x = printer._print(-self.args[0])
        exp, expm1 = map(printer._module_format, ("numpy.exp", "numpy.expm1"))
        return f"({exp}({x})/-{expm1}({x}))"

    def _eval_rewrite_as_exp(self, x: Expression, **hints: object) -> Expression:
        return 1 / (sympy.exp(x) - 1)


class at(sympy.Function):
    """The value of a step that is a function of a trial β."""

    @classmethod
    def eval(cls, function: Expression, beta: Expression) -> Expression:
        if isinstance(function, sympy.Lambda):
            return substituted(function.expr, {function.variables[0]: beta})
        return None

    def _sympystr(self, printer: Any) -> str:
        return "{}({})".format(*map(printer._print, self.args))

    _latex = _numpycode = _sympystr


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
    epsilon_m: Expression
    beta_r: Expression
    mu: Expression
    mu_prime: Expression
    # In `ideal`, the reservoir's occupation at ε_M settles at floor + share·g(x).
    share: Expression
    floor: Expression
    values: dict[Expression, float]  # of the free symbols

    @property
    def is_heater(self) -> bool:
        return _has_two_gaps(self.neuron)

    @property
    def detuning(self) -> Expression:
        signed = ((-1) ** bit * gap for bit, gap in zip(self.neuron.h, self.gaps, strict=True))
        return sympy.Add(*signed) - self.epsilon_z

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
        if not self.neuron.modulator:
            return virtual
        excited = self.floor + self.share * g(self.epsilon_z * virtual)
        return sympy.log(1 / excited - 1) / self.epsilon_m

    def rates(self, rate: Expression, exponent: Expression) -> tuple[Expression, Expression]:
        """The upward and the downward rate of a bath, where βε is `exponent`."""
        if self.neuron.technology.bath_law.stimulated:
            return rate * nB(exponent), rate * (1 + nB(exponent))
        return rate * g(exponent), rate * g(-exponent)

    def flips(self, rate: Expression, exponent: Expression) -> Expression:
        """Γ, which is their sum."""
        stimulated = self.neuron.technology.bath_law.stimulated
        return sum(self.rates(rate, exponent)) if stimulated else rate

    def ideal_flux(self, virtual: Expression) -> Expression:
        gap, loss = self.epsilon_z, self.neuron.losses[-1]
        baths = [(self.mu, gap * beta_of(self.neuron.name))]
        baths += [(loss, gap * self.neuron.technology.environment)] if loss else []
        return sympy.Add(*(self.flips(rate, x) * (g(x) - g(gap * virtual)) for rate, x in baths))


def _has_two_gaps(neuron: Neuron) -> bool:
    return neuron.modulator is not None and neuron.modulator.gap != neuron.epsilon_z


def has_closed_form(neuron: Neuron, model: Model) -> bool:
    """For its steady state. With two gaps there is one only if no quantum ever leaves at ε_z."""
    stimulated = neuron.technology.bath_law.stimulated
    if neuron.technology.leak or (model == "exact" and (stimulated or neuron.is_lossy)):
        return False
    return not _has_two_gaps(neuron) or (not stimulated and _stays_frozen(neuron, model))


def _stays_frozen(neuron: Neuron, model: Model) -> bool:
    """Whether the reservoir is too cold to excite z on any inputs, on the rails or off them.

    It is hottest where the collector delivers all that it can, which is μ quanta a unit of time.
    """
    assert neuron.modulator
    gap = neuron.modulator.gap
    heating = neuron.mu / neuron.modulation(model) * neuron.epsilon_z / gap
    excited = float(occupation(gap * neuron.beta_r)) + heating
    if not 0 < excited < 0.5:
        return False
    hottest = math.log(1 / excited - 1) / gap
    return (neuron.epsilon_z - gap) * hottest >= _NEVER_EXCITED


def formulas_of(neuron: Neuron, symbols: Symbols, model: Model) -> Formulas:
    check_choice("kind of symbols", symbols, SYMBOLS)
    values: dict[Expression, float] = {}

    def free(name: str, value: float) -> Expression:
        values[symbol := sympy.Symbol(f"{name}_{neuron.name}")] = value
        return symbol

    def parameter(name: str, value: float, used: object = True) -> Expression:
        return free(name, value) if symbols == "gaps" and used else sympy.Float(value)

    modulator, heater = neuron.modulator, _has_two_gaps(neuron)
    gaps = [parameter(f"epsilon{k}", gap) for k, gap in enumerate(neuron.epsilon)]
    beta_0, gap = parameter("beta0", neuron.beta_0), parameter("epsilonz", neuron.epsilon_z)
    if symbols == "alpha" and neuron.inputs:
        alpha = neuron.epsilon[1] / abs(weights_of(neuron)[0][0]) * neuron.technology.swing
        scale = free("alpha", alpha) / alpha
        # All gaps but the reference grow with α. That one keeps resonance, and β₀ the threshold.
        sign, rest = (-1) ** neuron.h[0], math.fsum(neuron.signed_gaps[1:])
        reference = sign * (neuron.epsilon_z + neuron.detuning - scale * rest)
        level = (1 - scale) * sign * neuron.decision_level if neuron.decision_level else 0
        beta_0 = (scale * gaps[0] * beta_0 + level) / reference
        gaps = [reference, *(scale * each for each in gaps[1:])]
    by_rates = model == "exact" or heater or not has_closed_form(neuron, model)
    share = parameter(
        "kappa", neuron.mu / (neuron.mu + neuron.mu_prime), modulator and not by_rates
    )
    mu = parameter("mu", neuron.mu, by_rates)
    mu_prime = parameter("muprime", neuron.mu_prime, modulator and by_rates)
    beta_r = parameter("betar", neuron.beta_r, modulator)
    held = parameter("epsilonm", modulator.gap) if modulator and heater else gap
    floor = (1 - share) * g(gap * beta_r)
    if heater:
        share, floor = mu * gap / (mu_prime * held), g(held * beta_r)
    return Formulas(neuron, gaps, beta_0, gap, held, beta_r, mu, mu_prime, share, floor, values)


def hamiltonian(formulas: Formulas) -> Expression:
    """In the operators n (excited-state projector) and σ± of the qubits 0..n, z and M."""

    def operator(name: str) -> Expression:
        return sympy.Symbol(name, commutative=False)

    neuron = formulas.neuron
    levels = [
        *zip(range(neuron.fanin + 1), formulas.gaps, strict=True),
        ("z", formulas.epsilon_z),
    ]
    if neuron.modulator:
        levels.append(("M", formulas.epsilon_m))
    state = [*enumerate(neuron.h), ("z", 1)]
    hops = (
        sympy.Mul(*(operator(f"sigma_{q}^{order[bit]}") for q, bit in state))
        for order in ("-+", "+-")
    )
    chi = sympy.Symbol("chi") if formulas.epsilon_z.is_Symbol else sympy.Float(neuron.interaction)
    return sympy.Add(*(gap * operator(f"n_{qubit}") for qubit, gap in levels)) + chi * sympy.Add(
        *hops
    )


def threshold_and_slope(
    formulas: Formulas, odds: Expression, source: str | None
) -> tuple[Expression, Expression]:
    """The β of one input at the response's point of inflection, and the slope there."""
    if not has_closed_form(formulas.neuron, "ideal"):
        raise InputError(
            f"the response of `{formulas.neuron.name}` has no closed form for its steepest point",
            hint="take its derivative",
        )
    inputs = formulas.neuron.inputs
    if not inputs or (source is not None and source not in inputs):
        message = f"`{formulas.neuron.name}` has no input `{source}`"
        raise InputError(message, hint=did_you_mean(source or "", inputs))
    # The output is [ln(eˣ + A) − ln(eˣ + B)]/ε_M plus a constant, and so is odd about ln √(AB).
    cold, hot = formulas.floor, formulas.floor + formulas.share
    if not formulas.neuron.modulator:
        raise InputError(f"`{formulas.neuron.name}` has no modulator, so its response has no step")
    first, second = (1 - hot) / (1 - cold), hot / cold
    x, varied = formulas.exponent(odds), beta_of(inputs[0] if source is None else source)
    gain = sympy.diff(x, varied)
    if gain == 0:
        raise InputError(f"the gaps of `{varied.name[5:]}` cancel, so it has no threshold")
    threshold = (sympy.log(first * second) / 2 - x.subs(varied, 0)) / gain
    return threshold, gain / formulas.epsilon_m * sympy.tanh(sympy.log(second / first) / 4)


def substituted(
    expression: Expression, replacements: Mapping[Expression, Expression]
) -> Expression:
    """Like `xreplace`, without SymPy's slow attempt to simplify each part again."""
    done = dict(replacements)
    for part in sympy.postorder_traversal(expression):
        if part not in done:
            operands = tuple(done[each] for each in part.args)
            if operands == part.args:
                done[part] = part
            elif isinstance(part, sympy.Lambda | at):
                done[part] = part.func(*operands)
            else:
                done[part] = part.func(*operands, evaluate=False)
    return done[expression]


class IdealTemplate:
    """A neuron's output temperature and its derivatives, worked out once for all like neurons."""

    def __init__(self, formulas: Formulas) -> None:
        self._symbols = [sympy.Dummy(), *formulas.values]
        self._output = formulas.output(self._symbols[0])

    def steps(self, formulas: Formulas, virtual: Expression) -> list[tuple[Expression, Expression]]:
        output = substituted(self._output, self._filled(formulas, virtual))
        return [(beta_of(formulas.neuron.name), output)]

    def slopes(
        self, formulas: Formulas, virtual: Expression
    ) -> list[tuple[Expression, list[tuple[Expression, Expression]]]]:
        """β's derivative by β_v, and by each free symbol that appears beside it."""
        filled = self._filled(formulas, virtual)
        slopes = [(filled[by], substituted(slope, filled)) for by, slope in self._slopes.items()]
        return [(beta_of(formulas.neuron.name), slopes)]

    @cached_property
    def _slopes(self) -> dict[Expression, Expression]:
        return {
            each: sympy.diff(self._output, each) for each in self._symbols if self._output.has(each)
        }

    def _filled(self, formulas: Formulas, virtual: Expression) -> dict[Expression, Expression]:
        return dict(zip(self._symbols, [virtual, *formulas.values], strict=True))
