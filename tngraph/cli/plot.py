from typing import Annotated, Literal

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli import flags as shared
from tngraph.cli.console import say, working
from tngraph.cli.flags import DEFAULTS, CompileFlags
from tngraph.errors import InputError

PlotKind = Literal["transfer", "margins", "response", "tradeoff", "regimes", "loss", "pareto"]


def run(
    *files: shared.File,
    output: Annotated[str, Parameter(alias="-o", help="A .png, .svg or .pdf file.")],
    kind: Annotated[
        PlotKind, Parameter(help="What to plot. For pareto, FILE is a sweep's CSV.")
    ] = "transfer",
    neuron: shared.NeuronFlag = None,
    only: Annotated[str | None, Parameter(help="The output to plot.")] = None,
    x: Annotated[
        str | None, Parameter(name="--x", help="The input along the horizontal axis.")
    ] = None,
    y: Annotated[
        str | None, Parameter(name="--y", help="The input along the vertical axis of a map.")
    ] = None,
    input: Annotated[
        list[str] | None, Parameter(help="The values at which other inputs are held.")
    ] = None,
    model: shared.ModelFlag = "exact",
    sigma: shared.Sigma = None,
    flags: CompileFlags = DEFAULTS,
) -> None:
    """Plot a transfer curve, a response map, error against dissipation, and more."""
    from tngraph.views.plots.canvas import new_figure, plot_format, save_figure

    shared.check_outputs(files, flags, output)
    plot_format(output)
    figure = new_figure()
    ax = figure.subplots()
    with working() as progress:
        if kind == "pareto":
            if len(files) > 1:
                raise InputError("--kind pareto plots the CSV of one sweep")
            tn.plot_pareto(tn.load_sweep(files[0]), ax)
        elif kind == "loss":
            tn.plot_loss(shared.read_netlist(files, flags, progress), ax)
        else:
            netlist = shared.read_netlist(files, flags, progress)
            whole = kind == "response" and neuron is None
            inputs = netlist.one_tick.inputs if whole else netlist.neuron(neuron or only).inputs
            if kind == "transfer":
                inputs = (*inputs, *netlist.one_tick.inputs)
            # A declared bus is one number, however few of its bits a neuron reads.
            names = dict.fromkeys([*inputs, *(bit for bus in netlist.buses for bit in bus.bits)])
            held = shared.input_values(input, list(names), netlist.buses)
            if kind == "response":
                tn.plot_response(
                    netlist, ax, x=x, y=y, neuron=neuron, output=only, held=held, model=model
                )
            elif kind == "transfer":
                tn.plot_transfer(
                    netlist, ax, neuron=neuron, x=x, held=held, output=only, model=model
                )
            elif kind == "tradeoff":
                tn.plot_tradeoff(netlist, ax, neuron=neuron or only, sigma=sigma, model=model)
            else:
                draw = getattr(tn, f"plot_{kind}")
                draw(netlist, ax, neuron=neuron or only, x=x, held=held)
    save_figure(figure, output)
    say(f"wrote {output}")
