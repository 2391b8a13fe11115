import pytest

import tngraph as tn
from tests.support import circuit, error_of, example


def test_the_physical_goals_beat_the_nine_nor_baseline():
    cool = tn.compile(example("full_adder"), optimize="entropy")
    assert tn.simulate(cool).summary.entropy < 6.1e6 / 100
    quick = tn.compile(example("full_adder"), optimize="time")
    assert quick.time < 4.6e19 / 1e6
    for neuron in cool.neurons + quick.neurons:
        kappa = sum(
            sign / (1 + 2.718281828459045 ** (neuron.epsilon_z * b))
            for sign, b in ((1, 1), (-1, 2))
        )
        assert neuron.mu_prime / neuron.mu == pytest.approx((1 - kappa) / kappa)


def test_the_goal_time_avoids_and():
    netlist = tn.compile(circuit("y = a & b"), optimize="time")
    assert [neuron.weights for neuron in netlist.neurons] != [(1, 1)]
    assert (
        netlist.time
        < tn.compile(circuit("y = a & b"), strategy="direct", optimize="time").time / 20
    )


@pytest.mark.parametrize("plan", ["single-pass", "refresh"])
def test_the_physical_goals_also_help_under_a_clock(plan):
    results = {
        goal: tn.simulate(
            tn.compile(example("xor"), coupling="clock", clock_plan=plan, optimize=goal)
        ).summary
        for goal in ("neurons", "entropy", "time")
    }
    assert all(summary.ok for summary in results.values())
    assert results["entropy"].entropy < results["neurons"].entropy / 30
    assert results["time"].time < results["neurons"].time / 1e6


def test_a_wide_gate_works_until_a_double_runs_out():
    netlist = tn.compile(circuit("y = nor(a)", "a[40]"), strategy="direct")
    assert tn.simulate(netlist, {"a": [0, 1, 2**39, 2**40 - 1]}).outputs["y"].tolist() == [
        1,
        0,
        0,
        0,
    ]
    error = error_of(tn.compile, circuit("y = and(a)", "a[60]"), strategy="direct")
    assert "<text>:2:5: error: the neuron `y` cannot be sized" in str(error)
    assert ("--max-fanin" in error.hint, error.exit_status) == (True, 1)


def test_the_goal_entropy_takes_a_wide_neuron_where_that_pays():
    assert len(tn.compile(example("vote"), max_fanin=7, optimize="entropy").neurons) == 1
