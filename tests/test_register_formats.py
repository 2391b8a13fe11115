import random

import pytest

import tngraph as tn
from tests.support import CORPUS, DATA, columns, error_of, needs_abc, needs_corpus
from tngraph.buses import Ports

pytestmark = pytest.mark.filterwarnings("ignore:.*no initial value")


def verilog(ports, *lines, **keywords):
    text = "\n".join([f"module m({ports});", *lines, "endmodule"])
    return tn.parse(text, format="v", **keywords)


def blif(*lines, **keywords):
    text = "\n".join([".inputs c g d", ".outputs q", *lines])
    return tn.parse(text, format="blif", **keywords)


def kiss(*lines):
    return tn.parse("\n".join([".i 1", ".o 1", *lines]), format="kiss2")


def starts(circuit):
    return {each.name: each.initial for each in circuit.registers}


def run(circuit, rows):
    """The output bits during each tick."""
    logic, state, seen = circuit.cut(), starts(circuit), []
    for row in rows:
        values = logic.evaluate(row | state)
        following = [values[name] for name in logic.outputs[len(circuit.outputs) :]]
        state = dict(zip(state, following, strict=True))
        seen.append({name: values[name] for name in circuit.outputs})
    return seen


def random_rows(**widths):
    generator = random.Random(0)
    return [{name: generator.getrandbits(n) for name, n in widths.items()} for _ in range(150)]


def numbers(circuit, rows, bus):
    bits = Ports(circuit.outputs, "output").bits(bus)
    return [sum(seen[bit] << k for k, bit in enumerate(bits)) for seen in run(circuit, rows)]


@pytest.mark.parametrize(
    ("kind", "text", "wanted", "warning"),
    [
        ("bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(p)\np = DFF(a)", {"q": 0, "p": 0}, "`q`, `p` have"),
        (
            "blif",
            ".inputs a\n.outputs s\n.latch a p 1\n.latch p q re c 0\n.latch q r re c\n.latch r s 2",
            {"p": 1, "q": 0, "r": 0, "s": 0},
            "<text>:5:1: warning: `r`, `s` have",
        ),
        (
            "aag",
            "aag 4 0 4 1 0\n2 3\n4 2 1\n6 4 6\n8 6 0\n8",
            {"lo0": 0, "lo1": 1, "lo2": 0, "lo3": 0},
            "warning: `lo2` has no initial value, and starts at 0",
        ),
        pytest.param(
            "v",
            "module m(input c, output reg [2:0] q = 3'bx01); always @(posedge c) q <= 2; endmodule",
            {"q[0]": 1, "q[1]": 0, "q[2]": 0},
            "warning: `q[2]` has",
            marks=needs_abc,
        ),
    ],
)
def test_initial_values_are_kept_and_one_warning_names_the_unknown(
    kind, text, wanted, warning, recwarn
):
    cut = tn.parse(text, format=kind, cut_registers=True)
    assert not recwarn
    circuit = tn.parse(text, format=kind)
    assert starts(circuit) == wanted
    assert [warning in str(each.message) for each in recwarn] == [True]
    assert tuple(name for name in cut.inputs if name != "c") == circuit.cut().inputs
    assert cut.outputs == circuit.cut().outputs


def test_binary_aiger_latches(saved):
    path = saved("toggle.aig", b"aig 1 0 1 1 0\n3 1\n2\n")
    assert numbers(tn.load(path), [{}] * 3, "po0") == [1, 0, 1]
    assert tn.load(path, cut_registers=True).inputs == ("lo0",)
    assert "cannot start at" in error_of(tn.parse, "aag 1 0 1 0 0\n2 3 3", format="aag").message


@pytest.mark.parametrize(
    ("link", "declaration"), [("k=c", ".inputs k"), ("k=c", ".clock k"), ("", ".clock c")]
)
def test_blif_latches_in_subcircuits_share_the_clock(link, declaration):
    circuit = blif(
        f".subckt ff i=d o=t {link}\n.subckt ff i=t o=q {link}\n.end",
        f".model ff\n.inputs i\n{declaration}\n.outputs o\n.latch i o fe {declaration[-1]} 1",
    )
    assert circuit.inputs == ("g", "d")
    assert numbers(circuit, [{"g": 0, "d": d} for d in (0, 1, 0, 0, 0)], "q") == [1, 1, 0, 1, 0]


def test_a_blif_clock_may_be_inverted_or_only_declared():
    assert blif(".names c n\n0 1", ".latch d p re n 0", ".latch p q fe c 0").inputs == ("g", "d")
    assert blif(".clock c", ".latch d q 0").inputs == ("g", "d")
    assert blif(".clock k", ".names k n\n1 1", ".latch d q re n 0").inputs == ("c", "g", "d")


