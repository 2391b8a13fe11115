import json
import math
import warnings

import numpy as np
import pytest

import tngraph as tn
from tests import oracle
from tests.support import (
    CORPUS,
    DATA,
    EXAMPLES,
    circuit,
    columns,
    error_of,
    example,
    needs_corpus,
    random_circuit,
    reference,
)


def test_the_full_adder_meets_its_targets():
    plain, cool, quick = (
        tn.compile(example("full_adder"), family="bare", optimize=goal)
        for goal in ("neurons", "entropy", "time")
    )
    entropies = [tn.simulate(each).summary.entropy for each in (plain, cool)]
    assert entropies[1] < entropies[0] < 1500
    assert quick.time < min(plain.time, 1e6)
    for neuron in plain.neurons + cool.neurons + quick.neurons:
        assert (neuron.mu_prime, neuron.capacity >= 100, neuron.mu <= 0.1) == (0, True, True)


@pytest.mark.parametrize(("name", "entropy", "time"), [("not", 28.1, 5e4), ("nor", 180, 1.5e5)])
def test_single_gates_do_as_well_as_a_rough_search(name, entropy, time):
    options = {"family": "bare", "error": 2.5e-7, "strategy": "direct"}
    assert (
        tn.simulate(tn.compile(example(name), optimize="entropy", **options)).summary.entropy
        < entropy
    )
    assert tn.compile(example(name), optimize="time", **options).time < time


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_under_every_strategy_goal_and_technology(seed):
    source, function = random_circuit(seed + 300, most_inputs=4, most_gates=9)
    technologies = ["paper", "wide", "weak", tn.load_technology(beta_cold=3)]
    technologies += [tn.load_technology(beta_hot=0, read_low=0.2), tn.load_technology(delta=0.01)]
    netlist = tn.compile(
        source,
        family="bare",
        strategy=("threshold", "nor", "direct", "trained")[seed % 4],
        optimize=("neurons", "time", "entropy")[seed % 3],
        tech=technologies[seed // 2],
    )
    assert all(neuron.beta_0 >= 0 and neuron.is_resonant for neuron in netlist.neurons)
    rows = list(tn.simulate(netlist).rows())
    assert [row["outputs"] for row in rows] == [function(row["inputs"]) for row in rows]
    baths = {name: netlist.technology.rails[bit] for name, bit in rows[1]["inputs"].items()}
    assert rows[1]["entropy"] == pytest.approx(oracle.run(netlist, baths)[1], rel=1e-4)


def test_a_wide_gate():
    netlist = tn.compile(circuit("y = and(a)", "a[20]"), strategy="direct", family="bare")
    assert tn.simulate(netlist, {"a": [2**20 - 1, 2**20 - 2, 0]}).outputs["y"].tolist() == [1, 0, 0]


def test_it_needs_measurement():
    error = error_of(tn.compile, example("xor"), family="bare", coupling="clock")
    assert ("only a measurement restores" in error.message, error.exit_status) == (True, 2)


def test_a_zero_may_have_a_positive_virtual_temperature():
    netlist = reference("version2/nor_bare_cool")
    assert 0 < tn.respond(netlist.neurons[0], [2, 1]).virtual_beta < 1
    assert tn.check(netlist, example("nor")).ok
    assert columns(tn.parse(tn.export(netlist, to="blif"), format="blif")) == {"y": "1000"}


def test_only_a_netlist_that_needs_version_2_says_so(saved):
    versions = [
        json.loads(tn.compile(example("nor"), family=family).to_json())["version"]
        for family in ("paper", "bare")
    ]
    assert versions == [1, 2]
    sample = tn.load_netlist(DATA / "netlist_v2.json")
    assert (sample.to_json(), sample.proof.status) == (
        (DATA / "netlist_v2.json").read_text(),
        "proved",
    )


@pytest.mark.parametrize("options", [{"family": "bare"}, {}, {"coupling": "clock"}])
def test_the_reset_is_what_a_bath_at_the_start_produces(options):
    netlist = tn.compile(example("full_adder"), **options)
    result, produced = tn.simulate(netlist), 0
    for neuron in netlist.neurons:
        energy, start = neuron.capacity / result.neuron_beta[neuron.name], neuron.capacity / 1.5
        produced += (1.5 * (energy - start) + neuron.capacity * np.log(start / energy)).mean()
    found = tn.analyze(netlist, shots=1)
    assert [result.summary.reset_entropy, found.reset_entropy] == pytest.approx([produced] * 2)
    many = tn.simulate(netlist, random=5000, summary=True)
    assert many.reset_entropy == pytest.approx(produced, rel=0.03)
    assert found.entropy_ratio == pytest.approx(found.entropy / 2 / math.log(1 / found.error_bound))


def test_every_command_takes_it(cli):
    assert cli("compile", EXAMPLES / "xor.tn", "--family", "bare", "-o", "n.json").status == 0
    commands = [
        ["check"],
        ["analyze", "--tolerance", "0.5%", "--samples", "5"],
        ["report", "-o", "r.html"],
    ]
    commands += [
        ["draw", "--view", view, "-o", "d.dot"] for view in ("logic", "network", "machine")
    ]
    commands += [["plot", "--kind", k, "-o", "p.png"] for k in ("transfer", "response", "regimes")]
    commands += [["export", "--to", to] for to in ("blif", "tn", "csv", "graphml", "qutip")]
    commands += [
        ["simulate", "--vcd", "t.vcd"],
        ["equations", "--neuron", "y", "--symbols", "gaps"],
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert [each for each in commands if cli(each[0], "n.json", *each[1:]).status] == []
    with open("d.dot") as drawn:
        assert "modulator" not in drawn.read()
    parts = tn.analyze(tn.load_netlist("n.json"), shots=1).parts
    assert (parts["qubits"], parts["fixed_baths"]) == (9, 2)


@needs_corpus
@pytest.mark.parametrize("family", ["paper", "bare"])
def test_c6288_multiplies_under_noise(family):
    netlist = tn.compile(tn.load(CORPUS / "iscas85" / "c6288.bench"), family=family, error=0.02)
    found = tn.simulate(netlist, random=3000, noise=True)
    assert 0 < found.summary.failed < 0.02 * 3000
    for row in list(found.rows())[:200]:
        given, bits = list(row["inputs"].values()), list(row["outputs"].values())
        if None not in bits:
            bits[30], bits[31] = bits[31], bits[30]  # as the file lists them
            a, b, product = (
                sum(x << k for k, x in enumerate(v)) for v in (given[:16], given[16:], bits)
            )
            assert a * b == product
