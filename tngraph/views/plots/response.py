"""An output's temperature over the plane of two inputs."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tngraph.analysis.curves import baths_varying, chosen_neuron, held_by_bit
from tngraph.buses import Ports, as_bits
from tngraph.couplings.table import coupling_of
from tngraph.errors import InputError, check_type
from tngraph.netlist.model import Netlist, Neuron, check_netlist
from tngraph.physics.machine.device import Model
from tngraph.physics.solvers.response import respond
from tngraph.simulation.running import simulate
from tngraph.simulation.stimulus import split_bits
from tngraph.views import colours
from tngraph.views.plots.canvas import HEAT, axes_or_new, plain, set_legend, set_title
from tngraph.views.plots.si import mark_temperatures


def plot_response(
    design: Netlist | Neuron,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    neuron: str | None = None,
    output: str | None = None,
    held: Mapping[str, int] | None = None,
    model: Model = "exact",
) -> Axes:
    """Map an output's inverse temperature after the run, as two inputs go from rail to rail.

    Lines mark the read levels. The map is grey where a measured neuron on the way is invalid.

    Args:
        design: A `Netlist` or a `Neuron`.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        x, y: The two input bits; by default the first two that the output depends on.
        neuron: The name of one neuron to map by itself, over its own inputs.
        output: Otherwise, the output bit of the whole network; by default the first.
        held: Values for the other inputs, by name. In a network those left out are 0, and for one
            neuron they are set so that `x` and `y` decide.
        model: "exact" or "ideal".

    Returns:
        The Axes, with a colour bar. With `kelvin` in the technology, all show temperatures.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit both(a, b) -> (y) { y = a & b }"))
        >>> tn.plot_response(netlist, neuron="y").get_title()
        'Response of y (exact)'
    """
    single = (
        chosen_neuron(design, neuron) if neuron is not None or isinstance(design, Neuron) else None
    )
    if single is None:
        check_netlist(design)
        assert isinstance(design, Netlist)
        if (design := design.one_tick).has_loop:
            raise InputError(
                f"`{design.name}` has memory, so its response depends on its past",
                hint="--neuron maps one neuron",
            )
    technology, inputs = design.technology, list(dict.fromkeys((single or design).inputs))
    if isinstance(design, Netlist) and single is None:
        shown = _shown(design, output)
        cone = design.cone(o.source or "" for o in design.outputs if o.name == shown)
        inputs.sort(key=lambda name: name not in cone)
    x = x if x is not None else next((name for name in inputs if name != y), None)
    y = y if y is not None else next((name for name in inputs if name != x), None)
    if x is None or y is None or x == y:
        raise InputError(
            "a response map needs two different inputs", hint="one input has a transfer curve"
        )
    levels = np.linspace(*technology.rails, _resolution(design if single is None else single))
    varied = {x: levels[None, :], y: levels[:, None]}
    if single is not None:
        baths, bits = baths_varying(single, varied, held_by_bit(design, single, held))
        shown, beta = (
            single.name,
            respond(single, baths, model=model).beta,
        )
    else:
        assert isinstance(design, Netlist)
        bits = _held_bits(design, held or {}, varied)
        beta = simulate(design, bits, beta=varied, model=model).beta[shown]
    ax = axes_or_new(ax)
    box = technology.rails
    known = beta[np.isfinite(beta)]
    # The scale reaches beyond the rails where β does, and each pixel is centred on its point.
    norm = TwoSlopeNorm(technology.midpoint, known.min(initial=box[0]), known.max(initial=box[1]))
    low, high = box[0] - (levels[1] - levels[0]) / 2, box[1] + (levels[1] - levels[0]) / 2
    image = ax.imshow(
        beta, HEAT, norm, origin="lower", extent=(low, high, low, high), interpolation="nearest"
    )
    ax.set(xlim=box, ylim=box)
    edges = [
        v
        for v in sorted({technology.read_low, technology.read_high})
        if len(known) and known.min() < v < known.max()
    ]
    key: list[Artist] = []
    if edges:
        ax.contour(levels, levels, beta, edges, colors=colours.INK, linewidths=0.8, linestyles="--")
        key.append(Line2D([], [], color=colours.INK, lw=0.8, ls="--", label="read levels"))
    if len(known) < beta.size:
        key.append(Patch(color=colours.UNKNOWN, label="invalid on the way"))
    bar = ax.figure.colorbar(image, ax=ax, label=f"β of {plain(shown)}")
    ax.set(xlabel=f"β of {plain(x)}", ylabel=f"β of {plain(y)}")
    mark_temperatures(technology, ax.xaxis, ax.yaxis, bar.ax.yaxis)
    set_title(ax, f"Response of {plain(shown)} ({model})", bits)
    if key:
        set_legend(ax, key, [each.get_label() for each in key], ncols=2)
    return ax


def _shown(netlist: Netlist, output: str | None) -> str:
    ports = Ports([each.name for each in netlist.outputs], "output")
    if not ports.names:
        raise InputError(f"`{netlist.name}` has no output")
    first, *others = ports.bits(ports.names[0] if output is None else output)
    if others:
        raise InputError(f"`{output}` is a bus", hint=f"name one bit, such as `{first}`")
    return first


def _resolution(design: Netlist | Neuron) -> int:
    if isinstance(design, Neuron):
        return 201
    return int(np.clip(coupling_of(design).budget(design).map_points ** 0.5, 15, 301))


def _held_bits(
    netlist: Netlist, held: Mapping[str, int], varied: Mapping[str, object]
) -> dict[str, int]:
    ports = Ports(netlist.inputs, "input")
    check_type(held, Mapping, "a mapping of the held inputs")
    bits = dict.fromkeys(netlist.inputs, 0)
    for name, value in as_bits(held, netlist.buses).items():
        bits |= zip(
            ports.bits(name), map(int, split_bits(name, value, len(ports.bits(name)))), strict=True
        )
    return {name: bit for name, bit in bits.items() if name not in varied}
