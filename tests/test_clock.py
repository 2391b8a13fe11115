from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import tngraph as tn
from tests import ladder, oracle
from tests.support import circuit, error_of, example, random_circuit, reference
from tngraph.couplings.clock import cycles, engine
from tngraph.couplings.inspection import inspect


def scaled(netlist, name, rate=1.0, time=1.0, capacity=1.0):
    def change(n):
        rates = {"mu": n.mu * rate, "mu_prime": n.mu_prime * rate}
        return replace(n, **rates, run_time=n.run_time * time, capacity=n.capacity * capacity)

    return replace(netlist, neurons=[change(n) if n.name == name else n for n in netlist.neurons])


def assert_matches_oracle(netlist, bits, model="exact", always_on=False, method="LSODA"):
    result = tn.simulate(netlist, bits, model=model, no_clock=always_on)
    baths = {name: netlist.technology.rails[bit] for name, bit in bits.items()}
    beta, entropy = oracle.run(netlist, baths, model, always_on, method, rtol=1e-8)
    assert result.neuron_beta == pytest.approx(beta, abs=2e-5)
    assert result.entropy == pytest.approx(entropy, rel=2e-4)


@pytest.mark.parametrize("model", ["exact", "ideal"])
@pytest.mark.parametrize("pattern", [(0, 0, 1), (1, 1, 0)])
def test_fan_out_skipped_layers_and_mixed_measurement(model, pattern):
    netlist = tn.compile(
        example("full_adder"), strategy="direct", coupling="clock", measure_every=3
    )
    assert {neuron.measured for neuron in netlist.neurons} == {True, False}
    assert_matches_oracle(netlist, dict(zip(netlist.inputs, pattern, strict=True)), model)


def test_time_scales_1e100_apart_change_nothing():
    base = scaled(scaled(reference("xor_clock_tapered"), "or", 1e-20, 1e20), "and", 1e-20, 1e20)
    wanted = tn.simulate(base, model="ideal")
    for name in ("or", "nand", "and"):
        found = tn.simulate(scaled(base, name, 1e-100, 1e100), model="ideal")
        np.testing.assert_allclose(found.beta["y"], wanted.beta["y"], atol=1e-7)
        np.testing.assert_allclose(found.entropy, wanted.entropy, rtol=1e-6)


def test_a_neuron_left_open_drains_its_sources_to_equilibrium():
    netlist = reference("xor_clock_tapered")
    assert_matches_oracle(scaled(netlist, "and", time=1e4), {"a": 0, "b": 1}, method="Radau")
    settled, endless = (tn.simulate(scaled(netlist, "and", time=t)) for t in (1e6, 1e100))
    np.testing.assert_allclose(endless.beta["y"], netlist.neuron("and").beta_r, rtol=1e-9)
    np.testing.assert_allclose(endless.neuron_beta["or"], settled.neuron_beta["or"], rtol=1e-7)
    np.testing.assert_allclose(endless.entropy, settled.entropy, rtol=1e-7)


def test_a_quick_and_a_slow_consumer_share_a_source():
    """The quick one stays in equilibrium, so making it 1e80 times quicker changes nothing."""
    base = reference("xor_clock_untapered")
    slow = replace(base.neuron("and"), name="slow", inputs=("or", "a"), run_time=1e21)
    netlist = replace(
        base, neurons=[*base.neurons[:2], replace(base.neurons[2], run_time=1e21), slow]
    )
    quick, quicker = (scaled(netlist, "and", rate) for rate in (1e8, 1e88))
    assert_matches_oracle(scaled(netlist, "and", 1e4), {"a": 1, "b": 0}, "ideal", method="Radau")
    first, second = (tn.simulate(each, model="ideal") for each in (quick, quicker))
    for name, beta in first.neuron_beta.items():
        np.testing.assert_allclose(second.neuron_beta[name], beta, atol=1e-5)
    np.testing.assert_allclose(second.entropy, first.entropy, rtol=1e-4)


def test_back_flow_breaks_always_on_wiring():
    netlist = reference("xor_measured")
    assert tn.simulate(netlist, no_clock=True).outputs["y"].tolist() == [None] * 4
    assert_matches_oracle(netlist, {"a": 1, "b": 0}, always_on=True, method="Radau")


