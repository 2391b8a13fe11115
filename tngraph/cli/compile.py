from typing import Annotated

from cyclopts import Parameter

from tngraph.cli.console import say, show, working
from tngraph.cli.flags import DEFAULTS, CompileFlags, File, check_outputs, read_netlist


def run(
    *files: File,
    output: Annotated[str | None, Parameter(alias="-o", help="Save the netlist here.")] = None,
    json: Annotated[bool, Parameter(help="Print the netlist's JSON.")] = False,
    flags: CompileFlags = DEFAULTS,
) -> None:
    """Compile a circuit to a proved netlist."""
    check_outputs(files, flags, output)
    with working() as progress:
        from tngraph.views.design_tables import overview_grid, parameter_grid

        netlist = read_netlist(files, flags, progress)
        grids = [] if json else [overview_grid(netlist)]
        if grids and 0 < len(netlist.neurons) <= 20:
            grids.append(parameter_grid(netlist))
    if output is not None:
        netlist.save(output)
        say(f"wrote {output}")
    if json:
        print(netlist.to_json(), end="")
    else:
        show(grids)
