from typing import Annotated, Literal

from cyclopts import Parameter

import tngraph as tn
from tngraph.buses import Ports
from tngraph.cli.console import say, working
from tngraph.cli.flags import DEFAULTS, CompileFlags, File, ModelFlag, check_outputs, read_netlist
from tngraph.errors import InputError
from tngraph.files import write_file


def run(
    *files: File,
    format: Annotated[
        Literal["text", "latex", "python"] | None,
        Parameter(help="By default text, or by the output's extension."),
    ] = None,
    model: ModelFlag = "ideal",
    symbols: Annotated[
        Literal["numbers", "gaps", "alpha"], Parameter(help="Which parameters stay free symbols.")
    ] = "numbers",
    only: Annotated[list[str] | None, Parameter(help="Just what this output needs.")] = None,
    neuron: Annotated[
        str | None, Parameter(help="One neuron, with its Hamiltonian, threshold and slope.")
    ] = None,
    derivative: Annotated[
        str | None, Parameter(help="Differentiate by this input or free symbol.")
    ] = None,
    readings: Annotated[bool, Parameter(help="Let a measured neuron pass on its rail.")] = False,
    output: Annotated[str | None, Parameter(alias="-o", help="Write to this file.")] = None,
    flags: CompileFlags = DEFAULTS,
) -> None:
    """Print each neuron's virtual and output temperature, from the inputs on."""
    check_outputs(files, flags, output)
    kind = format or {"tex": "latex", "py": "python"}.get(
        (output or "").rpartition(".")[2].lower(), "text"
    )
    if (neuron is not None) + (derivative is not None) + readings > 1 or (
        neuron is not None and only
    ):
        raise InputError(
            "--neuron, --derivative and --readings exclude each other, and --neuron excludes --only"
        )
    if neuron is not None and kind == "python":
        raise InputError(
            "a Hamiltonian is no Python function", hint="use --only, or `tngraph export --to qutip`"
        )
    with working() as progress:
        netlist = read_netlist(files, flags, progress)
        equations, ports = (
            tn.Equations(netlist, symbols=symbols, model=model),
            Ports([o.name for o in netlist.one_tick.outputs], "output"),
        )
        names = [
            bit for name in only or () for bit in (ports.bits(name) if name in ports else [name])
        ]
        if neuron is not None:
            steps = equations.described(neuron)
        else:
            steps = (
                equations.composed(*names, readings=readings)
                if derivative is None
                else equations.derivative(derivative, *names)
            )
        text = getattr(steps, kind)()
    if output is None:
        print(text, end="")
    else:
        write_file(output, text)
        say(f"wrote {output}")
