"""Verilog as people write it, and Yosys's JSON."""

import importlib.util
import json
import os
import re
import subprocess
import sys

import pytest

import tngraph as tn
from tests.support import DATA, columns, error_of, needs_abc
from tngraph.formats.verilog import yosys_steps
from tngraph.formats.verilog.writer import KEYWORDS

pytestmark = [needs_abc, pytest.mark.filterwarnings("error::tngraph.TngraphWarning")]

FILES = DATA / "verilog"
INVERTER = "module inv(input a, output y); assign y = ~a; endmodule\n"


def read(text, **keywords):
    return tn.parse(text, format="v", **keywords)


def yosys(script, folder):
    run = "import sys; from pyosys import libyosys as y; y.run_pass(sys.argv[1], y.Design())"
    subprocess.run([sys.executable, "-c", run, script], cwd=folder, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("file", "name", "wanted"),
    [
        ("tb_forever", "inv", "10"),
        ("ifdef_top", "top", "10"),
        ("translate_off", "m", "10"),
        ("kw_priority", "priority", "0100"),
        ("cello_name", "0x6", "0110"),
    ],
)
def test_a_sample_gives_its_function(file, name, wanted):
    circuit = tn.load(FILES / f"{file}.v")
    assert (circuit.name, *columns(circuit).values()) == (name, wanted)


@pytest.mark.parametrize(
    "text",
    [
        # A test bench first, with a macro that the design needs, a task and a large memory.
        "module tb #(parameter N = (2)) ();\n`define NOT ~\n reg [7:0] big [0:9999999];\n"
        ' task put(input v); @(posedge v) $display("endmodule"); endtask\n`ifdef X\n'
        " initial fork #1; join\n`endif\n inv u(a, y);\nendmodule : tb\n"
        + INVERTER.replace("~", "`NOT "),
        # One that parses.
        INVERTER + " module tb; integer i; reg ok; wire y; inv u(1, y); initial for (i = 0;"
        " i < 99999999; i = i + 1) ok = y !== 1'bx; endmodule",
        # Keywords of SystemVerilog as names, beside a test bench.
        "module inv(input a, output y); wire logic = ~a; assign y = logic; endmodule\n"
        "module tb; initial wait (1) #1; endmodule",
        INVERTER.strip() + " module tb; initial forever #1; endmodule",
        "module inv(input logic a, output logic y); always_comb y = ~a; endmodule\n"
        'module tb;\n`include "absent.svh"\nendmodule',
        "`define BEGIN(m) module m(input a, output y);\n`BEGIN(inv) assign y = ~a; endmodule\n"
        "/* module other(input a, output y); endmodule */",
        "module inv(input a, output y);\n// pragma translate_off (for simulation)\n"
        "initial forever #1;\n/* Synthesis Translate_On */\n"
        "`ifdef SIM\nwire [99999:0] w = a === 1'bx;\n`endif\nwire unread = a === 1'bz;"
        " assign y = a !== 1'b1; endmodule",
        "module inv #(parameter N = 2) (input a, output y); generate if (N) inv #(N - 1) u(a, y);"
        " else leaf u(a, y); endgenerate endmodule\n" + INVERTER.replace("inv", "leaf"),
    ],
    ids=range(8),
)
def test_only_the_design_counts(text):
    circuit = read(text)
    assert (circuit.name, columns(circuit)) == ("inv", {"y": "10"})


def test_a_module_that_does_not_parse_is_an_error_where_it_may_matter():
    broken = "module other(input a, output y);\nassign y = a +;\nendmodule\n"
    assert error_of(read, INVERTER + broken).location.line == 3
    assert read(INVERTER + broken, top="inv").name == "inv"
    user = "module top(input a, output y); other u(a, y); endmodule\n"
    assert error_of(read, user + broken, top="top").location.line == 3
    assert error_of(read, "module bit(input a, output y);\n\nassign y = ;").location.line == 3
    assert error_of(read, "module tb;\ninitial forever #1;\nendmodule").location.line == 2
    with pytest.warns(tn.TngraphWarning, match="`clock` has no input and does not parse"):
        read(INVERTER + "module clock(output reg c); initial forever #1 c = ~c; endmodule")
    assert error_of(read, INVERTER, top="inw").hint == "did you mean `inv`?"


def test_cellos_idle_register_drives_nothing():
    text = "module 0x2(output out, input a); reg r; assign out = r; always @(a) out = ~a; endmodule"
    with pytest.warns(tn.TngraphWarning, match="assigned in a block") as caught:
        assert columns(read(text.replace("out = ~a", "if (a) out = 0; else out = 1"))) == {
            "out": "10"
        }
    assert len(caught) == 1


