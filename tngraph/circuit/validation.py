"""The rules that every circuit obeys, whatever it was read from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from tngraph import limits
from tngraph.circuit.gate import Gate, Port, Register, Table, Threshold
from tngraph.errors import InputError, Location, counted, did_you_mean

_FIXED_ARITY = {"zero": 0, "one": 0, "wire": 1, "buf": 1, "not": 1, "mux": 3}
_ANY_ARITY = ("and", "or", "nand", "nor", "xor", "xnor", "maj")
_LOOP_SIGNALS_SHOWN = 12


def checked_order(
    inputs: Sequence[str],
    ports: Sequence[Port],
    gates: Mapping[str, Gate],
    registers: Sequence[Register],
) -> list[str]:
    """The gates' names with drivers first, or the first fault found."""
    limits.check_limit("gates", len(gates), limits.GATES)
    for what, names in (("input", inputs), ("output", [port.name for port in ports])):
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"the {what} `{name}` is declared {count} times")
    seen = set(inputs)
    for register in registers:
        if register.name in seen or register.name in gates:
            raise InputError(f"`{register.name}` is assigned twice", register.location)
        if register.initial not in (0, 1):
            raise InputError(f"`{register.name}` must start at 0 or 1", register.location)
        seen.add(register.name)
    known = {*seen, *gates}
    for register in registers:
        _check_driven([register.source], known, register.location)
    ordered = True
    for name, gate in gates.items():
        if name in seen:
            raise InputError(f"`{name}` is an input, and cannot be assigned", gate.location)
        _check_shape(gate)
        if not seen.issuperset(gate.inputs):
            ordered = False
            _check_driven(gate.inputs, known, gate.location)
        seen.add(name)
    for port in ports:
        _check_driven([port.signal, port.free or port.signal], known, port.location)
    return list(gates) if ordered else _sorted(gates)


def _check_shape(gate: Gate) -> None:
    count = len(gate.inputs)
    if gate.kind in _FIXED_ARITY:
        wanted = _FIXED_ARITY[gate.kind]
        fault = count != wanted and f"takes {counted(wanted, 'input')}, but has {count}"
    elif gate.kind in _ANY_ARITY:
        fault = count == 0 and "needs at least one input"
    elif gate.kind == "threshold" and isinstance(gate.function, Threshold):
        fault = len(gate.function.weights) != count and "needs one weight for each input"
    elif gate.kind == "table" and isinstance(gate.function, Table):
        cubes = (*gate.function.ones, *gate.function.zeros, *gate.function.free)
        malformed = any(len(cube) != count or cube.strip("01-") for cube in cubes)
        fault = malformed and f"needs rows of {count} characters from 0, 1 and -"
    else:
        fault = "is not a gate, or lacks its function"
    if fault:
        raise InputError(f"`{gate.kind}` {fault}", gate.location)


def _check_driven(signals: Sequence[str], known: set[str], location: Location | None) -> None:
    for signal in signals:
        if signal not in known:
            hint = did_you_mean(signal, sorted(known))
            raise InputError(f"`{signal}` is never assigned", location, hint)


def _sorted(gates: Mapping[str, Gate]) -> list[str]:
    sorter = TopologicalSorter({name: gate.inputs for name, gate in gates.items()})
    try:
        return [name for name in sorter.static_order() if name in gates]
    except CycleError as error:
        loop = list(error.args[1])
    location = gates[loop[0]].location
    if len(loop) > _LOOP_SIGNALS_SHOWN:
        loop[_LOOP_SIGNALS_SHOWN - 2 : -2] = [f"… {len(loop) - _LOOP_SIGNALS_SHOWN} more …"]
    raise InputError(f"signals form a loop: {' -> '.join(loop)}", location)
