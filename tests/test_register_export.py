"""Exports keep registers: Yosys and ABC prove them equal to references written apart."""

import importlib.util
import random
import subprocess
import sys
from dataclasses import replace

import pytest

import tngraph as tn
from tests.support import abc, circuit, columns, example, needs_abc, random_circuit
from tngraph.circuit.gate import Gate, Port, Register, TrainedBlock

needs_yosys = pytest.mark.skipif(not importlib.util.find_spec("pyosys"), reason="needs pyosys")

REFERENCES = {
    "counter": """(input clk, enable, output reg [3:0] q = 0);
        always @(posedge clk) if (enable) q <= q + 1;""",
    "lfsr": """(input clk, output reg [3:0] q = 1);
        always @(posedge clk) q <= q << 1 | ^q[3:2];""",
    "detector": """(input clk, x, output found);
        reg [2:0] past = 0;
        always @(posedge clk) past <= {past, x};
        assign found = {past, x} == 4'b1011;""",
    "processor": """(input clk, output reg [7:0] b = 0, output reg [2:0] pc = 0);
        reg [7:0] a = 0;
        reg carry = 0;
        always @(posedge clk) begin
            pc <= pc + 1;
            case (pc)
                1, 3: {a, b} <= {b, a};
                2: a <= 1;
                4: {carry, a} <= a + b;
                5: if (!carry) pc <= 3;
                default: a <= 0;
            endcase
        end""",
    "corners": """(input clk, a, output first, twin, late, stuck, started, loose);
        reg [1:0] line = 2'b01;
        reg on = 0, kept = 0;
        always @(posedge clk) {line, on, kept} <= {line[0], a, 1'b1, a & line[0]};
        assign {late, first} = line, twin = first, stuck = 1, started = on, loose = kept;""",
}
ODD_NAMES = [
    "clk", "clk_1", "reg", "wire", "u:1", "a b", "a\\", "β₀", "9", "q[1]", "q[0]", "q", "n_q",
    "y0", "y0.1", "x#", "x`", "x_", "always", "u/q[0]",
]  # fmt: skip


def corners():
    """Registers fed by an input, a register, themselves, a constant and a table with free rows."""
    source = circuit(
        """first = reg<1>(a); late = reg(first); stuck = reg<1>(stuck); on = reg(1)
        table a, first -> t { 11 -> 1; 00 -> -; else -> 0 }
        kept = reg(t); unread = reg(~unread)""",
        "a",
        "first",
    )
    shown = {"twin": "first", "late": "late", "stuck": "stuck", "started": "on", "loose": "kept"}
    ports = [*source.ports, *(Port(name, signal) for name, signal in shown.items())]
    return tn.Circuit("corners", source.inputs, ports, source.gates, (), source.registers)


def random_machine(seed):
    """Random logic, with some inputs turned into registers and some signals oddly named."""
    generator = random.Random(seed)
    logic, _ = random_circuit(seed, most_inputs=5, most_gates=12)
    signals = [*logic.inputs, *logic.gates]
    odd = generator.sample([name for name in ODD_NAMES if name not in signals], 6)
    new = {name: name for name in signals} | dict(zip(signals, odd, strict=False))
    gates = {
        new[name]: replace(gate, inputs=tuple(map(new.get, gate.inputs)))
        for name, gate in logic.gates.items()
    }
    sources = [new[name] for name in logic.inputs]
    split = generator.randrange(len(sources))
    registers = [
        Register(name, generator.choice([*sources, *new.values()]), generator.randint(0, 1))
        for name in sources[split:]
    ]
    ports = {port.name: new[port.signal] for port in logic.ports}
    for name in generator.sample(sources, 2):
        ports[name] = generator.choice([name, *sources])
    shown = [Port(name, signal) for name, signal in ports.items()]
    return tn.Circuit(generator.choice(["reg", "m"]), sources[:split], shown, gates, (), registers)


def behaviour(source):
    """The initial state, and the outputs and next state for every input and state."""
    return [each.initial for each in source.registers], list(columns(source.cut()).values())


def through_yosys(folder, name):
    """A Verilog file as BLIF, without its clock."""
    steps = [
        f"read_verilog -sv {name}.v", "proc -norom", "techmap", "opt_clean", "dffunmap",
        "formalff -clk2ff", "delete -port i:clk", "opt_clean", f"write_blif {name}_yosys.blif",
    ]  # fmt: skip
    (folder / "steps.ys").write_text("\n".join(steps))
    script = "from pyosys import libyosys as y; y.run_pass('script steps.ys', y.Design())"
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return f"{name}_yosys.blif"


