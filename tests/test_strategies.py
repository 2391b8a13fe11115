import math
import random
from dataclasses import replace

import pytest

import tngraph as tn
from tests.support import circuit, columns, error_of, example, needs_abc, random_circuit

OPTIONS = [
    {},
    {"max_fanin": 2},
    {"max_fanin": 3, "optimize": "depth"},
    {"max_fanin": 7},
    {"max_fanin": 6, "optimize": "depth"},
    {"strategy": "nor"},
    {"strategy": "nor", "max_fanin": 2, "optimize": "depth"},
    {"strategy": "direct"},
    {"strategy": "direct", "max_fanin": 2},
    {"strategy": "trained", "hidden": [12]},
    {"optimize": "time"},
    {"optimize": "entropy", "tech": "wide"},
    {"coupling": "clock", "measure_every": 3},
    {"beta_hot": 5, "beta_cold": 7},
]


def assert_sound(netlist):
    for neuron in netlist.neurons:
        signed = [gap * (-1) ** bit for gap, bit in zip(neuron.epsilon, neuron.h, strict=True)]
        assert math.fsum(signed) == pytest.approx(neuron.epsilon_z, abs=1e-10)
        assert neuron.beta_0 >= 0
        assert min(neuron.epsilon) > 0
        assert max(neuron.mu, neuron.mu_prime) <= 0.1 * netlist.technology.gamma * (1 + 1e-12)


def simulated(netlist):
    """The outputs over the truth table, from the physical keys alone."""
    outputs = tn.simulate(replace(netlist, specification=None)).outputs
    return {name: "".join(map(str, values)) for name, values in outputs.items()}


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("seed", range(6))
def test_the_physics_of_a_random_circuit_computes_its_source(seed, options):
    source, function = random_circuit(100 * OPTIONS.index(options) + seed)
    netlist = tn.compile(source, **options)
    assert netlist.proof.status == "proved"
    assert_sound(netlist)
    assert all(neuron.fanin <= options.get("max_fanin", 99) for neuron in netlist.neurons)
    for row in tn.simulate(replace(netlist, specification=None)).rows():
        assert row["outputs"] == function(row["inputs"])


def test_direct_keeps_gates_as_written():
    source = circuit("p = and(a, b, c, d, e)\nq = buf(p)\nr = ~q\ny = r | a", "a, b, c, d, e")
    netlist = tn.compile(source, strategy="direct")
    assert [(n.name, n.fanin) for n in netlist.neurons] == [("p", 5), ("q", 1), ("r", 1), ("y", 2)]


def test_direct_makes_xor_the_papers_way():
    netlist = tn.compile(example("xor"), strategy="direct")
    functions = [(n.weights, n.threshold) for n in netlist.neurons]
    assert functions == [((1, 1), 1), ((-1, -1), -1), ((1, 1), 2)]


def test_direct_makes_a_separable_table_one_neuron():
    source = tn.Circuit.from_function(
        lambda a, b, c, d, e, f: 3 * a + 2 * b - c + d - 2 * e + f > 2
    )
    netlist = tn.compile(source, strategy="direct")
    assert (len(netlist.neurons), simulated(netlist)) == (1, columns(source))


def test_nor_uses_nothing_else():
    netlist = tn.compile(example("alu"), strategy="nor", max_fanin=3)
    assert {(set(n.weights).pop(), n.threshold) for n in netlist.neurons} == {(-1, 0)}
    assert {n.h[1:] for n in netlist.neurons} == {(1,), (1, 1), (1, 1, 1)}


def test_a_written_threshold_keeps_its_weights():
    source = circuit("t = threshold(3*a + 2*b - c >= 2)\ny = t & a", "a, b, c")
    assert tn.compile(source).neuron("t").weights == (3, 2, -1)


@pytest.mark.filterwarnings("ignore:.*ABC was not found")
def test_every_function_of_three_inputs_takes_at_most_two_neurons(monkeypatch):
    monkeypatch.setenv("TNGRAPH_ABC", "none")
    for truth in range(256):
        netlist = tn.compile(tn.Circuit.from_truth_table(f"{truth:08b}"))
        assert len(netlist.neurons) <= 2
        assert simulated(netlist) == {"y": f"{truth:08b}"}


@pytest.mark.parametrize(
    "source", [example("vote"), tn.Circuit.from_function(lambda *v: sum(v) > 3, inputs="abcdefg")]
)
def test_seven_voters_are_one_neuron_at_fanin_7(source):
    assert [neuron.fanin for neuron in tn.compile(source, max_fanin=7).neurons] == [7]


@pytest.mark.parametrize(
    "cell",
    [
        "p = a ^ b\ns = p ^ c\nk = a & b | p & c",
        "p = nand(a, b)\nq = nand(nand(a, p), nand(b, p))\nr = nand(q, c)\n"
        "s = nand(nand(q, r), nand(c, r))\nk = nand(p, r)",
        "s = a & b & c | a & ~b & ~c | ~a & b & ~c | ~a & ~b & c\nk = a & b | a & c | b & c",
    ],
)
@pytest.mark.parametrize("width", [1, 4, 16])
def test_a_ripple_adder_of_plain_gates_takes_two_neurons_a_bit(cell, width):
    source = tn.parse(
        f"circuit cell(a, b, c) -> (s, k) {{ {cell} }}\n"
        "circuit adder<N>(a[N], b[N], cin) -> (s[N + 1]) { wire c[N + 1]; c[0] = cin\n"
        "for i in 0..N { s[i], c[i + 1] = cell(a[i], b[i], c[i]) }\n s[N] = c[N] }",
        params={"N": width},
    )
    netlist = tn.compile(source)
    result = tn.simulate(netlist, random=500)
    assert len(netlist.neurons) == 2 * width
    assert (
        result.outputs["s"] == result.inputs["a"] + result.inputs["b"] + result.inputs["cin"]
    ).all()


