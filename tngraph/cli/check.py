from dataclasses import replace
from typing import Annotated

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli.console import show, show_json, working
from tngraph.cli.flags import DEFAULTS, CompileFlags, File, JsonFlag, read_netlist


def run(
    *files: File,
    against: Annotated[
        list[str] | None,
        Parameter(help="A circuit to compare with, in place of the netlist's own source."),
    ] = None,
    json: JsonFlag = False,
    flags: CompileFlags = DEFAULTS,
) -> int:
    """Prove a netlist again from its physical numbers, and list its physical faults."""
    with working() as progress:
        from tngraph.compiler.loading import is_netlist_file
        from tngraph.views.design_tables import check_grids

        source, own_flags = None, flags
        if against:
            if is_netlist_file(files[0]):  # the options and any further files are the source's
                files, against = files[:1], [*against, *files[1:]]
                own_flags = replace(DEFAULTS, changes=flags.changes)
            source = tn.load(against, **flags.load_options())
        netlist = read_netlist(files, own_flags, progress)
        found = tn.check(netlist, source, proof_seconds=flags.proof_seconds)
    show_json(found.to_dict()) if json else show(check_grids(netlist, found))
    return 0 if found.ok else 1
