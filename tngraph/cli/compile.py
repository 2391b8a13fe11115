from typing import Annotated

from cyclopts import Parameter

from tngraph.cli.console import say, show, working
from tngraph.cli.flags import DEFAULTS, CompileFlags, File, as_netlist, check_outputs, read_design
from tngraph.compiler.options import Options, with_technology_read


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

        design = read_design(files, flags)
        netlist = as_netlist(design, flags, progress)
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
    if netlist is not design and not json:
        from tngraph.compiler.slowness import note_on_time

        if note := note_on_time(
            netlist, Options(**with_technology_read(flags.keywords())).checked()
        ):
            say(note)
