from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest, norm

import tngraph as tn
from tests.support import agrees, error_of, example, reference


def test_a_fixed_sigma_is_the_papers_gaussian():
    netlist = tn.compile(example("not"))
    beta = tn.simulate(netlist, {"a": 0}).beta["y"]
    noisy = tn.simulate(netlist, {"a": 0}, noise=True, shots=40_000, sigma=0.03).beta["y"]
    assert kstest(noisy, norm(beta, 0.03).cdf).pvalue > 1e-4
    chances = tn.analyze(netlist, sigma=0.03).channel[0]["outputs"]["y"]
    assert chances["invalid"] == pytest.approx(norm.cdf(1.8, beta, 0.03), rel=1e-9, abs=0)
    assert chances["0"] == pytest.approx(norm.cdf(1.1, beta, 0.03), rel=1e-9, abs=0)


@pytest.mark.parametrize(("error", "sigma"), [(0.2, None), (1e-6, 0.3)])
@pytest.mark.parametrize("strategy", ["threshold", "direct"])
def test_sampled_rates_match_the_analytic_ones(strategy, error, sigma):
    netlist = tn.compile(example("full_adder"), strategy=strategy, error=error)
    found = tn.analyze(netlist, sigma=sigma, shots=50_000, seed=3)
    in_full = tn.simulate(netlist, noise=True, shots=50_000, sigma=sigma, seed=4).summary
    for output in found.outputs:
        assert output.invalid.count > 1000
        assert output.invalid.low < output.invalid.rate < output.invalid.high
        for invalid, wrong in [
            (output.invalid.count, output.wrong.count),
            (in_full.outputs[output.name]["invalid"], in_full.outputs[output.name]["wrong"]),
        ]:
            assert agrees(invalid, 400_000, output.analytic_invalid)
            assert agrees(wrong, 400_000, output.analytic_wrong)
    assert sigma is None or found.outputs[1].wrong.count > 100
    assert sigma or found.failures.high < error


def test_rare_sampling_accounts_for_the_entropy_of_stopped_neurons():
    netlist = tn.compile(example("full_adder"), strategy="direct", error=0.9)
    rare = tn.simulate(netlist, noise=True, shots=20_000, summary=True)
    in_full = tn.simulate(netlist, noise=True, shots=20_000).summary
    assert rare.entropy == pytest.approx(in_full.entropy, rel=5e-3)
    assert rare.entropy < 0.95 * tn.simulate(netlist).summary.entropy


@pytest.mark.parametrize("plan", ["single-pass", "refresh"])
def test_noise_under_a_clock_keeps_within_the_bound(plan):
    netlist = tn.compile(example("xor"), coupling="clock", clock_plan=plan, error=0.3)
    found = tn.analyze(netlist, shots=1500 if plan == "single-pass" else 100)
    assert found.failures.rate < 0.3
    assert agrees(
        found.outputs[0].invalid.count, found.evaluations, found.outputs[0].analytic_invalid
    )


def test_upstream_noise_reaches_a_clocked_output():
    netlist = reference("xor_clock_tapered")
    noisy = tn.simulate(netlist, {"a": 0, "b": 1}, noise=True, shots=3000, sigma=0.05).beta["y"]
    assert noisy.std() > 0.05 * (1 + 3 / 6000**0.5)


def test_the_seed_decides_the_noise():
    netlist = tn.compile(example("xor"), error=0.2)
    counts = [
        tn.simulate(netlist, noise=True, shots=9999, seed=s, summary=True).invalid
        for s in (1, 1, 2)
    ]
    assert counts[0] == counts[1] != counts[2]


def test_the_account_of_parts_and_costs():
    found = tn.analyze(reference("xor_measured"), shots=10)
    assert (found.parts["qubits"], found.parts["reservoirs"], found.parts["fixed_baths"]) == (
        15,
        3,
        6,
    )
    assert found.entropy == pytest.approx((8402900 + 2 * 4452600 + 8281200) / 4, rel=1e-4)
    assert sum(layer.entropy for layer in found.layers) == pytest.approx(found.entropy)
    assert [(layer.slowest, layer.time) for layer in found.layers] == [
        ("nand", 2.18e23),
        ("and", 2.18e23),
    ]
    assert found.dominant("error")[0][0] == "nand"
    assert found.failures.high == pytest.approx(1 - 0.025 ** (1 / 40))


@pytest.mark.parametrize("coupling", ["measure", "clock"])
def test_yield_falls_as_the_tolerance_grows(coupling):
    netlist = tn.compile(example("full_adder"), coupling=coupling)
    tight, loose = (
        tn.analyze(netlist, shots=1, tolerance=t, samples=60).tolerance for t in ("0.1%", 0.06)
    )
    assert tight.working.rate == 1
    assert loose.working.rate < 0.6
    assert "resonance" in tight.method


def test_the_most_sensitive_parameter_loses_what_it_is_said_to():
    netlist = tn.compile(example("nor"))
    top = tn.analyze(netlist, shots=1, tolerance="1%", samples=1).tolerance.sensitive[0]
    assert top.parameter == "beta_r"
    moved = replace(
        netlist, neurons=[replace(netlist.neurons[0], beta_r=netlist.neurons[0].beta_r * 1.01)]
    )
    before, after = (1.1 - tn.simulate(each).beta["y"][1:] for each in (netlist, moved))
    assert top.margin_lost == pytest.approx(np.max(1 - after / before), rel=1e-6)
    assert "write 1% or 0.01" in str(error_of(tn.analyze, netlist, tolerance="5"))


@pytest.mark.parametrize("coupling", ["measure", "clock"])
def test_analytic_rates_hold_where_a_reading_is_invalid_with_no_noise(coupling):
    netlist = tn.compile(example("full_adder"), error=0.1, coupling=coupling)
    slow = netlist.neuron("cout" if coupling == "measure" else "sum")
    hurried = [replace(n, run_time=n.run_time * (0.2 if n == slow else 1)) for n in netlist.neurons]
    found = tn.analyze(replace(netlist, neurons=hurried), shots=1500)
    assert not found.works
    for output in found.outputs:
        assert agrees(output.invalid.count, found.evaluations, output.analytic_invalid)


def test_noise_beyond_the_first_order_is_pointed_out():
    netlist = tn.compile(example("xor"), strategy="direct")
    assert "DISAGREE" in tn.analyze(netlist, sigma=3, shots=5000).analytic_method
    assert "DISAGREE" not in tn.analyze(netlist, sigma=0.1, shots=5000).analytic_method
