import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import tngraph as tn
from tests import oracle
from tests.support import circuit, error_of, example, expected, random_circuit, reference
from tngraph.kernels import core_count

NAMES = [
    "not_paper_e20",
    "xor_measured",
    "xor_clock_tapered",
    "xor_clock_untapered",
    "xor_clock_refresh",
]


@pytest.mark.parametrize("name", NAMES)
def test_the_reference_netlists(name):
    for row in expected(name):
        result = tn.simulate(reference(name), row["inputs"], model=row["model"])
        assert result.neuron_beta == pytest.approx(row["beta"], abs=2e-5)
        assert result.entropy == pytest.approx(row["entropy"], rel=1e-4)


def test_time_is_the_sum_of_the_longest_turns():
    assert reference("xor_measured").time == 2 * 2.18e23
    assert reference("xor_clock_refresh").time == pytest.approx(600 * (1.67e22 + 8.8833333e18))


def test_an_8_bit_adder_adds_every_pair():
    a, b = np.arange(256)[:, None], np.arange(256)
    outputs = tn.simulate(tn.compile(example("adder", N=8)), {"a": a, "b": b}).outputs
    assert (outputs["s"] + 256 * outputs["cout"] == a + b).all()
    assert list(outputs) == [*(f"s[{k}]" for k in range(8)), "cout"]


@pytest.mark.filterwarnings("ignore:.*undecided")
def test_buses_beyond_64_bits_stay_exact():
    netlist = tn.compile(circuit("y = ~a\nz = ~b", "a[64], b[70]", "y[64], z[70]"))
    a, b = [1, 2**64 - 1, 2**63 + 1], [0, 2**69 + 3, 7]
    outputs = tn.simulate(netlist, {"a": a, "b": b}).outputs
    assert outputs["y"].tolist() == [2**64 - 1 - each for each in a]
    assert outputs["z"].tolist() == [2**70 - 1 - each for each in b]


def test_analogue_inputs_match_the_oracle():
    netlist = reference("xor_measured")
    result = tn.simulate(netlist, {"b": 0}, beta={"a": 1.85})
    beta, entropy = oracle.run(netlist, {"a": 1.85, "b": 1.0})
    assert result.outputs == {"y": 1}
    assert result.neuron_beta == pytest.approx(beta, abs=1e-6)
    assert result.entropy == pytest.approx(entropy, rel=1e-5)


def test_an_invalid_reading_spoils_all_that_depends_on_it():
    result = tn.simulate(reference("xor_measured"), {"b": 0}, beta={"a": [1.0, 1.5]})
    assert result.outputs["y"].tolist() == [0, None]
    assert 1.1 < result.neuron_beta["or"][1] < 1.8
    assert list(result.rows())[1]["beta"] == {"y": None}
    assert (result.ok, result.summary.invalid) == (False, 1)


def starved(netlist, index):
    neurons = list(netlist.neurons)
    victim = neurons[index % len(neurons)]
    neurons[index % len(neurons)] = replace(
        victim, mu=victim.mu * 300, mu_prime=victim.mu_prime * 300
    )
    return replace(netlist, neurons=neurons)


@pytest.mark.parametrize("strategy", ["threshold", "direct"])
@pytest.mark.parametrize("seed", [3, 5, 9, 11])
def test_the_bit_parallel_summary_equals_the_rows(seed, strategy):
    sound = tn.compile(random_circuit(seed, most_gates=60)[0], strategy=strategy)
    other = replace(sound.specification, values=tuple(v ^ 1 for v in sound.specification.values))
    for netlist in (sound, starved(sound, seed), replace(sound, specification=other)):
        rows = tn.simulate(netlist, random=70_001, seed=seed).summary
        streamed = tn.simulate(netlist, random=70_001, seed=seed, summary=True)
        assert streamed.neuron_entropy == pytest.approx(rows.neuron_entropy, rel=1e-10)
        assert (streamed.outputs, streamed.failed) == (rows.outputs, rows.failed)
    assert streamed.wrong == 70_001


