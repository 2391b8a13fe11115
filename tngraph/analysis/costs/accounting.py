"""`analyze`: a netlist's errors, parts, heat and time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np

from tngraph.analysis.costs.bounds import Bounds, bounds_of
from tngraph.analysis.costs.figures import (
    Extremes,
    OwnClock,
    averaging_of,
    count_parts,
    entropy_ratio,
    extremes_of,
    own_clock,
    typical_experiment,
)
from tngraph.analysis.costs.timekeeping import Timekeeping, least_clock
from tngraph.analysis.laboratory.data_sheet import DataSheet
from tngraph.analysis.laboratory.data_sheet import data_sheet as find_data_sheet
from tngraph.analysis.laboratory.tolerance import Tolerance, assess_tolerance, parse_tolerance
from tngraph.analysis.reliability.channel import Channel, find_channel
from tngraph.analysis.reliability.intervals import Rate, rate_of
from tngraph.couplings.inspection import inspect
from tngraph.couplings.interface import Margin
from tngraph.couplings.table import coupling_of
from tngraph.errors import InputError, warn, whole
from tngraph.netlist.model import Netlist, Neuron
from tngraph.notebook import ShownInNotebook
from tngraph.physics.machine.device import Model
from tngraph.physics.machine.reading import INVALID
from tngraph.physics.technology.units import Units
from tngraph.progress import Progress, silent
from tngraph.simulation.experiment import Experiment
from tngraph.simulation.running import conditions_for, prepared
from tngraph.simulation.stimulus import UNSTATED, Stimulus
from tngraph.simulation.streaming import stream
from tngraph.simulation.summary import Summary

_CHANNEL_ROWS = 256


@dataclass(frozen=True)
class OutputErrors:
    name: str
    wrong: Rate
    invalid: Rate
    analytic_wrong: float
    analytic_invalid: float


@dataclass(frozen=True)
class NeuronCost:
    name: str
    layer: int
    qubits: int
    run_time: float
    entropy: float
    misread: float
    """The mean chance that its own reading changes; 0 if it is never read."""
    margin: float | None
    """In β at its worst inputs, under `exact` and thermal noise; so is `margin_sigmas`."""
    margin_sigmas: float | None


@dataclass(frozen=True)
class LayerCost:
    layer: int
    neurons: int
    time: float
    """Over all cycles."""
    entropy: float
    slowest: str


@dataclass(frozen=True, repr=False)
class Analysis(ShownInNotebook):
    name: str
    model: str
    parts: dict[str, int]
    time: float
    entropy: float
    """The mean of one evaluation, with no noise."""
    droop: float | None
    works: bool
    """Whether every pattern tried is valid and right with no noise."""
    error_bound: float | None
    """On any misread at the worst inputs, under `exact` and thermal noise."""
    evaluations: int
    failures: Rate
    outputs: list[OutputErrors]
    analytic_patterns: int
    analytic_method: str
    channel: list[dict[str, Any]]
    """Rows of `inputs`, and for each output the chances of `0`, `1` and `invalid`."""
    neurons: list[NeuronCost]
    layers: list[LayerCost]
    tolerance: Tolerance | None
    reset_entropy: float
    """Of taking every reservoir back to its start, which `entropy` leaves out."""
    entropy_ratio: float | None
    """`entropy` over ln(1/`error_bound`) a neuron."""
    extremes: Extremes
    note: str
    heat: dict[str, float]
    """The mean heat into each kind of bath, and in `bath_heat` into each bath."""
    bath_heat: dict[str, dict[str, float]]
    clock: Timekeeping | None
    """The least clock that a clocked netlist bears, which `entropy` leaves out."""
    own_clock: OwnClock | None
    """The ring oscillator of an autonomous netlist with flip-flops."""
    data_sheet: DataSheet
    """What it asks of a laboratory, under `exact`."""
    bounds: Bounds
    """Each kind of neuron's distance from the thermodynamic relations, under `exact`."""
    kelvin: float | None
    """The temperature of β = 1, if the technology has one. The numbers are in natural units."""

    def dominant(self, quantity: str, count: int = 3) -> list[tuple[str, float]]:
        """The neurons with the largest shares of "entropy", "time" or "error"."""
        shares = {n.name: n.entropy if quantity == "entropy" else n.misread for n in self.neurons}
        if quantity == "time":
            shares = {layer.slowest: layer.time for layer in self.layers}
        total = sum(shares.values())
        ranked = sorted(shares.items(), key=lambda item: -item[1])[:count]
        return [(name, value / total) for name, value in ranked if value]

    def to_dict(self) -> dict[str, Any]:
        leaders = {key: dict(self.dominant(key)) for key in ("entropy", "time", "error")}
        values = {key: value for key, value in msgspec.to_builtins(self).items() if key != "kelvin"}
        return values | {"dominant": leaders} | Units(self.kelvin).keys_for(self.time)

    def __repr__(self) -> str:
        return (
            f"<Analysis {self.name}: {self.parts['qubits']:,} qubits, time {self.time:.3g}, "
            f"entropy {self.entropy:.3g}, failures {self.failures}>"
        )


