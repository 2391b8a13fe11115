"""Counting statistics against the whole generator, and the relations that bound them."""

import json
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit

import tngraph as tn
from tests.counting_oracle import by_mpmath, by_qutip, counted_in_qutip
from tests.support import error_of, example, reference
from tests.test_unequal_qubits import COUNTING, machine_of
from tngraph.analysis.costs.bounds import bounds_of, whole_runs
from tngraph.couplings.interface import Conditions
from tngraph.physics.counting.statistics import WIDEST, counts_of
from tngraph.physics.rates.occupation import occupation
from tngraph.simulation.experiment import Experiment
from tngraph.simulation.stimulus import typical_patterns
from tngraph.views.bounds_table import bounds_grid

LAWS = ("reset", "bosonic", "fermionic")


def random_neuron(seed, fanin=None, **changes):
    """With unequal qubits, and by turns loss, a leak, detuning and a modulator."""
    generator = np.random.default_rng(seed)

    def decades(low, high, size=None):
        return 10 ** generator.uniform(low, high, size)

    fanin, (lossy, leaky, detuned, modulated) = fanin or 1 + seed % 2, generator.integers(0, 2, 4)
    keys = {"baths": LAWS[seed % 3], "dephasing": lossy * 0.01, "leak": leaky * decades(-6, -3)}
    gaps, gap = generator.uniform(0.3, 3, fanin) * generator.choice([-1, 1], fanin), decades(-1, 0)
    gaps = np.r_[gap - gaps.sum() + detuned * generator.normal(0, 0.05), gaps]
    numbers = {
        "technology": tn.load_technology("paper", gamma=0.05, beta_environment=2.5, **keys),
        "inputs": [f"x{k}" for k in range(fanin)],
        "h": (gaps < 0).astype(int).tolist(),
        "epsilon": abs(gaps).tolist(),
        "epsilon_z": gap,
        "beta_0": generator.uniform(0.3, 2.5),
        "gamma": decades(-2.5, -0.5, fanin + 1).tolist(),
        "loss": (lossy * decades(-5, -2, fanin + 2)).tolist(),
        "chi": decades(-2, -0.5),
        "mu": decades(-3, -0.5),
        "mu_prime": modulated * decades(-4, -2),
        "beta_r": 1.8,
        "run_time": decades(2, 8),
    }
    neuron = tn.Neuron(name="y", capacity=100, **numbers | changes)
    return neuron, generator.uniform(0.5, 2.5, fanin).tolist()


def held(neuron, inputs, beta, **keywords):
    return tn.respond(neuron, inputs, start=beta, time=0, **keywords)


def alone(neuron):
    ports = {"inputs": neuron.inputs, "outputs": [neuron.name]}
    return tn.Netlist(name="one", technology=neuron.technology, neurons=[neuron], **ports)


@pytest.mark.parametrize("case", COUNTING)
def test_the_reference(case):
    found = held(machine_of(case), case["beta"], case["beta_z"])
    wanted = case["flux_variance"], case["activity"]
    assert (found.flux_variance, found.activity) == pytest.approx(wanted, rel=1e-8)


