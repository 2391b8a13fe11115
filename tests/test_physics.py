import json
from dataclasses import replace

import numpy as np
import pytest
import qutip
from scipy.special import expit

import tngraph as tn
from tests import oracle
from tests.support import REFERENCE, error_of, reference
from tngraph.physics.noise.scores import reading_chances

COLLECTORS = json.loads((REFERENCE / "collector_flux.json").read_text())


def collector(case):
    return replace(
        reference("not_paper_e20").neurons[0],
        technology=tn.load_technology(gamma=case["gamma"], chi=case["chi"]),
        inputs=tuple("abcdefgh"[: len(case["h"]) - 1]),
        h=tuple(case["h"]),
        epsilon=tuple(case["epsilon"]),
        beta_0=case["beta"][0],
        epsilon_z=case["epsilon_z"],
        mu=case["mu"],
    )


def random_neuron(generator):
    width = generator.integers(1, 5)
    return tn.design_neuron(
        generator.uniform(0.5, 2, width) * (sign := generator.choice([-1, 1])),
        sign * generator.uniform(0.2, 0.5 * width),
        alpha=generator.uniform(5, 9),
        mu=10 ** generator.uniform(-14, -3),
        capacity=1000,
        run_time=1,
        tech=tn.load_technology(epsilon_z=generator.choice([0.1, 1.0, 2.0])),
    )


def alone(neuron):
    template = reference("not_paper_e20")
    return replace(
        template,
        technology=neuron.technology,
        inputs=neuron.inputs,
        neurons=[replace(neuron, measured=False)],
        outputs=[],
    )


@pytest.mark.parametrize("case", COLLECTORS)
def test_flux_matches_the_eighty_digit_reference(case):
    found = tn.respond(collector(case), case["beta"][1:], time=0, start=case["beta_z"])
    assert found.flux == pytest.approx(case["flux"], rel=1e-10, abs=0)


@pytest.mark.parametrize("case", [case for case in COLLECTORS[:12] if len(case["h"]) < 5])
def test_flux_matches_the_steady_state_of_qutip(case):
    neuron = collector(case)
    state = qutip.steadystate(*tn.to_qutip(neuron, case["beta"][1:], case["beta_z"]))
    excited = state.ptrace(len(case["h"]))[1, 1].real
    from_qutip = neuron.mu * (expit(-neuron.epsilon_z * case["beta_z"]) - excited)
    found = tn.respond(neuron, case["beta"][1:], time=0, start=case["beta_z"])
    assert found.flux == pytest.approx(from_qutip, rel=1e-6)


def test_the_ideal_steady_state_is_the_closed_form():
    neuron, betas = reference("not_paper_e20").neurons[0], np.linspace(0.5, 2.5, 41)
    hot, cold = expit(-0.1), expit(-0.2)
    occupation = cold + (hot - cold) * expit(-(20.1 * 1.5 - 20 * betas))
    found = tn.respond(neuron, betas[:, None], model="ideal").steady_beta
    np.testing.assert_allclose(found, np.log(1 / occupation - 1) / 0.1, rtol=1e-12)


@pytest.mark.parametrize("model", ["exact", "ideal"])
@pytest.mark.parametrize("seed", range(8))
def test_a_transient_matches_scipy_and_obeys_both_laws(seed, model):
    generator = np.random.default_rng(seed)
    neuron = random_neuron(generator)
    betas = generator.uniform(1, 2, neuron.fanin)
    rate = tn.respond(neuron, betas, model=model, time=0).relaxation_rate
    neuron = replace(neuron, run_time=float(generator.uniform(0.01, 6) / rate))
    found = tn.respond(neuron, betas, model=model)
    beta, entropy = oracle.run(alone(neuron), zip(neuron.inputs, betas, strict=True), model)
    assert found.beta == pytest.approx(beta["y"], abs=1e-7)
    assert found.entropy == pytest.approx(entropy, rel=1e-5)
    baths = [neuron.beta_0, *betas, neuron.beta_r, found.beta]
    assert found.heat_currents.sum() == pytest.approx(0, abs=1e-12 * abs(found.heat_currents).max())
    assert found.entropy_rate == pytest.approx(found.heat_currents @ baths, rel=1e-6)
    assert found.entropy_rate > 0