def test_a_test_bench_with_a_clock_port_is_not_the_top():
    text = """module inv(a, y); input a; output y; assign y = ~a; endmodule
    module bench(input clk); reg a; wire y; inv u(a, y); always @(posedge clk) a <= y; endmodule"""
    assert (read(text).name, columns(read(text))) == ("inv", {"y": "10"})


def test_the_top_is_the_marked_module_or_one_with_inputs():
    assert read(f"(* top *) {INVERTER}{INVERTER.replace('inv', 'other')}").name == "inv"
    with pytest.warns(tn.TngraphWarning, match="`inv` is taken as the top module, not `one`"):
        read(INVERTER + "module one(output y); assign y = 1; endmodule")
    with pytest.warns(tn.TngraphWarning, match="`tb` is taken as the top module, not `inv`"):
        read(INVERTER + "module tb(output y); inv u(1'b0, y); endmodule")


@pytest.mark.parametrize("sign", ["", "signed"])
def test_division_by_zero_is_a_dont_care(sign):
    text = f"module m(input {sign} [2:0] a, b, output {sign} [2:0] q, r);"
    with pytest.warns(tn.TngraphWarning, match="x reaches `q"):
        circuit = read(f"{text} assign q = a / b, r = a % b; endmodule")
    values = range(-4, 4) if sign else range(8)
    for a, b in ((a, b) for a in values for b in values):
        numbers = (int(a / b), a - b * int(a / b)) if b else ()
        wanted = [number >> place & 1 for number in numbers for place in range(3)] or [None] * 6
        assert list(circuit.evaluate({"a": a, "b": b}).values()) == wanted


def test_a_rare_zero_divisor_is_found_and_a_guarded_one_is_not():
    text = "module m(input a, input [23:0] b, output q); wire d = b != 12345; assign q = "
    with pytest.warns(tn.TngraphWarning, match="x reaches `q`"):
        read(text + "a / d; endmodule")
    assert read(text + "d ? a / d : d; endmodule").evaluate({"a": 1, "b": 12345}) == {"q": 0}


def test_tri_state_is_refused_at_its_drivers():
    error = error_of(tn.load, FILES / "trimux.v")
    assert "tri-state" in error.message
    places = [error.location, *(where for _, where in error.notes)]
    assert [(each.line, each.column) for each in places] == [(2, 9), (2, 27)]


def test_registers_of_the_samples():
    assert [each.initial for each in tn.load(FILES / "init.v").registers] == [1]
    assert "gated clock" in error_of(tn.load, FILES / "gated.v", cut_registers=True).message
    assert columns(tn.load(FILES / "exhaustive_if.v")) == {"y": "00110101"}
    cut = tn.load(FILES / "setreset.v", cut_registers=True)
    assert columns(cut)["q_next"] == "0011111100000000" * 2


@pytest.mark.parametrize(
    "command",
    [
        "compile", "simulate", "check", "analyze --shots 2", "equations", "export -o o.blif",
        "draw -o o.dot", "sweep --vary error=1e-3 --workers 1", "plot -o o.svg",
    ],
)  # fmt: skip
def test_a_command_takes_several_files(cli, command):
    name, *options = command.split()
    done = cli(name, FILES / "inv.v", FILES / "top.v", *options)
    assert done.status == 0, done.err


def test_several_files_are_one_design(cli, saved):
    top, inverter = FILES / "top.v", saved("inv.v", INVERTER)
    circuit = tn.load([top, inverter, top])
    assert (circuit.name, columns(circuit)) == ("top", {"y": "10"})
    tn.compile(circuit).save("net.json")
    assert cli("check", "net.json", "--against", top, inverter).status == 0
    assert "overwritten" in cli("export", top, inverter, "-o", inverter).err
    assert "no Verilog file" in cli("compile", top, "net.json").err
    older = saved(
        "old.v", "module inv(input a, output y);\nwire bit = ~a;\nassign y = bit;\nendmodule"
    )
    newer = saved("new.sv", "module t(input logic a, output logic y); inv u(.*); endmodule")
    assert columns(tn.load([newer, older])) == {"y": "10"}
    broken = saved("broken.v", "\nmodule inv(input a, output y) endmodule")
    assert str(error_of(tn.load, [top, broken]).location) == f"{broken}:2"