def analyze(
    netlist: Netlist,
    *,
    shots: int | None = None,
    random: int | None = None,
    seed: int | None = 0,
    model: Model = "exact",
    sigma: float | None = None,
    tolerance: float | str | None = None,
    samples: int = 200,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    untrimmed: bool = False,
    data_sheet: bool = False,
) -> Analysis:
    """A netlist's error rates, both sampled and analytic, and its costs in parts, heat and time.

    The patterns are the truth table if that is small, and otherwise random. With memory, the
    figures are for one tick. Numbers are in natural units (k_B = ħ = 1).

    Args:
        netlist: A `Netlist`.
        shots: The noisy runs of each pattern; by default fewer as the netlist grows. For a large
            circuit with no `random` it is the total, and each shot has a pattern of its own.
        random: A number of random patterns to take instead.
        seed: For patterns, noise and fabrication.
        model, sigma, workers, scheduler, progress: As for `simulate`.
        tolerance: A relative σ of fabrication, as 0.01 or "1%"; by default none is studied.
        samples: How many machines to make with that spread.
        untrimmed: Whether to leave those machines off resonance.
        data_sheet: Whether to search for the data sheet's limits however long that takes.

    Returns:
        An object with these attributes and more, which its `to_dict()` gives as plain values. A
        sampled rate has a `count`, a `total`, a `rate`, and a 95% interval from `low` to `high`.
        works: Whether every pattern tried is valid and right with no noise.
        error_bound: On the chance of any misread at the worst inputs, under "exact"; or None.
        evaluations, failures: The noisy runs, and the rate of those that are wrong or invalid.
        outputs: For each, its `name`, the rates `wrong` and `invalid`, and the chances
            `analytic_wrong` and `analytic_invalid`.
        channel: For the first patterns, each output's chances of "0", "1" and "invalid".
        parts: Counts of "neurons", "layers", "qubits" and so on.
        time, entropy, reset_entropy, heat, bath_heat, droop, note: As in `Summary`, with no noise.
        neurons: For each, its `run_time`, `entropy` in k_B, chance `misread` and `margin` in β.
        layers: For each, its `time`, `entropy` and `slowest` neuron.
        tolerance: The yield as the rate `working`, and the `sensitive` parameters; or None.
        data_sheet: What it asks of a laboratory: `smallest_gap`, `largest_gap`, and `limits` on
            loss, leak, detuning and the baths; the `binding_qubit`, and C/leak as `heat_time`.
        bounds: In its `neurons`, each kind's distance from the `uncertainty`, `kinetic` and
            `speed` relations, where 1 is the bound, and its `variance_ratio` to the noise law.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
        >>> found = tn.analyze(netlist, shots=500)
        >>> found.works, found.parts["qubits"], found.failures.total, found.error_bound <= 1e-6
        (True, 4, 1000, True)
    """
    averaging = averaging_of(prepared(netlist))
    netlist, progress = netlist.one_tick, progress or silent
    conditions, seed = conditions_for(model, sigma), whole("seed", seed or 0, 0)
    spread = None if tolerance is None else parse_tolerance(tolerance)
    samples = whole("samples", samples, 1)
    if untrimmed and spread is None:
        raise InputError("--untrimmed applies to fabricated machines", hint="add --tolerance 0.1%")
    if spread is not None and netlist.has_loop:
        raise InputError("--tolerance judges single evaluations, and this netlist runs on in ticks")
    quiet = typical_experiment(netlist, conditions, seed)
    if random is not None:
        drawn = Stimulus((whole("random", random, 1),), len(netlist.inputs), seed=seed)
        quiet = replace(quiet, stimulus=drawn)
    costs = quiet.summary(stream(quiet, progress))
    noisy = _noisy(quiet, shots, fresh=random is None and quiet.stimulus.given is None)
    sampled = noisy.summary(stream(noisy, progress, workers, scheduler))
    channel = find_channel(Experiment(netlist, quiet.stimulus, conditions, seed=seed))
    physics, timed = inspect(netlist), coupling_of(netlist).needs_timekeeping
    margins: Sequence[Margin | None] = physics.margins or (None,) * len(netlist.neurons)
    misreads = channel.misreads.mean(axis=0).tolist()
    neurons = [
        _neuron_cost(neuron, costs.neuron_entropy[neuron.name], misread, margin)
        for neuron, margin, misread in zip(netlist.ordered, margins, misreads, strict=True)
    ]
    outputs = _output_errors(sampled, channel, judged=quiet.reference is not None)
    method = channel.method + (", in the first tick" if netlist.has_loop else "")
    if any(map(_disagrees, outputs)):
        method += ". THEY DISAGREE WITH THE SAMPLES: trust those"
    bounds = bounds_of(netlist, channel.rows)
    if bounds.warning:
        warn(bounds.warning)
    return Analysis(
        name=netlist.name,
        model=model,
        parts=count_parts(netlist),
        time=netlist.time,
        entropy=costs.entropy,
        droop=costs.droop,
        works=costs.ok,
        error_bound=physics.error_bound,
        evaluations=sampled.evaluations,
        failures=rate_of(sampled.failed, sampled.evaluations),
        outputs=outputs,
        analytic_patterns=len(channel.chances),
        analytic_method=method,
        channel=_channel_rows(netlist, channel),
        neurons=neurons,
        layers=[] if netlist.has_loop else _layer_costs(netlist, costs),
        tolerance=None
        if spread is None
        else assess_tolerance(netlist, spread, samples, seed, conditions, progress, not untrimmed),
        reset_entropy=costs.reset_entropy,
        entropy_ratio=entropy_ratio(costs.entropy, len(netlist.neurons), physics.error_bound),
        extremes=extremes_of(netlist),
        note=" ".join([costs.note, *averaging]),
        heat=costs.heat,
        bath_heat=costs.bath_heat,
        clock=least_clock(netlist, physics.error_bound) if timed else None,
        own_clock=own_clock(netlist),
        data_sheet=find_data_sheet(netlist, data_sheet, progress),
        bounds=bounds,
        kelvin=netlist.technology.kelvin,
    )


