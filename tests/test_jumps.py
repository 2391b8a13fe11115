"""The law of noise, against a ladder solved outright and against sampled jumps."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import gamma, ks_2samp

import tngraph as tn
from tests import ladder
from tests.support import DATA, agrees, circuit, edited, example, expected, reference


def alone(neuron):
    return tn.Netlist(
        name="one", technology=neuron.technology, inputs=neuron.inputs, neurons=[neuron],
        outputs=reference("version2/nor_paper").outputs,
    )  # fmt: skip


def small_inverter(name="y", source="a", **changes):
    """It passes so few quanta that each can be followed."""
    technology = tn.load_technology(epsilon_z=1.5)
    neuron = tn.design_neuron(
        [-1], -0.5, alpha=5, mu=1e-4, capacity=150, run_time=3e6, tech=technology, name=name,
        inputs=[source],
    )  # fmt: skip
    return replace(neuron, **changes)


@pytest.mark.parametrize("name", ["nor_paper", "nor_bare_cool", "nor_bare_quick"])
def test_the_reference_neurons(name):
    netlist, rows = reference(f"version2/{name}"), expected(f"version2/{name}")
    channel = {tuple(r["inputs"].values()): r["outputs"]["y"] for r in tn.analyze(netlist).channel}
    for row in rows:
        result = tn.simulate(netlist, row["inputs"])
        assert (dict(result.outputs), result.beta) == (
            row["outputs"],
            pytest.approx(row["beta"], abs=1e-4),
        )
        assert result.entropy == pytest.approx(row["entropy"], rel=1e-3)
        if "misread" in row:
            chances = channel[tuple(row["inputs"].values())]
            missed = chances["invalid"] + chances[str(1 - row["outputs"]["y"])]
            assert missed == pytest.approx(row["misread"], rel=0.02, abs=0)
    found = tn.check(netlist, example("nor"))
    assert found.ok
    assert 1.1 < found.error_bound / max(row.get("misread", 0) for row in rows) < 1.4


@pytest.mark.parametrize(
    "options",
    [
        {"error": 1e-2},
        {"error": 1e-30, "tech": tn.load_technology(epsilon_z=4)},
        {"error": 1e-12, "tech": tn.load_technology("wide", epsilon_z=6), "strategy": "direct"},
        {"tech": tn.load_technology("weak", epsilon_z=1)},
        {"tech": tn.load_technology(beta_hot=0, read_low=0.2, epsilon_z=3, chi=0.01)},
        {"tech": tn.load_technology(epsilon_z=25)},
        {"optimize": "entropy"},
        {"optimize": "time", "error": 1e-3},
        {"family": "bare", "error": 1e-2},
        {"family": "bare", "error": 1e-30, "optimize": "time"},  # a hot start is a rival path
        {"family": "bare", "optimize": "entropy", "error": 1e-15},
        {"family": "bare", "optimize": "time", "tech": "wide"},
    ],
    ids=range(12),
)
def test_the_stated_bound_lies_between_the_true_sum_and_twice_that(options):
    netlist = tn.compile(example("xor" if "family" in options else "nor"), **options)
    stated, true = tn.check(netlist).error_bound, ladder.true_sum(netlist)
    assert 1.1 * true < stated < 1.45 * true
    assert options.get("error", 1e-6) / 3 < stated <= options.get("error", 1e-6)


@pytest.mark.parametrize(
    ("name", "true"), [("default", 3.4e-6), ("entropy", 3.0e-6), ("error_12", 1.4e-11)]
)
def test_a_netlist_sized_for_gaussian_noise_gets_its_true_bound(name, true):
    stated = tn.check(tn.load_netlist(DATA / "released" / f"{name}.json")).error_bound
    assert 1.1 * true < stated < 1.4 * true


@pytest.mark.parametrize("seed", range(16))
def test_random_neurons_match_the_ladder_however_few_their_quanta(seed):
    generator = np.random.default_rng(seed)
    gap, capacity = 10 ** generator.uniform(-0.3, 0.9), 10 ** generator.uniform(1, 2.6)
    neuron = tn.design_neuron(
        [-1, -1], -0.5, alpha=generator.uniform(3, 6) * max(gap, 1), capacity=capacity, run_time=1,
        mu=10 ** generator.uniform(-9, -2), tech=tn.load_technology(epsilon_z=gap),
    )  # fmt: skip
    neuron = replace(neuron, mu_prime=neuron.mu_prime * (seed % 2))
    model, baths = ("exact", "ideal")[seed % 4 == 3], [1.0, 1.0]
    rate = tn.respond(neuron, baths, time=0, model=model).relaxation_rate
    neuron = replace(neuron, run_time=float(generator.uniform(0.3, 8) / rate))
    chances = tn.analyze(alone(neuron), model=model, shots=1).channel[0]["outputs"]["y"]
    for key, level, above in (("0", 1.1, False), ("1", 1.8, True)):
        true = ladder.beyond(neuron, baths, level, above, model, offsets=24)
        assert chances[key] == pytest.approx(true, rel=0.08, abs=1e-60)


def test_a_reservoir_that_never_ran_is_in_equilibrium_at_its_start():
    netlist = alone(small_inverter(run_time=0, beta_start=1.2))
    chances = tn.analyze(netlist, shots=1).channel[0]["outputs"]["y"]
    energy = gamma(151, scale=1 / 1.2)
    assert chances["0"] == pytest.approx(energy.sf(150 / 1.1), rel=2e-3)
    assert chances["1"] == pytest.approx(energy.cdf(150 / 1.8), rel=2e-3)


def test_a_run_of_1e100_time_constants_has_the_stationary_tail():
    base = reference("version2/nor_paper")
    long, endless = (
        tn.check(edited(base, "y", run_time=time)).error_bound for time in (5e19, 1e118)
    )
    assert endless == pytest.approx(long, rel=1e-3)


@pytest.mark.parametrize("changes", [{}, {"mu_prime": 0, "run_time": 5e5}], ids=["paper", "bare"])
@pytest.mark.parametrize("beta", [1.0, 1.9])
@pytest.mark.parametrize("no_clock", [False, True], ids=["from the law", "step by step"])
def test_noisy_shots_are_distributed_as_single_jumps_are(changes, beta, no_clock):
    netlist = alone(small_inverter(**changes))
    jumps = ladder.sample_jumps(netlist, {"a": beta}, 6000, seed=1)["y"]
    shots = tn.simulate(netlist, beta={"a": beta}, noise=True, shots=20_000, no_clock=no_clock)
    assert ks_2samp(jumps, shots.beta["y"]).pvalue > 1e-3


@pytest.mark.parametrize("cycles", [1, 40])
def test_under_a_clock_a_consumers_quanta_shake_its_source(cycles):
    source = small_inverter("x", capacity=600, run_time=6e6 / cycles, measured=False)
    consumer = small_inverter("y", "x", layer=2, run_time=2e6 / cycles)
    netlist = replace(
        alone(source_of := small_inverter()), neurons=[source, consumer], cycles=cycles
    )
    jumps = ladder.sample_jumps(netlist, {"a": source_of.technology.beta_hot}, 2500, seed=2)
    shots = tn.simulate(netlist, {"a": 0}, noise=True, shots=2500 if cycles == 1 else 800)
    for name, beta in shots.neuron_beta.items():
        assert ks_2samp(jumps[name], beta).pvalue > 1e-3


def test_over_many_cycles_a_slow_consumer_averages_its_sources_noise():
    """A frozen draw would pass the source's whole σ on, through a gain of more than 2."""
    netlist = tn.compile(
        circuit("x = ~a; y = ~x", "a"), strategy="direct", coupling="clock", clock_plan="refresh"
    )
    quiet = tn.simulate(netlist, beta={"a": 1.5}).neuron_beta
    gain = abs(
        tn.respond(netlist.neuron("y"), [[quiet["x"] + d] for d in (-1e-3, 1e-3)]).steady_beta
        @ [500, -500]
    )
    noisy = tn.simulate(netlist, beta={"a": 1.5}, noise=True, shots=200).neuron_beta
    own = quiet["y"] / netlist.neuron("y").capacity ** 0.5
    assert gain * noisy["x"].std() > 2 * own
    assert 0.8 * own < noisy["y"].std() < 1.25 * own