ALU = """
module half(input signed [2:0] a, output signed [2:0] y); assign y = a >>> 1; endmodule
module alu(input clk, e, r, input signed [2:0] a, input [0:1] \\β , output signed [4:0] s,
           output reg [1:0] q = 2);
  wire signed [2:0] h;
  half u(a, h);
  assign s = e ? h * $signed({1'b0, \\β }) + 1 : a < 0 ? -a : a - 3;
  always @(posedge clk) if (e) q <= r ? 0 : q + \\β ;
endmodule
"""


@pytest.mark.parametrize(
    "steps",
    [
        "proc; write_json -aig -compat-int",
        "prep -top alu; opt -full; alumacc; write_json",
        "synth -flatten -top alu -noabc; aigmap; write_json",
        "synth -flatten -top alu; abc -g all; write_json",
        "synth -flatten -top alu -lut 3; write_json",
    ],
)
def test_json_from_any_stage_of_a_synthesis(saved, tmp_path, steps):
    saved("alu.v", ALU)
    yosys(f"read_verilog alu.v; {steps} alu.json", tmp_path)
    circuit = tn.load(tmp_path / "alu.json")
    assert {each.name: each.initial for each in circuit.registers} == {"q[0]": 0, "q[1]": 1}
    found = tn.simulate(tn.compile(circuit.cut(), strategy="direct"))
    for row in found.to_dataframe().to_dict("records"):
        a, b, q = row["a"], row["β"], row["q"]
        assert row["s"] == ((a >> 1) * b + 1 if row["e"] else -a if a < 0 else a - 3)
        assert row["q_next"] == (q if not row["e"] else 0 if row["r"] else (q + b) % 4)


def gate_json(kind, pins):
    ports = {pin: {"direction": "input", "bits": [k]} for k, pin in enumerate(pins, 2)}
    ports["Y"] = {"direction": "output", "bits": [99]}
    cell = {"type": kind, "connections": {pin: port["bits"] for pin, port in ports.items()}}
    return json.dumps({"modules": {"m": {"ports": ports, "cells": {"g": cell}}}}, indent=1)


def test_json_is_told_from_a_netlist_by_its_content(cli, saved):
    path = saved("g.json", gate_json("$_MUX4_", "STABCD").encode("utf-16"))
    assert cli("compile", path, "-o", "net.json").status == 0
    found = tn.simulate(
        tn.load_netlist("net.json"), dict(zip("STABCD", (0, 1, 0, 0, 1, 0), strict=True))
    )
    assert found.outputs["Y"] == 1
    assert "load_netlist" in error_of(tn.load, "net.json").hint
    for text, report in [
        (gate_json("$_TBUF_", "AE"), "tri-state"),
        (gate_json("SB_LUT4", "A"), "SB_LUT4"),
        (gate_json("$_NOT_", "A").replace("99", "null"), "the module `m` is damaged"),
        (gate_json("$_NOT_", "A")[:-9], "ends too early"),
    ]:
        done = cli("compile", saved("bad.json", text))
        assert (done.status, report in done.err, "bad.json" in done.err) == (2, True, True)


def test_every_keyword_survives_an_export():
    words = sorted(KEYWORDS - {"wire"})
    assert len(KEYWORDS) == 248  # Annex B of the standard
    lines = [*(f"INPUT({word})" for word in words), "OUTPUT(y)", f"y = OR({', '.join(words)})"]
    text = tn.export(tn.parse("\n".join(lines), format="bench"), to="verilog")
    assert set(re.findall(r"\\(\w+) ", text)) == set(words)
    assert list(read(text).inputs) == words


@pytest.mark.parametrize("bus", ["part", "n_y", "clk"])
def test_no_inner_name_is_that_of_a_bus(bus):
    source = tn.parse(f"circuit c({bus}[9]) -> (z) {{ y = and({bus})\n z = reg(y) }}")
    again = read(tn.export(source, to="verilog"))
    assert again.inputs == source.inputs
    assert columns(again.cut())[again.cut().outputs[-1]] == "0" * 1022 + "11"


def test_yosys_fails_in_its_own_words(monkeypatch):
    monkeypatch.setattr(yosys_steps, "_STEPS", ("flatten -nosuchoption",))
    error = error_of(read, INVERTER)
    assert error.location is None
    assert "Unknown option" in error.message
    assert "flatten -nosuchoption" in error.message


@pytest.mark.skipif(os.name != "posix", reason="it needs a shell")
def test_a_yosys_on_the_path_that_cannot_start(monkeypatch, saved, tmp_path):
    saved("yosys", "#!/bin/sh\necho 'libtcl8.6.so: cannot open' >&2\nexit 127\n").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    error = error_of(read, INVERTER)
    assert (error.location, "libtcl8.6.so: cannot open" in error.message) == (None, True)
