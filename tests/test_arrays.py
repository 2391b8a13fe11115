"""Verilog's arrays, against lists and dicts in Python."""

import math
import random
from collections import deque

import pytest

import tngraph as tn
from tests.support import DATA, error_of, needs_abc
from tests.ticking import random_rows, run_ticks
from tngraph import limits
from tngraph.compiler.loading import source_files

pytestmark = [needs_abc, pytest.mark.filterwarnings("ignore:.*(no initial value|x reaches)")]

WORDS = [0x11, 0x22, 0x33, 0x44]
RAM = "reg [7:0] m [0:3]; always @(posedge a[0]) "
SPLIT = "(* mem2reg *) " + RAM


@pytest.fixture
def rom(saved):
    """A file with the array `m`, whose line 2 is `body`."""

    def write(body, image="11 22 33 44"):
        saved("m.hex", image)
        head = "module rom(input [3:0] a, output [7:0] q); integer i;"
        return saved("rom.v", f"{head}\n{body}\nassign q = m[a]; endmodule")

    return write


def contents(path, count=16):
    return run_ticks(tn.load(path), [{"a": a} for a in range(count)], "q")


@pytest.mark.parametrize("name", ["filled", "commented", "unordered", "named"])
def test_a_sample_rom(name):
    circuit = tn.load(DATA / "arrays" / f"{name}_rom.v")
    delay = bool(circuit.registers)
    assert run_ticks(circuit, [{"a": a % 4} for a in range(4 + delay)], "q")[delay:] == WORDS


def random_image(generator, addresses, binary):
    """A file's text, and the words that it gives."""
    pieces, words, place = [], {}, 0
    for _ in range(generator.randint(1, len(addresses) + 3)):
        if place == len(addresses) or generator.random() < 0.2:
            place = generator.randrange(len(addresses))
            pieces.append(f"@{addresses[place]:03X}")
        word = generator.getrandbits(8)
        digits = format(word, "b" if binary else generator.choice("xX"))
        known = generator.random() < 0.9
        pieces.append(f"{digits[0]}_{digits[1:]}" if known else generator.choice("xXzZ"))
        words[addresses[place]] = word if known else None
        place += 1
    gaps = " ", "\t", "\r\n", "// 1 /* 0\r\n", "/* 1\n// @0 */"
    return "".join(piece + generator.choice(gaps) for piece in pieces), words


@pytest.mark.parametrize("seed", range(6))
def test_a_generated_rom(seed, rom, saved):
    generator = random.Random(seed)
    low, high = generator.randint(0, 4), generator.randint(6, 15)
    lines, wanted = [], {}
    for step in generator.sample(["fill", "word", "b", "h", "h"], 4):
        start, finish = generator.randint(low, high), generator.randint(low, high)
        if step == "fill":
            lines.append(f"for (i = {start}; i <= {high}; i = i + 1) m[i] = i + 1;")
            wanted |= {k: k + 1 for k in range(start, high + 1)}
        elif step == "word":
            lines.append(f"m[{start}] = 200;")
            wanted[start] = 200
        else:
            given = [start, finish][: generator.randint(0, 2)]
            first, last = given + [low, high][len(given) :]
            addresses = sorted(range(min(first, last), max(first, last) + 1), reverse=first > last)
            text, words = random_image(generator, addresses, step == "b")
            saved(f"{len(lines)}.mem", text.encode(generator.choice(["utf-8-sig", "utf-16"])))
            lines.append(
                f'$readmem{step}("{len(lines)}.mem", {", ".join(map(str, ["m", *given]))});'
            )
            wanted |= words
    bounds = f"{low}:{high}" if seed % 2 else f"{high}:{low}"
    path = rom(f"reg [7:0] m [{bounds}]; initial begin {' '.join(lines)} end")
    assert contents(path) == [wanted.get(a) for a in range(16)]


