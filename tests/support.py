"""What the tests share."""

import json
import os
import random
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import tngraph as tn
from tngraph.formats.programs.abc import find_abc

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
DATA = ROOT / "tests" / "data"
REFERENCE = DATA / "reference"
CORPUS = Path(os.environ["TNGRAPH_CORPUS"]).resolve() if os.getenv("TNGRAPH_CORPUS") else None
CIRCUIT_SUFFIXES = (".bench", ".blif", ".pla", ".aig", ".aag", ".truth", ".v")
COMMAND = [sys.executable, "-m", "tngraph"]
MEANINGS = {
    "and": all,
    "or": any,
    "nand": lambda bits: not all(bits),
    "nor": lambda bits: not any(bits),
    "xor": lambda bits: sum(bits) % 2,
    "xnor": lambda bits: 1 - sum(bits) % 2,
    "maj": lambda bits: 2 * sum(bits) > len(bits),
    "not": lambda bits: not bits[0],
    "buf": lambda bits: bits[0],
    "mux": lambda bits: bits[1 + bits[0]],
}

needs_corpus = pytest.mark.skipif(CORPUS is None, reason="TNGRAPH_CORPUS is not set")
needs_abc = pytest.mark.skipif(find_abc() is None, reason="ABC is not installed")


def example(name, **params):
    return tn.load(EXAMPLES / f"{name}.tn", params=params)


def reference(name):
    return tn.load_netlist(REFERENCE / f"{name}.json")


def wide_adder(bits, **changes):
    """The lowest bits of the reference adder, with no carry out."""
    netlist = reference("version3/adder_wide_levels")
    kept = re.compile(rf"cin|not_cin|(not_)?[ab]\[[0-{bits - 1}]\]|(bit|sum)[0-{bits - 1}](_.)?")
    neurons = [each for each in netlist.neurons if kept.fullmatch(each.name)]
    inputs = tuple(filter(kept.fullmatch, netlist.inputs))
    outputs = netlist.outputs[:bits]
    return replace(netlist, inputs=inputs, neurons=neurons, outputs=outputs, buses=(), **changes)


def expected(name):
    path = REFERENCE / name
    return json.loads(path.with_name("expected.json").read_text())[path.name]


def circuit(body, inputs="a, b", outputs="y"):
    return tn.parse(f"circuit c({inputs}) -> ({outputs}) {{\n{body}\n}}")


def columns(source):
    """Each output over all patterns, with the first input as the highest bit and - for free."""
    width = len(source.inputs)
    rows = [
        source.evaluate({n: row >> (width - 1 - k) & 1 for k, n in enumerate(source.inputs)})
        for row in range(1 << width)
    ]
    return {
        name: "".join("-" if row[name] is None else str(row[name]) for row in rows)
        for name in source.outputs
    }


def agrees(count, total, chance):
    from scipy.stats import binomtest

    return binomtest(count, total, chance).pvalue > 1e-4


def edited(netlist, name, **changes):
    neurons = [replace(n, **changes) if n.name == name else n for n in netlist.neurons]
    return replace(netlist, neurons=neurons)


def error_of(function, *arguments, **keywords):
    with pytest.raises(tn.TngraphError) as caught:
        function(*arguments, **keywords)
    return caught.value


def abc(script, folder):
    command = [find_abc(), "-s", "-q", script]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120).stdout


def abc_opinion(path, source, folder):
    """Whether ABC takes a file to mean what we read from it."""
    tn.export(source, folder / "ours.blif")
    (folder / f"theirs{path.suffix}").write_bytes(path.read_bytes())
    read = "read_truth -xf" if path.suffix == ".truth" else "read"
    script = f"{read} theirs{path.suffix}; comb; strash; write_aiger a.aig; cec -n a.aig ours.blif"
    log = abc(script, folder)
    if "Networks are equivalent" in log:
        return "same as ABC"
    return "differs" if "NOT EQUIVALENT" in log else "ABC cannot read"


def random_circuit(seed, most_inputs=6, most_gates=25):
    """A circuit, and a Python function that computes the same without tngraph."""
    generator = random.Random(seed)
    inputs = [f"x{k}" for k in range(generator.randint(3, most_inputs))]
    signals, lines, steps = list(inputs), [], []
    for index in range(generator.randint(most_gates // 3, most_gates)):
        name, kind = f"g{index}", generator.choice([*MEANINGS, "threshold", "table"])
        count = {"not": 1, "buf": 1, "mux": 3}.get(kind) or generator.randint(2, 5)
        operands = generator.choices(signals + inputs * 2, k=count)
        if kind == "table":
            operands = operands[:3]
            column = generator.choices((0, 1), k=1 << len(operands))
            rows = "; ".join(f"{k:0{len(operands)}b} -> {bit}" for k, bit in enumerate(column))
            lines.append(f"table {', '.join(operands)} -> {name} {{ {rows} }}")
            steps.append((name, operands, _looking_up(column)))
        elif kind == "threshold":
            weights, level = generator.choices(range(-3, 4), k=count), generator.randint(-2, 3)
            terms = " + ".join(f"({w})*{s}" for w, s in zip(weights, operands, strict=True))
            lines.append(f"{name} = threshold({terms} >= {level})")
            steps.append((name, operands, _weighing(weights, level)))
        else:
            if count > 1 and generator.random() < 0.15:
                operands[-1] = generator.choice("01")
            lines.append(f"{name} = {kind}({', '.join(operands)})")
            steps.append((name, operands, MEANINGS[kind]))
        signals.append(name)
    shown = [*signals[-3:], *generator.choices(signals, k=generator.randint(0, 3))]
    lines += [f"y{k} = {signal}" for k, signal in enumerate(shown)]
    generator.shuffle(lines)

    def function(pattern):
        values = {"0": 0, "1": 1, **pattern}
        for name, operands, meaning in steps:
            values[name] = int(meaning([values[each] for each in operands]))
        return {f"y{k}": values[signal] for k, signal in enumerate(shown)}

    outputs = ", ".join(f"y{k}" for k in range(len(shown)))
    return circuit("\n".join(lines), ", ".join(inputs), outputs), function


def _looking_up(column):
    return lambda bits: column[int("".join(map(str, bits)), 2)]


def _weighing(weights, level):
    return lambda bits: sum(w * bit for w, bit in zip(weights, bits, strict=True)) >= level
