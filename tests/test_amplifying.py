"""Neurons with gain, under measurement and under a clock."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

import tngraph as tn
from tests import oracle
from tests.support import (
    CORPUS,
    circuit,
    error_of,
    example,
    needs_corpus,
    random_circuit,
    reference,
)

CLOCKED = {"family": "amplifying", "coupling": "clock"}
FAN_OUT = "x = nand(a, b)\nfor i in 0..30 { y[i] = nor(x, c[i]) }", "a, b, c[30]", "y[30]"


def mean_entropy(netlist, patterns=300):
    summary = tn.simulate(netlist, random=patterns, summary=True)
    assert summary.ok
    return summary.entropy


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_under_every_strategy_and_coupling(seed):
    source, function = random_circuit(seed + 500, most_inputs=5, most_gates=10)
    coupling = ("measure", "clock", "autonomous")[seed % 3]
    netlist = tn.compile(
        source,
        family="amplifying",
        coupling=coupling,
        strategy=("threshold", "nor", "direct", "trained")[seed % 4],
        optimize=("neurons", "time", "entropy", "depth", "neurons")[seed % 5],
        tech=("paper", "wide")[seed > 9],
    )
    for neuron in netlist.neurons:
        assert (neuron.h[0], neuron.beta_0 > 0, neuron.epsilon_m < neuron.epsilon_z / 10) == (
            0,
            True,
            True,
        )
        assert max(neuron.mu, neuron.mu_prime) <= 0.1
    rows = list(tn.simulate(netlist).rows())
    assert [row["outputs"] for row in rows] == [function(row["inputs"]) for row in rows]
    if coupling != "autonomous" and netlist.neurons:
        baths = {name: netlist.technology.rails[bit] for name, bit in rows[-2]["inputs"].items()}
        beta, entropy = oracle.run(netlist, baths)
        assert tn.simulate(netlist, rows[-2]["inputs"]).neuron_beta == pytest.approx(beta, rel=2e-5)
        assert rows[-2]["entropy"] == pytest.approx(entropy, rel=1e-4)


@pytest.mark.parametrize("strategy", ["threshold", "direct"])
@pytest.mark.parametrize(
    ("body", "neurons"),
    [
        ("y = nor(a, b, c)", 1),
        ("y = ~maj(a, b, c)", 1),
        ("y = ~(a & b)", 1),
        ("y = and(a, b, c)", 2),
        ("y = maj(a, b, c)", 2),
    ],
)
def test_an_inverter_is_added_only_where_it_is_needed(body, neurons, strategy):
    netlist = tn.compile(circuit(body, "a, b, c"), family="amplifying", strategy=strategy)
    assert len(netlist.neurons) == neurons


@pytest.mark.parametrize(
    "options",
    [CLOCKED, CLOCKED | {"measure_every": 1}, {"coupling": "autonomous"}, {"family": "amplifying"}],
)
@pytest.mark.parametrize(
    ("body", "column"),
    [
        ("y = nor(a, b)", [1, 0, 0, 0]),
        ("y = a ^ b", [0, 1, 1, 0]),
        ("y = a", [0, 0, 1, 1]),
        ("y = 1", [1, 1, 1, 1]),
    ],
)
def test_circuits_in_which_no_neuron_feels_another(body, column, options):
    netlist = tn.compile(circuit(body, "a, b"), **options)
    assert [row["outputs"]["y"] for row in tn.simulate(netlist).rows()] == column
    assert tn.check(netlist).error_bound <= 1e-6


def test_under_a_clock_cost_is_in_proportion_to_the_circuit():
    short, long = (mean_entropy(tn.compile(example("adder", N=n), **CLOCKED)) for n in (8, 32))
    assert short < 5e9
    assert 3 * short < long < 5 * short


@needs_corpus
def test_c6288_needs_no_measurement():
    netlist = tn.compile(tn.load(CORPUS / "iscas85" / "c6288.bench"), **CLOCKED)
    assert not any(neuron.measured for neuron in netlist.neurons)
    assert mean_entropy(netlist, 16) < 1e12


def test_the_papers_family_points_here():
    with pytest.warns(tn.TngraphWarning, match="--family amplifying"):
        tn.compile(example("adder", N=8), coupling="clock")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tn.compile(example("xor"), coupling="clock")
    chain = circuit("wire w[121]\nw[0] = a\nfor i in 0..120 { w[i + 1] = ~w[i] }\ny = w[120]", "a")
    assert (
        "--family amplifying"
        in error_of(tn.compile, chain, strategy="direct", coupling="clock").hint
    )
    assert tn.simulate(tn.compile(chain, strategy="direct", **CLOCKED)).ok
    assert "no gain" in str(error_of(tn.compile, chain, family="paper", coupling="autonomous"))
    assert "no refresh" in str(error_of(tn.compile, chain, clock_plan="refresh", **CLOCKED))


def test_each_capacity_follows_its_load():
    netlist = tn.compile(circuit(*FAN_OUT), strategy="direct", **CLOCKED)
    assert len(netlist.neurons) == 31
    assert netlist.neuron("x").capacity > 100 * netlist.neuron("y[0]").capacity


@pytest.mark.parametrize(
    ("coupling", "limits"),
    [
        ("clock", {"max_gap": 125}),
        ("autonomous", {"max_gap": 30, "beta_min": 0.05, "beta_max": 12}),
    ],
)
def test_buffers_keep_a_large_fan_out_within_the_limits(coupling, limits):
    options = {"family": "amplifying", "coupling": coupling, "strategy": "direct"}
    source = circuit(FAN_OUT[0].replace("nand", "nor"), *FAN_OUT[1:])
    netlist = tn.compile(source, **options, **limits)
    # Under a clock a larger reservoir bears more readers, so no buffer is needed.
    assert coupling == "clock" or sum("buffer" in neuron.name for neuron in netlist.neurons) >= 2
    for n in netlist.neurons:
        assert max(*n.epsilon, n.epsilon_z, n.epsilon_m) <= limits.get("max_gap", np.inf)
        assert limits.get("beta_min", 0) <= n.beta_0 < n.beta_r <= limits.get("beta_max", np.inf)
    assert tn.simulate(netlist, random=3).ok
    assert '"version": 2' in netlist.to_json()


@pytest.mark.parametrize(
    ("coupling", "limits"),
    [("measure", {"max_gap": 2}), ("clock", {"max_gap": 5}), ("autonomous", {"max_gap": 1})],
)
def test_where_there_is_no_gain_the_advice_is_enough(coupling, limits):
    options = {"family": "amplifying", "coupling": coupling, "optimize": "neurons"}
    options |= {"strategy": "nor", "max_fanin": 2, "beta_max": 4}
    error = error_of(tn.compile, example("xor"), **options, **limits)
    advice = {k: float(v) for k, v in re.findall(r"`(\w+)` to ([\d.e+-]+\d|\d)", error.hint)}
    assert (error.exit_status, bool(advice)) == (1, True)
    assert tn.simulate(tn.compile(example("xor"), **options | limits | advice)).ok


def test_check_holds_any_netlist_to_the_limits(saved):
    netlist = reference("xor_measured")
    limited = replace(netlist, technology=tn.load_technology(saved("t.toml", "max_gap = 20")))
    assert {(f.neuron, f.kind) for f in tn.check(limited).faults} == {("nand", "beyond the limits")}
    assert "t.toml:1:1" in str(error_of(tn.load_technology, saved("t.toml", "beta_max = 1.5")))


@pytest.mark.parametrize(
    "options", [CLOCKED, {"coupling": "clock"}, {"coupling": "clock", "clock_plan": "refresh"}]
)
def test_the_least_clock_is_what_the_schedule_just_bears(options):
    netlist = tn.compile(example("xor"), **options)
    found = tn.analyze(netlist, shots=1)

    def bears(scale):
        neurons = [replace(n, run_time=n.run_time * scale) for n in netlist.neurons]
        return tn.check(replace(netlist, neurons=neurons)).error_bound <= 2 * found.error_bound

    clock = found.clock
    assert bears(1 - clock.slack) and bears(1 + clock.slack)
    assert not (bears(1 - 1.2 * clock.slack) and bears(1 + 1.2 * clock.slack))
    assert 2 * clock.ticks * norm.sf(clock.slack / clock.jitter) == pytest.approx(found.error_bound)
    steps = np.geomspace(1e-3, 10, 50)  # the entropy of a rung; there are as many as it then takes
    ladders = clock.ticks * steps / (clock.jitter**2 * np.tanh(steps / 2))
    assert clock.entropy == pytest.approx(ladders.min(), rel=1e-5)


def test_only_a_working_clocked_netlist_has_a_clock(cli):
    found = {
        name: tn.analyze(reference(name), shots=1).clock
        for name in ("xor_measured", "xor_clock_untapered", "xor_clock_tapered")
    }
    assert [name for name, clock in found.items() if clock] == ["xor_clock_tapered"]
    reference("xor_clock_tapered").save("n.json")
    assert "\nclock entropy" in cli("analyze", "n.json", "--shots", 1).out


@pytest.mark.parametrize(
    "options", [{}, {"family": "bare"}, CLOCKED, {"coupling": "clock"}, {"coupling": "autonomous"}]
)
def test_heat_by_bath_obeys_both_laws(options):
    netlist = tn.compile(example("full_adder"), **options)
    result = tn.simulate(netlist, {"a": 1, "b": 0, "cin": 1})
    heat, scale = result.summary.bath_heat, max(map(abs, result.heat.values()))
    assert result.heat == pytest.approx(result.summary.heat, abs=1e-9 * scale)
    assert sum(result.heat.values()) == pytest.approx(0, abs=1e-9 * scale)
    entropy = sum(heat["input"][name] * (1 + bit) for name, bit in result.inputs.items())
    for n in netlist.neurons:
        beta = result.neuron_beta[n.name]
        assert heat["reservoir"][n.name] == pytest.approx(
            n.capacity * (1 / beta - 1 / 1.5), rel=1e-5
        )
        entropy += (
            heat["reference"][n.name] * n.beta_0 + heat["modulator"].get(n.name, 0) * n.beta_r
        )
        entropy += heat["rail"].get(n.name, 0) * (1 + (beta > 1.5)) + n.capacity * np.log(
            1.5 / beta
        )
    assert entropy == pytest.approx(result.entropy, rel=1e-5)
    assert tn.analyze(netlist, shots=1).heat == pytest.approx(tn.simulate(netlist).summary.heat)


@pytest.mark.parametrize("coupling", ["measure", "clock", "autonomous"])
def test_the_curve_under_load_encloses_the_simulation_and_gives_its_margins(coupling):
    netlist = tn.compile(circuit("x = ~a; y = nor(x, b); z = nand(x, b)", outputs="y, z"),
                         strategy="direct", family="amplifying", coupling=coupling)  # fmt: skip
    ax = tn.plot_margins(netlist, Figure().subplots(), neuron="x")
    betas, unloaded = ax.lines[0].get_data()
    margins = [np.ptp(line.get_xdata()) for line in ax.lines[1:]]
    assert 0.03 < min(margins) < sum(margins) < 0.9  # of a swing of 1
    if coupling == "autonomous":  # the curve is of steady states
        netlist = replace(netlist, autonomous_time=100 * netlist.time)
    found = tn.simulate(netlist, {"b": 1}, beta={"a": betas[::100]}).neuron_beta["x"]
    if coupling == "measure":
        np.testing.assert_allclose(found, unloaded[::100], rtol=1e-9)
        edge = tn.simulate(netlist, {"b": 1}, beta={"a": 1 + margins[0] + np.array([0, 0.003])})
        assert (edge.neuron_beta["x"] >= 1.8).tolist() == [True, False]
        return
    outline = ax.collections[0].get_paths()[0].vertices
    for beta, value in zip(betas[::100], found, strict=True):
        enclosed = outline[outline[:, 0] == beta, 1]
        assert enclosed.min() - 2e-3 <= value <= enclosed.max() + 2e-3
