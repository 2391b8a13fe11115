from typing import Annotated

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli.console import show, show_json, working
from tngraph.cli.flags import DEFAULTS, CompileFlags, File, JsonFlag, read_netlist


def run(
    file: File,
    /,
    *,
    against: Annotated[
        str | None,
        Parameter(help="A circuit to compare with, in place of the netlist's own source."),
    ] = None,
    json: JsonFlag = False,
    flags: CompileFlags = DEFAULTS,
) -> int:
    """Prove a netlist again from its physical numbers, and list its physical faults."""
    with working() as progress:
        from tngraph.compiler.loading import extension_of
        from tngraph.views.design_tables import check_grids

        source = None if against is None else tn.load(against, **flags.load_options())
        for_source = (
            source is not None and extension_of(file) == "json"
        )  # the options were for that
        netlist = read_netlist(file, DEFAULTS if for_source else flags, progress)
        found = tn.check(netlist, source, proof_seconds=flags.proof_seconds)
    show_json(found.to_dict()) if json else show(check_grids(netlist, found))
    return 0 if found.ok else 1
