"""A refusal names only what did compile, and little more than it takes."""

import re

import pytest

import tngraph as tn
from tests.support import EXAMPLES, error_of, example
from tngraph.circuit.dont_cares import lower_with_freedom
from tngraph.circuit.gate import NOT
from tngraph.compiler.costs import TWO_INPUT_GATES
from tngraph.compiler.mapping.strategy import map_circuit
from tngraph.compiler.network import choose_weights
from tngraph.compiler.one_gate import with_gate
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.measured import size_measured
from tngraph.compiler.weights import BathRule
from tngraph.progress import silent

CIRCUITS = EXAMPLES / "superconducting.toml"
UNEQUAL = {"input": [{"lifetime": "30 us"}], "output": {"lifetime": "10 ns"}}


def advice_of(error):
    found = re.findall(r"(raise|lower) `([\w.]+)` to ([\d.e+-]+)((?: (?!and)[^\s;]+)?)", error.hint)
    return {key: (way, float(number), unit) for way, key, number, unit in found}


def typed(advice, harder=None):
    factors = {key: 1.25 ** (key == harder) for key in advice}
    values = {
        key: (number / factors[key] if way == "raise" else number * factors[key], unit)
        for key, (way, number, unit) in advice.items()
    }
    return {key: f"{number:g}{unit}" if unit else number for key, (number, unit) in values.items()}


@pytest.mark.parametrize(
    ("name", "family", "base", "changes", "keys"),
    [
        ("not", "bare", CIRCUITS, UNEQUAL, {"output.lifetime"}),
        ("not", "bare", CIRCUITS, {"lifetime": "1 ns", "leak": "1e-15 W/K"}, {"lifetime", "leak"}),
        ("nor", "paper", "paper", {"max_gap": 3}, {"max_gap"}),
    ],
)
def test_the_advice_compiles_and_a_quarter_less_does_not(
    name, family, base, changes, keys, monkeypatch
):
    technology = tn.load_technology(base, **changes)

    def compiled(**more):
        tech = tn.load_technology(technology, **more)
        return tn.compile(example(name), family=family, tech=tech, error=1e-3)

    error = error_of(compiled)
    advice = advice_of(error)
    assert (error.message.startswith("no design found"), set(advice)) == (True, keys)
    assert not re.search("needs|cannot", str(error))
    assert tn.simulate(compiled(**typed(advice))).ok
    monkeypatch.setattr("tngraph.compiler.fitting.refusal", lambda *_: tn.DesignError("refused"))
    for key in advice:
        assert error_of(compiled, **typed(advice, harder=key)).message == "refused"


def test_another_family_is_named_if_it_compiles(cli):
    done = cli("compile", EXAMPLES / "not.tn", "--tech", CIRCUITS)
    assert (done.status, "it compiles with --family bare" in done.err) == (1, True)


def test_one_line_says_what_is_quicker_than_an_astronomical_time(cli):
    flags = [], ["--family", "bare"], ["--json"]
    notes = [cli("compile", EXAMPLES / "nor.tn", *each).err.count("note:") for each in flags]
    assert notes == [1, 0, 0]


@pytest.mark.parametrize("gate", TWO_INPUT_GATES[1:], ids=["or", "nand", "and"])
def test_any_gate_of_two_inputs_can_stand_in_for_the_nor(gate):
    options = Options(strategy="nor", max_fanin=2).checked()
    source = example("full_adder")
    mapped = map_circuit(source, lower_with_freedom(source, source), options, silent)
    network = with_gate(choose_weights(mapped, BathRule(options.technology)), gate)
    assert {node.function for node in network.nodes} == {NOT, gate}
    rows = list(tn.simulate(size_measured(network, options, silent)).rows())
    totals = [row["outputs"]["sum"] + 2 * row["outputs"]["cout"] for row in rows]
    assert totals == [sum(row["inputs"].values()) for row in rows]