@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (".latch d q re k 0\n.names c g k\n11 1", 3, "`q` has a gated clock"),
        (".latch d q re k 0\n.names k", 3, "`q` has a constant clock"),
        (".latch d p re c 0\n.latch d q re p 0", 4, "`q` has a derived clock, the register `p`"),
        (".latch d p re c 0\n.latch p q re g 0", 4, "`q` has a second clock, `g`"),
        (".latch d p re c 0\n.latch p q fe c 0", 4, "`q` takes the falling edge"),
        (".latch d p re c 0\n.latch p q re n 0\n.names c n\n0 1", 4, "`q` takes the falling edge"),
        (".latch d q as NIL 0", 3, "`q` is an asynchronous latch"),
        (".latch d q ah NIL 0", 3, "`q` is a level latch with no control"),
        (".latch d q up c 0", 3, "unknown latch type `up`"),
        (".latch d q 4", 3, "cannot read the latch `q`"),
        (".start_kiss\n.i 1\n0 a a", 3, "`.start_kiss` is not supported"),
        (".latch q p 0\n.names p q q\n11 1", 4, "signals form a loop"),
    ],
)
def test_what_blif_cannot_mean_at_one_tick_is_refused(text, line, message, cut):
    error = error_of(blif, text, cut_registers=cut)
    assert (error.location.line, message in error.message) == (line, True)


@pytest.mark.parametrize(("kind", "wanted"), [("ah", "01010011"), ("al", "00110101")])
def test_a_level_latch_is_refused_or_cut_with_its_enable(kind, wanted):
    line = f".latch d q {kind} g 0"
    assert "`q` is a level latch" in error_of(blif, line).message
    assert columns(blif(line, cut_registers=True))["q_next"] == wanted * 2


@needs_abc
@pytest.mark.parametrize(
    ("process", "step"),
    [
        ("(negedge c) if (e) q <= q + d;", lambda q, d, e, **_: q + d * e),
        ("(posedge c) q <= r ? 2 : q - 1;", lambda q, r, **_: 2 if r else q - 1),
        (
            "(posedge c, negedge r) if (!r) q <= 6; else if (e) q <= d;",
            lambda q, d, e, r, **_: 6 if not r else d if e else q,
        ),
        (
            "(posedge c, posedge r, negedge s) if (r) q <= 1; else if (!s) q <= 4; else q <= ~d;",
            lambda d, r, s, **_: 1 if r else 4 if not s else ~d,
        ),
        (
            "(posedge c, posedge r, posedge s) if (s) q <= 7; else if (r) q <= 0; else q <= d;",
            lambda d, r, s, **_: 7 if s else 0 if r else d,
        ),
        (
            "(posedge c, posedge e) if (e) q <= d; else q <= q + 1;",
            lambda q, d, e, **_: d if e else q + 1,
        ),
    ],
)
def test_verilog_flip_flops_follow_integer_arithmetic(process, step):
    circuit = verilog(
        "input c, e, r, s, input [2:0] d, output reg [2:0] q = 3", f"always @{process}"
    )
    rows, wanted = random_rows(e=1, r=1, s=1, d=3), [3]
    for row in rows[:-1]:
        wanted.append(step(q=wanted[-1], **row) % 8)
    assert numbers(circuit, rows, "q") == wanted


@needs_abc
def test_a_verilog_memory_is_a_register_a_bit():
    circuit = verilog(
        "input c, w, input [1:0] a, b, d, output [1:0] y",
        "reg [1:0] mem[0:3];",
        "initial begin mem[0] = 1; mem[2] = 2; end",
        "always @(posedge c) if (w) mem[a] <= d;",
        "assign y = mem[b];",
    )
    assert ("mem[2][1]", 1, 2) in [(r.name, r.initial, r.location.line) for r in circuit.registers]
    rows, memory, wanted = random_rows(w=1, a=2, b=2, d=2), [1, 0, 2, 0], []
    for row in rows:
        wanted.append(memory[row["b"]])
        if row["w"]:
            memory[row["a"]] = row["d"]
    assert numbers(circuit, rows, "y") == wanted


@needs_abc
def test_verilog_registers_keep_their_names_and_unread_ones_go_quietly(recwarn):
    lines = (
        "reg [3:0] state = 6;",
        "assign a = state[1:0];",
        "always @(posedge c) state <= state + 1;",
    )
    assert starts(verilog("input c, output [1:0] a", *lines)) == {"state[0]": 0, "state[1]": 1}
    assert not recwarn


