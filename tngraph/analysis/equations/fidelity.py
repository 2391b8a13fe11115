"""Whether steady-state formulas describe what a netlist does."""

from collections.abc import Sequence

import numpy as np

from tngraph.couplings.interface import Conditions
from tngraph.couplings.table import coupling_of
from tngraph.errors import TngraphError
from tngraph.netlist.behaviour import behaviour_of
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import Model
from tngraph.physics.machine.reading import read
from tngraph.physics.solvers.response import solve
from tngraph.physics.technology.model import Technology
from tngraph.simulation.experiment import Experiment
from tngraph.simulation.stimulus import typical_patterns

_PATTERNS = 64


def caveat(
    netlist: Netlist, neurons: Sequence[Neuron], model: Model, readings: bool | None
) -> str | None:
    """Where the steady states of these neurons miss the simulation, and what would mend that.

    With `readings` they are chained, through measurements or not. With None each stands alone.
    """
    try:
        if (found := _miss(netlist, neurons, model, readings)) is None:
            return None
        models: list[Model] = ["ideal", "exact"] if model == "ideal" else [model]
        for other in models:
            for through in [None] if readings is None else dict.fromkeys([readings, True]):
                if _miss(netlist, neurons, other, through) is None:
                    flags = [f"--model {other}"] if other != model else []
                    flags += ["--readings"] if through != readings else []
                    return f"these formulas miss the netlist: {found}; use {' '.join(flags)}"
    except TngraphError as error:
        return f"these formulas could not be compared with the netlist: {error.message}"
    return (
        f"these formulas miss the netlist: {found}; it does not end in a steady state, and "
        "`report` gives its equation of motion"
    )


def describes(netlist: Netlist, neurons: Sequence[Neuron], model: Model) -> bool:
    """Whether their steady states, chained through any measurements, match a simulation."""
    try:
        return not netlist.has_loop and _miss(netlist, neurons, model, True) is None
    except TngraphError:
        return False


def _miss(
    netlist: Netlist, neurons: Sequence[Neuron], model: Model, readings: bool | None
) -> str | None:
    for neuron in {each.device: each for each in reversed(neurons)}.values():
        cases = behaviour_of(netlist.whole_run(neuron))
        stated = solve(neuron, cases.exponents, model, duration=0)["steady"]
        if (row := _worst_row(stated, cases.beta, netlist.technology)) is not None:
            where = f"with its inputs at {''.join(map(str, cases.layout.bits[row]))}"
            return _contrast(neuron, where, stated[row], cases.beta[row])
    if readings is None or (readings and coupling_of(netlist).offers_rails):
        return None
    most = min(_PATTERNS, coupling_of(netlist).budget(netlist).patterns)
    experiment = Experiment(netlist, typical_patterns(netlist, most=most), Conditions())
    rows = experiment.evaluate(np.arange(experiment.evaluations))
    signals = dict(zip(netlist.inputs, rows.inputs.T, strict=True))
    rails = np.array([*netlist.technology.rails, np.nan])
    for neuron in neurons:
        baths = np.reshape([signals[s] for s in neuron.inputs], (-1, len(rows.inputs))).T
        stated = solve(neuron, neuron.exponents(baths), model, duration=0)["steady"]
        truth = rows.neurons.beta[:, netlist.signal_index[neuron.name] - len(netlist.inputs)]
        if (row := _worst_row(stated, truth, netlist.technology)) is not None:
            bits = read(rows.inputs[row], netlist.technology)
            where = f"on the pattern {''.join(map(str, bits[:64]))}"
            return _contrast(neuron, where, stated[row], truth[row])
        restored = readings and neuron.measured
        signals[neuron.name] = rails[read(stated, netlist.technology)] if restored else stated
    return None


def _worst_row(stated: np.ndarray, truth: np.ndarray, technology: Technology) -> int | None:
    """One that reads otherwise, or that lies further off than a band is wide."""
    band = max(
        technology.read_low - technology.beta_hot, technology.beta_cold - technology.read_high
    )
    apart = np.nan_to_num(np.abs(stated - truth))
    misread = read(stated, technology) != read(truth, technology)
    for missed in (misread, apart > band):
        if missed.any():
            return int(np.where(missed, apart, -1).argmax())
    return None


def _contrast(neuron: Neuron, where: str, stated: float, truth: float) -> str:
    return f"{where} they give β = {stated:.4g} for `{neuron.name}`, and a simulation {truth:.4g}"
