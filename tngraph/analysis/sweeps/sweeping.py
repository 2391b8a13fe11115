"""`sweep`: compile and cost a circuit at every point of a grid."""

import hashlib
import itertools
import json
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, Unpack

import msgspec
import numpy as np

from tngraph.analysis.costs.figures import count_parts, entropy_ratio, typical_costs
from tngraph.analysis.sweeps.keywords import SweepKeywords
from tngraph.analysis.sweeps.storage import (
    JUMPS,
    SECONDS,
    Row,
    SweepFile,
    plain_value,
    result_names,
    signature,
)
from tngraph.circuit.graph import Circuit
from tngraph.compiler.loading import Source, load, source_files
from tngraph.compiler.options import CHOICES, Options
from tngraph.compiler.pipeline import compile
from tngraph.couplings.inspection import Fault, inspect
from tngraph.errors import InputError, TngraphError, TngraphWarning, check_choice, did_you_mean
from tngraph.files import PathLike, check_target, read_bytes
from tngraph.files.workbook import sheet_texts
from tngraph.limits import check_limit
from tngraph.physics.machine.device import MODELS
from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.places import PLACES, is_place_key
from tngraph.physics.technology.presets import (
    TECHNOLOGY_KEYS,
    check_technology_key,
    load_technology,
)
from tngraph.physics.technology.quantities import has_unit
from tngraph.physics.technology.si_values import SI_KEYS, target_of
from tngraph.physics.technology.units import NATURAL, Units
from tngraph.progress import Progress, silent
from tngraph.simulation.running import prepared
from tngraph.workers import run_tasks

MOST_POINTS = 100_000
_PARAMETER = "param."
_READING = {"top": None, "cut_registers": False, "outputs": None}
_RUNNING = {"model": "exact", "run_time_scale": 1.0}
_SHARED = [key for key in TECHNOLOGY_KEYS if key not in PLACES]  # a place goes as `output.loss`
_DEFAULTS = Options().stated() | dict.fromkeys(_SHARED) | _READING | _RUNNING
_CHOICES = CHOICES | {"model": MODELS}
# Sweeps took these for a circuit's parameters before they were options, and still do if it has one.
_LATER_OPTIONS = (*_RUNNING, "effort", *SI_KEYS)


def sweep(
    circuit: Circuit | Source,
    grid: Mapping[str, Iterable[Any]],
    *,
    output: PathLike | None = None,
    params: Mapping[str, int] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **fixed: Unpack[SweepKeywords],
) -> list[Row]:
    """Compile and cost a circuit at every point of a grid.

    Args:
        circuit: A `Circuit`, or a file as for `load`. Only a file has parameters to vary.
        grid: The values of each thing to vary. A key is an option of `compile` or `load`, a value
            of `load_technology`, `model` or `run_time_scale` as in `simulate`, or else a
            parameter of the circuit. "param.seed" is a parameter with the name of an option. A
            technology's value may have a unit, as in {"output.lifetime": ["20 us", "1 ms"]}.
        output: A CSV file that takes each row as it finishes. Rows that it already has are kept,
            and not computed again.
        params: Parameters of the circuit to hold fixed.
        workers: A number of processes; by default one a core.
        scheduler: The address of a Dask scheduler, in place of `workers`.
        progress: Called with a stage's name, the steps done and the steps in all.
        fixed: Any of the other keys of `grid`, to hold at one value.

    Returns:
        A list with a dict for each point, with the last key of `grid` changing fastest. A point
        that fails is a row too. A row has the varied values and these keys, in natural units
        (k_B = ħ = 1), with None where there is no figure.
        status, message: "ok" or "failed", and the error or any warnings.
        neurons, layers, qubits, time, error_bound, proof: The netlist's.
        seconds: `time` in SI, if some point's technology has `kelvin`.
        entropy, reset_entropy, droop, patterns: As in `Summary`, over so many patterns.
        entropy_ratio: `entropy` over ln(1/`error_bound`) a neuron.
        noise, setup: The law of noise, and a hash of the circuit and the fixed options.

    Example:
        >>> import tngraph as tn
        >>> circuit = tn.parse("circuit flip(a) -> (y) { y = ~a }")
        >>> rows = tn.sweep(circuit, {"run_time_scale": [0.01, 1]}, workers=1)
        >>> [(row["run_time_scale"], row["status"]) for row in rows]
        [(0.01, 'failed'), (1, 'ok')]
    """
    for name in itertools.filterfalse(is_place_key, fixed):
        check_choice("option", name, list(_DEFAULTS))
    check_choice("model", fixed.get("model", "exact"), MODELS)
    axes = _axes(grid, circuit)
    held = {**fixed, **{_PARAMETER + name: value for name, value in (params or {}).items()}}
    targets = set(map(target_of, filter(_is_of_technology, axes)))
    overruled = {*axes, *(k for k in held if _is_of_technology(k) and target_of(k) in targets)}
    held = {k: v for k, v in held.items() if k not in overruled and v != _DEFAULTS.get(k)}
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    tasks = _tasks(circuit, [held | point for point in points])
    setup = signature(_digest(circuit, held, axes.get("tech", [])))
    if output is not None and not isinstance(circuit, Circuit):
        check_target(output, *source_files(circuit))
    has_seconds = any(map(_units_of, tasks))
    taken = {*result_names(has_seconds), "setup", *_DEFAULTS} - ({*_LATER_OPTIONS} - {*axes})
    columns = {name: _column(name, taken) for name in axes}
    varied = list(columns.values())
    file = None if output is None else SweepFile(output, varied, has_seconds, setup)
    blank = dict.fromkeys(file.columns if file else [*varied, *result_names(has_seconds), "setup"])
    cells = [{columns[name]: _cell(value) for name, value in point.items()} for point in points]
    done = {_key(row, varied): blank | row for row in (file.rows if file else [])}
    keys = [_key(each, varied) for each in cells]
    for key, task in zip(keys, tasks, strict=True):
        if key in done:
            done[key] = _with_seconds(done[key], task)
    waiting = [index for index, key in enumerate(keys) if key not in done]
    report = progress or silent
    report("sweeping", len(points) - len(waiting), len(points))
    with closing(run_tasks(_evaluate, [tasks[k] for k in waiting], workers, scheduler)) as finished:
        for count, (position, figures) in enumerate(finished, len(points) - len(waiting) + 1):
            index = waiting[position]
            row = blank | cells[index] | figures | {"noise": JUMPS, "setup": setup}
            row = done[keys[index]] = _with_seconds(row, tasks[index])
            if file:
                file.append(row)
            report("sweeping", count, len(points))
    rows = [done.pop(key) for key in keys]
    if file:
        file.rewrite([*done.values(), *rows])
    return rows


