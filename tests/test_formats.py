import pytest

import tngraph as tn
from tests.support import columns, error_of, needs_abc

HALF_ADDER = {"s": "0110", "c": "0001"}


def read(text, kind, **keywords):
    return tn.parse(text, format=kind, **keywords)


def test_bench_quirks():
    source = read(
        "INPUT(1)\nINPUT(u:1)\nOUTPUT(9)\nOUTPUT(1)\nOUTPUT(t)\nOUTPUT(m)\n"
        "9 = BUFF(7)\n7 = AND(1, 1, u:1) # late\nt = LUT 0x2 ( 1, u:1 )\nk = vdd\nm = "
        "MUX(1, u:1, k)",
        "bench",
    )
    assert source.inputs == ("1", "u:1")
    assert columns(source) == {"9": "0001", "1": "0011", "t": "0010", "m": "0111"}


def test_blif_quirks():
    source = read(
        ".model m\n.inputs 1GAT(0)\n.inputs $<>/.\n.outputs off zero \\\n also one split\n"
        ".wire_load_slope 0.0\n.names late $<>/. off\n11 0\n.names 1GAT(0) late\n1 1\n"
        ".names zero\n.names also\n 0\n.names one\n 1\n.names late $<>/. split\n1\\\n0 1\n"
        ".exdc\n.inputs 1GAT(0) $<>/.\n.outputs off\n.names 1GAT(0) $<>/. off\n00 1\n",
        "blif",
    )
    assert columns(source) == {
        "off": "-110", "zero": "0000", "also": "0000", "one": "1111", "split": "0010",
    }  # fmt: skip


def test_blif_hierarchy():
    text = (
        ".model top\n.inputs a b\n.outputs y\n.subckt less p=a q=b r=t\n.subckt less p=b q=t r=y\n"
        ".end\n.model less\n.inputs p q\n.outputs r\n.names p q r\n01 1\n.end"
    )
    assert columns(read(text, "blif")) == {"y": "0000"}
    assert columns(read(text, "blif", top="less")) == {"r": "0100"}


@pytest.mark.parametrize(
    ("rows", "s", "c"),
    [
        (".p 3\n01 10\n10 10\n11 01\n.e", "0110", "0001"),
        ("01|1~\n1 0 1 0\n11\n0\n1# glued\n.end\nignored", "0110", "0001"),
        ("12 1-\n01 02\n11 01", "0011", "0--1"),
        (".type f\n1- 1-\n", "0011", "0000"),
        (".type fr\n00 0~\n1- 10\n", "0-11", "--00"),
        (".TYPE FDR\n00 0-\n1- 10\n", "0-11", "--00"),
        (".type r\n00 01\n", "0111", "1111"),
    ],
)
def test_pla_quirks(rows, s, c):
    assert columns(read(f".i 2\n.o 2\n.ilb a b\n.ob s c\n{rows}", "pla")) == {"s": s, "c": c}


def test_pla_outputs_without_a_name_are_numbered():
    with pytest.warns(tn.TngraphWarning, match="names only 1 of 2"):
        assert read(".i 1\n.o 2\n.ob z1\n1 11", "pla").outputs == ("z1", "z1.1")


def test_aiger_quirks(saved):
    text = (
        "aag 9 2 0 2 3\n2\n4\n6\n12\n6 13 15\n12 2 4\n14 3 5\ni0 a\ni1 b\no0 s\no1 c\nc\nfree text"
    )
    assert columns(read(text, "aag")) == HALF_ADDER
    assert columns(read("aag 0 0 0 2 0\n1\n0\n", "aag")) == {"po0": "1", "po1": "0"}
    assert read("aag 0 0 0 0 0\n", "aag").outputs == ()
    binary = b"aig 5 2 0 2 3\n10\n6\n\x02\x02\x03\x02\x01\x02o0 s\no1 c\nc\n\x00\xff"
    assert columns(tn.load(saved("h.aig", binary))) == HALF_ADDER
    counter = read("aag 1 0 1 0 0 1\n2 3\n2\n", "aag", cut_registers=True)
    assert columns(counter) == {"bad0": "01", "lo0_next": "10"}


