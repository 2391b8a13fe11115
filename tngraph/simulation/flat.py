"""A simulation as one table, with a row for each evaluation."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields

import numpy as np

from tngraph.buses import Ports
from tngraph.files.columns import Columns
from tngraph.names import Names
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.reading import INVALID, read
from tngraph.physics.technology.units import BOLTZMANN
from tngraph.simulation.experiment import Experiment, Rows
from tngraph.simulation.stimulus import UNSTATED
from tngraph.simulation.ticks import Ticks

_ADDED = re.compile(r"(entropy|time|joules_per_kelvin|seconds|ok|(?:beta|kelvin)_.+|.+_out)(_\d+)?")


@dataclass(frozen=True)
class Readings:
    """What is kept of evaluations, as arrays with one row for each."""

    inputs: np.ndarray
    outputs: np.ndarray
    expected: np.ndarray
    beta: np.ndarray  # of the outputs
    entropy: np.ndarray

    @classmethod
    def empty(cls, netlist: Netlist, count: int) -> "Readings":
        inputs = np.empty((count, len(netlist.inputs)), np.uint8)
        outputs, expected = np.empty((2, count, len(netlist.outputs)), np.uint8)
        return cls(inputs, outputs, expected, np.empty(outputs.shape), np.empty(count))

    @classmethod
    def of(cls, netlist: Netlist, rows: Rows) -> "Readings":
        inputs, entropy = read(rows.inputs, netlist.technology), rows.neurons.entropy.sum(axis=1)
        return cls(inputs, rows.reading, rows.expected, rows.beta, entropy)

    def __getitem__(self, span: slice) -> "Readings":
        return Readings(*(getattr(self, each.name)[span] for each in fields(self)))

    def put(self, start: int, part: "Readings") -> None:
        for each in fields(self):
            getattr(self, each.name)[start : start + len(part.entropy)] = getattr(part, each.name)


def as_numbers(readings: np.ndarray, signed: bool = False) -> np.ndarray:
    """Rows of bits, lowest first, as numbers. With an invalid bit a number is None."""
    kind = np.int64 if readings.shape[1] < 64 else object
    weights = np.array([1 << place for place in range(readings.shape[1])], kind)
    weights[-1] *= -1 if signed else 1
    numbers = (readings & 1).astype(kind) @ weights
    invalid = (readings == INVALID).any(axis=1)
    return np.where(invalid, np.array(None), numbers.astype(object)) if invalid.any() else numbers


def ports_of(netlist: Netlist) -> tuple[Ports, Ports]:
    """Its inputs and its outputs."""
    outputs = [output.name for output in netlist.outputs]
    return Ports(netlist.inputs, "input", netlist.buses), Ports(outputs, "output", netlist.buses)


def split_around(ports: Ports, analogue: Collection[str]) -> dict[str, list[str]]:
    """The buses and lone bits. A bus with a bit that is given as a temperature is no number."""
    groups: dict[str, list[str]] = {}
    for name, bits in ports.buses.items():
        whole = not any(bit in analogue for bit in bits)
        groups |= {name: bits} if whole else {bit: [bit] for bit in bits}
    return groups


def flat_columns(experiment: Experiment, start: int, kept: Readings) -> Columns:
    """Of the evaluations from `start` on. `Result.to_dataframe` says what the columns are."""
    netlist, count = experiment.netlist, len(kept.entropy)
    inputs, outputs = ports_of(netlist)
    titles = Names([*inputs.buses, *inputs.names, *outputs.buses, *outputs.names])
    patterns, shots = np.divmod(np.arange(start, start + count), experiment.shots)
    columns: Columns = {}

    def add(title: str, values: np.ndarray) -> None:
        columns[titles.fresh(title, "_")] = values

    if isinstance(experiment, Ticks) or experiment.shots > 1:
        add("tick" if isinstance(experiment, Ticks) else "pattern", patterns)
    if experiment.shots > 1:
        add("shot", shots)
    given = {netlist.inputs[k]: v[patterns] for k, v in experiment.stimulus.analogue.items()}
    for name, numbers in _numbers(inputs, split_around(inputs, given), kept.inputs).items():
        if name in given:
            add(f"beta_{name}", given[name])
        else:
            columns[name] = numbers
    for name, numbers in _numbers(outputs, outputs.buses, kept.outputs).items():
        columns[titles.fresh(f"{name}_out", "_") if name in inputs else name] = numbers
    pairs = zip(outputs.names, kept.beta.T, strict=True)
    found = {f"{name}_out" if name in inputs else name: beta for name, beta in pairs}
    for name, beta in found.items():
        add(f"beta_{name}", beta)
    if kelvin := netlist.technology.kelvin:
        with np.errstate(divide="ignore"):
            for name, beta in (given | found).items():
                add(f"kelvin_{name}", kelvin / beta)
    for title, values in cost_columns(netlist, kept.entropy).items():
        add(title, values)
    right = (kept.expected == UNSTATED) | (kept.outputs == kept.expected)
    add("ok", (right & (kept.outputs != INVALID)).all(axis=1))
    return columns


def cost_columns(netlist: Netlist, entropy: np.ndarray) -> Columns:
    columns = {"entropy": entropy, "time": np.full(len(entropy), netlist.time)}
    if units := netlist.technology.units:
        columns["joules_per_kelvin"] = entropy * BOLTZMANN
        columns["seconds"] = columns["time"] * units.seconds
    return columns


def added_titles(titles: Sequence[str]) -> set[str]:
    """If the titles are those of a result, the ones that a new run on its inputs passes over."""
    return set(filter(_ADDED.fullmatch, titles)) if "entropy" in titles else set()


def _numbers(ports: Ports, groups: dict[str, list[str]], readings: np.ndarray) -> Columns:
    places = {name: place for place, name in enumerate(ports.names)}
    return {
        name: as_numbers(readings[:, [places[bit] for bit in bits]], name in ports.signed)
        for name, bits in groups.items()
    }