def proved(folder, left, right):
    """Whether the outputs agree at every tick from the initial state."""
    log = abc(f"miter {left} {right}; strash; zero; pdr", folder)
    assert "Property proved" in log or "was asserted" in log, log
    return "Property proved" in log


@needs_abc
@needs_yosys
@pytest.mark.parametrize("name", REFERENCES)
def test_exports_are_proved_from_the_initial_state(tmp_path, name):
    source = corners() if name == "corners" else example(name)
    (tmp_path / "reference.v").write_text(f"module m{REFERENCES[name]}\nendmodule\n")
    reference = through_yosys(tmp_path, "reference")
    first, *others = source.registers
    registers = [replace(first, initial=1 - first.initial), *others]
    if name == "processor":  # its program clears the accumulator, so upset `pc`
        registers = [first, *others[:-1], replace(others[-1], initial=1)]
    upset = tn.Circuit(source.name, source.inputs, source.ports, source.gates, (), registers)
    for design in (source, upset):
        tn.export(design, tmp_path / "ours.blif")
        tn.export(design, tmp_path / "ours.v")
        for ours in ("ours.blif", through_yosys(tmp_path, "ours")):
            assert proved(tmp_path, reference, ours) == (design is source)


@needs_abc
@pytest.mark.filterwarnings("ignore:.*renamed")
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", ["ours.blif", "ours.v"])
def test_abc_reads_odd_machines_as_they_are_meant(tmp_path, seed, name):
    source = random_machine(seed)
    tn.export(source, tmp_path / name)
    abc(f"read {name}; write_blif held.blif; comb; strash; write_aiger cut.aig", tmp_path)
    lines = (tmp_path / "held.blif").read_text("utf-8").splitlines()
    initial = [int(line.split()[-1]) for line in lines if line.startswith(".latch")]
    theirs = columns(tn.load(tmp_path / "cut.aig")).values()
    # ABC keeps Verilog's clock as a first input that nothing reads.
    halved = [column[: len(column) // 2] for column in theirs]
    assert (initial, halved if name == "ours.v" else list(theirs)) == behaviour(source)


@pytest.mark.filterwarnings("ignore:.*renamed")
@pytest.mark.parametrize("seed", range(60))
def test_random_machines_survive_a_round_trip_in_tn(seed):
    source = random_machine(seed)
    assert behaviour(tn.parse(tn.export(source, to="tn"))) == behaviour(source)


@pytest.mark.parametrize("name", REFERENCES)
def test_tn_keeps_the_names_of_ports_and_registers(name):
    source = corners() if name == "corners" else example(name)
    again = tn.parse(tn.export(source, to="tn"))
    assert (again.cut().inputs, again.outputs) == (source.cut().inputs, source.outputs)
    assert [r.initial for r in again.registers] == [r.initial for r in source.registers]


def test_tn_keeps_dont_cares_before_and_after_a_register():
    free = tn.Circuit("m", ["a"], [Port("q", "q", "a")], {}, (), [Register("q", "a", 1)])
    for source in (corners(), free):
        assert "-" in "".join(behaviour(source)[1])
        assert behaviour(tn.parse(tn.export(source, to="tn"))) == behaviour(source)


def test_tn_drops_a_training_mark_that_it_could_not_read_back():
    gates, registers = {"d": Gate("not", ("q",))}, [Register("q", "d")]
    source = tn.Circuit("m", [], [Port("q", "q")], gates, [TrainedBlock("")], registers)
    with pytest.warns(tn.TngraphWarning, match="does not keep `@train`"):
        assert behaviour(tn.parse(tn.export(source, to="tn"))) == behaviour(source)


def test_the_clock_clashes_with_no_bit_or_vector():
    source = circuit("clk_1 = reg(xor(clk))", "clk[2]", "clk_1")
    text = tn.export(source, to="verilog")
    assert text.startswith("module c(clk_2, clk, clk_1);")
    assert "always @(posedge clk_2)" in text


def test_logic_with_no_register_gets_no_clock_and_keeps_its_name():
    source = tn.parse("circuit reg(a) -> (y) { y = ~a }")
    assert "clk" not in tn.export(source, to="verilog")
    assert tn.export(source, to="tn") == "circuit reg(a) -> (y) {\n    y = ~a\n}\n"
