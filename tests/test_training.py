import numpy as np
import pytest

import tngraph as tn
from tests.benchmarks.training import random_table
from tests.support import error_of, example
from tngraph.compiler.training.descent import transfer

MIXED = """
@train(hidden=[3])
circuit cell(a, b, c) -> (s, k) { s = a ^ b ^ c; k = maj(a, b, c) }
circuit adder<N = 8>(a[N], b[N]) -> (s[N + 1]) {
    wire c[N + 1]
    s[0] = a[0] ^ b[0]
    c[1] = a[0] & b[0]
    for i in 1..N { s[i], c[i + 1] = cell(a[i], b[i], c[i]) }
    s[N] = c[N]
}
"""


def test_training_uses_the_neurons_own_transfer_function():
    technology = tn.load_technology(epsilon_z=1.5)
    neuron = tn.design_neuron([1], 0.5, alpha=8, mu=1e-9, capacity=1, run_time=0, tech=technology)
    betas = np.linspace(1, 2, 2001)
    physical = tn.respond(neuron, betas[:, None], model="ideal").steady_beta
    level, slope = transfer(8 * (betas - 1.5), technology)
    np.testing.assert_allclose(level, 2 * physical - 3, atol=1e-12)
    np.testing.assert_allclose(slope[1:-1], np.gradient(level, 8 * betas)[1:-1], rtol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_xor_takes_two_hidden_neurons(seed):
    netlist = tn.compile(example("xor_trained"), seed=seed)
    assert [neuron.layer for neuron in netlist.neurons] == [1, 1, 2]
    assert tn.simulate(netlist).outputs["y"].tolist() == [0, 1, 1, 0]
    assert netlist.training[0].loss[-1] < netlist.training[0].loss[0] / 10


@pytest.mark.parametrize(
    ("source", "most"),
    [
        (example("parity"), 6),
        (example("seven_segment"), 16),
        (example("multiplier", N=2), 10),
        (example("adder", N=3), 14),
        (random_table(0), 12),
    ],
    ids=["parity", "seven segment", "multiplier", "adder", "random"],
)
def test_the_hidden_layer_grows_until_the_function_fits(source, most):
    netlist = tn.compile(source, strategy="trained", seed=1)
    assert len(netlist.neurons) <= most
    for row in tn.simulate(netlist).rows():
        wanted = source.evaluate(row["inputs"])
        assert all(wanted[name] in (None, bit) for name, bit in row["outputs"].items())


def test_spare_neurons_are_dropped():
    assert len(tn.compile(example("xor"), strategy="trained", hidden="8,4").neurons) <= 5
    assert len(tn.compile(example("majority"), strategy="trained").neurons) == 1


def test_the_seed_decides_the_netlist():
    first, again, other = (
        tn.compile(random_table(1), strategy="trained", hidden=8, seed=seed).to_json()
        for seed in (5, 5, 6)
    )
    assert first == again != other


@pytest.mark.parametrize("strategy", ["threshold", "nor", "direct"])
def test_trained_blocks_mix_with_mapped_logic(strategy):
    netlist = tn.compile(tn.parse(MIXED), strategy=strategy)
    result = tn.simulate(netlist, random=2000)
    assert (result.outputs["s"] == result.inputs["a"] + result.inputs["b"]).all()
    assert [run.block for run in netlist.training] == [f"cell_{k}" for k in range(7)]
    assert any(neuron.name.startswith("cell_3/h") for neuron in netlist.neurons)


def test_a_blocks_free_rows_bind_its_readers():
    source = tn.parse(
        "@train circuit any(a, b) -> (y) { table a, b -> t { 00 -> 0; 01 -> 1; 10 -> 1; "
        "11 -> - } y = t }\n"
        "circuit top(a, b) -> (y, z) { y = any(a, b); z = y ^ a }"
    )
    outputs = tn.simulate(tn.compile(source)).outputs
    assert (outputs["y"].tolist(), outputs["z"].tolist()) == ([0, 1, 1, 1], [0, 1, 0, 0])


def test_a_neuron_that_is_too_wide_is_decomposed():
    netlist = tn.compile(example("vote"), strategy="trained", max_fanin=3)
    result = tn.simulate(netlist)
    assert max(neuron.fanin for neuron in netlist.neurons) <= 3
    assert result.outputs["y"].tolist() == [int(v).bit_count() > 3 for v in result.inputs["v"]]


def test_a_failure_lists_the_wrong_rows(cli, saved):
    path = saved("xor.tn", "circuit c(a, b) -> (y) { y = a ^ b }")
    done = cli("compile", path, "--strategy", "trained", "--hidden", "1", "-o", "net.json")
    assert done.status == 1
    assert all(
        part in done.err for part in ("1 of 4 rows wrong", "y should be", "a larger --hidden")
    )
    assert not path.with_name("net.json").exists()


def test_too_many_inputs_are_refused():
    error = error_of(tn.compile, example("adder", N=8), strategy="trained")
    assert "16 inputs, and training takes at most 12" in str(error)
    assert "`@train`" in error.hint
