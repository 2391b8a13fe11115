"""One neuron's `exact` flux and steady state in SymPy, as a list of short steps."""

from functools import cached_property

import sympy

from tngraph.analysis.equations.formulas import Expression, Formulas, beta_of, g, substituted
from tngraph.physics.rates.bath_laws import hop_resistance

Step = tuple[Expression, Expression]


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
        self._steps.append((self._locals[stem], value))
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
        match, opposite, excited, ground = self._collector(formulas)
        beta = self._step("beta", self._steady(formulas, match, opposite, excited, ground))
        filled, empty = (g(side * formulas.epsilon_z * beta) for side in (1, -1))
        self._step("J", (filled * match - empty * opposite) / (filled * excited + empty * ground))

    def _collector(self, formulas: Formulas) -> tuple[Expression, ...]:
        """P, Q, R₁ and R₀. A[j] is the chance that j of the qubits so far differ from h."""
        neuron, mu = formulas.neuron, formulas.mu
        gamma, chi = (
            sympy.Float(each) for each in (neuron.technology.gamma, neuron.technology.chi)
        )
        qubits = zip(neuron.h, formulas.gaps, [formulas.beta_0, *self._baths], strict=True)
        chances = [sympy.S.One]
        for k, (bit, gap, beta) in enumerate(qubits):
            exponent = -gap * beta if bit else gap * beta
            p, q = self._step(f"p{k}", g(-exponent)), self._step(f"q{k}", g(exponent))
            mixed = [a * p + b * q for a, b in zip([*chances, 0], [0, *chances], strict=True)]
            chances = [self._step(f"A{j}of{k + 1}", a) for j, a in enumerate(mixed)] if k else mixed
        count, numbers = len(neuron.h), range(1, len(neuron.h) + 1)
        survival = sympy.Mul(*(j * gamma / (j * gamma + mu) for j in numbers)) / mu
        returns = self._step("K", survival + sum(1 / (j * gamma) for j in numbers))
        flips = count * gamma + mu
        decay = (
            flips
            if neuron.decay(1) == 1 and not neuron.technology.dephasing
            else neuron.decay(flips)
        )
        hop = decay / (2 * chi**2)
        if not neuron.is_resonant:
            hop = hop_resistance(decay, formulas.detuning, chi)
        resistances = []
        for stem, order in (("R1", chances), ("R0", chances[::-1])):
            quick = sum(order[j] / (j * gamma) for j in numbers)
            slow = sum(order[count - j] / (j * gamma + mu) for j in range(count + 1))
            resistances.append(self._step(stem, hop + order[0] * returns + quick + slow))
        return chances[0], chances[-1], *resistances

    def _steady(
        self, formulas: Formulas,
        match: Expression, opposite: Expression, excited: Expression, ground: Expression,
    ) -> Expression:  # fmt: skip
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
