"""`simulate`: the arguments checked, and the right method chosen."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np

from tngraph.buses import Ports
from tngraph.couplings.interface import Conditions
from tngraph.couplings.table import coupling_of
from tngraph.errors import InputError, check_choice, finite, warn, whole
from tngraph.files import PathLike, check_target
from tngraph.files.columns import check_csv_target
from tngraph.netlist.memory import registers_of
from tngraph.netlist.model import Netlist, check_netlist
from tngraph.physics.machine.device import MODELS, Model
from tngraph.progress import Progress, silent
from tngraph.simulation.experiment import Experiment
from tngraph.simulation.frames import Frame, columns_of, read_frame
from tngraph.simulation.result import Result
from tngraph.simulation.stimulus import Stimulus, from_values, truth_table
from tngraph.simulation.summary import Summary
from tngraph.simulation.ticks import Ticks

_MOST_VALUES_KEPT = 400_000_000
_MOST_EVALUATIONS = 2**62
_MOST_CARRIED = 20_000_000
_USUAL_TICKS = 16

Values = Mapping[str, Any] | Frame


class _Keywords(TypedDict, total=False):
    """Those of `simulate` but `summary`, which decides what a type checker takes it to return."""

    beta: Values | None
    vectors: PathLike | Frame | None
    random: int | None
    seed: int | None
    model: Model
    noise: bool
    shots: int
    sigma: float | None
    no_clock: bool
    run_time_scale: float
    carry: bool
    ticks: int | None
    output: PathLike | None
    workers: int | None
    scheduler: str | None
    progress: Progress | None


@overload
def simulate(
    netlist: Netlist,
    inputs: Values | None = None,
    *,
    summary: Literal[False] = False,
    **keywords: Unpack[_Keywords],
) -> Result: ...
@overload
def simulate(
    netlist: Netlist,
    inputs: Values | None = None,
    *,
    summary: Literal[True],
    **keywords: Unpack[_Keywords],
) -> Summary: ...
@overload
def simulate(
    netlist: Netlist, inputs: Values | None = None, *, summary: bool, **keywords: Unpack[_Keywords]
) -> Result | Summary: ...
def simulate(
    netlist: Netlist,
    inputs: Values | None = None,
    *,
    beta: Values | None = None,
    vectors: PathLike | Frame | None = None,
    random: int | None = None,
    seed: int | None = 0,
    model: Model = "exact",
    noise: bool = False,
    shots: int = 1,
    sigma: float | None = None,
    no_clock: bool = False,
    run_time_scale: float = 1.0,
    carry: bool = False,
    ticks: int | None = None,
    summary: bool = False,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result | Summary:
    """Run a netlist from its physical numbers.

    A pattern is one value for each input. With no `inputs`, `beta`, `vectors` or `random`, the
    whole truth table is run, for up to 12 inputs, counting up with the first input or bus as the
    highest digit. A netlist with memory takes one pattern a tick, from its initial state. β is an
    inverse temperature, and numbers are in natural units (k_B = ħ = 1).

    Args:
        netlist: A `Netlist`.
        inputs: By name, 0 or 1 for a bit and a whole number for a bus, or arrays of them that
            broadcast together. With memory, one value holds for every tick, and a list has one
            for each. It may also be a DataFrame with one row a pattern, whose columns are inputs,
            `beta_<input>` for temperatures, and any outputs that are expected.
        beta: By name, β of input bits that need not lie on a rail; numbers or arrays, as above.
        vectors: A CSV or .xlsx file, or a DataFrame, that gives all the patterns.
        random: A number of patterns, in which the inputs that are not given are drawn.
        seed: For random patterns and noise.
        model: "exact", the master equation, or "ideal", the paper's approximation.
        noise: Whether to draw thermal noise.
        shots: With `noise`, the runs of each pattern.
        sigma: With `noise`, the width in β of a Gaussian offset on each reservoir, as in the
            paper. By default the noise is that of single quanta.
        no_clock: Whether to wire all layers together, always on and with no measurement.
        run_time_scale: A factor on every run time.
        carry: Whether an autonomous netlist meets each pattern in the state that the last left.
        ticks: With memory, how many ticks to run; by default as many as there are patterns, or
            16. Inputs that are not given are random, unless the others are lists or a table.
        summary: Whether to keep only counts and means, which takes constant memory.
        output: A CSV file for the table of `Result.to_dataframe`. With `summary`, rows are
            written as they come.
        workers: With `summary`, a number of processes; by default, threads of this one.
        scheduler: With `summary`, the address of a Dask scheduler, in place of `workers`.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        A `Result`, whose arrays have the broadcast shape of the inputs, and a last axis for the
        shots if there are several. With `summary`, a `Summary`.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit differ(a, b) -> (y) { y = a ^ b }"))
        >>> tn.simulate(netlist, {"a": 1, "b": 0}).outputs["y"]
        1
        >>> tn.simulate(netlist, {"a": [[0], [1]], "b": [0, 1]}).outputs["y"].tolist()
        [[0, 1], [1, 0]]
        >>> tn.simulate(netlist, noise=True, shots=10).beta["y"].shape
        (4, 10)
    """
    netlist = prepared(netlist, run_time_scale)
    if output is not None:
        check_csv_target(output)
        check_target(output, None if isinstance(vectors, Frame) else vectors)
    seed, shots = whole("seed", seed or 0, 0), whole("shots", shots, 1)
    if not noise and (shots > 1 or sigma is not None):
        option = "--shots" if shots > 1 else "--sigma"
        raise InputError(f"{option} applies to a noisy run", hint="add --noise")
    conditions = conditions_for(model, sigma, no_clock)
    ticking = is_ticking(netlist, ticks)
    if ticking:
        stimulus = stimulus_by_tick(netlist, inputs, beta, vectors, random, seed, ticks)
    elif ticks is not None:
        raise InputError(f"`{netlist.name}` has no memory, so it has no ticks", hint="use --random")
    else:
        stimulus = stimulus_for(netlist, inputs, beta, vectors, random, seed)
    if carry and not ticking:
        check_carry(netlist)
        if stimulus.count * shots * (len(netlist.neurons) + 1) > _MOST_CARRIED:
            raise InputError(f"--carry takes at most {_MOST_CARRIED:,} evaluations of a neuron")
        conditions = replace(conditions, sequences=shots)
    kind = Ticks if ticking else Experiment
    experiment = kind(netlist, stimulus, conditions, noise, shots, seed)
    if experiment.evaluations > _MOST_EVALUATIONS:
        raise InputError(f"too many evaluations: the limit is {_MOST_EVALUATIONS:.2g}")
    if summary:
        from tngraph.simulation.streaming import stream

        tally = stream(experiment, progress or silent, workers, scheduler, output)
        return experiment.summary(tally)
    if workers is not None or scheduler is not None:
        raise InputError("--workers and --scheduler share out a summary", hint="add --summary")
    if (
        experiment.evaluations * (len(netlist.inputs) + 4 * len(netlist.outputs) + 4)
        > _MOST_VALUES_KEPT
    ):
        message = f"{experiment.evaluations:,} rows are too many to keep"
        raise InputError(message, hint="--summary streams any number")
    result = Result(experiment, progress or silent)
    if output is not None:
        result.to_csv(output)
    return result


def is_ticking(netlist: Netlist, ticks: int | None) -> bool:
    """Whether each pattern is one tick. A loop that is no flip-flop has ticks only on request."""
    return bool(registers_of(netlist)) or (netlist.has_loop and ticks is not None)


def check_carry(netlist: Netlist) -> None:
    if coupling_of(netlist).takes_turns:
        raise InputError(
            "--carry needs an autonomous netlist: in any other, each pattern starts from a reset",
            hint="compile with --coupling autonomous",
        )


def conditions_for(model: Model, sigma: float | None = None, no_clock: bool = False) -> Conditions:
    check_choice("model", model, MODELS)
    if sigma is not None and finite("sigma", sigma) <= 0:
        raise InputError("`sigma` must be positive")
    return Conditions(model, sigma and float(sigma), bool(no_clock))


def prepared(netlist: Netlist, run_time_scale: float = 1.0) -> Netlist:
    """The netlist with every turn scaled, after a word on what the model cannot cover."""
    check_netlist(netlist)
    if detuned := next((neuron for neuron in netlist.neurons if not neuron.is_resonant), None):
        warn(f"`{detuned.name}` is off resonance, which slows its collector; see `tngraph check`")
    if netlist.specification and not netlist.reference:
        warn(
            "the netlist's ports differ from its specification's, so outputs are not "
            "compared with it"
        )
    if finite("run_time_scale", run_time_scale) <= 0:
        raise InputError("`run_time_scale` must be positive")
    return netlist if run_time_scale == 1 else with_run_times_scaled(netlist, run_time_scale)


def with_run_times_scaled(netlist: Netlist, scale: float) -> Netlist:
    neurons = tuple(replace(n, run_time=n.run_time * scale) for n in netlist.neurons)
    time = netlist.autonomous_time and netlist.autonomous_time * scale
    return replace(netlist, neurons=neurons, autonomous_time=time, proof=None)


def stimulus_by_tick(
    netlist: Netlist,
    inputs: Values | None,
    beta: Values | None,
    vectors: PathLike | Frame | None,
    random: int | None,
    seed: int,
    ticks: int | None,
) -> Stimulus:
    """One value holds for every tick, and a list or a file has one for each."""
    ticks = None if ticks is None else whole("ticks", ticks, 1)
    given = [v for each in (inputs, beta) if isinstance(each, Mapping) for v in each.values()]
    listed = any(map(np.iterable, given)) or isinstance(inputs, Frame) or isinstance(beta, Frame)
    if vectors is None and random is None and not listed:
        random = ticks or _USUAL_TICKS
    stimulus = stimulus_for(netlist, inputs, beta, vectors, random, seed)
    if len(stimulus.shape) > 1:
        raise InputError("with memory, an input takes a list with one value a tick")
    if ticks not in (None, stimulus.count):
        message = f"--ticks is {ticks:,}, but there are inputs for {stimulus.count:,}"
        raise InputError(message, hint="leave it out")
    return stimulus


def stimulus_for(
    netlist: Netlist,
    inputs: Values | None,
    beta: Values | None,
    vectors: PathLike | Frame | None = None,
    random: int | None = None,
    seed: int = 0,
) -> Stimulus:
    stated = inputs is not None or beta is not None or random is not None
    if vectors is not None:
        from tngraph.simulation.vectors import read_vectors

        if stated:
            raise InputError(
                "--vectors gives every input, so it excludes --input, --beta and --random"
            )
        return (
            read_frame(vectors, netlist)
            if isinstance(vectors, Frame)
            else read_vectors(vectors, netlist)
        )
    if isinstance(beta, Frame):
        beta = {title: column.tolist() for title, column in columns_of(beta).items()}
    if isinstance(inputs, Frame):
        if random is not None:
            raise InputError("a DataFrame gives every pattern, so it excludes `random`")
        return read_frame(inputs, netlist, beta)
    if not stated and netlist.classifier:
        raise InputError(
            f"`{netlist.name}` is a classifier, so it has no truth table",
            hint="give rows with --data DATA.csv, or temperatures with --beta",
        )
    if not stated:
        return truth_table(netlist)
    count = None if random is None else whole("random", random, 1)
    if count and count > _MOST_EVALUATIONS:
        raise InputError(f"too many patterns: the limit is {_MOST_EVALUATIONS:.2g}")
    return from_values(
        netlist, {} if inputs is None else inputs, {} if beta is None else beta, count, seed
    )


def one_pattern(
    netlist: Netlist, inputs: Mapping[str, Any] | None, beta: Mapping[str, Any] | None
) -> tuple[Netlist, Stimulus]:
    """For one tick, in which a register that is not given has its initial value."""
    values = {} if inputs is None else inputs
    if netlist.registers and isinstance(values, Mapping):
        ports = Ports(netlist.one_tick.inputs, "input", netlist.buses)
        given = {bit for name in (*values, *(beta or ())) for bit in ports.bits(name)}
        values = {r.name: r.initial for r in netlist.registers if r.name not in given} | {**values}
    return netlist.one_tick, stimulus_for(netlist.one_tick, values, beta)
