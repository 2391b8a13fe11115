import json as encoding
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli import flags as shared
from tngraph.cli.classifying import NO_STUDY, StudyFlags, classify_file
from tngraph.cli.console import say, show, show_json, working
from tngraph.cli.flags import DEFAULTS, CompileFlags
from tngraph.errors import InputError

if TYPE_CHECKING:
    from tngraph.netlist.model import Netlist
    from tngraph.simulation.result import Result
    from tngraph.simulation.transient import Transient

_USUAL_TRAJECTORIES, _MOST_TRAJECTORIES = 5, 20
_MOST_TRACED = 16  # patterns, when the state is carried
_ROWS_SHOWN = 32  # when all go to a file


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class PatternFlags:
    """What a run on patterns takes, and a classifier's run on data does not."""

    input: shared.Inputs = None
    beta: list[str] | None = None
    """Inverse temperatures of inputs, as in a=1.3, or 11 of them: a=1:2:11."""
    vectors: str | None = None
    """A CSV or .xlsx of patterns and any expected outputs."""
    random: int | None = None
    """Draw so many patterns."""
    ticks: int | None = None
    """Run a circuit with memory for so many ticks; other inputs are random."""
    model: shared.ModelFlag = "exact"
    shots: int = 1
    """Noisy runs of each pattern."""
    sigma: shared.Sigma = None
    no_clock: bool = False
    """Wire all layers together, always on."""
    carry: bool = False
    """Start each pattern in the state that the last one left."""
    plot: str | None = None
    """Plot the temperatures through the first pattern, or the ticks, to this file."""
    vcd: str | None = None
    """Write what --plot shows to this file, for GTKWave."""
    workers: shared.Workers = None
    scheduler: shared.Scheduler = None


_TRUTH_TABLE = PatternFlags()


def run(
    *files: shared.File,
    asked: PatternFlags = _TRUTH_TABLE,
    data: Annotated[
        str | None, Parameter(help="A CSV, .xlsx or ARFF file of rows to classify.")
    ] = None,
    noise: Annotated[bool, Parameter(help="Add thermal noise to every reservoir.")] = False,
    run_time_scale: Annotated[float, Parameter(help="Multiply every turn's length.")] = 1.0,
    summary: Annotated[bool, Parameter(help="Give counts and means in place of rows.")] = False,
    output: Annotated[
        str | None, Parameter(alias="-o", help="Write one row an evaluation to this CSV.")
    ] = None,
    json: shared.JsonFlag = False,
    study: StudyFlags = NO_STUDY,
    flags: CompileFlags = DEFAULTS,
) -> int:
    """Run a circuit or a netlist on input patterns. With none given, on its whole truth table."""
    from tngraph.files.columns import check_csv_target

    if output is not None:
        check_csv_target(output)
    if data is not None:
        if given := shared.given_in(asked):
            flag = shared.flag_of(given[0])
            raise InputError(f"--data runs each row once under `exact`, and excludes {flag}")
        return classify_file(
            files, data, study, flags, noise, run_time_scale, summary, json, output
        )
    if given := shared.given_in(study):
        raise InputError(f"the classifier options, such as {shared.flag_of(given[0])}, need --data")
    shared.check_outputs(files, flags, output, asked.vcd, asked.plot, also_read=asked.vectors)
    if asked.plot is not None:
        from tngraph.views.plots.canvas import plot_format

        plot_format(asked.plot)
    physics: dict[str, Any] = {
        "model": asked.model,
        "no_clock": asked.no_clock,
        "carry": asked.carry,
        "run_time_scale": run_time_scale,
    }
    with working() as progress:
        from tngraph.simulation.running import is_ticking

        netlist = shared.read_netlist(files, flags, progress)
        betas = shared.beta_values(asked.beta)
        stimulus: dict[str, Any] = {
            "inputs": _patterns(asked.input, netlist, betas),
            "beta": betas or None,
            "vectors": asked.vectors,
            "random": asked.random,
            "seed": flags.seed,
        }
        sampling = {
            "noise": noise,
            "shots": asked.shots,
            "sigma": asked.sigma,
            "ticks": asked.ticks,
        }
        experiment: dict[str, Any] = stimulus | physics | sampling
        found: Any = tn.simulate(
            netlist,
            **experiment,
            summary=summary,
            output=output,
            workers=asked.workers,
            scheduler=asked.scheduler,
            progress=progress,
        )
        if output is not None:
            say(f"wrote {output}")
        if asked.vcd is not None or asked.plot is not None:
            if is_ticking(netlist, asked.ticks):
                trace = tn.simulate(netlist, **experiment) if summary else found
            else:
                trace = _transient(netlist, stimulus, physics, _trajectories(asked) if noise else 0)
            _save(trace, asked.vcd, asked.plot)
    from tngraph.views.result_tables import result_grid, summary_grids

    if json:
        show_json(found.to_dict()) if summary else _stream_json(found)
    else:
        most = None if output is None else _ROWS_SHOWN
        show(summary_grids(found) if summary else [result_grid(found, most)])
    return 0 if found.ok else 1


