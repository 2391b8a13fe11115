"""BLIF as Yosys and SIS write it, and equations as ABC writes them."""

import importlib.util
import json
import random
import re
from pathlib import Path

import pytest

import tngraph as tn
from tests.support import abc, columns, error_of, needs_abc, random_circuit

PYOSYS = importlib.util.find_spec("pyosys")
AND = ".model and2\n.inputs A B\n.outputs Y\n.names A B Y\n11 1\n.end\n"
TOP = ".model top\n.inputs a b\n.outputs y\n{}\n.end\n"

pytestmark = pytest.mark.filterwarnings("ignore:.*no initial value")


def blif(body, **keywords):
    return tn.parse(TOP.format(body), format="blif", **keywords)


def shortened(name):
    return re.sub(r"u_(o\d+)\.Q", r"\1", name)


def as_json(lines):
    """The ports and cells of a BLIF file, as Yosys's JSON."""
    (_, *inputs), (_, *outputs), *cells = map(str.split, lines)
    bits = {name: [k] for k, name in enumerate([*inputs, *outputs], 2)}
    ports = {n: {"direction": "input" if n in inputs else "output", "bits": bits[n]} for n in bits}
    links = [(kind, [link.split("=") for link in rest]) for _, kind, *rest in cells]
    cells = {
        f"c{k}": {"type": kind, "connections": {pin: bits[name] for pin, name in pins}}
        for k, (kind, pins) in enumerate(links)
    }
    return json.dumps({"modules": {"top": {"ports": ports, "cells": cells}}})


@pytest.mark.skipif(PYOSYS is None, reason="pyosys is not installed")
@pytest.mark.parametrize("edge", "PN")
def test_every_cell_means_what_its_verilog_in_yosys_says(edge, saved):
    library = Path(PYOSYS.origin).with_name("share").joinpath("simcells.v").read_text()
    modules, instances, lines, inputs = [], [], [], {}
    for text, kind, ports in re.findall(r"(?ms)^(module \\(\S+) \((.*?)\);.*?^endmodule)", library):
        if kind in ("$_TBUF_", "$_FF_") or re.match(rf"\$_\w*DFF\w*?_[^{edge}_]\w*_$", kind):
            continue
        *pins, result = ports.split(", ")
        links = {pin: "clock" if pin == "C" and "DFF" in kind else pin for pin in pins}
        inputs |= dict.fromkeys(links.values())
        links[result] = name = f"o{len(lines)}"
        modules.append(text.replace(f"\\{kind}", f"cell_{name}"))
        instances.append(f"cell_{name} u_{name}({', '.join(links.values())});")
        lines.append(f".subckt {kind} {' '.join(map('='.join, links.items()))}")
    outputs = [f"o{k}" for k in range(len(lines))]
    verilog = [f"module top(input {', '.join(inputs)}, output {', '.join(outputs)});", *instances]
    lines[:0] = f".inputs {' '.join(inputs)}", f".outputs {' '.join(outputs)}"
    ours = tn.parse("\n".join(lines), format="blif", cut_registers=True)
    theirs = tn.parse("\n".join([*modules, *verilog, "endmodule"]), format="v", cut_registers=True)
    from_json = tn.load(saved("cells.json", as_json(lines)), cut_registers=True)
    assert len(outputs) > 80
    generator = random.Random(0)
    for _ in range(150):
        pattern = {name: generator.getrandbits(1) for name in ours.inputs}
        found = theirs.evaluate({name: pattern[shortened(name)] for name in theirs.inputs})
        assert ours.evaluate(pattern) == {shortened(name): bit for name, bit in found.items()}
        assert from_json.evaluate(pattern) == ours.evaluate(pattern)


def test_a_flip_flop_keeps_its_name_and_loses_its_clock():
    source = blif(".gate $_SDFF_PP1_ C=a D=n R=b Q=y\n.subckt $_NOT_ A=y Y=n")
    assert (source.inputs, [each.name for each in source.registers]) == (("b",), ["y"])
    result = tn.simulate(tn.compile(source), {"b": [0, 0, 1, 1, 0, 0]})
    assert result.outputs["y"].tolist() == [0, 1, 0, 1, 1, 0]


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ('.subckt $_AND_ A=a B=b Y=y\n.cname x\n.attr src "a.v:1"', "0001"),
        (".subckt $_MUX_ A=$true B=a S=b Y=y", "1011"),
        (".subckt $lut A[0]=a A[1]=b Y=y\n.param LUT 0010\n.param WIDTH 10", "0010"),
        (
            ".subckt $_OR_ A=a B=b Y=y\n.end\n.model $_OR_\n.inputs A B\n.outputs Y\n.blackbox",
            "0111",
        ),
        (".subckt $_OR_ A=a B=b Y=y\n.end\n" + AND.replace("and2", "$_OR_"), "0001"),
    ],
)
def test_cells_among_other_things(body, wanted):
    assert columns(blif(body)) == {"y": wanted}