def test_a_run_of_1e100_time_constants_ends_in_the_steady_state():
    neuron = reference("xor_measured").neurons[0]
    found = tn.respond(neuron, [1, 2], time=1e118)
    assert found.beta == pytest.approx(found.steady_beta, rel=1e-13)
    assert found.flux == pytest.approx(-found.modulator_flux, rel=1e-9)
    assert found.entropy == pytest.approx(found.entropy_rate * 1e118, rel=1e-9)


@pytest.mark.parametrize("model", ["exact", "ideal"])
def test_occupations_at_800_neither_overflow_nor_lose_their_meaning(model):
    neuron = replace(reference("not_paper_e20").neurons[0], epsilon=(800.1, 800.0), beta_0=1.0)
    with np.errstate(all="raise", under="ignore"):
        found = tn.respond(neuron, [[0.0], [2.0]], model=model, time=1e12)
    assert found.virtual_beta == pytest.approx([8001, -7999])
    assert np.isfinite(found.entropy).all()
    # The cold input leaves the virtual qubit empty, so only the modulator acts.
    assert found.beta[1] == pytest.approx(neuron.beta_r if model == "exact" else 1.0)


def test_a_wide_collector_has_no_cancellation():
    wide = tn.design_neuron([1] * 60, 0.5, alpha=0.05, mu=1e-30, capacity=1, run_time=0)
    ideal, exact = (tn.respond(wide, [2.0] * 60, model=m).flux for m in ("ideal", "exact"))
    assert exact == pytest.approx(ideal, rel=1e-8, abs=0)


def test_weights_give_the_stated_reference_temperature_or_an_error():
    rates = {"alpha": 8, "mu": 1e-9, "capacity": 1e3, "run_time": 1}
    neuron = tn.design_neuron([2, -1], 1.5, **rates)
    assert neuron.beta_0 == pytest.approx(20 / 7.9)
    assert neuron.detuning == pytest.approx(0, abs=1e-12)
    assert "β₀ = -40" in str(error_of(tn.design_neuron, [1, -1], 0.5, **rates))


def test_reading_chances_stay_precise_far_out_in_the_tails():
    from scipy.stats import norm

    chances = reading_chances((np.array([1.1, 1.8]) - [[1.0], [1.5], [2.0]]) / 0.03)
    assert chances[0, 1] == pytest.approx(norm.sf(0.8 / 0.03), rel=1e-9, abs=0)
    assert chances[1, 0] == pytest.approx(norm.sf(0.4 / 0.03), rel=1e-9, abs=0)
    assert chances[2, 2] == pytest.approx(norm.sf(0.2 / 0.03), rel=1e-9, abs=0)
    np.testing.assert_allclose(chances.sum(axis=1), 1)


def test_the_default_technology_is_the_papers():
    assert tn.load_technology() == reference("xor_measured").technology


def test_read_levels_follow_a_rail_that_moves(saved):
    from_file = tn.load_technology(saved("t.toml", "[Technology]\nBeta_Cold = 4\nDELTA = 0.2"))
    assert (from_file.read_low, from_file.read_high) == (1.2, 3.2)
    assert tn.load_technology(from_file, beta_cold=5).read_high == 4


@pytest.mark.parametrize(
    ("text", "report"),
    [
        ("chi = 1\nbeta_cld = 3", "t.toml:2:1: error: a technology has no `beta_cld`"),
        ("beta_cold = 2,5", "write a decimal point"),
        ("\nbeta_hot = 3", "t.toml:2:1: error: `beta_cold` (2) must be above"),
        ("beta_hot = 0", "--read-low 0.2 --read-high 1.6"),
        ("gamma = nan", "`gamma` must be a finite number"),
        ("gamma = true", "`gamma` must be a finite number"),
        ("# nothing", "the file sets nothing"),
    ],
)
def test_a_bad_technology_file_is_explained(saved, text, report):
    assert report in str(error_of(tn.load_technology, saved("t.toml", text)))