@pytest.mark.parametrize("family", ["paper", "bare"])
def test_sampled_misreads_match_the_ladder(family):
    netlist = tn.compile(example("nor"), family=family, error=0.02)
    true = ladder.misread(netlist.neurons[0], [2.0, 1.0], 0)
    for summary in (False, True):
        found = tn.simulate(netlist, {"a": 1, "b": 0}, noise=True, shots=400_000, summary=summary)
        assert agrees((found if summary else found.summary).failed, 400_000, true)


def test_trajectories_wander_about_the_mean_and_are_plotted(cli):
    netlist = tn.compile(example("not"), family="bare")
    trace = tn.transient(netlist, {"a": 0}, trajectories=60, samples=20, seed=1)
    paths = np.array([each.beta["y"] for each in trace.trajectories])
    assert np.abs(paths.mean(axis=0) / trace.beta["y"] - 1).max() < 0.05
    assert paths.std(axis=0).min() > 0.1
    assert np.corrcoef(paths[:, 0], paths[:, -1])[0, 1] < 0.5  # no frozen draw
    lines = tn.plot_transient(trace, Figure().subplots()).lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines[1:]], paths)
    netlist.save("net.json")
    for name, flags in (("mean.svg", []), ("noisy.svg", ["--noise"])):
        assert cli("simulate", "net.json", "--input", "a=0", "--plot", name, *flags).status == 0
    with open("mean.svg") as mean, open("noisy.svg") as noisy:
        assert [each.read().count("stroke-opacity: 0.45") for each in (mean, noisy)] == [0, 5]
