import re
from typing import Annotated, Any

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli import flags as shared
from tngraph.cli.console import say, show, show_json, working
from tngraph.cli.flags import DEFAULTS, CompileFlags
from tngraph.errors import InputError
from tngraph.limits import check_limit

_VARY = (
    "What to vary, as in error=1e-3,1e-6 or lifetime=20us,100us or N=2..9 (9 excluded) or "
    "hidden=4,8:4. May be repeated."
)


def run(
    *files: Annotated[
        str, Parameter(name="FILE", required=True, help="A circuit, or several Verilog files.")
    ],
    vary: Annotated[list[str], Parameter(help=_VARY)],
    output: Annotated[
        str | None, Parameter(alias="-o", help="The CSV. Rows that it already has are kept.")
    ] = None,
    plot: Annotated[str | None, Parameter(help="Write the Pareto plot here.")] = None,
    model: shared.ModelFlag = "exact",
    run_time_scale: Annotated[float, Parameter(help="Multiply every turn's length.")] = 1.0,
    json: shared.JsonFlag = False,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    flags: CompileFlags = DEFAULTS,
) -> int:
    """Compile over a grid of options, circuit parameters and technology values."""
    shared.check_outputs(files, flags, output, plot)
    if plot is not None:
        from tngraph.views.plots.canvas import new_figure, plot_format, save_figure

        plot_format(plot)
    with working() as progress:
        from tngraph.views.sweep_table import sweep_grid

        options = flags.keywords() | flags.load_options()
        options |= {"model": model, "run_time_scale": run_time_scale}
        rows = tn.sweep(
            files if len(files) > 1 else files[0],
            _grid(vary),
            output=output,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **options,
        )
    any_works = any(row["status"] == "ok" for row in rows)
    if output is not None:
        say(f"wrote {output}")
    show_json(rows) if json else show([sweep_grid(rows)])
    if plot is not None and any_works:
        tn.plot_pareto(rows, (figure := new_figure()).subplots())
        save_figure(figure, plot)
        say(f"wrote {plot}")
    return 0 if any_works else 1


def _grid(texts: list[str]) -> dict[str, list[Any]]:
    from tngraph.analysis.sweeps.storage import plain_value
    from tngraph.analysis.sweeps.sweeping import MOST_POINTS

    grid: dict[str, list[Any]] = {}
    for text in texts:
        name, equals, listed = (part.strip() for part in text.partition("="))
        if not (name and equals and listed):
            raise InputError(
                f"--vary expects name=values, but has `{text}`", hint="as in --vary error=1e-3,1e-6"
            )
        values = grid.setdefault(name, [])
        for item in (part.strip() for part in listed.split(",")):
            if span := re.fullmatch(r"(-?[0-9]{1,18})\.\.(-?[0-9]{1,18})", item):
                check_limit("points in a sweep", int(span[2]) - int(span[1]), MOST_POINTS)
                values += range(int(span[1]), int(span[2]))
            elif name == "hidden" and item.lower() != "none":
                values.append(item.replace(":", " "))
            else:
                values.append(None if item.lower() == "none" else plain_value(item))
    return grid