def test_a_truth_file_begins_with_the_all_ones_input():
    assert columns(read("0010\n1-00\n", "truth")) == {"y0": "0010", "y1": "0-01"}


@pytest.mark.parametrize(
    "text",
    [
        "a,b,sum,carry\n0,0,0,0\n0,1,1,0\n1,0,1,0\n1,1,0,1",
        "Half adder;;;\n\ncarry;a;sum;b\nFALSE;0,0;0;0\n;;;\n0;0;1,0;1\n0;1;TRUE;0\nwahr;1;0;1\n",
        'sep=,\n"out: sum","a", b,Out:carry,\n0,0,0,0,\n1,0,1,0,\n1,1,0,0,\n0,1,1,1,',
        "a\tb\t->\tcarry\tsum\n0\t0\t\t0\t0\n0\t1\t\t0\t1\n1\t0\t\t0\t1\n1\t1\t\t1\t0",
    ],
)
@pytest.mark.filterwarnings("ignore:.*as output")
def test_a_csv_table_however_it_is_laid_out(text):
    assert columns(read(text, "csv")) == {"sum": "0110", "carry": "0001"}


@pytest.mark.filterwarnings("ignore:.*as output")
def test_csv_outputs_follow_the_rows_or_the_option():
    assert columns(read("p,q,r\n0,0,0\n0,0,1\n0,1,0\n1,1,1", "csv")) == {"p": "0001"}
    ambiguous = "p,q,r\n0,0,0\n0,1,1\n1,0,1\n1,1,0"
    assert columns(read(ambiguous, "csv")) == {"r": "0110"}
    assert columns(read(ambiguous, "csv", outputs=["q"])) == {"q": "0110"}


@needs_abc
def test_behavioural_verilog_with_a_parameter_and_an_include(saved):
    saved("extra.vh", "`define TIMES *\n")
    path = saved(
        "mul.V",
        '`include "extra.vh"\nmodule mul #(parameter N = 2) (output [2*N-1:0] p, input '
        "[N-1:0] a, b,"
        " output reg odd);\n assign p = a `TIMES b;\n integer i;\n"
        " always @* begin odd = 0; if (b[0]) for (i = 0; i < N; i = i + 1) odd = odd ^ a[i]; end\n"
        "endmodule",
    )
    netlist = tn.compile(tn.load(path, params={"N": 3}))
    result = tn.simulate(netlist)
    a, b = result.inputs["a"], result.inputs["b"]
    assert netlist.outputs[0].name == "p[0]"
    assert len(result) == 64
    assert (result.outputs["p"] == a * b).all()
    assert result.outputs["odd"].tolist() == [
        int(x).bit_count() & y & 1 for x, y in zip(a, b, strict=True)
    ]


@needs_abc
def test_structural_verilog_keeps_names_and_order():
    source = read(
        "module h(\\b[0] , \\1a , c, s, k);\ninput \\1a , \\b[0] ;\noutput s, c, k;\n"
        "xor first (s, \\1a , \\b[0] );\nand (c, \\1a , \\b[0] );\nassign k = 1'b1;\nendmodule",
        "v",
    )
    assert (source.inputs, source.outputs) == (("b[0]", "1a"), ("c", "s", "k"))
    assert columns(source) == HALF_ADDER | {"k": "1111"}


@needs_abc
def test_a_verilog_adder_takes_two_neurons_a_bit():
    text = "module add(input [7:0] a, b, output [8:0] s); assign s = a + b; endmodule"
    assert len(tn.compile(read(text, "v")).neurons) == 16


