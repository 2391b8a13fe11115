"""Replacing the blocks marked `@train`, or a whole circuit, by trained layers."""

from dataclasses import replace

import numpy as np

from tngraph.circuit.dont_cares import lower_with_freedom, shown_tables
from tngraph.circuit.gate import Gate, Port, Threshold, TrainedBlock
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import lower
from tngraph.circuit.truth import pattern_bits, to_array
from tngraph.compiler.families.table import family_of
from tngraph.compiler.mapping.logic import Logic
from tngraph.compiler.mapping.strategy import map_circuit
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.problem import SizingProblem
from tngraph.compiler.training.descent import Task
from tngraph.compiler.training.search import WIDEST_LAYER, Outcome, train
from tngraph.couplings.table import COUPLINGS
from tngraph.errors import DesignError, InputError, warn
from tngraph.limits import check_limit
from tngraph.names import Names
from tngraph.netlist.model import Training
from tngraph.physics.noise.law import score_needed
from tngraph.progress import Progress, silent

MOST_INPUTS = 12
_MOST_LAYERS = 8
_ROWS_SHOWN = 8


def train_blocks(
    source: Circuit, options: Options, progress: Progress
) -> tuple[Circuit, tuple[Training, ...]]:
    blocks = _outermost(source, options)
    if not blocks:
        if options.hidden_layers:
            warn("--hidden has no effect: nothing is trained")
        return source, ()
    parts = _extract(source, blocks)
    for block, part in parts.items():
        _check_size(block, part, options.hidden_layers or block.hidden or ())
    gates = {name: gate for name, gate in source.gates.items() if not _owner(gate, blocks)}
    names = Names([*source.inputs, *source.gates])
    solved: dict[tuple[object, ...], Outcome] = {}
    records = []
    for block, part in parts.items():
        task, hidden = _task(part), options.hidden_layers or block.hidden
        key = hidden, task.targets.shape, task.targets.tobytes(), task.cares.tobytes()
        if key not in solved:
            solved[key] = train(task, hidden, options, part.name, progress)
        outcome = solved[key]
        if outcome.logic is None:
            raise _failure(block, part, task, outcome, fixed=bool(hidden))
        gates |= _as_gates(outcome.logic, block, part, names, options)
        loss = tuple(float(f"{value:.4g}") for value in outcome.best.loss)
        records.append(Training(part.name, outcome.hidden, outcome.attempts, loss))
    return _joined(source, gates, blocks), tuple(records)


def _outermost(source: Circuit, options: Options) -> dict[str, TrainedBlock]:
    marked = {block.instance: block for block in source.trained}
    if options.strategy == "trained" or "" in marked:
        return {"": marked.get("", TrainedBlock(""))}
    return {
        path: b for path, b in marked.items() if _owner(Gate("zero", instance=path), marked) is b
    }


def _owner(gate: Gate, blocks: dict[str, TrainedBlock]) -> TrainedBlock | None:
    parts = gate.instance.split("/")
    paths = ("/".join(parts[:length]) for length in range(len(parts) + 1))
    return next((blocks[path] for path in paths if path in blocks), None)


def _extract(source: Circuit, blocks: dict[str, TrainedBlock]) -> dict[TrainedBlock, Circuit]:
    """Each block that an output needs, as a circuit of its own."""
    needed = source.cone(
        s for port in source.ports for s in (port.signal, port.free or port.signal)
    )
    owners = {name: _owner(gate, blocks) for name, gate in source.gates.items() if name in needed}
    free: dict[str, str | None] = {}
    for port in source.ports:
        free[port.signal] = port.free if "" in blocks and port.signal not in free else None
    for name, owner in owners.items():
        free |= {s: None for s in source.gates[name].inputs if owners.get(s, owner) is not owner}
    members: dict[TrainedBlock, dict[str, Gate]] = {}
    for name, owner in owners.items():
        if owner:
            members.setdefault(owner, {})[name] = source.gates[name]
    positions = {name: index for index, name in enumerate([*source.inputs, *source.gates])}
    parts = {}
    for block, gates in members.items():
        outputs = [
            name for name in (free if "" in blocks else gates) if name in gates and name in free
        ]
        read = {s for gate in gates.values() for s in gate.inputs} | {free[o] or o for o in outputs}
        inputs = sorted(read - gates.keys(), key=positions.__getitem__)
        ports = [Port(name, name, free[name]) for name in outputs]
        if ports:
            parts[block] = Circuit(block.instance or source.name, inputs, ports, gates)
    return parts


def _check_size(block: TrainedBlock, part: Circuit, hidden: tuple[int, ...]) -> None:
    if len(part.inputs) > MOST_INPUTS:
        raise InputError(
            f"`{part.name}` has {len(part.inputs)} inputs, and training takes at most "
            f"{MOST_INPUTS}",
            block.location,
            "mark smaller blocks with `@train`, and let the default strategy map the rest",
        )
    check_limit("hidden layers", len(hidden), _MOST_LAYERS, block.location)
    check_limit("neurons in a hidden layer", max(hidden, default=0), WIDEST_LAYER, block.location)


