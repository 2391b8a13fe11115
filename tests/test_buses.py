"""A bus is the number that its source declares, on every path."""

import json
import random
import warnings
from dataclasses import replace
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from vcd.reader import TokenKind, tokenize

import tngraph as tn
from tests.support import DATA, abc, error_of, example, needs_abc
from tngraph.buses import Bus, Ports, group_buses
from tngraph.simulation.stimulus import split_bits
from tngraph.views.plots.turn_axis import turn_label
from tngraph.views.report.network import network_section

pytestmark = needs_abc

MIXED = """module m(input signed [0:2] a, input [1:-1] b, input [4:3] c,
    output signed [-2:2] y, output [1:3] \\priority );
  assign y = a - $signed({1'b0, b}), \\priority = b + c;
endmodule"""


@pytest.fixture(scope="module")
def mixed():
    return tn.compile(tn.parse(MIXED, format="v"))


def assert_computes(netlist):
    found = tn.simulate(netlist)
    a, b, c = (found.inputs[name] for name in "abc")
    assert (set(a), set(b), len(found)) == (set(range(-4, 4)), set(range(8)), 256)
    assert (found.outputs["y"] == a - b).all()
    assert (found.outputs["priority"] == (b + c) % 8).all()


def test_the_samples(cli):
    def row(file, value):
        return (
            cli("simulate", DATA / "verilog" / file, "--input", value).out.splitlines()[2].split()
        )

    assert row("ascending.v", "a=1")[:3] == ["1", "│", "2"]
    assert row("signed.v", "a=3")[:3] == ["3", "│", "-3"]
    assert row("signed.v", "a=-3")[:3] == row("signed.v", "a=13")[:3] == ["-3", "│", "3"]


def test_a_netlist_keeps_its_buses_and_says_version_2(mixed, saved):
    again = tn.load_netlist(saved("m.json", mixed.to_json()))
    assert_computes(again)
    assert (again, json.loads(mixed.to_json())["version"]) == (mixed, 2)
    plain = tn.compile(
        tn.parse("module m(input [4:3] a, output y); not (y, a[3]); endmodule", format="v")
    )
    assert (json.loads(plain.to_json())["version"], "buses" in plain.to_json()) == (1, False)
    with pytest.warns(tn.TngraphWarning, match="no port or register is a bit of the bus `z`"):
        tn.load_netlist(saved("z.json", mixed.to_json().replace('"a", "msb"', '"z", "msb"')))
    huge = saved("h.json", mixed.to_json().replace('"msb": 0', '"msb": 99999999999'))
    assert "must have from 2 to" in error_of(tn.load_netlist, huge).message


@pytest.mark.parametrize("target", ["v", "blif", "tn"])
def test_an_export_keeps_bits_and_numbers(mixed, target):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        text = tn.export(mixed, to=target)
    assert ["only the bits" in str(each.message) for each in caught] == [True] * (target != "v")
    again = tn.parse(text, format=target)
    assert tn.check(mixed, again).proof.status == "proved"
    assert_computes(tn.compile(again, strategy="direct"))


@pytest.mark.filterwarnings("ignore:.*only the bits")
@pytest.mark.parametrize("file", ["ascending.v", "signed.v"])
def test_abc_reads_a_declared_bus(file, tmp_path):
    source = tn.load(DATA / "verilog" / file)
    tn.export(source, tmp_path / "source.blif")
    tn.export(tn.compile(source), tmp_path / "net.v")
    assert "Networks are equivalent" in abc("cec source.blif net.v", tmp_path)


def test_graphs_keep_them(mixed):
    assert "signed [0:2] a" in nx.parse_graphml(tn.export(mixed, to="graphml")).graph["buses"]
    source = tn.parse(MIXED, format="v")
    assert tn.Circuit.from_networkx(source.to_networkx()).buses == source.buses == mixed.buses
    with pytest.warns(tn.TngraphWarning, match="declare `a`, `b`, `priority`, `y` differently"):
        tn.check(replace(mixed, buses=()), source)


def test_vectors_and_arrays_take_either_spelling(mixed, saved):
    path = saved("v.csv", "a,b,c,y\n-4,7,0,-11\n−1,1,0,30\n7,0,0,-0x1\n-3'sd2,0,0,-\n")
    found = tn.simulate(mixed, vectors=path)
    assert (found.ok, found.outputs["y"].tolist()) == (True, [-11, -2, -1, -2])
    assert tn.simulate(mixed, {"a": [-1, 7], "b": 1, "c": 0}).outputs["y"].tolist() == [-2, -2]
    assert (
        "3 bits wide, and signed" in error_of(tn.simulate, mixed, {"a": -5, "b": 0, "c": 0}).message
    )
    bad = saved("w.csv", "a,b,c\n0,-1,0\n")
    assert "and unsigned" in error_of(tn.simulate, mixed, vectors=bad).message