def _neuron_cost(
    neuron: Neuron, entropy: float, misread: float, margin: Margin | None
) -> NeuronCost:
    room = (margin.beta, margin.deviations) if margin else (None, None)
    parts = neuron.name, neuron.layer, len(neuron.gaps)
    return NeuronCost(*parts, neuron.run_time, entropy, misread, *room)


def _noisy(quiet: Experiment, shots: int | None, fresh: bool) -> Experiment:
    netlist, stimulus = quiet.netlist, quiet.stimulus
    if shots is None:
        total = coupling_of(netlist).budget(netlist).shots
        shots = total if fresh else max(total // stimulus.count, 1)
    shots = whole("shots", shots, 1)
    if fresh:
        return replace(quiet, stimulus=replace(stimulus, shape=(shots,)), noise=True)
    return replace(quiet, noise=True, shots=shots)


def _output_errors(sampled: Summary, channel: Channel, judged: bool) -> list[OutputErrors]:
    expected = channel.rows.expected if judged else channel.rows.reading
    wrong = np.where(expected == 1, channel.chances[..., 0], channel.chances[..., 1]) * (
        expected != UNSTATED
    )
    figures = zip(
        wrong.mean(axis=0).tolist(),
        channel.chances[..., INVALID].mean(axis=0).tolist(),
        strict=True,
    )
    total = sampled.evaluations
    return [
        OutputErrors(
            name,
            rate_of(counts["wrong"] or 0, total),
            rate_of(counts["invalid"] or 0, total),
            *analytic,
        )
        for (name, counts), analytic in zip(sampled.outputs.items(), figures, strict=True)
    ]


def _disagrees(output: OutputErrors) -> bool:
    """Under strong noise the first order is not enough."""
    pairs = (output.wrong, output.analytic_wrong), (output.invalid, output.analytic_invalid)
    return any(rate.count > 20 and not rate.low / 1.5 <= p <= rate.high * 1.5 for rate, p in pairs)


def _channel_rows(netlist: Netlist, channel: Channel) -> list[dict[str, Any]]:
    bits = (channel.rows.inputs == netlist.technology.beta_cold).astype(int)
    count = min(_CHANNEL_ROWS, max(16 * _CHANNEL_ROWS // (len(netlist.outputs) + 1), 16))
    return [
        {
            "inputs": dict(zip(netlist.inputs, pattern, strict=True)),
            "outputs": {
                output.name: dict(zip(("0", "1", "invalid"), each, strict=True))
                for output, each in zip(netlist.outputs, chances, strict=True)
            },
        }
        for pattern, chances in zip(
            bits[:count].tolist(), channel.chances[:count].tolist(), strict=True
        )
    ]


def _layer_costs(netlist: Netlist, costs: Summary) -> list[LayerCost]:
    layers = []
    for layer, time in zip(netlist.layers, coupling_of(netlist).layer_times(netlist), strict=True):
        slowest = max(
            layer,
            key=lambda neuron: (neuron.run_time, neuron.capacity / neuron.epsilon_z / neuron.mu),
        )
        entropy = sum(costs.neuron_entropy[neuron.name] for neuron in layer)
        layers.append(LayerCost(slowest.layer, len(layer), time, entropy, slowest.name))
    return layers