def _axes(grid: Mapping[str, Iterable[Any]], source: Circuit | Source) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError("a sweep needs something to vary", hint="as in --vary error=1e-3,1e-6")
    axes: dict[str, list[Any]] = {}
    points = 1
    for given, values in grid.items():
        several = isinstance(values, Iterable) and not isinstance(values, str)
        listed = itertools.islice(values if several else [values], MOST_POINTS + 1)
        plain = (each.item() if isinstance(each, np.generic) else each for each in listed)
        distinct: dict[object, Any] = {}
        for each in plain:
            distinct.setdefault(_unspaced(_cell(each)), each)
        if not distinct:
            raise InputError(f"`{given}` has no values")
        name = str(given).replace("-", "_")
        if "." in name and not name.startswith(_PARAMETER):
            check_technology_key(name)
        elif name not in _DEFAULTS or _is_parameter(source, name, next(iter(distinct.values()))):
            name = _PARAMETER + str(given).removeprefix(_PARAMETER)
        if name in axes:
            raise InputError(f"`{given}` is varied twice")
        axes[name] = list(distinct.values())
        for value in axes[name] if name in _CHOICES else ():
            if value != _DEFAULTS[name]:
                check_choice(name.replace("_", " "), value, _CHOICES[name])
        points *= len(axes[name])
        check_limit("points in a sweep", points, MOST_POINTS)
    return axes


def _is_of_technology(name: str) -> bool:
    return name in _SHARED or is_place_key(name)


def _is_parameter(source: Circuit | Source, option: str, value: Any) -> bool:
    may_be = option in _LATER_OPTIONS and isinstance(value, int)
    return may_be and isinstance(_read(source, {option: value}, {}), Circuit)


def _column(name: str, taken: set[str]) -> str:
    short = name.removeprefix(_PARAMETER)
    return name if short in taken else short


def _cell(value: Any) -> int | float | str | None:
    """A value as it comes back from the CSV."""
    if isinstance(value, list | tuple):
        value = " ".join(map(str, value))
    return None if value is None else plain_value(" ".join(str(value).split()))


def _key(row: Row, varied: list[str]) -> tuple[object, ...]:
    return tuple(_unspaced(row[name]) for name in varied)


def _unspaced(cell: object) -> object:
    """So that `20 µs` is the point `20us`."""
    return re.sub("[µμ]", "u", str(cell).replace(" ", "")) if has_unit(cell) else cell


Task = tuple[Circuit, dict[str, Any]] | TngraphError


def _units_of(task: Task) -> Units:
    return NATURAL if isinstance(task, TngraphError) else task[1]["tech"].units


def _with_seconds(row: Row, task: Task) -> Row:
    if (units := _units_of(task)) and row["time"] is not None:
        return row | {SECONDS: row["time"] * units.seconds}
    return row