@needs_abc
def test_depth_is_traded_for_neurons():
    small, quick = (tn.compile(example("adder", N=16), optimize=g) for g in ("neurons", "depth"))
    assert quick.depth < small.depth
    assert len(quick.neurons) > len(small.neurons)


@pytest.mark.parametrize("strategy", ["threshold", "nor", "direct", "trained"])
def test_dont_cares_are_used_and_skipped(strategy):
    free, strict = (
        tn.compile(tn.Circuit.from_truth_table(t), strategy=strategy) for t in ("011-", "0110")
    )
    assert len(free.neurons) < len(strict.neurons)
    assert (free.proof.status, simulated(free)) == ("proved", {"y": "0111"})


def test_external_dont_cares_are_used():
    text = ".inputs a b\n.outputs y\n.names a b y\n01 1\n10 1\n.exdc\n.names a b y\n11 1"
    assert len(tn.compile(tn.parse(text, format="blif")).neurons) == 1


@pytest.mark.parametrize("strategy", ["threshold", "nor", "direct"])
def test_readers_of_a_free_row_all_see_one_value(strategy):
    source = circuit(
        "table a, b -> t { 00 -> 0; 01 -> 1; 10 -> 1; 11 -> - }\ny = t\nz = ~t", outputs="y, z"
    )
    found = simulated(tn.compile(source, strategy=strategy))
    assert found["y"].startswith("011")
    assert found["z"] == found["y"].translate(str.maketrans("01", "10"))


@pytest.mark.parametrize("strategy", ["threshold", "nor", "direct", "trained"])
@pytest.mark.parametrize("coupling", ["measure", "clock"])
def test_outputs_of_every_sort_and_unused_inputs(strategy, coupling):
    body = (
        "one = 1\nzero = a & ~a\ncopy = a\nboth = a & b\ntwin = both\nlater = both ^ b\nflip = ~a"
    )
    source = circuit(body, "a, b, unused", "one, zero, copy, both, twin, later, flip, b")
    netlist = tn.compile(source, strategy=strategy, coupling=coupling)
    assert netlist.inputs == ("a", "b", "unused")
    assert simulated(netlist) == columns(source)


@pytest.mark.parametrize("strategy", ["threshold", "nor", "direct", "trained"])
def test_a_circuit_with_no_input_and_no_neuron(strategy):
    netlist = tn.compile(circuit("y = 1", ""), strategy=strategy)
    assert (simulated(netlist), netlist.time) == ({"y": "1"}, 0)


@pytest.mark.parametrize("strategy", ["threshold", "nor", "direct"])
def test_a_chain_of_50000_gates(strategy):
    generator = random.Random(1)
    steps = [(generator.choice(["NAND", "NOR"]), generator.choice("abc")) for _ in range(50_000)]
    lines = [f"g{k + 1} = {kind}(g{k}, {other})" for k, (kind, other) in enumerate(steps)]
    ports = "INPUT(g0)\nINPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(g50000)\n"
    netlist = tn.compile(
        tn.parse(ports + "\n".join(lines[::-1]), format="bench"), strategy=strategy
    )
    value, inputs = 0x00FF, {"a": 0x0F0F, "b": 0x3333, "c": 0x5555}
    for kind, other in steps:
        value = 0xFFFF ^ (value & inputs[other] if kind == "NAND" else value | inputs[other])
    assert simulated(netlist) == {"g50000": f"{value:016b}"}


def test_a_chain_of_50000_gates_in_the_language():
    source = circuit(
        "wire w[50001]\nw[0] = a\nfor i in 0..50000 { w[i + 1] = ~w[i] }\ny = w[50000]"
    )
    assert (source.gate_count, simulated(tn.compile(source))) == (50_000, {"y": "0011"})


@pytest.mark.parametrize("strategy", ["threshold", "nor"])
def test_without_abc_it_still_compiles_and_says_so(monkeypatch, strategy):
    monkeypatch.setenv("TNGRAPH_ABC", "none")
    with pytest.warns(tn.TngraphWarning) as caught:
        netlist = tn.compile(example("adder", N=10), strategy=strategy)
    assert "without being optimised" in str(caught[0].message)
    assert netlist.proof.method == "same structure" or "ABC was not found" in netlist.proof.method
    assert strategy == "nor" or netlist.proof.status == "undecided"
    assert tn.simulate(netlist, {"a": 1000, "b": 23}).outputs["s"] == 1023


@pytest.mark.parametrize(
    ("options", "report"),
    [
        ({"strategy": "thresold"}, "did you mean `threshold`?"),
        ({"max_fanin": 1}, "at least 2"),
        ({"error": 0}, "is a probability"),
        ({"error": float("nan")}, "finite number"),
        ({"measure_every": 2}, "add --coupling clock"),
        ({"tech": "papr"}, "did you mean `paper`?"),
        ({"beta_hot": 3}, "must be above"),
        ({"hidden": "8,x"}, "`hidden` must be a whole number"),
    ],
)
def test_a_bad_option_is_explained(options, report):
    assert report in str(error_of(tn.compile, example("xor"), **options))
