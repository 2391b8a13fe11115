"""A netlist's equations in SymPy."""

from collections.abc import Iterable
from functools import cached_property

import sympy

from tngraph.analysis import formulas
from tngraph.analysis.formulas import (
    SYMBOLS,
    Expression,
    Formulas,
    OutputTemplate,
    Symbols,
    beta_of,
)
from tngraph.analysis.steps import Steps
from tngraph.errors import InputError, check_choice, check_type, did_you_mean
from tngraph.netlist.model import Netlist, Neuron, check_netlist

_NOTE = "Ideal steady states, with g(x) = 1/(1 + exp(x)). betav is virtual, and beta is real."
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
        self._templates: dict[tuple[object, ...], OutputTemplate] = {}

    @cached_property
    def virtual(self) -> dict[str, Expression]:
        """β_v by neuron."""
        return {n.name: self._of(n).virtual(self._odds) for n in self.netlist.neurons}

    @cached_property
    def output(self) -> dict[str, Expression]:
        """The `ideal` steady state β_z by neuron, in the β of its inputs."""
        return {
            n.name: self._template(n).output(self._of(n), self.virtual[n.name])
            for n in self.netlist.neurons
        }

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
                (beta, self._template(neuron).output(own, virtual)),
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
        check_type(source, str, "the name of an input or a free symbol")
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
        neurons = {neuron.name: neuron for neuron in self.netlist.neurons}

        def follow(symbol: Expression, slopes: dict[Expression, Expression]) -> None:
            terms = [
                sympy.Mul(slope, rates[each], evaluate=False) if rates[each] != 1 else slope
                for each, slope in slopes.items()
                if each in rates
            ]
            if terms:
                rates[symbol] = sympy.Symbol("d" + symbol.name.removeprefix("beta"))
                steps.append((rates[symbol], sympy.Add(*terms, evaluate=False)))

        for (virtual, linear), (beta, _) in zip(steps[0::2], steps[1::2], strict=True):
            neuron = neurons[beta.name.removeprefix("beta_")]
            moving = sorted((each for each in linear.free_symbols if each in rates), key=str)
            follow(virtual, {each: sympy.diff(linear, each) for each in moving})
            follow(beta, self._template(neuron).slopes(self._of(neuron), virtual))
        results = {name: rates.get(value, sympy.S.Zero) for name, value in forward.results.items()}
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

    def _template(self, neuron: Neuron) -> OutputTemplate:
        key = neuron.fanin, neuron.epsilon_z, neuron.beta_r, neuron.mu_prime / neuron.mu
        if key not in self._templates:
            self._templates[key] = OutputTemplate(self._of(neuron))
        return self._templates[key]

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
