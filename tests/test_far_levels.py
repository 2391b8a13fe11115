"""Autonomous networks whose levels lie far from the rails, and whose cells differ in speed."""

from dataclasses import replace

import numpy as np
import pytest

import tngraph as tn
from tests import lossy_oracle
from tests.support import expected, reference
from tngraph.couplings.autonomous import engine
from tngraph.couplings.interface import Conditions


@pytest.fixture(params=["in step", "apart"])
def either_solver(request, monkeypatch):
    """Small networks too may take the steps of their own that large ones take."""
    if request.param == "apart":
        monkeypatch.setattr(engine, "_MOST_IN_STEP", 0)


@pytest.mark.parametrize("name", ["full_adder_dots", "adder_wide_levels"])
def test_the_reference_networks(name, either_solver):
    netlist = reference(f"version3/{name}")
    for row in expected(f"version3/{name}"):
        result = tn.simulate(netlist, row["inputs"])
        assert result.beta == pytest.approx(row["beta"], rel=1e-4, abs=1e-5)
        assert result.entropy == pytest.approx(row["entropy"], rel=1e-3)


def test_the_reference_ring_has_its_period(either_solver):
    netlist = reference("version3/ring_dots")
    trace = tn.transient(netlist, {"stop": 0})
    rising = trace.time[1:][np.diff((trace.beta["r0"] > 2).astype(int)) > 0]
    seconds = np.diff(rising[1:]).mean() * 7.6382e-12  # ħ/k_B over 1 K
    assert seconds == pytest.approx(0.030, rel=0.03)


@pytest.mark.parametrize("name", ["full_adder_dots", "adder_wide_levels"])
def test_relaxation_rates_span_those_at_a_cells_true_levels(name):
    netlist = reference(f"version3/{name}")
    neuron, betas = netlist.ordered[-1], tn.simulate(netlist, random=4).neuron_beta
    baths = np.column_stack([betas[source] for source in neuron.inputs])
    settled = tn.respond(neuron, baths, time=100 * netlist.time).relaxation_rate
    rates = engine.relaxation_rates(neuron, "exact")
    assert 0.3 * settled.min() < rates.min() < 1.1 * settled.min()
    assert 0.9 * settled.max() < rates.max()


def adders(copies, slowness, time):
    """Full adders on the same inputs, whose first cells have so many times the capacity."""
    netlist = reference("version3/full_adder_dots")
    neurons = [
        replace(
            neuron,
            name=neuron.name + "'" * copy,
            inputs=tuple(s if s in netlist.inputs else s + "'" * copy for s in neuron.inputs),
            capacity=neuron.capacity * (slowness if neuron.name == "n1" else 1),
            run_time=time,
        )
        for copy in range(copies)
        for neuron in netlist.neurons
    ]
    if copies > 1:  # one more cell on each pair of carries makes them one group
        carries = ["n9" + "'" * copy for copy in range(copies)]
        neurons += [
            replace(neurons[-1], name=f"both{k}", inputs=tuple(carries[k : k + 2]), layer=9)
            for k in range(1, copies - 1)
        ]
    return replace(netlist, neurons=neurons, autonomous_time=time)


@pytest.mark.parametrize("slowness", [1e-3, 1e3])
def test_a_stiff_network_on_its_way_against_the_chain_of_qubits(slowness, either_solver):
    netlist = adders(1, slowness, 6e8 * max(slowness / 30, 1))
    netlist = replace(netlist, neurons=netlist.neurons[:3], outputs=[])
    pattern = {"a": 12.5, "b": 12.5, "cin": 12.5}
    beta, entropy, heat = lossy_oracle.run(netlist, pattern, True)
    result = tn.simulate(netlist, beta=pattern)
    assert result.neuron_beta == pytest.approx(beta, rel=2e-4)
    assert result.entropy == pytest.approx(entropy, rel=2e-4)
    assert result.summary.heat == pytest.approx(heat, rel=2e-4)


@pytest.mark.parametrize("slowness", [1e-3, 1e3])
def test_a_stiff_network_may_have_any_size(slowness):
    netlist = adders(26, slowness, 4e10 * max(slowness, 1))
    row = expected("version3/full_adder_dots")[5]
    result = tn.simulate(netlist, row["inputs"])
    assert len(netlist.neurons) > 250
    assert result.neuron_beta["n8" + "'" * 25] == pytest.approx(row["beta"]["sum"], rel=1e-4)
    stored = sum(
        each.capacity * (1 / result.neuron_beta[each.name] - 1 / each.reservoir.start)
        for each in netlist.neurons
    )
    assert result.summary.heat["reservoir"] == pytest.approx(stored, rel=1e-7)


def by_both_solvers(monkeypatch, run):
    """With steps of each neuron's own, and then with far finer ones that all share."""
    monkeypatch.setattr(engine, "_MOST_IN_STEP", 0)
    apart = run()
    monkeypatch.setattr(engine, "_MOST_IN_STEP", 10**6)
    monkeypatch.setattr(engine, "_FAR_TOLERANCE", 1e-5)
    return apart, run()


@pytest.mark.parametrize("seed", range(6))
def test_own_steps_on_random_wiring_from_random_states(seed, monkeypatch):
    """Odd seeds are lossy. Two have loops, and neurons that read themselves."""
    netlist = reference("version3/" + ("adder_wide_levels", "full_adder_dots")[seed % 2])
    generator, cell, has_loops = np.random.default_rng(seed), netlist.ordered[-2], seed > 3
    names = [*netlist.inputs, *(f"n{k}" for k in range(40))]
    time = netlist.time / (30 if has_loops else 3)
    neurons = [
        replace(
            cell,
            name=names[k],
            inputs=tuple(generator.choice(names[max(k - 12, 0) : k + 3 * has_loops], 2).tolist()),
            capacity=cell.capacity * generator.uniform(0.3, 3),
            beta_start=float(np.exp(generator.uniform(-2, 2))),
            layer=k,
            run_time=time,
        )
        for k in range(len(netlist.inputs), len(names))
    ]
    netlist = replace(netlist, neurons=neurons, outputs=[], buses=(), autonomous_time=time)
    baths = np.exp(generator.uniform(-3, 3, (2, len(netlist.inputs))))
    apart, shared = by_both_solvers(
        monkeypatch, lambda: engine.AutonomousEngine(netlist, Conditions()).run(baths)
    )
    assert apart.beta == pytest.approx(shared.beta, rel=3e-3)
    assert apart.ledger[..., 0] == pytest.approx(shared.ledger[..., 0], rel=2e-3)
    assert apart.ledger[..., 0].sum() == pytest.approx(shared.ledger[..., 0].sum(), rel=5e-5)


def test_shared_steps_finish_what_own_steps_leave(monkeypatch):
    whole, left_over = engine.windows.advance_in_windows, []

    def three_windows(stage, state, left, *space):
        whole(stage._replace(most_steps=3), state, left, *space)
        left_over.append(left.min())

    monkeypatch.setattr(engine.windows, "advance_in_windows", three_windows)
    monkeypatch.setattr(engine, "_MOST_IN_STEP", 0)
    row = expected("version3/full_adder_dots")[3]
    result = tn.simulate(reference("version3/full_adder_dots"), row["inputs"])
    assert min(left_over) > 0
    assert result.beta == pytest.approx(row["beta"], rel=1e-4)
    assert result.entropy == pytest.approx(row["entropy"], rel=1e-3)