@pytest.mark.parametrize(
    ("kind", "text", "line"),
    [
        ("bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(a, q)", 3),
        ("blif", ".inputs a\n.outputs q\n.names a q d\n01 1\n10 1\n.latch d q re clk 0", 6),
        ("aag", "aag 5 1 1 1 3\n2\n4 10\n4\n6 2 4\n8 3 5\n10 7 9\ni0 a\nl0 q\no0 q", 3),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no initial value")
def test_a_register_is_kept_or_cut(kind, text, line):
    assert [(each.name, each.location.line) for each in read(text, kind).registers] == [("q", line)]
    cut = read(text, kind, cut_registers=True)
    assert (cut.inputs, columns(cut)) == (("a", "q"), {"q": "0101", "q_next": "0110"})


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("bench", "INPUT(a)\nOUTPUT({})\ny = NOT(a)\nd = AND(a, ghost)"),
        ("blif", ".inputs a\n.outputs {}\n.names a y\n0 1\n.names a ghost d\n11 1"),
        pytest.param(
            "v",
            "module m(input a, output o); wire ghost, y = ~a, d = a & ghost; assign o = "
            "{};\nendmodule",
            marks=needs_abc,
        ),
    ],
)
def test_an_undriven_signal_is_an_error_only_where_it_matters(kind, text):
    assert "`ghost` is never assigned" in error_of(read, text.format("d"), kind).message
    with pytest.warns(tn.TngraphWarning, match="`ghost` is never assigned"):
        assert list(columns(read(text.format("y"), kind)).values()) == ["10"]


@pytest.mark.parametrize(
    ("name", "content", "report"),
    [
        ("a.aig", b"aig 5 2 0 1 3\n10\n\x02\x02\x03", "a.aig:3: error: the file is cut short"),
        ("a.aig", b"aig 3 2 0 1 1\n6\n\x09\x02", "AND gate 0 has a literal out of range"),
        (
            "a.aag",
            "aag 3 2 0 1 1\n2\n4\n6\n6 2 40",
            "a.aag:5:5: error: the literal 40 is out of range",
        ),
        ("a.aag", "aag 3 2 0 1 1\n2\n4\n6\n", "AND gate 1 of 1 is missing"),
        ("a.aag", "aag 3 1 0 1 1\n2\n6\n6 2 4\n", "`n2` is never assigned"),
        (
            "a.pla",
            ".i 2\n.o 1\n01 1\n011 1\n11 1",
            "a.pla:4:1: error: this row has 3 + 1 characters",
        ),
        ("a.pla", ".i 2\n.o 1\n0 1\n11 1", "a.pla:3:1: error: this row has 1 + 1 characters"),
        ("a.pla", ".i 2\n.o 2\n011 1", "call for 2 + 2"),
        ("a.pla", ".i 2\n.o 1\n.p 3\n01 1", "it holds 1 of 3 rows"),
        ("a.pla", ".i 1\n.o 1\n.type fr\n1 1\n- 0", "rows contradict"),
        ("a.bench", "\n<!DOCTYPE html>\n<html>", "a.bench:2:1: error: this is an HTML page"),
        ("a.bench", "", "a.bench:1:1: error: the file is empty"),
        ("a.bench", "INPUT(a)\nOUTPUT(y)\ny = NAN(a)", "did you mean `NAND`?"),
        (
            "a.bench",
            "INPUT(a)\nOUTPUT(y)\ny = NOT(a, a)",
            "a.bench:3:1: error: `not` takes 1 input",
        ),
        ("a.blif", ".inputs a\n.outputs y\n.names a y\n1 1\n0 0", "either its ones or its zeros"),
        ("a.blif", ".inputs a\n.outputs y\n.gate inv A=a O=y", "needs a cell library"),
        ("a.truth", "0110\n011", "a.truth:2:1: error: this line has 3 characters"),
        ("a.csv", "a,y\n0,1\n1,2", "a.csv:3:3: error: `2` is not a bit"),
        ("a.tn", b"\x89PNG\r\n\x1a\n\x00\x00", "this is not a text file"),
        ("a.bnech", "", "did you mean `.bench`?"),
        pytest.param(
            "a.v",
            "module m(input a, output y);\nassign y = a +;\nendmodule",
            "a.v:2: error: syntax error",
            marks=needs_abc,
        ),
        pytest.param(
            "a.v",
            "module m(input a, b, output y);\nassign y = a;\nassign y = b;\nendmodule",
            "`y` is assigned twice",
            marks=needs_abc,
        ),
        pytest.param(
            "a.v",
            "module m(input a, output y);\nmissing u(a, y);\nendmodule",
            "a.v:2:1: error: Module",
            marks=needs_abc,
        ),
    ],
)
def test_a_bad_file_gets_a_located_message_and_status_2(cli, saved, name, content, report):
    done = cli("compile", saved(name, content).name, "-o", saved("net.json", "precious"))
    assert report in done.err
    assert (done.status, done.out) == (2, "")
    assert saved(name, "").with_name("net.json").read_text() == "precious"