def test_the_clocked_result_tends_to_the_chain_of_steady_states():
    base = scaled(reference("xor_clock_untapered"), "and", time=4)
    chain = tn.Equations(base).composed().function()({"a": 1.0, "b": 2.0})["y"]
    gaps = []
    for taper in (1e5, 1e6, 1e7, 1e8):
        netlist = scaled(scaled(base, "or", 1, 4 * taper, taper), "nand", 1, 4 * taper, taper)
        gaps.append(abs(tn.simulate(netlist, {"a": 0, "b": 1}, model="ideal").beta["y"] - chain))
    assert all(later < earlier / 8 for earlier, later in pairwise(gaps))
    assert gaps[-1] < 1e-5


@pytest.mark.parametrize("measured", [False, True])
def test_extrapolation_equals_running_the_cycles_one_by_one(monkeypatch, measured):
    netlist = replace(reference("xor_clock_refresh"), cycles=1500)
    if measured:  # a reading that turns valid on the way, and wakes a neuron behind it
        late = replace(
            netlist.neuron("or"), name="late", layer=3, inputs=("and", "a"), run_time=1e14
        )
        netlist = replace(
            netlist,
            neurons=[*netlist.neurons[:2], replace(netlist.neurons[2], measured=True), late],
        )
    jumped = tn.simulate(netlist)
    found = jumped.neuron_beta
    monkeypatch.setattr(cycles, "_SHORTEST_JUMP", 10**9)
    stepped = tn.simulate(netlist)
    for name, beta in stepped.neuron_beta.items():
        np.testing.assert_allclose(found[name], beta, atol=1e-5)
    np.testing.assert_allclose(jumped.entropy, stepped.entropy, rtol=1e-5)


def test_the_work_does_not_grow_with_the_cycles(monkeypatch):
    calls, original = [], engine.ClockEngine.cycle
    monkeypatch.setattr(
        engine.ClockEngine, "cycle", lambda *a, **k: calls.append(1) or original(*a, **k)
    )
    counts, entropies = [], []
    for power in (6, 18):
        calls.clear()
        entropies.append(
            tn.simulate(replace(reference("xor_clock_refresh"), cycles=10**power)).entropy
        )
        counts.append(len(calls))
    assert counts[1] < 1.3 * counts[0] < 400
    np.testing.assert_allclose(entropies[1], entropies[0] * 1e12, rtol=1e-3)


@pytest.mark.parametrize("name", ["xor_measured", "xor_clock_untapered", "xor_clock_refresh"])
@pytest.mark.parametrize("no_clock", [False, True])
def test_every_turn_conserves_energy_and_makes_entropy(name, no_clock):
    netlist = reference(name)
    trace = tn.transient(netlist, {"a": 1, "b": 1}, no_clock=no_clock)
    capacities = np.array([neuron.capacity for neuron in netlist.ordered])
    for turn in trace.turns:
        stored = capacities * (1 / turn.beta - 1 / turn.beta[0])
        scale = np.abs(stored).max() + 1e-6 * turn.entropy.max()
        np.testing.assert_allclose(
            stored.sum(axis=1), -turn.bath_heat.sum(axis=1), atol=1e-8 * scale
        )
        assert (np.diff(turn.entropy, axis=0) >= 0).all()
        assert turn.entropy[-1].sum() > turn.entropy[0].sum()
    result = tn.simulate(netlist, {"a": 1, "b": 1}, no_clock=no_clock)
    assert {k: beta[-1] for k, beta in trace.beta.items()} == pytest.approx(
        result.neuron_beta, abs=1e-5
    )
    assert sum(each[-1] for each in trace.entropy.values()) == pytest.approx(
        result.entropy, rel=1e-4
    )


def test_heat_currents_add_up_to_the_heat_that_is_stored():
    netlist = reference("xor_clock_tapered")
    turn = tn.transient(netlist, {"a": 0, "b": 0}, samples=2000).turns[1]
    stored = [n.capacity for n in netlist.ordered] * (1 / turn.beta[-1] - 1 / turn.beta[0])
    np.testing.assert_allclose(
        np.trapezoid(turn.heat_current, turn.time, axis=0), stored, rtol=1e-4
    )


def test_droop_is_what_the_consumers_do_to_a_reservoir():
    turns = tn.transient(reference("xor_clock_tapered"), {"a": 0, "b": 0}).turns
    moved = np.abs(turns[1].beta[-1] - turns[0].beta[-1])[:2].max()
    assert tn.simulate(
        reference("xor_clock_tapered"), {"a": 0, "b": 0}
    ).summary.droop == pytest.approx(moved, abs=1e-6)


def test_shorter_turns_give_the_transient_regime():
    netlist = reference("xor_measured")
    hurried = tn.simulate(netlist, run_time_scale=0.02)
    assert hurried.time == pytest.approx(0.02 * netlist.time)
    assert hurried.summary.invalid == 4