@pytest.mark.parametrize("width", [2, 63, 64, 65, 130])
def test_wide_signed_numbers_keep_every_bit(width):
    bus, half = Bus("a", 0, width - 1, True), 1 << width - 1
    values = [-half, -1, half - 1, random.Random(width).randrange(-half, half)]
    wire = tn.parse(f"circuit c(a[{width}]) -> (a[{width}]) {{ }}")
    found = tn.simulate(replace(tn.compile(wire), buses=[bus]), {"a": values})
    assert found.outputs["a"].tolist() == values
    assert found.outputs["a[0]"].tolist() == [int(value < 0) for value in values]
    assert split_bits("a", [-1, 2 * half - 1], width, True)[-1].tolist() == [1, 1]


def test_a_part_of_a_declared_bus_is_no_number():
    declared = [Bus("q", 3, 0, True)]
    assert list(group_buses(["q[0]", "q[1]"], declared)) == ["q[0]", "q[1]"]
    assert Ports(["q[0]", "q[1]"], "input", declared).signed == set()


def test_registers_and_their_next_states(tmp_path):
    text = "module m(input c, output reg signed [0:2] q = 1);"
    source = tn.parse(f"{text} always @(posedge c) q <= q - 1; endmodule", format="v")
    netlist = tn.compile(source)
    found = tn.simulate(netlist, ticks=4)
    assert found.outputs["q"].tolist() == [1, 0, -1, -2]
    for logic in (netlist.one_tick, tn.compile(source.cut())):
        assert tn.simulate(logic, {"q": -2}).outputs["q_next"] == -3
    tn.write_vcd(found, tmp_path / "q.vcd")
    with (tmp_path / "q.vcd").open("rb") as stream:
        tokens = list(tokenize(stream))
    (variable,) = (t.data for t in tokens if t.kind is TokenKind.VAR and t.data.size == 3)
    changes = [t.data.value for t in tokens if t.kind is TokenKind.CHANGE_VECTOR]
    assert (variable.reference, variable.type_.value, changes) == ("q", "integer", [1, 0, 7, 6])


def test_pictures_take_and_show_the_numbers(mixed):
    bits = {"a[0]": 1, "a[1]": 1, "a[2]": 0}
    assert (
        tn.draw(mixed, inputs={"a": -2, "b": 0, "c": 0}).dot
        == tn.draw(mixed, inputs=bits | {"b": 0, "c": 0}).dot
    )
    neuron = next(n for n in mixed.neurons if n.fanin > 1 and bits.keys() & set(n.inputs[1:]))
    read = {name: bit for name, bit in bits.items() if name in neuron.inputs}
    titles = [
        tn.plot_transfer(mixed, neuron=neuron.name, held=h).get_title() for h in ({"a": -2}, read)
    ]
    assert titles[0] == titles[1]
    assert "a = -2, b = 1, c = 0 gives y = -3" in network_section(mixed, "exact")


def test_a_carried_transient_labels_its_patterns_by_number(mixed):
    turns = [SimpleNamespace(layer=0, inputs=np.full(8, beta)) for beta in mixed.technology.rails]
    label = turn_label(SimpleNamespace(netlist=mixed, turns=turns), turns[1])
    assert label == "a = -1, b = 7, c = 3"


def test_a_bad_comment_is_located():
    text = tn.export(example("adder"), to="tn")
    assert error_of(tn.parse, f"\n# tngraph bus: signed a\n{text}").location.line == 2


@pytest.mark.filterwarnings("ignore:.*declare .* differently")
def test_a_released_netlist_with_a_negative_register_index_checks_against_its_source():
    text = "module n(input c, input [0:-1] d, output reg [0:-1] q); always @(posedge c) q <= d + q;"
    netlist = tn.load_netlist(DATA / "negative_register_v1.json")
    assert "q[-1]_next" in [output.name for output in netlist.outputs]
    for sign, status in (("+", "proved"), ("^", "refuted")):
        source = tn.parse(f"{text} endmodule".replace("+", sign), format="v", cut_registers=True)
        assert tn.check(netlist, source).proof.status == status