def _patterns(
    texts: list[str] | None, netlist: "Netlist", betas: dict[str, Any]
) -> dict[str, Any] | None:
    """Several --input flags with the same names are several patterns; otherwise they are one.

    Each pattern meets the whole grid of `betas`.
    """
    import numpy as np

    if not texts:
        return None
    rows = [shared.input_values([text], netlist.inputs, netlist.buses) for text in texts]
    if len(rows) > 1 and all(row.keys() == rows[0].keys() for row in rows):
        shape = (len(rows), *[1] * max(map(np.ndim, betas.values()), default=0))
        return {
            name: np.array([row[name] for row in rows], object).reshape(shape) for name in rows[0]
        }
    return shared.input_values(texts, netlist.inputs, netlist.buses)


def _stream_json(result: "Result") -> None:
    head = {"time": result.time, "summary": result.summary.to_dict()}
    head |= result.netlist.technology.units.keys_for(result.time)
    print(encoding.dumps(head, allow_nan=False)[:-1] + ', "rows": [', end="")
    for index, row in enumerate(result.rows()):
        print("," if index else "", encoding.dumps(row, allow_nan=False), sep="\n", end="")
    print("\n]}")


def _trajectories(asked: PatternFlags) -> int:
    """How many single runs the plot of a noisy transient shows."""
    count = 0
    if asked.sigma is None and asked.plot is not None:
        count = min(asked.shots, _MOST_TRAJECTORIES) if asked.shots > 1 else _USUAL_TRAJECTORIES
    if asked.vcd is not None or not count:
        reason = "--sigma is noise on the readings alone" if asked.sigma else "a VCD holds one run"
        say(f"{reason}, so it shows the mean")
    return count


def _transient(
    netlist: "Netlist", stimulus: dict[str, Any], physics: dict[str, Any], trajectories: int
) -> "Transient":
    import numpy as np

    from tngraph.simulation.running import stimulus_for

    patterns = stimulus_for(netlist, **stimulus)
    count = min(patterns.count, _MOST_TRACED if physics["carry"] else 1)
    if patterns.count > count:
        traced = "pattern" if count == 1 else f"{count} patterns"
        say(f"the transient is that of the first {traced}; --input chooses others")
    beta = dict(
        zip(netlist.inputs, patterns.betas(np.arange(count), netlist.technology).T, strict=True)
    )
    return tn.transient(
        netlist, beta=beta, **physics, trajectories=trajectories, seed=stimulus["seed"]
    )


def _save(trace: "Result | Transient", vcd: str | None, plot: str | None) -> None:
    if plot is not None:
        from tngraph.views.plots.canvas import save_figure
        from tngraph.views.plots.transient import transient_figure
        from tngraph.views.plots.waveform import waveform_figure

        figure = waveform_figure(trace) if isinstance(trace, tn.Result) else transient_figure(trace)
        save_figure(figure, plot)
        say(f"wrote {plot}")
    if vcd is not None:
        tn.write_vcd(trace, vcd)
        say(f"wrote {vcd}")
