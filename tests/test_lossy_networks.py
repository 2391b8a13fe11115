"""Bosonic baths, loss and leak where neurons share reservoirs."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import gamma, kstest

import tngraph as tn
from tests import lossy_oracle
from tests.support import EXAMPLES, REFERENCE, error_of, example
from tests.test_baths import LAWS, REAL, alone, master_equation, neuron_of
from tngraph.analysis.laboratory.data_sheet import data_sheet
from tngraph.analysis.laboratory.network_limits import NetworkSearch
from tngraph.couplings.holding import loaded
from tngraph.couplings.inspection import inspect
from tngraph.netlist.model import Netlist, Output
from tngraph.physics.noise.law import Noise
from tngraph.physics.solvers.response import solve

pytestmark = pytest.mark.filterwarnings("ignore:.*off resonance")

COUPLINGS = {
    "tapered": {"coupling": "clock"},
    "refresh": {"coupling": "clock", "clock_plan": "refresh"},
    "gain": {"coupling": "clock", "family": "amplifying"},
    "mixed": {"coupling": "clock", "family": "amplifying", "measure_every": 2},
    "autonomous": {"coupling": "autonomous"},
}
TWO_LAYERS = "circuit c(a, b, c) -> (y, z) { z = ~(a | b)\n y = ~(z | c) }"


def small_network(keys, **changes):
    """Of no use as logic, but every flux in it matters. `w` waits, and `x` shuts early."""
    one = {"h": (0, 1), "epsilon": (2.2, 1.5), "mu_prime": 0.002, "measured": False}
    base = neuron_of(keys | {"beta_environment": 2.6}, run_time=6e3)
    neurons = [
        replace(base, **one, name="x", inputs=("a",), run_time=2e3, epsilon_m=0.4),
        replace(base, **one, name="w", inputs=("a",), capacity=300.0),
        replace(base, name="y", inputs=("x", "a"), layer=2, measured=False, mu_prime=0.001),
        replace(base, name="z", inputs=("y", "w"), layer=3, measured=False, run_time=3e3),
    ]
    ports = {"inputs": ["a"], "outputs": [Output("z", "z")]}
    return Netlist(name="n", technology=base.technology, neurons=neurons, **ports, **changes)


@pytest.mark.parametrize("baths", LAWS)
def test_the_chain_of_qubits_is_the_master_equation(baths):
    neuron = neuron_of(REAL | {"baths": baths, "beta_environment": 2.6})
    found = np.delete(lossy_oracle.currents(neuron, [1.0, 1.7], 1.4), -2)
    assert found == pytest.approx(master_equation(neuron, [1.0, 1.7], 1.4), rel=1e-7)


@pytest.mark.parametrize(
    ("keys", "how"),
    [
        (REAL | {"baths": "bosonic", "leak": 3e-3}, "clock"),
        (REAL | {"baths": "bosonic", "loss": 0.0, "leak": 0.0}, "clock"),
        (REAL | {"baths": "fermionic", "leak": 0.0}, "cycles"),
        (REAL | {"leak": 3e-3}, "cycles"),
        (REAL | {"baths": "bosonic"}, "autonomous"),
        (REAL | {"leak": 3e-3}, "no clock"),
    ],
)
def test_a_network_against_the_chain_of_qubits(keys, how):
    changes = {"cycles": {"cycles": 3}, "autonomous": {"autonomous_time": 2e4}}.get(how, {})
    netlist, run = (
        small_network(keys, **changes),
        {"beta": {"a": 1.1}, "no_clock": how == "no clock"},
    )
    beta, entropy, heat = lossy_oracle.run(netlist, {"a": 1.1}, how in ("autonomous", "no clock"))
    result, trace = tn.simulate(netlist, **run), tn.transient(netlist, **run, samples=20)
    assert result.beta["z"] == pytest.approx(beta["z"], rel=1e-5)
    assert result.entropy == pytest.approx(entropy, rel=1e-4)
    assert {"environment": 0} | result.summary.heat == pytest.approx(heat, rel=1e-4, abs=1e-4)
    assert {name: each[-1] for name, each in trace.beta.items()} == pytest.approx(beta, rel=1e-5)
    passed = sum(turn.bath_heat[-1].sum() for turn in trace.turns)
    assert passed == pytest.approx(sum(heat.values()) - heat["reservoir"], rel=1e-4, abs=1e-4)


def test_a_measured_neuron_does_not_leak_while_it_waits():
    netlist = small_network(REAL | {"leak": 3e-3, "read_low": 1.5, "read_high": 1.5})
    held = [replace(n, measured=n.name in "xw") for n in netlist.neurons]
    beta, entropy, _ = lossy_oracle.run(netlist := replace(netlist, neurons=held), {"a": 1.0})
    assert tn.simulate(netlist, {"a": 0}).entropy == pytest.approx(entropy, rel=1e-5)
    assert tn.transient(netlist, {"a": 0}).beta["x"][-1] == pytest.approx(beta["x"], rel=1e-5)


def test_an_output_leaks_until_it_is_read_though_no_neuron_feels_it():
    netlist = small_network(REAL | {"leak": 3e-3})
    netlist = replace(netlist, neurons=netlist.neurons[:2], outputs=[Output("x", "x")])
    beta, _, _ = lossy_oracle.run(netlist, {"a": 1.0})
    assert tn.simulate(netlist, {"a": 0}).beta["x"] == pytest.approx(beta["x"], rel=1e-5)


def test_a_stiff_run_ends_in_the_steady_state():
    netlist = small_network(REAL | {"baths": "bosonic"}, autonomous_time=1e9)
    quick = [replace(n, capacity=1e-3) if n.name == "y" else n for n in netlist.neurons]
    beta, entropy, heat = lossy_oracle.run(
        netlist := replace(netlist, neurons=quick), {"a": 1}, True
    )
    result = tn.simulate(netlist, {"a": 0})
    assert (result.beta["z"], result.entropy) == pytest.approx((beta["z"], entropy), rel=1e-4)
    assert result.summary.heat == pytest.approx(heat, rel=1e-3, abs=1e-6 * heat["environment"])


def test_many_cycles_are_skipped_with_the_leak_in_them():
    netlist = small_network(REAL | {"leak": 3e-3}, cycles=60)
    brief = replace(netlist, neurons=[replace(n, run_time=100.0) for n in netlist.neurons])
    beta, entropy, heat = lossy_oracle.run(brief, {"a": 1.0})
    result = tn.simulate(brief, {"a": 0})
    assert (result.beta["z"], result.entropy) == pytest.approx((beta["z"], entropy), rel=1e-3)
    assert result.summary.heat["environment"] == pytest.approx(heat["environment"], rel=1e-3)


@pytest.mark.parametrize("keys", [{"leak": 0.0}, {"loss": 0.0, "leak": 0.02}])
@pytest.mark.parametrize("changes", [{}, {"cycles": 40}, {"autonomous_time": 1e5}])
def test_noise_keeps_a_network_in_equilibrium(keys, changes):
    """With every bath at one β, each energy has the weight E^C·e^(−βE)."""
    keys = REAL | {"baths": "bosonic", "loss": 0.02, "beta_environment": 1.5} | keys
    netlist = small_network({}, **changes)
    level = {"beta_0": 1.5, "beta_r": 1.5, "capacity": 200.0}
    tuned = [
        replace(n, **level, epsilon=(0.7 + sum(n.epsilon[1:]), *n.epsilon[1:]))
        for n in netlist.neurons
    ]
    outputs = [Output(name, name) for name in "xz"]
    netlist = replace(
        netlist, technology=tn.load_technology("paper", **keys), neurons=tuned, outputs=outputs
    )
    result = tn.simulate(netlist, beta={"a": 1.5}, noise=True, shots=64 if changes else 500)
    for name in "xz":
        assert kstest(200 / result.beta[name].ravel(), gamma(201, scale=1 / 1.5).cdf).pvalue > 1e-3


def test_single_trajectories_spread_as_the_analytic_law_says():
    neuron = neuron_of(REAL | {"baths": "bosonic", "loss": 5e-3, "leak": 2e-3}, capacity=400.0)
    trace = tn.transient(alone(neuron), {"a": 0, "b": 1}, trajectories=150, samples=2)
    ends = np.array([each.beta["y"][-1] for each in trace.trajectories])
    sigma = Noise().spread(neuron, neuron.exponents([[1.0, 2.0]]), [1.5]).sigma[0]
    assert ends.std() == pytest.approx(sigma, rel=0.2)
    assert abs(ends.mean() - trace.beta["y"][-1]) < 0.3 * sigma


def test_a_supposed_load_is_the_same_on_both_paths():
    found = []
    for loss in (0.0, 1e-200):
        device = loaded(neuron_of({"loss": loss}, mu_prime=0.01, epsilon_m=0.4).device, 2e-4)
        exponents = device.exponents([[1.0, 2.0]])
        found.append(
            (solve(device, exponents)["beta"][0], Noise().spread(device, exponents, [1]).sigma[0])
        )
    assert found[1][0] == pytest.approx(found[0][0], rel=1e-8)
    assert found[1][1] == pytest.approx(found[0][1], rel=0.05)


@cache
def on_a_device(coupling):
    """With losses that are not small beside the rates of the design without them."""
    source = tn.parse(TWO_LAYERS)
    options = COUPLINGS[coupling] | {"strategy": "nor", "max_fanin": 2, "tech": "weak"}
    mu = min(neuron.mu for neuron in tn.compile(source, **options).neurons)
    leak = mu * {"tapered": 1e-5, "refresh": 1e-9}.get(coupling, 0.1)
    keys = {"baths": "bosonic", "loss": mu / 10, "leak": leak, "beta_environment": 3.0}
    return tn.compile(source, **options | {"tech": tn.load_technology("weak", **keys)})


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_every_coupling_compiles_for_a_lossy_device(coupling, tmp_path):
    on_a_device(coupling).save(tmp_path / "n.json")
    netlist = tn.load_netlist(tmp_path / "n.json")
    found, result = tn.check(netlist), tn.simulate(netlist)
    assert (found.ok, result.ok) == (True, True)
    assert found.error_bound <= 1e-6
    assert result.summary.heat["environment"] > 0
    scale = max(map(abs, result.summary.heat.values()))
    assert sum(result.summary.heat.values()) == pytest.approx(0, abs=1e-8 * scale)
    assert tn.simulate(netlist, {"a": 0, "b": 0, "c": 0}, noise=True, shots=4).ok


@pytest.mark.parametrize("coupling", ["tapered", "gain", "autonomous"])
@pytest.mark.parametrize("key", ["loss", "leak"])
def test_the_proof_gives_up_before_the_machine_does(coupling, key):
    netlist = on_a_device(coupling)
    limit = data_sheet(netlist).limits[key].fails
    for factor, works in ((0.98, True), (1.02, False)):
        worse = replace(netlist, technology=replace(netlist.technology, **{key: factor * limit}))
        assert tn.simulate(worse).ok == works
    assert not tn.check(worse).ok


@pytest.mark.parametrize("coupling", ["tapered", "refresh", "gain", "autonomous"])
@pytest.mark.parametrize("key", ["loss", "leak"])
@pytest.mark.parametrize("factor", [1, 10, 100])
def test_no_output_has_less_room_than_its_proved_margin(coupling, key, factor):
    netlist = on_a_device(coupling)
    more = {key: factor * getattr(netlist.technology, key)}
    netlist = replace(netlist, technology=replace(netlist.technology, **more))
    margins, result = {m.neuron: m.beta for m in inspect(netlist).margins}, tn.simulate(netlist)
    low, high = netlist.technology.read_levels
    for output in netlist.outputs:
        beta = result.beta[output.name]
        if min(margins.values()) > 0:  # the induction needs every source to keep its promise
            assert np.maximum(low - beta, beta - high).min() >= margins[output.source]
    assert factor > 1 or min(margins.values()) > 0


@pytest.mark.parametrize("coupling", ["mixed", "autonomous"])
def test_the_other_limits_of_a_network_from_both_sides(coupling):
    netlist = on_a_device(coupling)
    limits, bits = data_sheet(netlist).limits, np.indices((2, 2, 2)).reshape(3, -1)
    wanted = tn.simulate(netlist, dict(zip("abc", bits, strict=True))).outputs

    def works(rails=(1, 2), changed=lambda neuron: {}):
        other = replace(netlist, neurons=[replace(n, **changed(n)) for n in netlist.neurons])
        found = tn.simulate(other, beta=dict(zip("abc", np.array(rails)[bits], strict=True)))
        return all(list(found.outputs[name]) == list(wanted[name]) for name in wanted)

    trials = {
        "hot_rail": lambda s: works(rails=(1 / (1 + s), 2)),
        "cold_rail": lambda s: works(rails=(1, 2 / (1 + s))),
        "reference_baths": lambda s: works(changed=lambda n: {"beta_0": n.beta_0 / (1 + s)}),
        "modulator_baths": lambda s: works(changed=lambda n: {"beta_r": n.beta_r / (1 + s)}),
        "detuning": lambda s: works(
            changed=lambda n: {"epsilon": (n.epsilon[0] + s, *n.epsilon[1:])}
        ),
    }
    for quantity, trial in trials.items():
        if limits[quantity].fails is None:
            assert trial(0.3) and trial(-0.3), quantity
            continue
        sides = [trial(f * limits[quantity].fails) for f in (0.99, -0.99, 1.01, -1.01)]
        assert (all(sides[:2]), all(sides[2:])) == (True, False), quantity


def test_a_counter_runs_on_a_lossy_device():
    source = tn.parse("circuit toggle() -> (q) { q = reg(~q) }")
    mu = min(n.mu for n in tn.compile(source, coupling="autonomous", tech="weak").neurons)
    technology = tn.load_technology("weak", baths="bosonic", loss=mu / 100, leak=mu / 10)
    netlist = tn.compile(source, coupling="autonomous", tech=technology)
    assert list(tn.simulate(netlist, ticks=4).outputs["q"]) == [0, 1, 0, 1]
    assert "--data-sheet" in data_sheet(netlist).missing


def test_the_limit_of_a_machine_with_memory_from_both_sides():
    netlist = tn.load_netlist(REFERENCE / "version2" / "counter_autonomous.json")
    limit, _ = NetworkSearch(netlist, 1).limit("reference_baths")

    def counts(share):
        neurons = [replace(n, beta_0=n.beta_0 / (1 + share)) for n in netlist.neurons]
        with warnings.catch_warnings(action="ignore"), suppress(tn.DesignError):
            return str(tn.simulate(replace(netlist, neurons=neurons), ticks=9).outputs)

    assert counts(0.95 * limit) == counts(0) == counts(-0.95 * limit)
    assert {counts(1.05 * limit), counts(-1.05 * limit)} != {counts(0)}


@pytest.mark.parametrize("coupling", ["clock", "autonomous"])
def test_a_device_that_is_too_lossy_is_told_what_would_do(coupling):
    device = tn.load_technology(EXAMPLES / "superconducting.toml", lifetime="100 ns")
    options = {"tech": device, "optimize": "time", "error": 1e-3}
    error = error_of(tn.compile, example("not"), family="amplifying", coupling=coupling, **options)
    assert isinstance(error, tn.DesignError)
    assert "no design found" in error.message
    assert "lifetime" in error.hint