@pytest.mark.parametrize("seed", range(6))
def test_a_generated_ram_with_two_ports_and_byte_enables(seed):
    generator = random.Random(seed)
    low = generator.randint(0, 3) * (seed > 1)
    high = low + generator.choice([2, 3, 4, 5])
    clear = f"for (i = {low}; i <= {high}; i = i + 1) m[i] <= i;"
    # With an asynchronous reset, Yosys makes separate registers of the words.
    edges = "posedge clk, posedge rst" if seed % 2 else "posedge clk"
    text = f"""
    module ram(input clk, rst, we, input [1:0] e, input [3:0] a, b, c, d, output [3:0] q);
      reg [3:0] m [{generator.choice([f"{low}:{high}", f"{high}:{low}"])}];
      integer i;
      always @({edges}) if (rst) {clear} else begin
        for (i = 0; i < 2; i = i + 1) if (e[i]) m[a][2 * i +: 2] <= d[2 * i +: 2];
        if (we) m[b] <= ~d; else m[c - 1] <= 9;
      end
      assign q = m[c];
    endmodule"""
    circuit = tn.parse(text, format="v")
    assert len(circuit.registers) == 4 * (high - low + 1)
    rows = random_rows(seed, 400, rst=6, we=1, e=2, a=4, b=4, c=4, d=4)
    memory, wanted = dict.fromkeys(range(low, high + 1), 0), []
    for row in rows:
        row["rst"] = int(row["rst"] == 0)
        wanted.append(memory.get(row["c"]))
        mask = [0, 3, 12, 15][row["e"]]
        writes = {row["a"]: memory.get(row["a"], 0) & ~mask | row["d"] & mask}
        writes |= {row["b"]: 15 - row["d"]} if row["we"] else {row["c"] - 1: 9}
        memory = {k: k if row["rst"] else writes.get(k, word) for k, word in memory.items()}
    assert run_ticks(circuit, rows, "q") == wanted


@pytest.mark.parametrize("depth", [1, 5])
def test_a_fifo_of_any_depth_on_neurons(depth):
    text = """
    module fifo #(parameter N = 4) (input clk, push, pop, input [2:0] d, output [2:0] q);
      reg [2:0] m [0:N-1];
      reg [$clog2(N + 1) - 1:0] head = 0, tail = 0, count = 0;
      wire enters = push && count < N, leaves = pop && count > 0;
      always @(posedge clk) begin
        if (enters) begin m[tail] <= d; tail <= tail == N - 1 ? 0 : tail + 1; end
        if (leaves) head <= head == N - 1 ? 0 : head + 1;
        count <= count + enters - leaves;
      end
      assign q = count ? m[head] : 0;
    endmodule"""
    rows, queue, wanted = random_rows(depth, push=1, pop=1, d=3), deque(), []
    for row in rows:
        wanted.append(queue[0] if queue else 0)
        held = len(queue)
        if row["push"] and held < depth:
            queue.append(row["d"])
        if row["pop"] and held:
            queue.popleft()
    netlist = tn.compile(tn.parse(text, format="v", params={"N": depth}))
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    assert tn.simulate(netlist, columns).outputs["q"].tolist() == wanted


def test_ten_words_and_the_warning_of_an_index_beyond_them():
    with pytest.warns(tn.TngraphWarning, match="x reaches `dout_next"):
        circuit = tn.load(DATA / "arrays" / "ram10.v")
    rows = [{"we": int(k < 16), "addr": k % 16, "din": 15 - k % 16} for k in range(27)]
    assert run_ticks(circuit, rows, "dout")[17:] == list(range(15, 5, -1))