def test_a_summary_keeps_no_rows():
    netlist = tn.compile(example("adder", N=8))
    tn.simulate(netlist, random=10**5, summary=True)
    tracemalloc.start()
    summary = tn.simulate(netlist, random=10**8, summary=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6 * core_count() + 1e7
    assert summary.outputs["cout"]["ones"] / 1e8 == pytest.approx(255 / 512, abs=3e-4)


def test_random_patterns_depend_on_the_seed_alone_and_leave_given_inputs():
    netlist = tn.compile(example("adder"))
    short, long, other = (
        tn.simulate(netlist, {"b": 9}, random=count, seed=seed).inputs
        for count, seed in ((100, 1), (9000, 1), (100, 2))
    )
    assert short["a"].tolist() == long["a"][:100].tolist() != other["a"].tolist()
    assert set(long["b"]) == {9}
    assert np.bincount(long["a"]).min() > 9000 / 16 * 0.85


@pytest.mark.parametrize(
    ("keywords", "report"),
    [
        ({"inputs": {"a": 1}}, "no value for the input `b`"),
        ({"inputs": {"a": 1, "B": 1}}, "did you mean `b`?"),
        ({"inputs": {"a": 16, "b": 1}}, "16 does not fit `a`"),
        ({"inputs": {"a": -1, "b": 1}}, "-1 does not fit `a`"),
        ({"inputs": {"a": 0.5, "b": 1}}, "`a` needs whole numbers"),
        ({"inputs": {"a": "1", "b": 1}}, "`a` needs whole numbers"),
        ({"inputs": {"a": [1, 2], "b": [1, 2, 3]}}, "differ in length"),
        ({"inputs": {"a": 1, "b": 1, "a[0]": 1}}, "`a[0]` is given twice"),
        ({"inputs": {"b": 1}, "beta": {"a": 1.5}}, "`a` is a bus"),
        ({"random": 1, "beta": {"a[0]": float("nan")}}, "must be finite"),
        ({"random": 0}, "at least 1"),
        ({"random": 10**10}, "--summary streams any number"),
        ({"shots": 5}, "add --noise"),
        ({"model": "exakt"}, "did you mean `exact`?"),
    ],
)
def test_a_bad_stimulus_is_explained(keywords, report):
    assert report in str(error_of(tn.simulate, tn.compile(example("adder")), **keywords))


@pytest.mark.parametrize(
    "text",
    [
        "a,b,s,cout\n3,4,7,0\n0xF,0b0001,0,1\n9,9,-,\n",
        "Adder test;;\n;;\ncout;B;a;note;S\nFALSE;4,0;3;easy;7\nTRUE;1;4'hF;;0\n;9;9;;x",
        "a,b,Checked by\n3.000e+00,4.0E+00,me\n1.5e+01,1,\n9E+00,9,you",
        ',a,b,note\n0,3,4,"two\nlines"\n1,15,1,\n2,9,9,',
        "a b s\n3  4 7\n# skipped\n15 1 0\n9 9 2\n",
    ],
)
def test_vector_files(saved, text):
    result = tn.simulate(tn.compile(example("adder")), vectors=saved("v.csv", text))
    assert (result.outputs["s"].tolist(), result.ok) == ([7, 0, 2], True)


def test_vector_headers_may_be_numbers(saved):
    netlist = tn.compile(tn.parse("INPUT(1)\nINPUT(0)\nOUTPUT(2)\n2 = NOR(1, 0)", format="bench"))
    result = tn.simulate(netlist, vectors=saved("v.csv", "0,1,2\n0,1,0\n0,0,1\n"))
    assert (result.outputs["2"].tolist(), result.ok) == ([0, 1], True)


def test_expected_outputs_set_the_status(cli, saved):
    tn.compile(example("adder")).save("net.json")
    done = cli("simulate", "net.json", "--vectors", saved("v.csv", "a,b,s\n1,1,2\n2,2,5\n"))
    assert (done.status, "s=5" in done.out, "1 wrong" in done.out) == (1, True, True)


@pytest.mark.parametrize(
    ("text", "report"),
    [
        ("a,b\n1,0011", "v.csv:2:3: error: `0011` may be decimal or binary"),
        ("a,b\n1,1010", "write 0b1010 for binary"),
        ("a;b\n1;2,5", "v.csv:2:3: error: `2,5` is not a whole number"),
        ("a,b\n1,2,5", "is a decimal comma splitting a number?"),
        ("a,b\n1,1E+1", "a spreadsheet has rounded it"),
        ("a,b\n1,", "`b` has no value"),
        ("a,b,cuot\n1,1,0", "did you mean `cout`?"),
        ("a,a,b\n1,1,0", "the column `a` appears twice"),
        ("a\n1", "v.csv:1:1: error: no value for the input `b`"),
        ("s,a,b\n#N/A,1,1\n2,1,1", "v.csv:2:1: error: `#N/A` is not"),
        ("a,b\n", "no patterns"),
    ],
)
def test_a_bad_vector_file_names_the_cause(saved, text, report):
    netlist = tn.compile(example("adder"))
    assert report in str(error_of(tn.simulate, netlist, vectors=saved("v.csv", text)))
