"""No goal loses to another, and an easier task costs no more."""

import warnings

import numpy as np
import pytest

import tngraph as tn
from tests.support import EXAMPLES, circuit, example
from tngraph.physics.machine.validity import coupling_ratio

CIRCUITS = EXAMPLES / "superconducting.toml"
GOALS = {
    "neurons": lambda netlist: len(netlist.neurons),
    "depth": lambda netlist: netlist.depth,
    "time": lambda netlist: netlist.time,
    "entropy": lambda netlist: tn.simulate(netlist).summary.entropy,
}


def seeded_device(seed, family, better=1.0):
    """Bare neurons stand a laboratory's losses; the others get far smaller ones."""
    gamma, chi, lifetime, cold = np.random.default_rng(seed).uniform(0.7, 1.4, 4)
    longer = better * {"bare": 1, "amplifying": 100, "paper": 1e9}[family]
    return tn.load_technology(
        CIRCUITS,
        baths=("bosonic", "fermionic")[seed % 2],
        t_cold=f"{40 * cold} mK",
        gamma=f"{7 * gamma} MHz",
        chi=f"{3 * chi} MHz",
        lifetime=f"{100 * lifetime * longer} us",
        leak=f"{1e-20 / longer} W/K",
        max_gap=f"{40 * better} GHz",
    )


def assert_each_goal_wins(source, **options):
    netlists = {goal: tn.compile(source, optimize=goal, **options) for goal in GOALS}
    for goal, cost in GOALS.items():
        assert cost(netlists[goal]) <= 1.02 * min(map(cost, netlists.values())), goal
    return netlists


@pytest.mark.parametrize(("seed", "family"), [*enumerate(["bare", "bare", "amplifying", "paper"])])
def test_a_gate_on_a_seeded_device(seed, family):
    options = {"family": family, "strategy": "direct"}
    source, device = example("nor"), seeded_device(seed, family)
    netlists = assert_each_goal_wins(source, tech=device, error=1e-9, **options)
    goal = ("time", "entropy")[seed % 2]
    assert coupling_ratio(netlists[goal].neuron()) <= 0.1
    for tech, error in (device, 1e-8), (seeded_device(seed, family, better=1.3), 1e-9):
        easier = tn.compile(source, optimize=goal, tech=tech, error=error, **options)
        assert GOALS[goal](easier) <= 1.05 * GOALS[goal](netlists[goal])


@pytest.mark.parametrize("lifetime", ["100 us", "6 us"])
def test_the_superconducting_nor(lifetime):
    technology = tn.load_technology(CIRCUITS, lifetime=lifetime)
    assert_each_goal_wins(example("nor"), family="bare", tech=technology, error=1e-3)


def test_the_full_adder():
    assert_each_goal_wins(example("full_adder"), family="bare")


@pytest.mark.parametrize(
    "options",
    [
        {"coupling": "clock"},
        {"coupling": "autonomous"},
        {"coupling": "autonomous", "tech": EXAMPLES / "dots.toml", "error": 1e-3},
    ],
    ids=["clock", "autonomous", "dots"],
)
def test_neurons_that_drive_each_other(options):
    assert_each_goal_wins(example("xor"), family="amplifying", **options)


def test_a_nor_of_unequal_qubits_meets_its_error():
    technology = tn.load_technology(
        CIRCUITS,
        t_hot="120 mK",
        t_cold="40 mK",
        chi="2 MHz",
        reference={"gamma": "10 MHz", "lifetime": "80 us"},
        input=[{"gamma": "4 MHz", "lifetime": "30 us"}, {"gamma": "6 MHz", "lifetime": "50 us"}],
        output={"lifetime": "20 us"},
    )
    netlist = tn.compile(example("nor"), family="bare", tech=technology, error=1e-3)
    assert (netlist.proof.status, len(set(netlist.neuron().gammas))) == ("proved", 3)
    noisy = tn.simulate(netlist, random=40_000, noise=True).summary
    assert noisy.failed / 40_000 <= tn.check(netlist).error_bound <= 1e-3


def test_in_si_no_gap_is_below_ten_linewidths():
    technology = tn.load_technology(CIRCUITS, gamma="210 MHz", chi="30 MHz")
    with warnings.catch_warnings(action="error"):
        netlist = tn.compile(
            example("not"), family="bare", tech=technology, optimize="time", strategy="direct"
        )
    assert 0.09 < coupling_ratio(netlist.neuron()) <= 0.1


def seeded_dots(seed, better=1.0):
    """The leak stays as it is: it helps to cool a hot reservoir, so less may be slower."""
    gamma, chi, lifetime, leak, gap = np.random.default_rng(seed).uniform(0.7, 1.4, 5)
    return tn.load_technology(
        EXAMPLES / "dots.toml",
        gamma=f"{100 * gamma} MHz",
        chi=f"{50 * chi} MHz",
        lifetime=f"{10 * lifetime * better} us",
        leak=f"{1e-18 * leak} W/K",
        max_gap=f"{gap * better} meV",
    )


@pytest.mark.parametrize(("seed", "name"), [*enumerate(["nor", "xor", "full_adder", "xor"])])
def test_an_autonomous_circuit_on_seeded_dots(seed, name):
    source, options = example(name), {"coupling": "autonomous"}
    netlists = assert_each_goal_wins(source, tech=seeded_dots(seed), error=1e-3, **options)
    goal = ("time", "entropy")[seed % 2]
    for tech, error in (seeded_dots(seed), 1.5e-3), (seeded_dots(seed, better=1.15), 1e-3):
        easier = tn.compile(source, optimize=goal, tech=tech, error=error, **options)
        assert GOALS[goal](easier) <= 1.05 * GOALS[goal](netlists[goal])


def test_a_clocked_consumer_stretches_its_weights():
    """With the whole weights 1 and −2, such a neuron takes 1e11 or more a unit of capacity."""
    netlist = tn.compile(example("adder", N=2), coupling="clock", optimize="time", max_fanin=2)
    inner = [n for n in netlist.neurons if n.layer > 1 and sorted(n.weights) == [-2, 1]]
    assert 0 < min(n.run_time / n.capacity for n in inner if n.tolerance) < 5e10


def test_an_inverter_is_found_where_the_standard_reaches_its_limits():
    technology = tn.load_technology(CIRCUITS, max_gap="110 GHz", lifetime="11 ms")
    source = circuit(
        "x = nor(a, b); u = nor(x, a); v = nor(x, b); w = ~x; y = nor(u, v); z = ~w", outputs="y, z"
    )
    assert (
        tn.compile(
            source, tech=technology, coupling="autonomous", error=1e-3, strategy="direct"
        ).proof.status
        == "proved"
    )