@pytest.mark.parametrize(
    ("body", "report"),
    [
        (".subckt $_TBUF_ A=a E=b Y=y", "4:1: error: tri-state"),
        (".subckt $_AND_ A=a Y=y", "the pin `B` of `$_AND_` is not connected"),
        (".subckt $_AND_ A=a C=b Y=y", "4:20: error: cannot connect `C`"),
        (".subckt $add A=a B=b Y=y", "run `synth`"),
        (".subckt $lut A[0]=a A[1]=b Y=y", "needs a `.param LUT`"),
        (".subckt $_DLATCH_P_ D=a E=b Q=y", "is a level latch"),
        (".subckt $_AND_ A=a B=b Y=g\n.subckt $_DFF_P_ C=g D=b Q=y", "a gated clock"),
        (".search absent.blif", "4:9: error: there is no file `absent.blif`"),
    ],
)
def test_what_cannot_be_read_is_located(body, report):
    assert report in str(error_of(blif, body))


def test_searched_files(saved, tmp_path, cli):
    (tmp_path / "parts").mkdir()
    saved("parts/all.blif", ".search gates.blif\n.search ../top.blif\n")
    library = saved("parts/gates.blif", AND)
    text = ".search parts/all.blif\n" + TOP.format(
        ".search parts/all.blif\n.subckt and2 A=a B=b Y=y"
    )
    source = tn.load(path := saved("top.blif", text))
    assert (source.name, columns(source)) == ("top", {"y": "0001"})
    assert "overwritten" in cli("export", path, "-o", library).err
    library.write_text(AND.replace("11 1", "1 1"))
    assert "gates.blif:5:1: error" in str(error_of(tn.load, path))


@needs_abc
@pytest.mark.parametrize("seed", range(6))
def test_what_abc_writes_as_equations(seed, tmp_path):
    source, function = random_circuit(seed)
    tn.export(source, tmp_path / "c.blif")
    steps = ["sweep", "strash", "if -K 5", "collapse"]
    abc("read c.blif;" + "".join(f"{s}; write_eqn {k}.eqn;" for k, s in enumerate(steps)), tmp_path)
    for index in range(len(steps)):
        found = tn.load(tmp_path / f"{index}.eqn")
        assert (found.inputs, found.outputs) == (source.inputs, source.outputs)
        for row in range(1 << len(source.inputs)):
            pattern = {name: row >> k & 1 for k, name in enumerate(source.inputs)}
            assert found.evaluate(pattern) == function(pattern)


def equation(formula):
    return tn.parse(f"# note\nINORDER = a[0] y.1\n c;\nOUTORDER = y;\ny = {formula}", format="eqn")


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [
        ("a[0] + y.1 * !c;", "00101111"),
        ("a[0] ^ y.1*c + 0;", "00011110"),
        ("!(a[0] + # why\n y.1) * !!c * 1;", "01000000"),
        ("!0;", "11111111"),
        pytest.param("!(" * 5001 + "c" + ")" * 5001 + ";", "10101010", id="deep"),
    ],
)
def test_equations(formula, wanted):
    assert columns(equation(formula)) == {"y": wanted}


@pytest.mark.parametrize(
    ("formula", "report"),
    [
        ("c c;", "5:7: error: expected `*`, `+`, `^` or `;`, but found `c`"),
        ("(c;", "or `)`, but found `;`"),
        ("c);", "found `)`"),
        ("c *;", "expected a name"),
        ("c", "cut short"),
        ("c * d;", "5:9: error: `d` is never assigned"),
        ("c; y = c;", "assigned twice"),
        ("!y;", "loop"),
    ],
)
def test_a_bad_equation_is_located(formula, report):
    assert report in str(error_of(equation, formula))
