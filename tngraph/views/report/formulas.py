"""The report's formulas: the simplest that describe what the netlist does."""

import warnings
from collections.abc import Sequence

import sympy

from tngraph.analysis.equations.algebra import Equations
from tngraph.analysis.equations.fidelity import describes
from tngraph.analysis.equations.formulas import beta_of, formulas_of, log_odds
from tngraph.analysis.equations.root_form import GeneralTemplate
from tngraph.analysis.equations.steps import Steps
from tngraph.errors import InputError, TngraphWarning
from tngraph.netlist.levels import felt_neurons
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import Device, Model
from tngraph.views.grid import escaped

_MOST_SHOWN = 40
_MOTION = (
    "A reservoir obeys C dbeta/dt = beta^2 Q(beta), where Q(b) is the heat current out of it.\n"
    "G is a qubit's rate of flips, p its chance to be as in h, and q = 1 - p. R is the\n"
    "collector's resistance, g(x) = 1/(exp(x) + 1) and nB(x) = 1/(exp(x) - 1)."
)


def formula_section(netlist: Netlist, model: Model) -> str:
    netlist = netlist.one_tick
    shown = netlist.ordered[:_MOST_SHOWN]
    lines = ["<p>In natural units, each collector has the virtual temperature:</p>"]
    lines += map(_virtual, shown)
    if len(netlist.neurons) > len(shown):
        lines.append(
            f"<p>and {len(netlist.neurons) - len(shown):,} more, which <code>tngraph "
            "equations</code> prints.</p>"
        )
    models: list[Model] = ["ideal", "exact"] if model == "ideal" else [model]
    settled = next((each for each in models if describes(netlist, shown, each)), None)
    lines += _steady_words(settled, model) if settled else _motion_words(netlist, shown)
    try:
        steps = _steady_steps(netlist, shown, settled) if settled else motion_steps(shown)
    except InputError as error:
        return "\n".join([*lines, f"<p>There is no LaTeX: {escaped(error.message)}.</p>"])
    source = "\n".join(map(escaped, steps.latex().splitlines()))
    return "\n".join(lines) + f"<details><summary>LaTeX</summary><pre>{source}</pre></details>"


def motion_steps(neurons: Sequence[Neuron]) -> Steps:
    """They give `Q_<neuron>`, the exact heat current out of each reservoir at a trial β."""
    templates: dict[Device, GeneralTemplate] = {}
    steps, odds = [], log_odds()
    for neuron in neurons:
        own, virtual = formulas_of(neuron, "numbers", "exact"), sympy.Symbol(f"betav_{neuron.name}")
        if neuron.device not in templates:
            templates[neuron.device] = GeneralTemplate(own, "exact")
        towards_root = templates[neuron.device].steps(own, virtual)
        root = [symbol for symbol, _ in towards_root].index(beta_of(neuron.name))
        steps += [(virtual, own.virtual(odds)), *towards_root[:root]]
    inputs = {name: beta_of(name) for neuron in neurons for name in neuron.inputs}
    return Steps(steps, {}, inputs, {}, _MOTION)


def _virtual(neuron: Neuron) -> str:
    reference, *gains = neuron.signed_gaps / neuron.epsilon_z
    terms = [(k, f" β<sub>{escaped(s)}</sub>") for k, s in zip(gains, neuron.inputs, strict=True)]
    terms.append((reference * neuron.beta_0, ""))
    total = " ".join(f"{'−' if k < 0 else '+'} {abs(k):.6g}{symbol}" for k, symbol in terms)
    return _formula(f"β<sup>v</sup><sub>{escaped(neuron.name)}</sub> = {total.removeprefix('+ ')}")


def _steady_words(settled: Model, asked: Model) -> list[str]:
    why = "" if settled == asked else f", since the <code>{asked}</code> ones are too far off"
    return [f"<p>The LaTeX has each steady state under the <code>{settled}</code> model{why}.</p>"]


def _steady_steps(netlist: Netlist, neurons: Sequence[Neuron], model: Model) -> Steps:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TngraphWarning)  # any doubt is also in the LaTeX
        return Equations(netlist, model=model).composed(*(n.name for n in neurons), readings=True)


def _motion_words(netlist: Netlist, neurons: Sequence[Neuron]) -> list[str]:
    lines = [
        "<p>No chain of steady states describes this netlist, so here is how each reservoir "
        "moves while it is open, for a time t:</p>",
        _formula("C dβ/dt = β² Q(β)"),
    ]
    for neuron in neurons:
        own, run = f"<sub>{escaped(neuron.name)}</sub>", netlist.whole_run(neuron)
        start = f"β{own}(0) = {neuron.reservoir.start:.6g}"
        lines.append(_formula(f"C{own} = {run.capacity:.6g}, {start}, t{own} = {run.run_time:.6g}"))
    lines.append(
        "<p>The LaTeX has each Q, the heat current out of the reservoir, under the "
        "<code>exact</code> model.</p>"
    )
    if any(neuron.measured for neuron in neurons):
        lines.append("<p>A measured neuron is then read, and passes on that rail.</p>")
    if felt_neurons(netlist):
        lines.append(
            "<p>Q leaves out the consumers that touch a reservoir. Each that is open gives it the "
            "heat of that input's bath, which with no loss is s<sub>k</sub> ε<sub>k</sub> J.</p>"
        )
    return lines


def _formula(text: str) -> str:
    return f'<p class="formula">{text}</p>'
