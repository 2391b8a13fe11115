from typing import Annotated, Literal

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli import flags as shared
from tngraph.cli.console import say, working
from tngraph.cli.flags import DEFAULTS, CompileFlags


def run(
    *files: shared.File,
    output: Annotated[str, Parameter(alias="-o", help="A .svg, .png, .pdf or .dot file.")],
    view: Annotated[
        Literal["logic", "network", "machine"] | None,
        Parameter(help="What to draw; by default the network."),
    ] = None,
    input: shared.Inputs = None,
    beta: shared.Betas = None,
    model: shared.ModelFlag = "exact",
    only: Annotated[list[str] | None, Parameter(help="Draw just this output's cone.")] = None,
    neuron: shared.NeuronFlag = None,
    collapse: Annotated[
        Literal["auto", "instance", "layer", "none"], Parameter(help="Fold a large picture.")
    ] = "auto",
    flags: CompileFlags = DEFAULTS,
) -> None:
    """Draw the logic, the network or one neuron. An input colours it from hot to cold."""
    from tngraph.views.diagrams.drawing import diagram_format

    shared.check_outputs(files, flags, output)
    diagram_format(output)
    with working() as progress:
        design = shared.read_design(files, flags)
        design = design if view == "logic" else shared.as_netlist(design, flags, progress)
        names = (*design.inputs, *(register.name for register in design.registers))
        inputs, betas = shared.input_values(input, names, design.buses), shared.beta_values(beta)
        cones = only[0] if only and len(only) == 1 else only
        tn.draw(
            design,
            output,
            view=view,
            inputs=inputs,
            beta=betas,
            model=model,
            only=cones,
            neuron=neuron,
            collapse=collapse,
        )
    say(f"wrote {output}")