@pytest.mark.parametrize(
    ("bounds", "word", "key", "keys"),
    [
        (
            "[2:0][1:2]",
            "m[a[1:0]][a[3:2]]",
            lambda a: (a & 3, a >> 2),
            [(i, j) for i in range(3) for j in (1, 2)],
        ),
        ("[-3:2]", "m[$signed(a)]", lambda a: a - 2 * (a & 8), range(-3, 3)),
        ("[16]", "m[$signed(a)]", lambda a: a - 2 * (a & 8), range(16)),
        ("[0:7]", "m[~a[1:0]]", lambda a: 3 - a % 4, range(8)),
    ],
    ids=["two dimensions", "negative", "signed", "inverted"],
)
def test_an_index_reaches_its_own_word_or_none(bounds, word, key, keys, saved):
    file = saved("m.hex", " ".join(f"{k:x}" for k in range(len(keys))))
    text = f"""module m(input clk, we, input [3:0] a, d, output [3:0] q); reg [3:0] m {bounds};
    initial $readmemh("{file.as_posix()}", m);
    always @(posedge clk) if (we) {word} <= d; assign q = {word}; endmodule"""
    rows, memory, wanted = random_rows(0, we=1, a=4, d=4), {k: n for n, k in enumerate(keys)}, []
    for row in rows:
        wanted.append(memory.get(key(row["a"])))
        if row["we"] and wanted[-1] is not None:
            memory[key(row["a"])] = row["d"]
    assert run_ticks(tn.parse(text, format="v"), rows, "q") == wanted


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ("wire [7:0] m [1:3]; assign m[1] = 5, m[3] = 7;", [None, 5, None, 7, None]),
        (
            'reg [7:0] t [0:3], m [0:4]; initial begin $readmemh("m.hex", t);'
            " for (i = 0; i < 4; i = i + 1) m[i] = t[3 - i]; end",
            [*WORDS[::-1], None],
        ),
        (
            '`define LOAD(k) $readmemh({"m", ".hex"}, m, k)\n'
            "reg [7:0] m [0:7]; initial for (i = 0; i < 8; i = i + 4) `LOAD(i);",
            WORDS * 2,
        ),
    ],
    ids=["wires", "copied", "macro"],
)
def test_other_ways_to_fill_an_array(body, wanted, rom):
    assert contents(rom(body), len(wanted)) == wanted


def test_an_array_that_yosys_splits_counts_towards_the_limit(rom, monkeypatch):
    monkeypatch.setattr(limits, "RAM_BITS", 20)
    error = error_of(tn.load, rom("reg [7:0] m [0:3]; always @* m[a] = 0;"))
    assert (error.location.line, "that are written: 24" in error.message) == (2, True)


@pytest.mark.parametrize("index", ["w", "a[2:1]"])
def test_a_write_in_a_concatenation_is_read_if_its_index_fits(index):
    text = f"""module m(input clk, input [2:0] a, d, output [1:0] q); wire [1:0] w = a[2:1];
    (* mem2reg *) reg [1:0] m [0:3]; reg c; initial {{m[0], m[1], m[2], m[3]}} = 0;
    always @(posedge clk) {{c, m[{index}]}} <= d; assign q = m[3]; endmodule"""
    rows, word, wanted = random_rows(0, a=3, d=3), 0, []
    for row in rows:
        wanted.append(word)
        word = row["d"] % 4 if row["a"] > 5 else word
    assert run_ticks(tn.parse(text, format="v"), rows, "q") == wanted


def test_only_a_write_is_guarded_as_one():
    text = """module m(input clk, input [2:0] a, d, output [2:0] q); logic [2:0] m [3];
    always_ff @(posedge clk) case (1'b1)
      a == 7: for (int i = 0; i < 3; i++) m[i] <= i;
      m[a[0]] == 6: ;
      d != 0: m[a] <= d;
    endcase
    assign q = m[0]; endmodule
    module bench; reg [7:0] r [0:1]; initial $readmemh("absent.hex", dut.m); m dut(); endmodule"""
    rows, memory, wanted = random_rows(0, a=3, d=3), [0] * 8, []
    for row in rows:
        wanted.append(memory[0])
        if row["a"] == 7:
            memory[:3] = range(3)
        elif memory[row["a"] % 2] != 6 and row["d"]:
            memory[row["a"]] = row["d"]
    assert run_ticks(tn.parse(text, format="v"), rows, "q") == wanted


def test_each_instance_finds_its_file_and_no_export_overwrites_it(cli, saved, tmp_path):
    (tmp_path / "rtl").mkdir()
    saved("rtl/a.hex", "1 2"), saved("b.hex", "3 4")
    path = saved(
        "rtl/top.v",
        """module rom #(parameter string NAME = "") (input a, output [3:0] q); reg [3:0] m [0:1];
        initial $readmemh({NAME, ".hex"}, m); assign q = m[a]; endmodule
        module top(input a, output [7:0] q); rom #("a") u(a, q[7:4]); rom #("b") v(a, q[3:0]);
        endmodule""",
    )
    assert {tmp_path / each for each in source_files(path)} == {
        path,
        tmp_path / "rtl/a.hex",
        tmp_path / "b.hex",
    }
    saved("a.hex", "5 6")
    with pytest.warns(tn.TngraphWarning, match="a.hex` is read, and not `a.hex`, which differs"):
        assert contents(path, 2) == [0x13, 0x24]
    assert "overwritten" in cli("export", path, "--to", "blif", "-o", "b.hex").err


