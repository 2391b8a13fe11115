from typing import Annotated

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli.console import say, working
from tngraph.cli.flags import DEFAULTS, CompileFlags, File, as_netlist, check_outputs, read_design


def run(
    *files: File,
    to: Annotated[
        str | None,
        Parameter(
            help="blif, verilog, tn, csv, graphml or qutip; by default by the output's extension."
        ),
    ] = None,
    output: Annotated[str | None, Parameter(alias="-o", help="Write to this file.")] = None,
    flags: CompileFlags = DEFAULTS,
) -> None:
    """Write a netlist's logic, parameters or graph; or a circuit, not compiled, as .tn."""
    check_outputs(files, flags, output)
    with working() as progress:
        from tngraph.analysis.exports.exporting import export_target

        target = export_target(output, to)
        design = read_design(files, flags)
        text = tn.export(
            design if target == "tn" else as_netlist(design, flags, progress), output, to=target
        )
    print(text, end="") if output is None else say(f"wrote {output}")
