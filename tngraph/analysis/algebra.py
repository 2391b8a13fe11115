"""A netlist's equations in SymPy."""

from collections.abc import Iterable
from functools import cached_property

import sympy

from tngraph.analysis import formulas
from tngraph.analysis.formulas import SYMBOLS, Expression, Formulas, Symbols, beta_of
from tngraph.analysis.steps import Steps
from tngraph.errors import InputError, check_choice, did_you_mean
from tngraph.netlist.model import Netlist, Neuron, check_netlist

_NOTE = "Steady states of the ideal model. betav is a virtual and beta a real inverse temperature."
_CHAINED = "Each neuron sees the unmeasured, undrained temperatures of its sources."
_READ = "A measured neuron passes on `read`: its rail, or nan if it is invalid."


def virtual_temperatures(
    netlist: Netlist, *, symbols: Symbols = "numbers"
) -> dict[str, Expression]:
    """Each neuron's β_v = Σ s_k·ε_k·β_k/ε_z, in the symbols `beta_<input signal>`."""
    return Equations(netlist, symbols=symbols).virtual


class Equations:
    """The equations of a netlist.

    With `symbols="gaps"` every ε_k, ε_z, β₀, β_r and κ = μ/(μ + μ′) is a free symbol, such as
    `epsilon1_y` for the neuron y. With `"alpha"` only each neuron's steepness is.
    """

    def __init__(self, netlist: Netlist, *, symbols: Symbols = "numbers") -> None:
        check_netlist(netlist)
        check_choice("kind of symbols", symbols, SYMBOLS)
        self.netlist = netlist
        self._symbols = symbols
        self._odds = formulas.log_odds()

    @cached_property
    def virtual(self) -> dict[str, Expression]:
        """β_v by neuron."""
        return {n.name: self._of(n).virtual(self._odds) for n in self.netlist.neurons}

    @cached_property
    def output(self) -> dict[str, Expression]:
        """The `ideal` steady state β_z by neuron, in the β of its inputs."""
        return {n.name: self._of(n).output(self.virtual[n.name]) for n in self.netlist.neurons}

    @cached_property
    def parameters(self) -> dict[Expression, float]:
        """The free symbols, with their values in the netlist."""
        return {s: v for neuron in self.netlist.neurons for s, v in self._of(neuron).values.items()}

    def hamiltonian(self, neuron: str | None = None) -> Expression:
        """H₀ + H_int, in the operators `n_k`, `sigma_k^+` and `sigma_k^-`."""
        return formulas.hamiltonian(self._of(self.netlist.neuron(neuron)))

    def threshold_and_slope(
        self, neuron: str | None = None, source: str | None = None
    ) -> tuple[Expression, Expression]:
        """Where the response to one input is steepest, and dβ_z/dβ there."""
        return formulas.threshold_and_slope(
            self._of(self.netlist.neuron(neuron)), self._odds, source
        )

    def composed(self, *outputs: str, readings: bool = False) -> Steps:
        """Outputs or neurons in terms of the primary inputs; all outputs if none is named.

        Temperatures are passed on as they are. With `readings`, a measured neuron passes its rail.
        """
        results = self._results(outputs)
        neurons, inputs = self._cone(results.values())
        steps = []
        parameters: dict[Expression, float] = {}
        rails: dict[Expression, Expression] = {}
        for neuron in neurons:
            own, virtual, beta = (
                self._of(neuron),
                sympy.Symbol(f"betav_{neuron.name}"),
                beta_of(neuron.name),
            )
            steps += [
                (virtual, own.virtual(self._odds).xreplace(rails)),
                (beta, own.output(virtual)),
            ]
            parameters |= own.values
            if readings and neuron.measured:
                rails[beta] = sympy.Symbol(f"read_{neuron.name}")
                steps.append((rails[beta], self._reading(beta)))
        return Steps(
            steps, results, inputs, parameters, f"{_NOTE}\n{_READ if readings else _CHAINED}"
        )

    def derivative(self, source: str, *outputs: str) -> Steps:
        """∂β/∂ of the primary input or free symbol called `source`, through the chain rule."""
        forward = self.composed(*outputs)
        known = {name: beta_of(name) for name in self.netlist.inputs} | {
            s.name: s for s in self.parameters
        }
        if source not in known:
            raise InputError(
                f"there is no input or free symbol `{source}`", hint=did_you_mean(source, known)
            )
        rates = {known[source]: sympy.S.One}
        steps = list(forward.steps)

        def rate_of(expression: Expression) -> Expression:
            moving = (symbol for symbol in expression.free_symbols if symbol in rates)
            return sympy.Add(*(sympy.diff(expression, symbol) * rates[symbol] for symbol in moving))

        for symbol, expression in forward.steps:
            if (rate := rate_of(expression)) != 0:
                rates[symbol] = sympy.Symbol("d" + symbol.name.removeprefix("beta"))
                steps.append((rates[symbol], rate))
        results = {name: rate_of(value) for name, value in forward.results.items()}
        note = (
            f"{forward.note}\nd and dv are the derivatives of beta and betav by "
            f"{known[source].name!a}."
        )
        return Steps(steps, results, forward.inputs, forward.parameters, note)

    def described(self, neuron: str | None = None) -> Steps:
        """One neuron in full: β_v, β_z, its Hamiltonian, and its threshold and slope."""
        chosen = self.netlist.neuron(neuron)
        own, name = self._of(chosen), chosen.name
        virtual = sympy.Symbol(f"betav_{name}")
        steps = [(virtual, own.virtual(self._odds)), (beta_of(name), own.output(virtual))]
        steps.append((sympy.Symbol(f"H_{name}"), formulas.hamiltonian(own)))
        for source in dict.fromkeys(chosen.inputs):
            symbols = sympy.Symbol(f"threshold_{source}"), sympy.Symbol(f"slope_{source}")
            steps += zip(
                symbols, formulas.threshold_and_slope(own, self._odds, source), strict=True
            )
        note = f"{_NOTE}\nThe response to an input is steepest at its threshold."
        return Steps(
            steps, {}, {source: beta_of(source) for source in chosen.inputs}, own.values, note
        )

    def _of(self, neuron: Neuron) -> Formulas:
        return formulas.formulas_of(neuron, self._symbols)

    def _results(self, names: Iterable[str]) -> dict[str, Expression]:
        rails = self.netlist.technology.rails
        shown = {
            each.name: sympy.Float(rails[each.constant or 0])
            if each.source is None
            else beta_of(each.source)
            for each in self.netlist.outputs
        }
        return {
            n: shown[n] if n in shown else beta_of(self.netlist.neuron(n).name) for n in names
        } or shown

    def _cone(self, results: Iterable[Expression]) -> tuple[list[Neuron], dict[str, Expression]]:
        needed = self.netlist.cone(
            each.name.removeprefix("beta_") for each in results if each.is_Symbol
        )
        inputs = {name: beta_of(name) for name in self.netlist.inputs if name in needed}
        return [neuron for neuron in self.netlist.ordered if neuron.name in needed], inputs

    def _reading(self, beta: Expression) -> Expression:
        technology = self.netlist.technology
        bands = (
            (technology.beta_hot, beta <= technology.read_low),
            (technology.beta_cold, beta >= technology.read_high),
        )
        return sympy.Piecewise(*bands, (sympy.nan, True))

    def _repr_latex_(self) -> str | None:
        return self.composed()._repr_latex_() if len(self.netlist.neurons) <= 30 else None

    def __repr__(self) -> str:
        return (
            f"<Equations {self.netlist.name}: {len(self.netlist.neurons)} neurons, with "
            f"{self._symbols}>"
        )
