"""Clocks in buses, and resets however they are written."""

import pytest

import tngraph as tn
from tests.support import DATA, error_of, needs_abc
from tests.ticking import random_rows, run_ticks

pytestmark = [needs_abc, pytest.mark.filterwarnings("ignore:.*no initial value")]

FILES = DATA / "verilog"


def test_a_clock_in_a_bus_leaves_the_other_bits_in_place():
    with pytest.warns(tn.TngraphWarning, match=r"`io_in\[0\]` is the clock, so that bit"):
        netlist = tn.compile(tn.load(FILES / "clock_in_bus.v"))
    found = tn.simulate(netlist, {"io_in": [2, 5, 15, 0]})
    assert found.outputs["io_out"].tolist() == [0, 1, 2, 3]


@pytest.mark.filterwarnings("ignore:.*is the clock")
@pytest.mark.parametrize(("clock", "reset"), [(0, 1), (2, 0), (4, 3)])
def test_a_clock_and_a_reset_anywhere_in_a_bus(clock, reset):
    data = [k for k in range(5) if k not in (clock, reset)]
    text = f"""module tile(input [4:0] io, output reg [2:0] q = 0); wire clk = io[{clock}];
    always @(posedge clk, negedge io[{reset}])
      q <= io[{reset}] ? q + {{io[{data[2]}], io[{data[1]}], io[{data[0]}]}} : 5; endmodule"""
    rows, wanted = random_rows(clock, io=5), [0]
    for row in rows[:-1]:
        added = sum((row["io"] >> place & 1) << k for k, place in enumerate(data))
        wanted.append((wanted[-1] + added) % 8 if row["io"] >> reset & 1 else 5)
    circuit = tn.parse(text, format="v")
    assert run_ticks(circuit, rows, "q") == wanted
    assert run_ticks(tn.parse(tn.export(circuit, to="blif"), format="blif"), rows, "q") == wanted


def test_a_reset_in_a_ternary():
    rows = [{"rst_n": k % 2, "d": 1} for k in range(4)]
    assert run_ticks(tn.load(FILES / "ternary_reset.v"), rows, "q")[1:] == [2, 1, 2]


def block(body):
    text = f"""module m(input c, r, e, input [2:0] d, output reg [2:0] q = 0); reg [2:0] p = 0;
    always @(posedge r or posedge c) begin {body} end endmodule"""
    return tn.parse(text, format="v")


@pytest.mark.parametrize(
    "body",
    [
        "p <= d & {3{!r}}; q <= r | e ? 0 : q + p;",
        "if (r) p <= 0; else p <= d; if (r || e) q <= 0; else q <= q + p;",
        "p <= d; q <= q + p; case ({r, e}) 0: ; 1: q <= 0; default: {p, q} <= 0; endcase",
    ],
)
def test_a_reset_need_not_be_the_first_if(body):
    rows, p, wanted = random_rows(0, r=1, e=1, d=3), 0, [0]
    for row in rows[:-1]:
        wanted.append(0 if row["r"] or row["e"] else (wanted[-1] + p) % 8)
        p = 0 if row["r"] else row["d"]
    assert run_ticks(block(body), rows, "q") == wanted


@pytest.mark.parametrize(
    "body",
    ["q <= q + r;", "if (r) q <= q + 1; else q <= d;", "p <= r ? 0 : d; q <= p;", "q <= d;"],
)
def test_an_edge_that_is_no_reset_is_a_second_clock(body):
    assert "`q[0]` changes at several clock edges" in error_of(block, body).message