def test_a_file_that_holds_too_much_is_cut_with_a_warning(rom):
    with pytest.warns(tn.TngraphWarning) as caught:
        path = rom('reg [7:0] m [0:1]; initial $readmemh("m.hex", m);', "1\n1ff\n3\n@0 4")
        assert contents(path, 2) == [1, 255]
    reports = "\n".join(str(each.message) for each in caught)
    assert "m.hex:2:1: warning: this word is wider than the 8 bits" in reports
    assert "m.hex:3:1: warning: `m` is full at address 1" in reports


def test_a_write_that_a_simulator_would_undo_is_remarked_on(rom):
    with pytest.warns(tn.TngraphWarning, match="rom.v:2.*a simulator keeps the `<=`"):
        tn.load(rom("reg [7:0] m [0:1]; initial begin m[0] <= 1; m[0] = 2; end"))


LOAD = 'reg [7:0] m [0:3]; initial $readmemh("m.hex", m);'


@pytest.mark.parametrize(
    ("body", "image", "place", "report"),
    [
        (LOAD, "11\n22, 33", "m.hex:2", "`22,` is no hexadecimal word"),
        (LOAD, "11\n/* 22", "m.hex:2", "`/` is no hexadecimal word"),
        (LOAD, "11\n@10 22", "m.hex:2", "the address 16 is outside the words 0 to 3"),
        (LOAD.replace("memh", "memb"), "1\n12", "m.hex:2", "`$readmemh` reads hexadecimal"),
        (LOAD.replace("m);", "m, 1, 4);"), "", "rom.v:2", "the address 4 is outside"),
        (LOAD.replace("m.hex", "n.hex"), "", "rom.v:2", "there is no file `n.hex`"),
        (LOAD.replace("initial", "initial m[0] <= 0; initial"), "", "rom.v:2", "an earlier `<=`"),
        ("reg [0:7] m [0:3]; initial m[0][1] = 1;", "", "rom.v:2", "the wrong bits"),
        ("reg [7:0] m [-1:3]; always @* m[a] = 1;", "", "rom.v:2", "negative addresses"),
        (RAM + "m[a][a -: 4] <= a;", "", "rom.v:2", "below bit 0"),
        (SPLIT + "{m[a], i} <= a;", "", "rom.v:2", "cut the index"),
        ("`define W(k) m[k] <= a\n" + SPLIT + "`W(a);", "", "rom.v:3", "cut the index"),
        ("task t(output [7:0] x); x = a; endtask " + RAM + "t(m[a]);", "", "rom.v:2", "cut the"),
        ("typedef struct packed { bit a, b; } pair; pair m [4];", "", "rom.v:2", "of this type"),
        (
            "reg [7:0] m [0:2 ** 28]; initial for (i = 0; i < 2 ** 28; i = i + 1) m[i] = 0;",
            "",
            "rom.v:2",
            "the array `m` is too large",
        ),
        ("reg [7:0] m [0:(1 << 32) - 1];", "", "rom.v:2", "the array `m` is too large"),
        (
            "reg [7:0] m [0:9999]; always @(posedge a[0]) m[1 + a] <= 0;",
            "",
            "rom.v:2",
            "too many bits in arrays that are written: 80,000",
        ),
    ],
    ids=range(17),
)
def test_what_cannot_be_followed_is_refused_by_line(body, image, place, report, rom):
    found = str(error_of(tn.load, rom(body, image)))
    assert f"{place}:" in found
    assert report in found


def test_the_example_processor_finds_a_divisor_on_neurons(cli):
    cli("examples", "copied")
    netlist = tn.compile(tn.load("copied/cpu.v", params={"N": 5}))
    generator = random.Random(0)
    for _ in range(5):
        a, b = generator.randint(1, 31), generator.randint(1, 31)
        outputs = tn.simulate(netlist, {"a": a, "b": b}, ticks=260).outputs
        assert (outputs["done"][-1], outputs["accumulator"][-1]) == (1, math.gcd(a, b))
