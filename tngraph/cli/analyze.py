from typing import Annotated

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli import flags as shared
from tngraph.cli.console import show, show_json, working
from tngraph.cli.flags import DEFAULTS, CompileFlags


def run(
    *files: shared.File,
    shots: Annotated[
        int | None, Parameter(help="Noisy runs of each pattern; for a large circuit, in all.")
    ] = None,
    random: Annotated[int | None, Parameter(help="Use so many random patterns.")] = None,
    model: shared.ModelFlag = "exact",
    sigma: shared.Sigma = None,
    tolerance: Annotated[str | None, Parameter(help="The fabrication spread, as in 1%.")] = None,
    samples: Annotated[int, Parameter(help="Machines to make with that spread.")] = 200,
    untrimmed: Annotated[bool, Parameter(help="Leave those machines off resonance.")] = False,
    data_sheet: Annotated[
        bool, Parameter(help="Find the data sheet's limits, however long that takes.")
    ] = False,
    json: shared.JsonFlag = False,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    flags: CompileFlags = DEFAULTS,
) -> int:
    """Give error rates, noise margins, parts, heat, time and a data sheet."""
    with working() as progress:
        from tngraph.views.analysis_tables import analysis_grids

        netlist = shared.read_netlist(files, flags, progress)
        found = tn.analyze(
            netlist,
            shots=shots,
            random=random,
            seed=flags.seed,
            model=model,
            sigma=sigma,
            tolerance=tolerance,
            samples=samples,
            untrimmed=untrimmed,
            data_sheet=data_sheet,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    show_json(found.to_dict()) if json else show(analysis_grids(found))
    return 0 if found.works else 1
