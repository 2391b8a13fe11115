import networkx as nx
import numpy as np
import pytest
import sympy

import tngraph as tn
from tests.support import circuit, columns, error_of, example, random_circuit
from tngraph.circuit.truth import irredundant_cover, truth_of_cubes


def test_from_function_names_its_ports():
    vote = tn.Circuit.from_function(lambda a, b, c: a + b + c >= 2)
    assert (vote.inputs, columns(vote)) == (("a", "b", "c"), {"y": "00010111"})
    half = tn.Circuit.from_function(lambda a, b: {"s": a ^ b, "c": np.bool_(a & b) or None})
    assert columns(half) == {"s": "0110", "c": "---1"}
    assert columns(tn.Circuit.from_function(lambda y: (not y, y))) == {"y0": "10", "y1": "01"}
    assert columns(tn.Circuit.from_function(lambda y: not y)) == {"y": "10"}


def test_from_function_refuses_what_is_no_bit():
    assert "write `not a`" in str(error_of(tn.Circuit.from_function, lambda a: ~a))
    assert "input 0: ZeroDivision" in str(error_of(tn.Circuit.from_function, lambda a: 1 // a))
    assert "give `inputs" in str(error_of(tn.Circuit.from_function, lambda *bits: 0))


@pytest.mark.parametrize(
    "table",
    ["00 1-", [0, 0, 1, None], {"0-": 0, (1, 0): True, "11": "-"}, np.array([0, 0, 1, None])],
)
def test_from_truth_table(table):
    assert columns(tn.Circuit.from_truth_table(table, ["a", "b"])) == {"y": "001-"}


def test_a_bad_truth_table_is_refused():
    assert "has 3" in str(error_of(tn.Circuit.from_truth_table, "011"))
    assert "contradict" in str(error_of(tn.Circuit.from_truth_table, {"-": 0, "1": 1}))


def test_from_sympy_agrees_with_sympy():
    a, b, c = symbols = sympy.symbols("a b c")
    formulas = {
        "p": sympy.ITE(a, b ^ c, ~c),
        "q": sympy.Equivalent(a, b, c) | (a >> b) & c,
        "r": sympy.true,
        "s": a,
    }
    found = columns(tn.Circuit.from_sympy(formulas))
    for name, formula in formulas.items():
        table = sympy.logic.boolalg.truth_table(formula, symbols)
        assert found[name] == "".join(str(int(bool(value))) for _, value in table)
    assert columns(tn.Circuit.from_sympy(a + b / 2 > c))["y"] == "00101011"
    assert "not linear" in str(error_of(tn.Circuit.from_sympy, a * b > 0))


def test_from_networkx_takes_a_plain_graph():
    graph = nx.DiGraph([("a", "n"), ("b", "n"), ("n", "y")])
    nx.set_node_attributes(graph, {"n": "NAND", "y": "not"}, "op")
    assert columns(tn.Circuit.from_networkx(graph)) == {"y": "0001"}
    graph.add_edge("y", "n")
    graph.graph["outputs"] = ["y"]
    assert "loop" in str(error_of(tn.Circuit.from_networkx, graph))
    assert "no attribute `op`" in str(error_of(tn.Circuit.from_networkx, nx.DiGraph([(1, 2)])))


@pytest.mark.parametrize("source", [random_circuit(3)[0], example("seven_segment")])
def test_networkx_round_trip(source):
    assert columns(tn.Circuit.from_networkx(source.to_networkx())) == columns(source)


def test_a_free_row_frees_only_the_outputs_that_it_reaches():
    source = circuit("table a -> t { 0 -> 1; 1 -> - }\ny = t & b")
    assert columns(source) == {"y": "010-"}


@pytest.mark.parametrize("seed", range(10))
def test_a_cover_holds_the_ones_and_avoids_the_zeros(seed):
    values = np.random.default_rng(seed).integers(0, 3, 64)
    ones, zeros = (sum(1 << int(k) for k in np.flatnonzero(values == v)) for v in (0, 1))
    covered = truth_of_cubes(irredundant_cover(ones, zeros, 6), 6)
    assert (covered & ones, covered & zeros) == (ones, 0)