def test_a_failed_integration_is_an_error_that_names_the_layer():
    netlist = scaled(reference("xor_clock_tapered"), "and", rate=1e300, time=1e280, capacity=1e-300)
    error = error_of(tn.simulate, netlist, model="ideal")
    assert ("the integration of layer 2 failed" in str(error), error.exit_status) == (True, 1)


def test_a_single_pass_tapers_and_adds():
    netlist = tn.compile(example("adder", N=8), coupling="clock")
    result = tn.simulate(netlist, random=300)
    assert (
        result.outputs["s"] + 256 * result.outputs["cout"]
        == result.inputs["a"] + result.inputs["b"]
    ).all()
    assert (netlist.cycles, any(n.measured for n in netlist.neurons)) == (1, False)
    assert netlist.neuron("c[1]").capacity > 1e3 * netlist.neuron("c[2]").capacity


@pytest.mark.parametrize("name", ["xor", "full_adder"])
@pytest.mark.parametrize(
    "options", [{}, {"strategy": "direct"}, {"strategy": "direct", "measure_every": 2}]
)
def test_refresh_works_with_like_capacities(name, options):
    netlist = tn.compile(example(name), coupling="clock", clock_plan="refresh", **options)
    assert len({neuron.capacity for neuron in netlist.neurons}) == 1
    assert netlist.cycles > 1000
    assert tn.simulate(netlist).ok


@pytest.mark.parametrize("seed", range(8))
def test_no_pattern_does_worse_than_the_schedulers_bound(seed):
    options = [
        {},
        {"optimize": "entropy"},
        {"optimize": "time", "tech": "wide"},
        {"clock_plan": "refresh"},
    ]
    source = random_circuit(seed + 40, most_inputs=5, most_gates=14)[0]
    netlist = tn.compile(source, coupling="clock", **options[seed % 4])
    result, technology = tn.simulate(netlist), netlist.technology
    assert result.ok
    assert inspect(netlist).error_bound <= 1e-6
    for neuron, bound in zip(netlist.ordered, inspect(netlist).margins, strict=True):
        beta = result.neuron_beta[neuron.name]
        room = np.maximum(technology.read_low - beta, beta - technology.read_high)
        if neuron.tolerance:
            room = neuron.tolerance - np.minimum(
                abs(beta - technology.beta_hot), abs(beta - technology.beta_cold)
            )
        sides = [room[beta < technology.midpoint], room[beta > technology.midpoint]]
        assert 0 < bound.beta <= max(side.min(initial=np.inf) for side in sides) + 1e-6
        if not neuron.tolerance and netlist.cycles == 1:  # its own law, on the baths that it met
            met = [
                result.neuron_beta.get(s, np.where(result.inputs.get(s), *technology.rails[::-1]))
                for s in neuron.inputs
            ]
            row = (room / beta).argmin()
            bit, baths = beta[row] > technology.midpoint, [each[row] for each in met]
            assert ladder.misread(neuron, baths, bit) <= bound.error


def test_a_depth_that_cannot_be_clocked_is_refused_with_the_cure():
    chain = circuit("wire w[121]\nw[0] = a\nfor i in 0..120 { w[i + 1] = ~w[i] }\ny = w[120]", "a")
    error = error_of(tn.compile, chain, strategy="direct", coupling="clock")
    assert ("120 layers cannot be clocked" in error.message, "--measure-every" in error.hint) == (
        True,
        True,
    )
    netlist = tn.compile(chain, strategy="direct", coupling="clock", measure_every=5)
    assert [neuron.layer for neuron in netlist.neurons if neuron.measured] == list(range(5, 121, 5))
    assert tn.simulate(netlist).outputs["y"].tolist() == [0, 1]


@pytest.mark.parametrize("options", [{}, {"clock_plan": "refresh"}, {"optimize": "entropy"}])
@pytest.mark.parametrize(
    "values", [{"beta_cold": 30}, {"delta": 0.005}, {"beta_hot": 0.1, "beta_cold": 1}]
)
def test_a_source_stays_in_a_read_band_that_is_narrower_than_its_tolerance(values, options):
    technology = tn.load_technology(**values)
    netlist = tn.compile(example("xor"), coupling="clock", tech=technology, **options)
    betas = np.concatenate(list(tn.simulate(netlist).neuron_beta.values()))
    assert ((betas <= technology.read_low) | (betas >= technology.read_high)).all()
