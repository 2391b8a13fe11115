import json as encoding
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


def run(
    *files: shared.File,
    input: shared.Inputs = None,
    beta: Annotated[
        list[str] | None,
        Parameter(help="Inverse temperatures of inputs, as in a=1.3, or 11 of them: a=1:2:11."),
    ] = None,
    vectors: Annotated[
        str | None, Parameter(help="A CSV or .xlsx of patterns and any expected outputs.")
    ] = None,
    data: Annotated[
        str | None, Parameter(help="For a classifier: a CSV or .xlsx file of rows to classify.")
    ] = None,
    random: Annotated[int | None, Parameter(help="Draw so many patterns.")] = None,
    model: shared.ModelFlag = "exact",
    noise: Annotated[bool, Parameter(help="Add thermal noise to every reservoir.")] = False,
    shots: Annotated[int, Parameter(help="Noisy runs of each pattern.")] = 1,
    sigma: shared.Sigma = None,
    no_clock: Annotated[bool, Parameter(help="Wire all layers together, always on.")] = False,
    run_time_scale: Annotated[float, Parameter(help="Multiply every turn's length.")] = 1.0,
    carry: Annotated[
        bool, Parameter(help="Start each pattern in the state that the last one left.")
    ] = False,
    ticks: Annotated[
        int | None, Parameter(help="Run registers for so many ticks; other inputs are random.")
    ] = None,
    summary: Annotated[bool, Parameter(help="Give counts and means in place of rows.")] = False,
    json: shared.JsonFlag = False,
    output: Annotated[
        str | None, Parameter(alias="-o", help="Write one row an evaluation to this CSV.")
    ] = None,
    vcd: Annotated[
        str | None,
        Parameter(help="Write the first pattern's transient, or the ticks, for GTKWave."),
    ] = None,
    plot: Annotated[str | None, Parameter(help="Plot the same.")] = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    study: StudyFlags = NO_STUDY,
    flags: CompileFlags = DEFAULTS,
) -> int:
    """Run a circuit or a netlist on input patterns. With none given, on its whole truth table."""
    from tngraph.files.columns import check_csv_target

    if output is not None:
        check_csv_target(output)
    if data is not None:
        others = {
            "input": input, "beta": beta, "vectors": vectors, "random": random, "sigma": sigma,
            "ticks": ticks, "vcd": vcd, "plot": plot, "workers": workers, "scheduler": scheduler,
            "model": model != "exact" or None, "no-clock": no_clock or None,
            "carry": carry or None, "shots": shots != 1 or None,
        }  # fmt: skip
        if given := [name for name, value in others.items() if value is not None]:
            raise InputError(f"--data runs each row once under `exact`, and excludes --{given[0]}")
        return classify_file(
            files, data, study, flags, noise, run_time_scale, summary, json, output
        )
    if study != NO_STUDY:
        raise InputError("--sheet, --predictions and the plots of a classifier need --data")
    shared.check_outputs(files, flags, output, vcd, plot, also_read=vectors)
    if plot is not None:
        from tngraph.views.plots.canvas import plot_format

        plot_format(plot)
    physics: dict[str, Any] = {
        "model": model,
        "no_clock": no_clock,
        "carry": carry,
        "run_time_scale": run_time_scale,
    }
    with working() as progress:
        from tngraph.simulation.running import is_ticking

        netlist = shared.read_netlist(files, flags, progress)
        betas = shared.beta_values(beta)
        stimulus: dict[str, Any] = {
            "inputs": _patterns(input, netlist, betas),
            "beta": betas or None,
        }
        stimulus |= {"vectors": vectors, "random": random, "seed": flags.seed}
        sampling: dict[str, Any] = {"noise": noise, "shots": shots, "sigma": sigma, "ticks": ticks}
        found: Any = tn.simulate(
            netlist, **stimulus, **physics, **sampling, summary=summary, output=output,
            workers=workers, scheduler=scheduler, progress=progress,
        )  # fmt: skip
        if output is not None:
            say(f"wrote {output}")
        if vcd is not None or plot is not None:
            if is_ticking(netlist, ticks):
                trace = (
                    tn.simulate(netlist, **stimulus, **physics, **sampling) if summary else found
                )
            else:
                singles = _trajectories(shots, sigma, vcd, plot) if noise else 0
                trace = _transient(netlist, stimulus, physics, singles)
            _save(trace, vcd, plot)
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


def _trajectories(shots: int, sigma: float | None, vcd: str | None, plot: str | None) -> int:
    """How many single runs the plot of a noisy transient shows."""
    count = 0
    if sigma is None and plot is not None:
        count = min(shots, _MOST_TRAJECTORIES) if shots > 1 else _USUAL_TRAJECTORIES
    if vcd is not None or not count:
        reason = "--sigma is noise on the readings alone" if sigma else "a VCD holds one run"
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