@needs_abc
@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("wire k = c & g;", "always @(posedge k) q <= d;", "`q` has a gated clock"),
        ("always @(posedge c) p <= ~p;", "always @(posedge p) q <= d;", "`q` has a derived clock"),
        ("", "always @(posedge c) p <= d; always @(posedge g) q <= p;", "has a second clock"),
        ("", "always @(posedge c) p <= d; always @(negedge c) q <= p;", "only one edge"),
        ("", "always @(posedge c, negedge c) q <= d;", "`q` changes at several clock edges"),
        ("wire k;", "always @(posedge k) q <= d;", "`k`, the clock of `q`, is never assigned"),
        (
            "",
            "reg r[0:1]; always @(posedge c) r[d] <= g; always @(negedge c) r[g] <= d;"
            "always @* q = r[d];",
            "the memory `r` must be written at one edge",
        ),
    ],
)
def test_a_verilog_clock_that_is_no_single_tick_is_refused(first, second, message, cut):
    error = error_of(
        verilog, "input c, g, d, output reg q", "reg p;" + first, second, cut_registers=cut
    )
    assert (error.location.line, message in error.message) == (3, True)


@needs_abc
def test_a_clock_that_is_also_data_can_only_be_cut():
    source = "input a, output reg q", "always @(posedge a) q <= q ^ a;"
    error = error_of(verilog, *source)
    assert (error.location.line, error.message) == (2, "the clock `a` is also used as data, by `q`")
    cut = verilog(*source, cut_registers=True)
    assert (cut.inputs, columns(cut)) == (("a", "q"), {"q": "0101", "q_next": "0110"})


@needs_abc
def test_a_verilog_latch_is_logic_only_if_it_never_closes():
    ports = "input s, a, b, output reg y"
    complete = verilog(ports, "always @* if (s == 0) y = a; else if (s == 1) y = b;")
    assert columns(complete) == {"y": "00110101"}
    latch = "always @* if (s) y = 0; else if (a) y = b;"
    assert "`y` is a level latch" in error_of(verilog, ports, latch).message
    assert columns(verilog(ports, latch, cut_registers=True))["y_next"] == "01010011" + "0" * 8


def test_a_state_table_detects_its_sequence():
    circuit = tn.load(DATA / "detector.kiss2")
    assert starts(circuit) == {"state[0]": 0, "state[1]": 0}
    rows = [{"clear": int(row["c"] == 0), "bit": row["b"]} for row in random_rows(c=4, b=1)]
    history, wanted = "", []
    for row in rows:
        history = "" if row["clear"] else history + str(row["bit"])
        wanted.append({"found": None if row["clear"] else int(history.endswith("101"))})
    assert run(circuit, rows) == wanted


def test_what_a_state_table_leaves_open():
    circuit = kiss("1 a b 0", "0 b * 1", "1 b c -", "1 b - 0")
    seen = run(circuit, [{"x0": bit} for bit in (0, 1, 0, 0, 1, 1)])
    assert [each["z0"] for each in seen] == [None, 0, 1, 1, 0, None]
    no_input = tn.parse(".i 0\n.o 1\n.r b\na b 0\nb a 1", format="kiss")
    assert numbers(no_input, [{}] * 3, "z0") == [1, 0, 1]
    with pytest.warns(tn.TngraphWarning, match="`.s` says 1, but the table has 2 states"):
        kiss(".s 1", "- a A 1")


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("1 a b 0\n- a a 0", 4, "two rows contradict each other on the next state"),
        ("1 a b 0\n0 a a 1\n1 * * 1", 5, "two rows contradict each other on an output"),
        (".r c\n1 a b 0", 3, "no row names the reset state `c`"),
        (".p 2\n1 a b 0", 3, "the file is cut short: it holds 1 of 2 rows"),
        ("11 a b 0", 3, "this row has 2 inputs, but `.i` says 1"),
        ("1 a b x", 3, "unexpected `x` among the outputs"),
        ("1 a 0", 3, "cannot read this row"),
        (".ilb p q\n1 a b 0", 3, "`.ilb` has 2 names, but `.i` says 1"),
        ("", 0, "the table has no row that names a state"),
    ],
)
def test_a_bad_state_table_gets_a_located_message(text, line, message):
    error = error_of(kiss, text)
    assert (error.location.line, error.message) == (line, message)


@needs_corpus
@pytest.mark.filterwarnings("ignore:.*never assigned")
def test_every_iscas89_circuit_has_a_register_for_each_flip_flop():
    paths = sorted((CORPUS / "iscas89").glob("*.bench"))
    assert paths
    for path in paths:
        assert len(tn.load(path).registers) == path.read_text().count("DFF(")
