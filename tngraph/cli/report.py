from typing import Annotated

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli.console import say, working
from tngraph.cli.flags import DEFAULTS, CompileFlags, File, ModelFlag, check_outputs, read_netlist


def run(
    *files: File,
    output: Annotated[str, Parameter(alias="-o", help="The HTML file.")],
    model: ModelFlag = "exact",
    flags: CompileFlags = DEFAULTS,
) -> None:
    """Write one offline page: diagram, truth table, parameters, equations, plots and costs."""
    check_outputs(files, flags, output)
    with working() as progress:
        tn.report(read_netlist(files, flags, progress), output, model=model, progress=progress)
    say(f"wrote {output}")
