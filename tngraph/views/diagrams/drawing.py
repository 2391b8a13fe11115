"""`draw`: the view, how much of it, and the format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from tngraph.analysis.levels import levels_of
from tngraph.buses import Ports
from tngraph.circuit.graph import Circuit
from tngraph.compiler.loading import extension_of
from tngraph.errors import InputError, Location, check_choice, warn
from tngraph.files import PathLike, check_target, write_file
from tngraph.netlist.model import Netlist, Neuron, Output, check_netlist
from tngraph.physics.machine.device import Model
from tngraph.views.diagrams.logic import logic_scene
from tngraph.views.diagrams.network import network_scene
from tngraph.views.diagrams.rendering import render
from tngraph.views.diagrams.scene import Scene

View = Literal["logic", "network", "machine"]
Collapse = Literal["auto", "instance", "layer", "none"]

_FORMATS = ("svg", "png", "pdf", "dot")
_MOST_BOXES_EVER = 5_000


@dataclass(frozen=True, repr=False)
class Diagram:
    """A picture as DOT text. It shows itself in a notebook."""

    dot: str

    def svg(self) -> str:
        return render(self.dot, "svg").decode()

    def save(self, path: PathLike) -> None:
        kind = diagram_format(path)
        # The size is a ceiling in inches, which keeps a wide picture within what viewers open.
        dot = self.dot.replace("{", '{\ndpi=170; size="60,60";', 1) if kind == "png" else self.dot
        write_file(path, render(dot, kind))

    def _repr_svg_(self) -> str:
        return self.svg()

    def __repr__(self) -> str:
        return f"<Diagram: {self.dot.count('->')} arrows>"


def draw(
    design: Circuit | Netlist | Neuron,
    path: PathLike | None = None,
    *,
    view: View | None = None,
    inputs: Mapping[str, Any] | None = None,
    beta: Mapping[str, Any] | None = None,
    model: Model = "exact",
    only: str | Sequence[str] | None = None,
    neuron: str | None = None,
    collapse: Collapse = "auto",
) -> Diagram:
    """Draw a circuit's gates, a netlist's neurons, or the qubits and baths of one neuron.

    Args:
        design: A `Circuit`, a `Netlist` or a `Neuron`.
        path: A file to write as well: .svg, .png, .pdf or .dot.
        view: "logic", "network" or "machine". By default a circuit gets the first, a netlist the
            second, and a neuron, given or named, the third.
        inputs, beta: One pattern, as bits and buses or as inverse temperatures, whose simulation
            colours the picture. Registers may be given too.
        model: For that simulation: "exact" or "ideal".
        only: An output or several, to keep just what they depend on; by default all.
        neuron: The name of the neuron of the machine view; by default that of the first output.
        collapse: Folds boxes together by "instance" or by "layer". "auto" does so only if the
            picture is too large to read, and "none" never.

    Returns:
        A diagram that shows itself in a notebook, with the text `dot`, `svg()` and `save(path)`.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit differ(a, b) -> (y) { y = a ^ b }"))
        >>> diagram = tn.draw(netlist, "differ.svg", inputs={"a": 1, "b": 0})
        >>> "<svg" in diagram.svg()
        True
    """
    if isinstance(design, Neuron):
        design, neuron = _alone(design), neuron or design.name
    view = view or ("logic" if isinstance(design, Circuit) else "machine" if neuron else "network")
    check_choice("view", view, get_args(View))
    check_choice("way to collapse", collapse, get_args(Collapse))
    if path is not None:
        diagram_format(path)
    if view == "logic":
        if inputs or beta:
            raise InputError("the logic view has no temperatures", hint="use --view network")
        circuit = _as_circuit(design)
        diagram = Diagram(
            fitted(logic_scene(circuit, _kept(circuit.outputs, only)), collapse).to_dot()
        )
    else:
        check_netlist(design)
        assert isinstance(design, Netlist)
        betas, offered = signal_betas(design, inputs, beta, model) if inputs or beta else (None, {})
        if view == "machine":
            from tngraph.views.diagrams.machine import machine_dot

            chosen = design.neuron(neuron or (only if isinstance(only, str) else None))
            baths = [offered[source] for source in chosen.inputs] if betas else None
            own = betas[chosen.name] if betas else None
            diagram = Diagram(machine_dot(chosen, baths, own, model, levels_of(design)))
        else:
            outputs = _kept([output.name for output in design.outputs], only)
            scene = network_scene(design, outputs, betas, unfolded=collapse in ("none", "instance"))
            diagram = Diagram(fitted(scene, collapse).to_dot())
    if path is not None:
        diagram.save(path)
    return diagram


def diagram_format(path: PathLike) -> str:
    check_target(path)
    kind = {"gv": "dot"}.get(extension_of(path), extension_of(path))
    if kind not in _FORMATS:
        raise InputError(
            "a diagram's name must end in .svg, .png, .pdf or .dot", Location(str(path))
        )
    return kind


def signal_betas(
    netlist: Netlist, inputs: Mapping[str, Any] | None, beta: Mapping[str, Any] | None, model: Model
) -> tuple[dict[str, float], dict[str, float]]:
    """By signal: its own β, and that of the bath which its consumers get."""
    from tngraph.couplings.baths import offered_baths
    from tngraph.simulation.experiment import Experiment
    from tngraph.simulation.running import conditions_for, one_pattern, prepared

    netlist, stimulus = one_pattern(prepared(netlist), inputs, beta)
    if stimulus.count != 1:
        raise InputError("a picture shows one pattern, not several")
    rows = Experiment(netlist, stimulus, conditions_for(model)).chunk(0, 1)
    tables = (
        np.hstack([rows.inputs, rows.neurons.beta]),
        offered_baths(netlist, rows.inputs, rows.neurons),
    )
    own, offered = (dict(zip(netlist.signal_index, t[0].tolist(), strict=True)) for t in tables)
    return own, offered


def fitted(scene: Scene, collapse: Collapse, quiet: bool = False) -> Scene:
    if collapse == "none":
        if len(scene.boxes) > _MOST_BOXES_EVER:
            message = (
                f"{len(scene.boxes):,} boxes are too many to draw; the limit is "
                f"{_MOST_BOXES_EVER:,}"
            )
            raise InputError(message, hint="use --only OUTPUT, or leave out --collapse none")
        return scene
    if collapse == "auto" and not scene.is_large:
        return scene
    has_instances = any(box.instance for box in scene.boxes.values())
    if collapse == "instance" and not has_instances:
        raise InputError(f"`{scene.title}` has no instances", hint="use --collapse layer")
    folded, way = scene.by_instance(), "instance"
    if collapse == "layer" or not has_instances or folded.is_large:
        folded, way = scene.by_layer(), "layer"
    if way != collapse and not quiet:
        warn(
            f"{len(scene.boxes):,} boxes would be illegible, so they are collapsed by "
            f"{way}; --only OUTPUT draws one cone"
        )
    return folded


def _alone(neuron: Neuron) -> Netlist:
    return Netlist(
        name=neuron.name,
        technology=neuron.technology,
        inputs=tuple(dict.fromkeys(neuron.inputs)),
        outputs=(Output(neuron.name, neuron.name),),
        neurons=(replace(neuron, layer=1),),
    )


def _as_circuit(design: Circuit | Netlist) -> Circuit:
    if isinstance(design, Circuit):
        return design
    from tngraph.formats.machines.logic import circuit_of

    check_netlist(design)
    return circuit_of(design)


def _kept(outputs: Sequence[str], only: str | Sequence[str] | None) -> set[str]:
    ports = Ports(outputs, "output")
    names = [only] if isinstance(only, str) else only or outputs
    return {bit for name in names for bit in ports.bits(name)}