def _tasks(source: Circuit | Source, points: list[dict[str, Any]]) -> list[Task]:
    """Files are read here, since a worker may not see them."""
    circuits: dict[str, Circuit | TngraphError] = {}
    technologies: dict[Any, Technology] = {}
    tasks: list[Task] = []
    for point in points:
        params = {
            k.removeprefix(_PARAMETER): v for k, v in point.items() if k.startswith(_PARAMETER)
        }
        reading = {name: point[name] for name in _READING if name in point}
        if (key := repr((params, reading))) not in circuits:
            circuits[key] = _read(source, params, reading)
        changes = {k: v for k, v in point.items() if _is_of_technology(k)}
        options = {k: v for k, v in point.items() if k in _DEFAULTS and k not in _READING | changes}
        if (named := point.get("tech", "paper")) not in technologies:
            technologies[named] = load_technology(named)
        try:
            options["tech"] = load_technology(named, **changes) if changes else technologies[named]
        except TngraphError as error:
            tasks.append(error)
        else:
            tasks.append(
                found if isinstance(found := circuits[key], TngraphError) else (found, options)
            )
    failures = [each for each in circuits.values() if isinstance(each, TngraphError)]
    if len(failures) == len(circuits):
        names = (
            did_you_mean(k.removeprefix(_PARAMETER), _DEFAULTS)
            for k in points[0]
            if k not in _DEFAULTS
        )
        raise InputError(
            failures[0].message, failures[0].location, next(filter(None, names), failures[0].hint)
        )
    return tasks


def _read(
    source: Circuit | Source, params: dict[str, Any], reading: dict[str, Any]
) -> Circuit | TngraphError:
    if isinstance(source, Circuit):
        if names := [*params, *reading]:
            return InputError(
                f"`{names[0]}` is no option of `compile`", hint="to vary a parameter, give the file"
            )
        return source
    try:
        return load(source, params=params, **reading)
    except TngraphError as error:
        return error


def _digest(source: Circuit | Source, fixed: dict[str, Any], technologies: list[Any]) -> str:
    """Of the circuit and of the fixed options that differ from their defaults."""
    if isinstance(source, Circuit):
        gates = [(n, g.kind, g.inputs, g.function, g.instance) for n, g in source.gates.items()]
        ports = [(port.name, port.signal, port.free) for port in source.ports]
        blocks = [(block.instance, block.hidden) for block in source.trained]
        held = [(each.name, each.source, each.initial) for each in source.registers]
        content: Any = msgspec.to_builtins([source.inputs, ports, gates, blocks, *held])
    elif isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".aig":
        content = read_bytes(source).hex()
    else:
        with warnings.catch_warnings(action="ignore"):  # reading the circuit has given them
            files = [sheet_texts(read_bytes(file), file) for file in source_files(source)]
        content = [text.split() for sheets in files for text in sheets.values()]
    stated = {name: _cell(value) for name, value in fixed.items()}
    if "tech" in fixed:
        stated["tech"] = json.dumps(load_technology(fixed["tech"]).stated(), sort_keys=True)
    for each in technologies:  # a row names a file, but depends on what is in it
        if isinstance(each, str | os.PathLike) and os.path.isfile(each):
            stated[f"tech {each}"] = json.dumps(load_technology(each).stated(), sort_keys=True)
    return hashlib.sha256(json.dumps([content, stated], sort_keys=True).encode()).hexdigest()


def _evaluate(task: Task) -> Row:
    try:
        if isinstance(task, TngraphError):
            raise task
        options: dict[str, Any] = _RUNNING | task[1]
        model, scale = options.pop("model"), options.pop("run_time_scale")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", TngraphWarning)
            netlist = compile(task[0], **options)
        faults: list[Fault] = []
        bound = netlist.proof.error_bound if netlist.proof else None  # `compile` has inspected it
        if scale not in (None, 1):
            if netlist.has_loop:
                raise InputError(
                    "`run_time_scale` cannot change a tick that a ring of neurons times"
                )
            netlist = prepared(netlist, scale)
            physics = inspect(netlist)
            faults, bound = physics.faults, physics.error_bound
        summary = typical_costs(netlist, model)
    except TngraphError as error:
        return {"status": "failed", "message": " ".join(error.message.split())}
    parts = count_parts(netlist)
    notes = [str(each.message) for each in caught if each.category is TngraphWarning]
    notes[:0] = map(str, faults[:1])
    if not summary.ok:
        notes.insert(0, f"{summary.failed:,} of {summary.evaluations:,} patterns fail")
    return {name: parts[name] for name in ("neurons", "layers", "qubits")} | {
        "status": "ok" if summary.ok and not faults else "failed",
        "time": netlist.time,
        "entropy": summary.entropy,
        "reset_entropy": summary.reset_entropy,
        "entropy_ratio": entropy_ratio(summary.entropy, parts["neurons"], bound),
        "error_bound": bound,
        "droop": summary.droop,
        "patterns": summary.evaluations,
        "proof": netlist.proof and netlist.proof.status,
        "message": " ".join("; ".join(notes).split()) or None,
    }