def _task(part: Circuit) -> Task:
    width = len(part.inputs)
    lowered = lower_with_freedom(part)
    columns = lowered.aig.tabulate(lowered.outputs + lowered.free)
    table = np.column_stack([to_array(column, width) for column in columns])
    targets, cares = table[:, : len(part.ports)], ~table[:, len(part.ports) :]
    return Task(pattern_bits(width), targets & cares, cares if cares.any() else ~cares)


def _as_gates(
    logic: Logic, block: TrainedBlock, part: Circuit, names: Names, options: Options
) -> dict[str, Gate]:
    blank = Gate("threshold", location=block.location, instance=block.instance, trained=True)
    signals = dict(enumerate(part.inputs, 1))
    for name, literal in zip(part.outputs, logic.outputs, strict=True):
        if literal % 2 == 0 and literal >> 1 in logic.cells:
            signals.setdefault(literal >> 1, name)
    gates: dict[str, Gate] = {}
    prefix = block.instance and f"{block.instance}/"
    for number, (variable, (sources, function)) in enumerate(logic.cells.items(), 1):
        name = signals[variable] = signals.get(variable) or names.fresh(f"{prefix}h{number}")
        gate = replace(
            blank, inputs=tuple(signals[source] for source in sources), function=function
        )
        gates |= (
            {name: gate}
            if _can_be_sized(function, options)
            else _decomposed(name, gate, names, options)
        )
    for name, literal in zip(part.outputs, logic.outputs, strict=True):
        if literal < 2:
            gates[name] = Gate("one" if literal else "zero")
        elif literal & 1:
            inner = gates.get(signals[literal >> 1])
            inputs = inner.inputs if inner else (signals[literal >> 1],)
            upright = (
                inner.function
                if inner and isinstance(inner.function, Threshold)
                else Threshold((1,), 1)
            )
            gates[name] = replace(blank, inputs=inputs, function=upright.negated())
        elif signals[literal >> 1] != name:
            gates[name] = Gate("wire", (signals[literal >> 1],))
    # The proof completes each table as the signal of its name, so that name has to stay.
    for index, table in shown_tables(part).items():
        gates.setdefault(table, Gate("wire", (part.outputs[index],)))
    return gates


def _can_be_sized(function: Threshold, options: Options) -> bool:
    if len(function.weights) > (options.max_fanin or len(function.weights)):
        return False
    family = family_of(options)
    if not family.bath_rule(options).rising:  # at its worst, with inverters before it
        function = function.falling()
    try:
        problem = SizingProblem.on_rails(function, options.technology)
        design = family.design(problem, "neurons", score_needed(options.error / 2))
    except DesignError:
        return False
    return design.device.run_time < COUPLINGS[options.coupling].longest_run


def _decomposed(name: str, gate: Gate, names: Names, options: Options) -> dict[str, Gate]:
    """One neuron as several of at most four inputs."""
    alone = Circuit(name, gate.inputs, [Port(name, name)], {name: replace(gate, trained=False)})
    narrow = replace(
        options, strategy="threshold", optimize="neurons", max_fanin=min(options.mapped_fanin, 4)
    )
    mapped = map_circuit(alone, lower(alone), narrow, silent)
    result = mapped.ports[0].signal
    renamed = {old: name if old == result else names.fresh(name) for old in mapped.gates}
    gates = {
        renamed[old]: replace(
            new,
            inputs=tuple(renamed.get(s, s) for s in new.inputs),
            trained=new.kind == "threshold",
        )
        for old, new in mapped.gates.items()
    }
    return {name: Gate("wire", (result,))} | gates


def _joined(source: Circuit, gates: dict[str, Gate], blocks: dict[str, TrainedBlock]) -> Circuit:
    ports = [replace(port, free=None) for port in source.ports]
    needed = source.cone(port.signal for port in ports)
    gates = {n: g for n, g in gates.items() if n in needed or n not in source.gates}
    try:
        return Circuit(source.name, source.inputs, ports, gates)
    except InputError as error:
        hint = (
            "each output of a trained block may read all its inputs, so none may lead back to one"
        )
        raise InputError(error.message, next(iter(blocks.values())).location, hint) from None


def _failure(
    block: TrainedBlock, part: Circuit, task: Task, outcome: Outcome, fixed: bool
) -> DesignError:
    wrong = np.flatnonzero(outcome.best.wrong.any(axis=1))
    lines = [
        f"training `{part.name}` failed in {outcome.attempts} attempts: the best, with hidden "
        f"{list(outcome.hidden)}, has {len(wrong)} of {len(task.inputs):,} rows wrong"
    ]
    for row in wrong[:_ROWS_SHOWN]:
        pattern = ",".join(
            f"{n}={bit}" for n, bit in zip(part.inputs, task.inputs[row], strict=True)
        )
        bad = np.flatnonzero(outcome.best.wrong[row])
        wanted = ", ".join(f"{part.outputs[k]} should be {int(task.targets[row, k])}" for k in bad)
        lines.append(f"    {pattern}: {wanted}")
    if len(wrong) > _ROWS_SHOWN:
        lines.append(f"    and {len(wrong) - _ROWS_SHOWN} more")
    first = (
        "a larger --hidden, or none, so that it can grow" if fixed else "`@train` on smaller blocks"
    )
    return DesignError(
        "\n".join(lines), block.location, f"try {first}; another --seed; or --strategy threshold"
    )
