"""The compiler: a flat list of passes from a circuit to a proved netlist."""

from collections.abc import Sequence
from dataclasses import replace

from tngraph.circuit.dont_cares import lower_with_freedom
from tngraph.circuit.graph import Circuit
from tngraph.compiler.direct import map_directly
from tngraph.compiler.mapping.strategy import map_circuit
from tngraph.compiler.network import Network, choose_weights
from tngraph.compiler.options import ClockPlan, Coupling, Goal, Options, Strategy, hidden_layers
from tngraph.compiler.proof import prove, specification_of
from tngraph.compiler.sizing.clocked import schedule_clock
from tngraph.compiler.sizing.measured import size_measured
from tngraph.compiler.tables import complete_tables
from tngraph.compiler.training.blocks import train_blocks
from tngraph.errors import DesignError, check_type, warn
from tngraph.files import PathLike
from tngraph.netlist.checks import inspect
from tngraph.netlist.model import Netlist
from tngraph.physics.presets import load_technology
from tngraph.physics.technology import Technology
from tngraph.progress import Progress, silent


def compile(
    circuit: Circuit,
    *,
    strategy: Strategy = "threshold",
    max_fanin: int | None = None,
    coupling: Coupling = "measure",
    clock_plan: ClockPlan = "single-pass",
    measure_every: int | None = None,
    optimize: Goal = "neurons",
    error: float = 1e-6,
    tech: Technology | PathLike = "paper",
    beta_hot: float | None = None,
    beta_cold: float | None = None,
    hidden: Sequence[int] | int | str | None = None,
    seed: int | None = 0,
    proof_seconds: float = 30.0,
    progress: Progress | None = None,
) -> Netlist:
    """Compile a circuit to a sized netlist, and prove the one against the other.

    The keywords are the command line's options. `progress` is called with a stage's name, the
    steps done and the steps in all. A netlist that is refuted, or that misses `error`, is never
    returned: that raises a `DesignError`.
    """
    check_type(circuit, Circuit, "a circuit", "make one with `tn.load(path)` or `tn.parse(text)`")
    options = Options(
        technology=load_technology(tech, beta_hot=beta_hot, beta_cold=beta_cold),
        strategy=strategy,
        max_fanin=max_fanin,
        coupling=coupling,
        clock_plan=clock_plan,
        measure_every=measure_every,
        optimize=optimize,
        error=error,
        hidden=hidden_layers(hidden),
        seed=seed or 0,
        proof_seconds=proof_seconds,
    )
    return run_passes(circuit, options, progress or silent)


def run_passes(source: Circuit, options: Options, progress: Progress) -> Netlist:
    as_written = options.strategy in ("direct", "trained")
    working, training = train_blocks(source, options, progress)
    working = complete_tables(working, options.max_fanin if as_written else options.mapped_fanin)
    reference = lower_with_freedom(source, working)
    if as_written:
        mapped = map_directly(working, options.max_fanin)
    else:
        mapped = map_circuit(working, reference, options, progress)
    netlist = _size(choose_weights(mapped, options.technology), options, progress)
    specification = specification_of(source, reference)
    progress("proving", 0, 1)
    proof = prove(netlist, specification, options.proof_seconds)
    physics = inspect(netlist)
    progress("proving", 1, 1)
    faults = [str(proof)] * (proof.status == "refuted") + [str(fault) for fault in physics.faults]
    if faults or not (physics.error_bound or 0) <= options.error:
        reason = faults[0] if faults else f"its error bound is {physics.error_bound:.3g}"
        raise DesignError(
            f"the compiled netlist fails its own check: {reason}", hint="please report this"
        )
    if proof.status == "undecided":
        warn(f"the proof is {proof}")
    return replace(netlist, specification=specification, proof=proof, training=training)


def _size(network: Network, options: Options, progress: Progress) -> Netlist:
    if options.coupling == "clock":
        neurons, cycles = schedule_clock(network, options, progress)
    else:
        neurons, cycles = size_measured(network, options, progress), 1
    netlist = Netlist(
        name=network.name,
        technology=options.technology,
        inputs=network.inputs,
        outputs=network.outputs,
        neurons=tuple(neurons),
        cycles=cycles,
    )
    if options.optimize == "time" and options.coupling == "measure":
        return min(netlist, _with_inverters_first(netlist), key=lambda each: each.time)
    return netlist


def _with_inverters_first(netlist: Netlist) -> Netlist:
    """Inverters on the inputs are over in no time, unless they share a layer with slow neurons."""
    layers = dict.fromkeys(netlist.inputs, 0)
    for neuron in netlist.ordered:
        earliest = 1 if neuron.fanin == 1 else 2
        layers[neuron.name] = max(earliest, *(layers[source] + 1 for source in neuron.inputs))
    if 1 not in layers.values():
        return netlist
    moved = (replace(neuron, layer=layers[neuron.name]) for neuron in netlist.neurons)
    return replace(netlist, neurons=tuple(sorted(moved, key=lambda neuron: neuron.layer)))
