"""Noisy runs in leaps, against single jumps and against what must hold in any run."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tngraph as tn
from tests import lossy_jumps
from tests.support import expected, reference
from tngraph import kernels
from tngraph.physics.noise import draws
from tngraph.physics.noise.jumps import net_counts

PATTERN = {"a": 1, "b": 0, "cin": 1}


@pytest.fixture(scope="module")
def adder():
    return reference("version3/full_adder_dots")


@pytest.mark.parametrize(("forward", "backward"), [(0.01, 0.0), (0.4, 1.1), (6, 1), (30, 2)])
def test_counts_are_differences_of_poisson_counts(forward, backward):
    size, law = 400_000, stats.skellam(forward, backward or 1e-12)
    counts = net_counts(np.full(size, forward), np.full(size, backward), np.random.default_rng(0))
    assert counts.mean() == pytest.approx(law.mean(), abs=4 * law.std() / size**0.5)
    assert counts.var() == pytest.approx(law.var(), rel=0.05)
    for chance in (0.002, 0.998):
        level = law.ppf(chance) + 0.5
        assert (counts > level).mean() == pytest.approx(law.sf(level), abs=1e-3)


def test_large_counts_are_gaussian_into_their_tails():
    halves = np.full(2_000_000, 5e11)
    scores = net_counts(halves, halves, np.random.default_rng(1)) / 1e6
    assert stats.kstest(scores[:200_000], "norm").pvalue > 1e-3
    for level in (2.5, draws._TAIL_START, 3.8):
        assert (abs(scores) > level).mean() == pytest.approx(2 * stats.norm.sf(level), rel=0.15)


@pytest.mark.parametrize("bit", [0, 1])
def test_lossy_cells_of_few_quanta_are_distributed_as_single_jumps_are(adder, bit):
    chain, pattern = lossy_jumps.shrunk(adder, 2, 0.02, 1e8), {"a": 0, "b": bit, "cin": 0}
    exact = lossy_jumps.single_jumps(chain, pattern, 1500)
    found = tn.simulate(chain, pattern, noise=True, shots=2500).neuron_beta
    for jumps, shots in zip(exact, found.values(), strict=True):
        assert stats.ks_2samp(jumps, shots).pvalue > 1e-3


def test_a_settled_network_has_the_right_means_and_the_variances_of_short_leaps(adder):
    row = expected("version3/full_adder_dots")[5]
    result = tn.simulate(adder, row["inputs"], noise=True, shots=100)
    assert result.entropy.mean() == pytest.approx(row["entropy"], rel=2e-3)
    assert result.beta["cout"].mean() == pytest.approx(row["beta"]["cout"], rel=0.05)
    assert result.beta["sum"].mean() == pytest.approx(row["beta"]["sum"], rel=0.01)
    quiet = tn.simulate(adder, row["inputs"])
    assert dict(result.summary.neuron_entropy) == pytest.approx(
        dict(quiet.summary.neuron_entropy), rel=0.01
    )
    brief = lossy_jumps.shrunk(adder, 2, 1, 2e8)
    peer = lossy_jumps.poisson_leaps(brief, PATTERN, 1500, steps=250)
    found = np.array([*tn.simulate(brief, PATTERN, noise=True, shots=4000).neuron_beta.values()])
    assert found.mean(axis=1) == pytest.approx(peer.mean(axis=1), rel=0.01)
    assert found.std(axis=1) == pytest.approx(peer.std(axis=1), rel=0.07)


@pytest.mark.parametrize("share", [1, 1e-3])
def test_a_noisy_run_conserves_energy(adder, share):
    netlist = lossy_jumps.shrunk(adder, 9, share, 2e9)
    (run,) = tn.transient(netlist, PATTERN, trajectories=1, samples=2).trajectories
    (turn,) = run.turns
    stored = netlist.neurons[0].capacity * (1 / turn.beta[-1] - 1 / turn.beta[0])
    assert turn.bath_heat[-1].sum() == pytest.approx(-stored.sum(), rel=1e-9)


def test_a_cell_may_be_far_quicker_than_its_consumers(adder):
    slow = lossy_jumps.shrunk(adder, 2, 1000, 1e9)
    netlist = replace(slow, neurons=[replace(slow.neurons[0], capacity=3500.0), slow.neurons[1]])
    pattern = {"a": 0, "b": 0, "cin": 1}
    quiet = tn.simulate(netlist, pattern).neuron_beta
    noisy = tn.simulate(netlist, pattern, noise=True, shots=400).neuron_beta
    assert noisy["n2"].mean() == pytest.approx(quiet["n2"], rel=1e-3)
    alike = lossy_jumps.poisson_leaps(lossy_jumps.shrunk(adder, 2, 1, 1e9), pattern, 400, 500)[0]
    assert stats.ks_2samp(noisy["n1"], alike).pvalue > 1e-3


def test_the_tails_of_a_cold_cell_are_those_of_its_ladder(adder):
    cell = lossy_jumps.shrunk(lossy_jumps.on_a_ladder(adder), 1, 0.4, 4e8)
    pattern, chances = {"a": 0, "b": 0, "cin": 0}, [0.02, 0.98]
    low, high = lossy_jumps.settled_quantiles(cell, pattern, chances)
    beta = tn.simulate(cell, pattern, noise=True, shots=30_000).neuron_beta["n1"]
    assert [(beta < low).mean(), (beta > high).mean()] == pytest.approx([0.02] * 2, rel=0.1)


def test_shots_do_not_depend_on_the_number_of_threads(adder, monkeypatch):
    brief, found = lossy_jumps.shrunk(adder, 9, 1, 2e8), []
    for count in (1, 3):
        monkeypatch.setattr(kernels, "core_count", lambda count=count: count)
        found.append(tn.simulate(brief, PATTERN, noise=True, shots=300).neuron_beta["n9"])
    np.testing.assert_array_equal(*found)
    assert len(set(found[0])) == 300
