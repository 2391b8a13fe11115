"""The network of neurons, ranked by layer."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from tngraph.analysis.levels import Levels, levels_of
from tngraph.couplings.table import coupling_of
from tngraph.netlist.design import weights_of
from tngraph.netlist.memory import find_memory, logic_of, registers_of
from tngraph.netlist.model import Netlist
from tngraph.views.colours import DEEP_COLD, DEEP_HOT, INK
from tngraph.views.diagrams.columns import Arrow, Box
from tngraph.views.diagrams.rendering import number, small, text
from tngraph.views.diagrams.scene import Scene
from tngraph.views.states import colour_among, state_among


def network_scene(
    netlist: Netlist,
    outputs: Collection[str],
    betas: Mapping[str, float] | None,
    unfolded: bool = False,
) -> Scene:
    """`betas`, by signal, colours it. Unless it is `unfolded`, a flip-flop is one box."""
    memory = None if unfolded else find_memory(netlist)
    registers = registers_of(netlist) if memory else netlist.registers
    layers = logic_of(netlist).layers if memory else netlist.layers
    technology = netlist.technology
    whole = len(outputs) == len(netlist.outputs)
    needed = netlist.cone(
        o.source for o in netlist.outputs if o.name in outputs and o.source is not None
    )
    caption = "a neuron goes cold (1) when the weighted sum Σ of its inputs passes its threshold"
    if betas is not None:
        low, high = (technology.units.bath(rail, 6) for rail in technology.rails)
        hot = f'<font color="{DEEP_HOT}">hot, {low}, is 0</font>'
        caption = f'{hot}, and <font color="{DEEP_COLD}">cold, {high}, is 1</font>'
    scene = Scene(netlist.name, caption, "neuron")
    keys = {name: f"s{index}" for name, index in netlist.signal_index.items()}
    levels = {} if betas is None else levels_of(netlist)

    def box(
        role: str, name: str, rows: list[str], rank: int, beta: float | None, instance: str = ""
    ) -> Box:
        fill = "#f4f4f5" if role == "part" else "white"
        if beta is not None:
            own = Levels.on_rails(technology) if role == "output" else levels[name]
            rows = [*rows, small(state_among(own, beta, technology), INK)]
            fill = colour_among(own, beta, technology)
        return Box(role, name, rows[0], rank, instance, fill, tuple(rows[1:]))

    known, mixed = betas or {}, not coupling_of(netlist).offers_rails
    if mixed and any(neuron.measured for neuron in netlist.neurons):
        scene = replace(scene, caption=f"{caption}; ◉ is measured")
    for name in netlist.inputs:
        if whole or name in needed:
            scene.boxes[keys[name]] = box("input", name, [text(name)], 0, known.get(name))
    if memory:
        rows = [
            text(clock := memory.ring[-1]),
            small(f"the clock, a ring of {len(memory.ring)}", INK),
        ]
        scene.boxes[keys[clock]] = box("input", clock, rows, 0, known.get(clock))
    for held in (each for each in registers if whole or each.name in needed):
        later = "" if held.constant is None else f", then {held.constant}"
        rows = [text(held.name), small(f"starts at {held.initial}{later}", INK)]
        scene.boxes[keys[held.name]] = box("register", held.name, rows, 0, known.get(held.name))
        if held.source is not None:
            scene.arrows.append(Arrow(keys[held.source], keys[held.name], "takes"))
    for rank, layer in enumerate(layers, 1):
        for neuron in (each for each in layer if whole or each.name in needed):
            weights, theta = weights_of(neuron)
            mark = " ◉" if neuron.measured and mixed else ""
            rows = [f"<b>{text(neuron.name)}</b>", small(f"Σ &gt; {number(theta)}{mark}", INK)]
            key = keys[neuron.name]
            scene.boxes[key] = box(
                "part", neuron.name, rows, rank, known.get(neuron.name), neuron.instance
            )
            scene.arrows.extend(
                Arrow(
                    keys[source],
                    key,
                    f"+{number(weight)}" if weight > 0 else number(weight),
                    weight < 0,
                    min(0.7 + 0.4 * abs(weight), 2.4),
                )
                for source, weight in zip(neuron.inputs, weights, strict=True)
            )
    read_from = {arrow.source for arrow in scene.arrows}
    for flip_flop in memory.flip_flops if memory else ():
        opposite, key = keys[flip_flop.master.data[1]], keys[flip_flop.name]
        if opposite not in read_from and {opposite, key} <= scene.boxes.keys():
            scene.arrows.append(Arrow(opposite, key, "not", negative=True))
    last = 1 + max((each.rank for each in scene.boxes.values()), default=0)
    for index, output in enumerate(netlist.outputs):
        if output.name not in outputs:
            continue
        if output.source is None:
            beta = None if betas is None else technology.rails[output.constant or 0]
            rows = [f"{text(output.name)} = {output.constant}"]
        else:
            beta, rows = known.get(output.source), [text(output.name)]
            scene.arrows.append(Arrow(keys[output.source], f"o{index}"))
        scene.boxes[f"o{index}"] = box("output", output.name, rows, last, beta)
    return scene.by_wiring() if netlist.has_loop and not memory else scene
