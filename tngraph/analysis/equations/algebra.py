"""A netlist's equations in SymPy."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial

import sympy

from tngraph.analysis.equations import formulas
from tngraph.analysis.equations.closed_form import ExactTemplate, Step
from tngraph.analysis.equations.fidelity import caveat
from tngraph.analysis.equations.formulas import (
    SYMBOLS,
    Expression,
    Formulas,
    IdealTemplate,
    Symbols,
    beta_of,
    has_closed_form,
)
from tngraph.analysis.equations.root_form import GeneralTemplate
from tngraph.analysis.equations.steps import Steps
from tngraph.errors import InputError, check_choice, check_type, did_you_mean, warn
from tngraph.netlist.model import Netlist, Neuron, check_netlist
from tngraph.physics.machine.device import MODELS, Model

Template = IdealTemplate | ExactTemplate | GeneralTemplate

_NOTES = {
    "ideal": "Ideal steady states, with g(x) = 1/(1 + exp(x)). betav is virtual, and beta is real.",
    "exact": (
        "Exact steady states, with g(x) = 1/(1 + exp(x)). betav is virtual, and beta is real.\n"
        "J is the collector's flux out of a reservoir at any beta. Ajofk is the chance that j of\n"
        "the first k qubits differ from h, and R1 and R0 are the resistances with z at 1 and 0."
    ),
}
_IMPLICIT = (
    "With no closed form, beta is root(Q, start): the first b from start on at which Q(b), the\n"
    "heat current out of the reservoir, is 0. G is a qubit's rate of flips, p its chance to be as\n"
    "in h, and q = 1 - p. R is the collector's resistance, and nB(x) = 1/(exp(x) - 1)."
)
_UNEQUAL = "With unequal rates, Aixjofk counts the qubits of each rate apart, as the rates come."
_CHAINED = "Each neuron sees the unmeasured, undrained temperatures of its sources."
_READ = "A measured neuron passes on `read`: its rail, or nan if it is invalid."


def virtual_temperatures(
    netlist: Netlist, *, symbols: Symbols = "numbers"
) -> dict[str, Expression]:
    """Each neuron's virtual temperature β_v = Σ s_k·ε_k·β_k/ε_z, in SymPy.

    Args:
        netlist: A `Netlist`.
        symbols: What to leave free, as for `Equations`: "numbers", "gaps" or "alpha".

    Returns:
        By neuron, an inverse temperature in natural units, in the symbols `beta_<signal>` of its
        inputs.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
        >>> virtual = tn.virtual_temperatures(netlist)["y"]
        >>> virtual.free_symbols, round(float(virtual.diff("beta_a")))
        ({beta_a}, -100)
    """
    return Equations(netlist, symbols=symbols).virtual


class Equations:
    """A netlist's steady states in SymPy. It warns where they miss what the netlist does.

    The symbol `beta_<signal>` is a signal's inverse temperature, and g(x) = 1/(1 + eˣ). Numbers
    are in natural units (k_B = ħ = 1). With registers, the equations are those of one tick.

    Args:
        netlist: A `Netlist`.
        symbols: "numbers" puts in every value. "gaps" leaves each ε_k, ε_z, β₀, β_r and
            κ = μ/(μ + μ′) free, as in `epsilon1_y` for the neuron y; under "exact", μ and μ′
            stand in place of κ. "alpha" leaves only each neuron's steepness free.
        model: "ideal", the paper's approximation, or "exact", the master equation.

    Attributes:
        virtual: By neuron, the virtual temperature β_v in the β of its inputs.
        output: By neuron, its reservoir's steady β_z in the same.
        flux: By neuron, the collector's J in quanta a unit of time, in those and its own β.
        parameters: The free symbols, with their values in the netlist.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
        >>> round(float(tn.Equations(netlist).output["y"].subs("beta_a", 1)), 2)
        1.99
        >>> list(tn.Equations(netlist, symbols="alpha").parameters)
        [alpha_y]
    """

    def __init__(
        self, netlist: Netlist, *, symbols: Symbols = "numbers", model: Model = "ideal"
    ) -> None:
        check_netlist(netlist)
        check_choice("kind of symbols", symbols, SYMBOLS)
        check_choice("model", model, MODELS)
        self.netlist, self.model = netlist.one_tick, model
        self._symbols = symbols
        self._odds = formulas.log_odds()
        self._templates: dict[object, Template] = {}

    @cached_property
    def virtual(self) -> dict[str, Expression]:
        """β_v by neuron."""
        return {n.name: self._of(n).virtual(self._odds) for n in self.netlist.neurons}

    @cached_property
    def output(self) -> dict[str, Expression]:
        """The steady state β_z by neuron, in the β of its inputs."""
        self._note(self.netlist.ordered, None)
        return {n.name: self._alone(n, beta_of(n.name)) for n in self.netlist.neurons}

    @cached_property
    def flux(self) -> dict[str, Expression]:
        """The collector's J by neuron, in the β of its inputs and of its own reservoir."""
        if self.model == "ideal":
            own = {n.name: self._of(n) for n in self.netlist.neurons}
            return {name: each.ideal_flux(self.virtual[name]) for name, each in own.items()}
        return {n.name: self._alone(n, sympy.Symbol(f"J_{n.name}")) for n in self.netlist.neurons}

    @cached_property
    def parameters(self) -> dict[Expression, float]:
        """The free symbols, with their values in the netlist."""
        return {s: v for neuron in self.netlist.neurons for s, v in self._of(neuron).values.items()}

    def hamiltonian(self, neuron: str | None = None) -> Expression:
        """One neuron's H = Σ ε_k·n_k + χ·(|h, 1⟩⟨h̄, 0| + its conjugate), with any modulator.

        Args:
            neuron: Its name; by default that of the first output.

        Returns:
            An energy, in the operators `n_k`, `sigma_k^+` and `sigma_k^-`, which do not commute.

        Example:
            >>> import tngraph as tn
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> energy = tn.Equations(netlist).hamiltonian("y")
            >>> sorted(each.name for each in energy.free_symbols if each.name.startswith("n_"))
            ['n_0', 'n_1', 'n_M', 'n_z']
        """
        return formulas.hamiltonian(self._of(self.netlist.neuron(neuron)))

    def threshold_and_slope(
        self, neuron: str | None = None, source: str | None = None
    ) -> tuple[Expression, Expression]:
        """Where a neuron's "ideal" response to one input is steepest. It needs a modulator.

        Args:
            neuron: Its name; by default that of the first output.
            source: The name of that input; by default its first.

        Returns:
            Two expressions: that input's β there, in the β of the others; and dβ_z/dβ there.

        Example:
            >>> import tngraph as tn
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> [round(float(each), 1) for each in tn.Equations(netlist).threshold_and_slope()]
            [1.5, -2.5]
        """
        if self.model != "ideal":
            raise InputError(
                "only the `ideal` response has a closed form for its steepest point",
                hint="take its derivative",
            )
        chosen = self.netlist.neuron(neuron)
        found = formulas.threshold_and_slope(self._of(chosen), self._odds, source)
        self._note([chosen], None)
        return found

    def composed(self, *outputs: str, readings: bool = False) -> Steps:
        """The steady β of outputs or neurons, in terms of the netlist's inputs.

        Args:
            outputs: Their names; by default all the outputs.
            readings: Whether a measured neuron passes on its rail, or NaN if it is invalid. By
                default, temperatures are passed on as they are.

        Returns:
            A chain of assignments, since SymPy cannot nest a deep network.
            steps: The pairs of a symbol and its expression.
            text, latex, python: Methods that give them as text.
            function: A method that gives `f(beta, parameters=None)`. That maps β by input name,
                as numbers or arrays that broadcast, to the results by name.
            expanded: A method that gives each result as one expression, for a shallow network.

        Example:
            >>> import tngraph as tn
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> steady = tn.Equations(netlist).composed("y").function()
            >>> steady({"a": [1.0, 1.5, 2.0]})["y"].round(1).tolist()
            [2.0, 1.5, 1.0]
        """
        if self.netlist.has_loop:
            raise InputError(
                f"`{self.netlist.name}` feeds back on itself, so it has no chain of steady states",
                hint="--neuron describes one neuron, and `simulate --plot` shows what it does",
            )
        results = self._results(outputs)
        neurons, inputs = self._cone(results.values())
        steps = []
        parameters: dict[Expression, float] = {}
        rails: dict[Expression, Expression] = {}
        for neuron in neurons:
            own, beta = self._of(neuron), beta_of(neuron.name)
            seen = {s: rails[s] for s in map(beta_of, neuron.inputs) if s in rails}
            steps += [
                (symbol, formulas.substituted(value, seen) if seen else value)
                for symbol, value in self._steps(own)
            ]
            parameters |= own.values
            if readings and neuron.measured:
                rails[beta] = sympy.Symbol(f"read_{neuron.name}")
                steps.append((rails[beta], self._reading(beta)))
        note = self._note(neurons, readings, _READ if readings else _CHAINED)
        return Steps(steps, results, inputs, parameters, note)

    def derivative(self, source: str, *outputs: str) -> Steps:
        """The derivative of each steady β of `composed`, by the chain rule.

        Args:
            source: The input by whose β to differentiate, or the name of a free symbol.
            outputs: The names of outputs or neurons; by default all the outputs.

        Returns:
            A chain of assignments, as from `composed`, whose results are the derivatives.

        Example:
            >>> import tngraph as tn
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> slope = tn.Equations(netlist).derivative("a").function()
            >>> round(float(slope({"a": 1.5})["y"]), 1)
            -2.5
        """
        check_type(source, str, "the name of an input or a free symbol")
        known = {name: beta_of(name) for name in self.netlist.inputs} | {
            s.name: s for s in self.parameters
        }
        if source not in known:
            raise InputError(
                f"there is no input or free symbol `{source}`", hint=did_you_mean(source, known)
            )
        forward = self.composed(*outputs)
        rates = {known[source]: sympy.S.One}
        steps, values = list(forward.steps), dict(forward.steps)

        def follow(symbol: Expression, slopes: Iterable[Step]) -> None:
            terms = [
                sympy.Mul(slope, rates[each], evaluate=False) if rates[each] != 1 else slope
                for each, slope in slopes
                if each in rates
            ]
            if terms:
                rates[symbol] = sympy.Symbol("d" + symbol.name.removeprefix("beta"))
                steps.append((rates[symbol], sympy.Add(*terms, evaluate=False)))

        for neuron in self._cone(forward.results.values())[0]:
            own, virtual = self._of(neuron), _virtual_of(neuron)
            moving = sorted((s for s in values[virtual].free_symbols if s in rates), key=str)
            follow(virtual, [(each, sympy.diff(values[virtual], each)) for each in moving])
            for symbol, slopes in self._template(own).slopes(own, virtual):
                follow(symbol, slopes)
        results = {name: rates.get(value, sympy.S.Zero) for name, value in forward.results.items()}
        note = (
            f"{forward.note}\nd and dv are the derivatives of beta and betav by "
            f"{known[source].name!a}."
        )
        return Steps(steps, results, forward.inputs, forward.parameters, note)

    def described(self, neuron: str | None = None) -> Steps:
        """One neuron in full: β_v, β_z, its Hamiltonian, and any "ideal" threshold and slope.

        Args:
            neuron: Its name; by default that of the first output.

        Returns:
            A chain of assignments, as from `composed`, with `steps` but no results.

        Example:
            >>> import tngraph as tn
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> [symbol for symbol, _ in tn.Equations(netlist).described().steps]
            [betav_y, beta_y, H_y, threshold_a, slope_a]
        """
        chosen = self.netlist.neuron(neuron)
        own = self._of(chosen)
        steps = [*self._steps(own), (sympy.Symbol(f"H_{chosen.name}"), formulas.hamiltonian(own))]
        remarks = []
        if self.model == "ideal" and chosen.modulator and has_closed_form(chosen, "ideal"):
            remarks.append("The response to an input is steepest at its threshold.")
            for source in dict.fromkeys(chosen.inputs):
                symbols = sympy.Symbol(f"threshold_{source}"), sympy.Symbol(f"slope_{source}")
                found = formulas.threshold_and_slope(own, self._odds, source)
                steps += zip(symbols, found, strict=True)
        inputs = {source: beta_of(source) for source in chosen.inputs}
        return Steps(steps, {}, inputs, own.values, self._note([chosen], None, *remarks))

    def _of(self, neuron: Neuron) -> Formulas:
        return formulas.formulas_of(neuron, self._symbols, self.model)

    def _template(self, own: Formulas) -> Template:
        neuron = own.neuron
        key: object = neuron.device
        make: Callable[[Formulas], Template] = ExactTemplate
        if not has_closed_form(neuron, self.model):
            make = partial(GeneralTemplate, model=self.model)
        elif self.model == "ideal":
            gaps, make = (neuron.epsilon_z, neuron.epsilon_m), IdealTemplate
            key = neuron.fanin, gaps, neuron.beta_r, neuron.mu_prime / neuron.mu
        if key not in self._templates:
            self._templates[key] = make(own)
        return self._templates[key]

    def _steps(self, own: Formulas) -> list[Step]:
        virtual = _virtual_of(own.neuron)
        return [(virtual, own.virtual(self._odds)), *self._template(own).steps(own, virtual)]

    def _alone(self, neuron: Neuron, wanted: Expression) -> Expression:
        """One of its steps as a single expression. J keeps the reservoir's β as a symbol."""
        known: dict[Expression, Expression] = {}
        for symbol, value in self._steps(self._of(neuron)):
            if symbol == wanted or symbol != beta_of(neuron.name):
                known[symbol] = formulas.substituted(value, known)
        return known[wanted]

    def _note(self, neurons: Sequence[Neuron], readings: bool | None, *remarks: str) -> str:
        implicit = not all(has_closed_form(neuron, self.model) for neuron in neurons)
        lines = (
            [_NOTES[self.model].partition("\n")[0], _IMPLICIT] if implicit else [_NOTES[self.model]]
        )
        if self.model == "exact" and any(
            len(set(each.gammas)) > 1 and has_closed_form(each, "exact") for each in neurons
        ):
            lines.append(_UNEQUAL)
        lines += remarks
        if doubt := caveat(self.netlist, neurons, self.model, readings):
            warn(doubt)
            lines.append(f"WARNING: {doubt}.".replace("β", "beta"))
        return "\n".join(lines)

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


def _virtual_of(neuron: Neuron) -> Expression:
    return sympy.Symbol(f"betav_{neuron.name}")