DOUBLING = "circuit c0(a) -> (y) { y = ~a }\n" + "".join(
    f"circuit c{k + 1}(a) -> (y) {{ y = c{k}(c{k}(a)) }}\n" for k in range(60)
)


@pytest.mark.parametrize(
    ("kind", "text", "what"),
    [
        ("tn", "circuit c(a[4000000000]) -> (y) { y = a[0] }", "bits in a bus"),
        ("tn", "circuit c(a) -> (y) { for i in 0..10**12 { } }", "loop iterations"),
        (
            "tn",
            "circuit c(a) -> (y) { for i in 0..9999 { for j in 0..9999 { } } }",
            "loop iterations",
        ),
        ("tn", "circuit c(a[999]) -> (y) { for i in 0..9999 { wire w[999] w = ~a } }", "gates"),
        ("tn", f"circuit c(a) -> (y) {{ y = {'(' * 5000}a{')' * 5000} }}", "levels of nesting"),
        ("tn", f"circuit c(a) -> (y) {{ y = {'~' * 5000}a }}", "levels of nesting"),
        ("tn", DOUBLING, "gates"),
        ("aag", "aag 1000000001 1 0 1 1000000000\n2\n2\n", "gates"),
        ("pla", ".i 4000000000\n.o 1\n", "inputs"),
        ("v", "module m(input [3999999999:0] a, output y); endmodule", "bits in a bus"),
    ],
    ids=range(10),
)
def test_a_limit_refuses_before_the_work(kind, text, what):
    assert f"too many {what}" in error_of(read, text, kind).message


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.bench").open("wb") as stream:
        stream.truncate(2**30)
    assert "too many bytes" in error_of(tn.load, tmp_path / "huge.bench").message


@needs_abc
@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        (
            "reg [3:0] r[0:3]; initial begin r[0]=1; r[1]=5; r[2]=7; r[3]=2; end assign y = r[a];",
            [1, 5, 7, 2],
        ),
        ('reg [3:0] r[0:3]; initial $readmemh("r é.hex", r); assign y = r[a];', [10, 1, 2, 15]),
        ("(* keep_hierarchy *) twice u(a, y);", [0, 2, 4, 6]),
        ("wire [7:0] \\β₀ = a * 21; assign y = \\β₀ / 10;", [0, 2, 4, 6]),
    ],
)
def test_verilog_beside_its_testbench(saved, body, wanted):
    saved("r é.hex", "a 1 2 f".encode("utf-16"))
    text = f"module m(input [1:0] a, output [3:0] y); {body} endmodule\n"
    text += "module twice(input [1:0] a, output [3:0] y); assign y = 2 * a; endmodule\n" * (
        "twice" in body
    )
    text += "module bench; reg [1:0] a; m dut(.a(a)); initial $finish; endmodule"
    assert tn.simulate(tn.compile(tn.load(saved("m.v", text)))).outputs["y"].tolist() == wanted


@needs_abc
@pytest.mark.filterwarnings("ignore:(?s).*tri-state")
def test_what_verilog_leaves_open_is_never_settled_in_silence(cli, saved):
    two = "module p(input \\é , output y); assign y = \\é ; endmodule\n"
    with pytest.warns(tn.TngraphWarning, match="`q` is taken as the top module, not `p`"):
        assert read(two + two.replace(" p(", " q("), "v").inputs == ("é",)
    with pytest.warns(tn.TngraphWarning, match="x reaches `y`"):
        read("module m(input a, output y); reg r[0:1]; assign y = r[a]; endmodule", "v")
    for value, report in [("a === 1'bx", "test for x"), ("a ? a : 1'bz", "tri-state")]:
        text = f"module m(input a, output y); assign y = {value}; endmodule"
        assert report in error_of(read, text, "v").message
    assert "`Q`" in error_of(read, two, "v", params={"Q": 1}).message
    wide = "module m #(parameter N = 1000000)(input [N-1:0] a, output y); assign y = ^a; endmodule"
    assert "too many bits" in error_of(read, wide, "v").message
    saved("part.v", two)
    assert "overwritten" in cli("export", saved("all.v", '`include "part.v"'), "-o", "part.v").err
