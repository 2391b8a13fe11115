"""Machines with registers, and models of them in plain Python that share no code with tngraph."""

import random
import re
from graphlib import TopologicalSorter

from tests.support import MEANINGS, circuit

_MEANINGS = MEANINGS | {"buff": MEANINGS["buf"]}


def stepper(gates, registers, outputs):
    """From a list of input patterns to the outputs before each edge."""
    wiring = {name: operands for name, (_, operands) in gates.items()}
    order = [name for name in TopologicalSorter(wiring).static_order() if name in gates]

    def run(patterns):
        state, rows = {name: initial for name, (_, initial) in registers.items()}, []
        for pattern in patterns:
            values = {"0": 0, "1": 1, **pattern, **state}
            for name in order:
                kind, operands = gates[name]
                values[name] = int(_MEANINGS[kind]([values.get(each, 0) for each in operands]))
            rows.append({name: values[signal] for name, signal in outputs.items()})
            state = {name: values[source] for name, (source, _) in registers.items()}
        return rows

    return run


def bench_model(path):
    text, gates, registers = re.sub("#.*", "", path.read_text()), {}, {}
    for name, kind, operands in re.findall(r"(\S+)\s*=\s*(\w+)\s*\((.*)\)", text):
        if kind == "DFF":
            registers[name] = operands.strip(), 0
        else:
            gates[name] = kind.lower(), operands.replace(",", " ").split()
    return stepper(gates, registers, {each: each for each in re.findall(r"OUTPUT\((.*)\)", text)})


def random_machine(seed):
    """A register may take a gate, an input, a constant, itself or another register."""
    generator = random.Random(seed)
    inputs, held = ["a", "b"], [f"r{k}" for k in range(generator.randint(2, 4))]
    signals, gates = inputs + held, {}
    for k in range(generator.randint(3, 6)):
        kind = generator.choice(["and", "or", "nand", "nor", "xor", "xor"])
        gates[f"g{k}"] = kind, generator.sample(signals, 2)
        signals.append(f"g{k}")
    sources = [*signals, *gates, "0", "1"]
    registers = {name: (generator.choice(sources), generator.randint(0, 1)) for name in held}
    outputs = {f"y{k}": signal for k, signal in enumerate([*held, signals[-1]])}
    lines = [f"{name} = {kind}({', '.join(operands)})" for name, (kind, operands) in gates.items()]
    lines += [f"{name} = reg<{bit}>({source})" for name, (source, bit) in registers.items()]
    lines += [f"{name} = {signal}" for name, signal in outputs.items()]
    source = circuit("\n".join(lines), ", ".join(inputs), ", ".join(outputs))
    return source, stepper(gates, registers, outputs)
