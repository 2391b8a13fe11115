"""The logic graph."""

from collections.abc import Collection

from tngraph.circuit.gate import Gate, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.views.diagrams.columns import Arrow, Box
from tngraph.views.diagrams.rendering import small, text
from tngraph.views.diagrams.scene import Scene

_MUX_PINS = ("select:", "0:", "1:")


def logic_scene(circuit: Circuit, outputs: Collection[str]) -> Scene:
    ports = [port for port in circuit.ports if port.name in outputs]
    needed = _over_all_ticks(circuit, [port.signal for port in ports])
    whole = len(ports) == len(circuit.ports)
    scene = Scene(circuit.name, "logic", "gate")
    registers = [each for each in circuit.registers if each.name in needed]
    names = [*circuit.inputs, *(each.name for each in registers), *circuit.gates]
    keys = {name: f"s{index}" for index, name in enumerate(names)}
    for name in circuit.inputs:
        if whole or name in needed:
            scene.boxes[keys[name]] = Box("input", name, text(name), 0, fill="white")
    for each in registers:
        heading, notes = text(each.name), (small(f"starts at {each.initial}"),)
        scene.boxes[keys[each.name]] = Box("register", each.name, heading, 0, "", "white", notes)
    for name, gate in circuit.gates.items():
        if gate.kind == "wire":
            keys[name] = keys.get(gate.inputs[0], "")
        elif name in needed:
            rank = 1 + max((scene.boxes[keys[source]].rank for source in gate.inputs), default=0)
            heading, notes = f"<b>{_symbol(gate)}</b>", (small(text(name)),)
            scene.boxes[keys[name]] = Box("part", name, heading, rank, gate.instance, notes=notes)
            scene.arrows.extend(
                Arrow(keys[source], keys[name], _pin(gate, position))
                for position, source in enumerate(gate.inputs)
            )
    scene.arrows.extend(Arrow(keys[r.source], keys[r.name], "takes") for r in registers)
    last = 1 + max((box.rank for box in scene.boxes.values()), default=0)
    for index, port in enumerate(ports):
        scene.boxes[f"o{index}"] = Box("output", port.name, text(port.name), last, fill="white")
        scene.arrows.append(Arrow(keys[port.signal], f"o{index}"))
    return scene


def _over_all_ticks(circuit: Circuit, signals: list[str]) -> set[str]:
    sources = {name: gate.inputs for name, gate in circuit.gates.items()}
    sources |= {each.name: (each.source,) for each in circuit.registers}
    reached = set(signals)
    while signals:
        signals += (fresh := set(sources.get(signals.pop(), ())) - reached)
        reached |= fresh
    return reached


def _symbol(gate: Gate) -> str:
    if isinstance(gate.function, Threshold):
        return f"Σ ≥ {gate.function.threshold}".replace("-", "−")
    return {"zero": "0", "one": "1"}.get(gate.kind, gate.kind.upper())


def _pin(gate: Gate, position: int) -> str | None:
    if isinstance(gate.function, Threshold):
        return text(f"{gate.function.weights[position]:+}".replace("-", "−"))
    return _MUX_PINS[position] if gate.kind == "mux" else None