@pytest.mark.filterwarnings("ignore:.*cannot resolve")
@pytest.mark.parametrize("seed", range(12))
def test_random_machines_against_qutip(seed):
    neuron, inputs = random_neuron(seed)
    found, wanted = held(neuron, inputs, 1.3), by_qutip(*counted_in_qutip(neuron, inputs, 1.3))
    assert (found.output_flux, found.flux_variance) == pytest.approx(wanted, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("mu", [1e-2, 1e-21])
def test_random_machines_against_80_digits(seed, mu):
    neuron, inputs = random_neuron(seed, mu=mu)
    found, wanted = held(neuron, inputs, 1.3), by_mpmath(neuron, inputs, 1.3)[1:]
    assert (found.flux_variance, found.activity) == pytest.approx(wanted, rel=1e-11, abs=0)


@pytest.mark.parametrize("loss", [0, 1e-22])
@pytest.mark.parametrize("inputs", [[1, 1], [2, 1], [2, 2]])
def test_a_starved_neuron_at_a_tiny_rate_against_80_digits(inputs, loss):
    neuron = tn.design_neuron([-1, -1], -0.5, alpha=19, mu=1e-21, capacity=100, run_time=1)
    neuron = replace(neuron, loss=[loss] * 4)
    found, wanted = held(neuron, inputs, 1.3), by_mpmath(neuron, inputs, 1.3)[1:]
    assert (found.flux_variance, found.activity) == pytest.approx(wanted, rel=1e-11, abs=0)


def test_they_are_those_at_the_end_and_take_the_shape_of_a_batch():
    neuron, _ = random_neuron(1)
    inputs = np.random.default_rng(0).uniform(1, 2, (3000, 1, 2))
    found = pickle.loads(pickle.dumps(tn.respond(neuron, inputs, time=[1e3, 1e5])))
    assert found.flux_variance.shape == found.activity.shape == (3000, 2)
    one = held(neuron, inputs[2900, 0], found.beta[2900, 1])
    assert found.flux_variance[2900, 1] == pytest.approx(one.flux_variance, rel=1e-12)
    assert found.activity[2900, 1] == pytest.approx(one.activity, rel=1e-12)
    assert tn.respond(neuron, np.empty((0, 2))).activity.shape == (0,)
    assert all(isinstance(each, np.ndarray) for each in asdict(found).values())


@pytest.mark.parametrize("seed", range(6))
def test_ideal_is_the_limit_of_quick_qubits(seed):
    neuron, inputs = random_neuron(seed, 1)
    found = held(neuron, inputs, 1.3, model="ideal")
    quick = held(replace(neuron, gamma=[1e12, 1e12], chi=1e12), inputs, 1.3)
    assert found.flux_variance == pytest.approx(quick.flux_variance, rel=1e-7)
    assert found.activity == np.inf


def test_only_counting_is_refused_past_its_fan_in():
    widest, inputs = random_neuron(0, WIDEST, mu=1e-30, loss=None)
    found = held(widest, inputs, 1.3)
    reservoir, virtual = occupation(widest.epsilon_z * np.array([1.3, found.virtual_beta]))
    poisson = 1e-30 * (reservoir * (1 - virtual) + virtual * (1 - reservoir))
    assert found.flux_variance == pytest.approx(poisson, rel=1e-9, abs=0)
    wide = tn.design_neuron([-1] * 13, -0.5, alpha=1, mu=1e-3, capacity=100, run_time=1)
    found = tn.respond(wide, [1] * 13)
    for key in ("flux_variance", "activity"):
        assert "13, and the limit is 12" in error_of(getattr, found, key).message
    (kind,) = tn.analyze(alone(wide), shots=1, random=2).bounds.neurons
    assert (kind.speed, kind.missing) == (None, "counting takes at most 12 inputs")


@pytest.mark.parametrize("seed", range(12))
def test_the_collectors_entropy_and_flux_are_the_solvers(seed):
    neuron, inputs = random_neuron(seed, mu_prime=0.0)
    neuron = replace(neuron, technology=replace(neuron.technology, leak=0.0))
    counts = counts_of(neuron, neuron.exponents([inputs]), np.array([1.3]), "exact")
    found = held(neuron, inputs, 1.3)
    assert counts.entropy_rate == pytest.approx(found.entropy_rate, rel=1e-9, abs=0)
    assert counts.flux == pytest.approx(found.output_flux, rel=1e-9, abs=0)


def test_the_speed_relation_holds_on_random_machines():
    distances = []
    for seed in range(300):
        neuron, inputs = random_neuron(seed, 1 + seed % 4)
        run = whole_runs(neuron, neuron.exponents([inputs]))
        distances += (run.entropy / run.least_entropy).tolist()
    assert 1 <= min(distances) < 30  # near enough that a slip would show


@pytest.mark.parametrize("seed", range(6))
def test_a_runs_jumps_and_quanta_are_integrals_of_its_rates(seed):
    neuron, inputs = random_neuron(seed, run_time=1e6)

    def total(key):
        def rate(time):
            return getattr(tn.respond(neuron, inputs, time=time), key)

        return quad(rate, 0, 1e6, points=[1e3, 1e4, 1e5], epsrel=1e-4)[0]

    run = whole_runs(neuron, neuron.exponents([inputs]))
    assert run.jumps == pytest.approx(total("activity"), rel=1e-3)
    assert run.quanta == pytest.approx(total("output_flux"), rel=1e-3)


def test_the_distances_of_a_neuron_that_is_not_starved_have_closed_forms():
    """Its jumps are then Poisson, with the affinity F, so that σ·V/J² = F·coth(F/2)."""
    neuron = tn.design_neuron([-1], -0.5, alpha=4, mu=1e-12, capacity=100, run_time=1e6)
    (kind,) = tn.analyze(alone(neuron), shots=1).bounds.neurons
    exponents = neuron.exponents([[1], [2]])
    x, z = exponents.sum(axis=1), 1.5 * neuron.epsilon_z
    flux, fano = 1e-12 * (expit(-z) - expit(-x)), 1 / np.tanh((x - z) / 2)
    activity = (2 * expit(exponents) * expit(-exponents)).sum(axis=1)
    assert kind.uncertainty == pytest.approx(min((x - z) * fano / 2), rel=1e-6)
    assert kind.kinetic == pytest.approx(min(activity * fano / flux), rel=1e-6)
    entropy = tn.respond(neuron, [[1], [2]]).entropy
    assert kind.speed == pytest.approx(min(entropy * activity / (2e6 * flux**2)), rel=1e-4)
    assert (kind.cases, kind.variance_ratio) == (2, pytest.approx(1))


@pytest.mark.parametrize("coupling", ["measure", "clock", "autonomous"])
def test_analyze_gives_the_bounds_under_every_coupling(cli, coupling):
    netlist = tn.compile(example("xor"), coupling=coupling, strategy="direct")
    netlist.save("n.json")
    kinds = json.loads(cli("analyze", "n.json", "--shots", 1, "--json").out)["bounds"]["neurons"]
    assert sum(each["count"] for each in kinds) == len(netlist.neurons)
    assert all(each[key] >= 1 for each in kinds for key in ("uncertainty", "kinetic", "speed"))


def test_inner_levels_are_taken_as_they_are():
    netlist = reference("version3/full_adder_dots")
    experiment = Experiment(netlist, typical_patterns(netlist), Conditions())
    bounds = bounds_of(netlist, experiment.evaluate(np.arange(2)))
    assert "the baths that it meets" in bounds.method
    assert [(each.count, each.cases > 4) for each in bounds.neurons] == [(9, True)]


def test_a_variance_above_the_noise_laws_gets_a_warning(monkeypatch):
    """This one's is 5% above it, which is about the most that a search found."""
    technology = tn.load_technology("paper", baths="fermionic", beta_environment=5.6)
    numbers = {"h": [0, 1], "epsilon": [15.9, 5.9], "epsilon_z": 10, "beta_0": 0.41, "mu": 0.0047}
    rates = {"gamma": [20, 9e-6], "loss": [5e-5, 4e-6, 0.0054], "chi": 20, "beta_start": 0.55}
    neuron = tn.Neuron(
        technology=technology, name="y", inputs=["a"], capacity=1e4, run_time=1, **numbers, **rates
    )
    bounds = tn.analyze(alone(neuron), shots=1).bounds
    assert (bounds.warning, bounds.neurons[0].variance_ratio) == (None, pytest.approx(1.05, 0.01))
    monkeypatch.setattr("tngraph.analysis.costs.bounds._NOISIER", 1.03)
    with pytest.warns(tn.TngraphWarning, match=r"`y` is 1\.0\d times that of the noise law"):
        found = tn.analyze(alone(neuron), shots=1)
    assert "Warning: the true variance" in bounds_grid(found.bounds, 20).text()
