"""Other baths, dephasing, detuning, loss and leak, against independent solutions."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import expit

import tngraph as tn
from tests.support import REFERENCE, edited, error_of, example
from tngraph.couplings.interface import Conditions
from tngraph.couplings.table import engine_for
from tngraph.netlist.model import Netlist, Neuron, Output
from tngraph.physics.noise.law import Noise
from tngraph.physics.noise.scores import tail

qutip = pytest.importorskip("qutip")
pytestmark = pytest.mark.filterwarnings("ignore:.*off resonance")

CASES = json.loads((REFERENCE / "version2" / "baths.json").read_text())
LAWS = ("reset", "bosonic", "fermionic")
REAL = {"gamma": 0.05, "chi": 0.04, "dephasing": 0.01, "loss": 2e-4, "leak": 1e-4}


def neuron_of(keys, h=(0, 1, 1), epsilon=(3.03, 1.1, 1.2), **numbers):
    usual = {"beta_0": 1.3, "epsilon_z": 0.7, "mu": 0.01, "mu_prime": 0.0, "beta_r": 1.8}
    return Neuron(
        technology=tn.load_technology("paper", **keys), name="y", layer=1, measured=True,
        inputs=tuple("abcdefghij"[: len(h) - 1]), h=h, epsilon=epsilon,
        **usual | {"capacity": 100.0, "run_time": 1e5} | numbers,
    )  # fmt: skip


def alone(neuron):
    ports = {"inputs": neuron.inputs, "outputs": [Output("y", "y")]}
    return Netlist(name="one", technology=neuron.technology, neurons=[neuron], **ports)


def flips(technology, rate, gap, beta):
    """Upward and downward."""
    if technology.baths == "bosonic":
        return np.array([rate / math.expm1(beta * gap), rate / -math.expm1(-beta * gap)])
    return rate * expit(np.array([-1, 1]) * beta * gap)


def master_equation(neuron, inputs, beta):
    """The heat into the baths 0..n and z, and into the environment, from a density matrix."""
    technology, gaps = neuron.technology, [*neuron.epsilon, neuron.epsilon_z]

    def on(k, operator):
        return qutip.tensor([operator if j == k else qutip.qeye(2) for j in range(len(gaps))])

    def bath(k, rate, at):
        up, down = np.sqrt(flips(technology, rate, gaps[k], at))
        operators = [up * qutip.create(2), down * qutip.destroy(2)]
        if technology.baths == "reset":
            operators += [up * qutip.fock_dm(2, 1), down * qutip.fock_dm(2, 0)]
        return sum(qutip.lindblad_dissipator(on(k, each)) for each in operators)

    free = sum(gap * on(k, qutip.num(2)) for k, gap in enumerate(gaps))
    hop = qutip.tensor([qutip.destroy(2) if bit else qutip.create(2) for bit in (*neuron.h, 1)])
    rates = [technology.gamma] * len(neuron.h) + [neuron.mu]
    baths = [bath(k, rates[k], at) for k, at in enumerate([neuron.beta_0, *inputs, beta])]
    baths.append(sum(bath(k, technology.loss, technology.environment) for k in range(len(gaps))))
    jitter = [math.sqrt(2 * technology.dephasing) * on(k, qutip.num(2)) for k in range(len(gaps))]
    whole = qutip.liouvillian(free + technology.chi * (hop + hop.dag()), jitter) + sum(baths)
    state = qutip.operator_to_vector(qutip.steadystate(whole))
    return [-qutip.expect(free, qutip.vector_to_operator(each * state)).real for each in baths]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["technology"]["baths"])
def test_the_reference_currents(case):
    numbers = {key: case[key] for key in ("h", "epsilon", "epsilon_z", "mu")}
    neuron = neuron_of(case["technology"], beta_0=case["beta"][0], **numbers)
    found = tn.respond(neuron, case["beta"][1:], time=0, start=case["beta_z"]).heat_currents
    assert np.delete(found, -2) == pytest.approx(case["heat_into_baths"], rel=1e-7)


@pytest.mark.parametrize("loss", [0.0, 1e-300], ids=["quick", "general"])
def test_the_refrigerator_of_linden_popescu_and_skrzypczyk(loss):
    keys = {"gamma": 0.02, "chi": 0.03, "loss": loss}
    fridge = neuron_of(keys, (0, 1), (3.0, 2.0), beta_0=1 / 1.2, epsilon_z=1.0)
    assert tn.respond(fridge, [1 / 4], time=0, start=1).flux == pytest.approx(4.5412997e-4, 1e-7)


@pytest.mark.parametrize("baths", LAWS)
@pytest.mark.parametrize("loss", [0.0, 0.003])
def test_a_detuned_collector_and_its_exports_against_qutip(baths, loss):
    keys = REAL | {"baths": baths, "loss": loss, "leak": 0.0, "beta_environment": 2.6}
    neuron, inputs, beta = neuron_of(keys), [1.0, 1.7], 1.4
    found = tn.respond(neuron, inputs, time=0, start=beta)
    ours = [*np.delete(found.heat_currents, -2), found.environment_current]
    wanted = master_equation(neuron, inputs, beta)
    assert ours == pytest.approx(wanted, rel=1e-7, abs=1e-15)
    assert found.entropy_rate == pytest.approx(np.dot(wanted, [1.3, *inputs, beta, 2.6]), 1e-6)
    assert sum(ours) == pytest.approx(0.03 * found.flux)
    script = {"__name__": "exported"}
    exec(tn.export(alone(neuron), to="qutip"), script)
    for machine in (tn.to_qutip(neuron, inputs, beta), script["machine"]("y", inputs, beta)):
        flux = script["flux"](qutip.steadystate(*machine), neuron.h, 0.04)
        assert flux == pytest.approx(found.flux, rel=1e-7)
    formula = tn.Equations(alone(neuron), model="exact").flux["y"]
    function = sympy.lambdify(sympy.symbols("beta_a beta_b beta_y"), formula)
    assert function(*inputs, beta) == pytest.approx(found.flux, rel=1e-9)


@pytest.mark.parametrize("model", ["exact", "ideal"])
@pytest.mark.parametrize("fanin", [2, 9])
@pytest.mark.parametrize("mu", [1e-2, 1e-18])
def test_with_next_to_no_loss_the_general_path_is_the_quick_one(fanin, mu, model):
    shape = (0, *[1] * fanin), (0.7 + 0.5 * fanin, *[0.5] * fanin)
    inputs = np.random.default_rng(0).uniform(1, 2, (8, fanin))
    numbers = {"mu": mu, "mu_prime": mu / 3, "run_time": 500 / mu}
    quick, general = (
        tn.respond(neuron_of({"loss": loss}, *shape, **numbers), inputs, model=model)
        for loss in (0, 1e-200)
    )
    for key in ("beta", "steady_beta", "entropy", "quanta", "heat_currents", "relaxation_rate"):
        assert getattr(general, key) == pytest.approx(getattr(quick, key), rel=1e-6, abs=0)


def test_a_wide_neuron_with_unlike_rates_against_the_sum_over_sets(monkeypatch):
    monkeypatch.setattr("tngraph.analysis.equations.root_form._WIDEST", 6)
    neuron = neuron_of(REAL | {"baths": "bosonic"}, (0, *[1] * 6), (3.7, 0.01, 0.1, *[0.7] * 4))
    formula = tn.Equations(alone(neuron), model="exact").flux["y"]
    betas = np.linspace(0.3, 2, 7)
    function = sympy.lambdify([f"beta_{name}" for name in "abcdefy"], formula, cse=True)
    found = tn.respond(neuron, betas[:-1], time=0, start=betas[-1])
    assert found.flux == pytest.approx(function(*betas), rel=1e-9)


@pytest.mark.parametrize("baths", LAWS)
def test_a_run_against_the_integrated_master_equation(baths):
    keys = REAL | {"baths": baths, "beta_environment": 2.6}
    neuron = neuron_of(keys, (0, 1), (2.2, 1.5), mu_prime=0.002, epsilon_m=0.4, run_time=3e4)
    technology = neuron.technology

    def slopes(_, state):
        beta = 1 / state[0]
        reference, source, own, lost = master_equation(neuron, [1.0], beta)
        rates = [flips(technology, r, 0.4, b) for r, b in ((0.002, beta), (0.05, 1.8), (2e-4, 2.6))]
        excited = sum(rates)[0] / sum(rates).sum()
        back, anchor, spilled = (0.4 * (d * excited - u * (1 - excited)) for u, d in rates)
        leak = 1e-4 * (state[0] - 1 / 2.6)
        heat = [reference, source, anchor, own + back - leak, lost + spilled + leak]
        return [heat[3] / 100, np.dot(heat, [1.3, 1.0, 1.8, beta, 2.6]), *heat]

    end = solve_ivp(slopes, (0, 3e4), [1 / 1.5, *[0] * 6], rtol=1e-7, atol=1e-9).y[:, -1]
    result = tn.simulate(alone(neuron), {"a": 0})
    kinds = "reference", "input", "modulator", "reservoir", "environment"
    ours = [1 / result.beta["y"], result.entropy, *(result.summary.heat[kind] for kind in kinds)]
    assert ours == pytest.approx(end, rel=1e-5)
    trace = tn.transient(alone(neuron), {"a": 0}, samples=400)
    assert trace.beta["y"][-1] == pytest.approx(1 / end[0], rel=1e-5)
    assert np.trapezoid(trace.heat_current["y"], trace.time) == pytest.approx(end[5], rel=1e-3)


def test_each_input_bath_gets_its_own_heat_on_every_path():
    netlist = alone(neuron_of(REAL, epsilon=(6.7, 3.0, 3.0), beta_0=1.5))
    first, second, nearly = (
        tn.simulate(netlist, beta={"a": a, "b": b}).summary.bath_heat["input"]
        for a, b in ((1.0, 2.0), (2.0, 1.0), (1 + 1e-9, 2.0))
    )
    assert first["a"] == pytest.approx(second["b"]) != first["b"]
    assert nearly == pytest.approx(first, rel=1e-6)
    streamed = tn.simulate(netlist, summary=True)
    assert streamed.heat == pytest.approx(tn.simulate(netlist).summary.heat)
    assert tn.simulate(netlist).heat["input"].mean() == pytest.approx(streamed.heat["input"])
    assert sum(streamed.heat.values()) == pytest.approx(0, abs=1e-6)


def test_the_table_and_the_loop_over_neurons_book_the_same_heat():
    engine = engine_for(alone(neuron_of(REAL)), Conditions())
    inputs = np.array([[1.0, 2.0], [1.3, 1.9]])
    assert engine.run(inputs).ledger[0] == pytest.approx(engine.run(inputs[:1]).ledger[0])


def test_a_leak_alone_brings_the_equilibrium_of_the_environment():
    from scipy.stats import gamma

    neuron = neuron_of({"leak": 1.0, "beta_environment": 1.3}, mu=1e-30, run_time=3e3)
    scores = Noise().spread(neuron, neuron.exponents([[1.0, 1.0]]), [0.9, 2.0]).scores[0]
    law = gamma(101, scale=1 / 1.3)
    assert tail(abs(scores)) == pytest.approx([law.sf(100 / 0.9), law.cdf(100 / 2.0)], rel=0.03)


@pytest.mark.parametrize("baths", LAWS)
def test_the_noise_against_a_markov_chain_of_every_qubit(baths):
    keys = {"baths": baths, "gamma": 0.05, "chi": 0.04, "loss": 3e-4, "beta_environment": 2.0}
    neuron = neuron_of(keys, (0, 1), (3.0, 2.0), epsilon_z=1.0, mu=0.004, run_time=1.2e5)
    technology, rungs = neuron.technology, np.arange(25.5, 135)  # of the reservoir's energy
    chain = np.zeros((len(rungs), 2, 2, 2) * 2)
    for state in np.ndindex(chain.shape[:4]):
        rung, *levels = state
        total = 0.0
        for k, (gap, beta) in enumerate([(3.0, 1.3), (2.0, 1.0), (1.0, None)]):
            after = [*levels[:k], 1 - levels[k], *levels[k + 1 :]]
            rates = flips(technology, 3e-4, gap, 2.0) + (
                flips(technology, 0.05, gap, beta) if beta else 0
            )
            chain[(rung, *after, *state)] += rates[levels[k]]
            total += rates.sum()
        if 0 <= (other := rung + 2 * levels[2] - 1) < len(rungs):
            link = 100 * abs(math.log(rungs[other] / rungs[rung]))
            chain[(other, *after, *state)] += flips(technology, 0.004, 1.0, link)[levels[2]]
        if levels in ([0, 1, 1], [1, 0, 0]):
            total += flips(technology, 0.004, 1.0, 100 / rungs[rung]).sum()
            decay = total if baths == "reset" else total / 2
            chain[(rung, *(1 - each for each in levels), *state)] += 2 * 0.04**2 / decay
    matrix = chain.reshape(8 * len(rungs), -1)
    weights = np.exp(100 * np.log(rungs / 66) - 1.5 * (rungs - 66))
    start = np.kron(weights / weights.sum(), np.eye(8)[0])
    end = (expm((matrix - np.diag(matrix.sum(axis=0))) * 1.2e5) @ start).reshape(-1, 8).sum(axis=1)
    scores = Noise().spread(neuron, neuron.exponents([[1.0]]), [100 / 76, 100 / 39]).scores[0]
    assert tail(abs(scores)) == pytest.approx([end[rungs > 76].sum(), end[rungs < 39].sum()], 0.05)


@pytest.mark.parametrize("coupling", ["measure", "clock", "autonomous"])
def test_a_netlist_off_resonance_is_simulated_as_it_is(coupling):
    netlist = tn.compile(example("xor"), coupling=coupling, tech="weak")
    last = netlist.ordered[-1]
    # Its x is as before, so only the detuning can make it fail.
    gaps, bath = (last.epsilon[0] + 0.3, *last.epsilon[1:]), last.epsilon[0] * last.beta_0
    assert not tn.simulate(edited(netlist, last.name, epsilon=gaps, beta_0=bath / gaps[0])).ok


@pytest.mark.filterwarnings("ignore:.*these formulas miss")
@pytest.mark.parametrize("model", ["exact", "ideal"])
@pytest.mark.parametrize("keys", [REAL, REAL | {"baths": "bosonic", "leak": 0.0}])
def test_a_steady_state_with_no_closed_form_is_a_root(keys, model):
    neuron = neuron_of(keys | {"beta_environment": 2.6}, mu_prime=0.002, epsilon_m=0.4)
    inputs = np.array([[1.0, 1.7], [2.0, 1.1]])

    def steady(device=neuron, shift=0.0):
        return tn.respond(device, np.add(inputs, [shift, 0]), model=model, time=0).steady_beta

    equations, given = (
        tn.Equations(alone(neuron), model=model),
        dict(zip("ab", inputs.T, strict=True)),
    )
    assert equations.composed().function()(given)["y"] == pytest.approx(steady(), rel=1e-10)
    output, symbols = equations.output["y"], sympy.symbols("beta_a beta_b")
    assert sympy.lambdify(symbols, output)(*inputs.T) == pytest.approx(steady(), rel=1e-10)
    slope = (steady(shift=1e-5) - steady(shift=-1e-5)) / 2e-5
    assert equations.derivative("a").function()(given)["y"] == pytest.approx(slope, rel=1e-6)
    flux = sympy.lambdify([*symbols, "beta_y"], equations.flux["y"])(*inputs.T, 1.4)
    assert flux == pytest.approx(tn.respond(neuron, inputs, model=model, time=0, start=1.4).flux)
    free = tn.Equations(alone(neuron), model=model, symbols="gaps").derivative("mu_y")
    ends = [steady(replace(neuron, mu=neuron.mu + change)) for change in (1e-7, -1e-7)]
    assert free.function()(given)["y"] == pytest.approx((ends[0] - ends[1]) / 2e-7, rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*these formulas miss")
def test_a_root_is_written_out_and_behaves_in_sympy():
    neuron = neuron_of(REAL, (0, 1), (2.2, 1.5))
    equations = tn.Equations(alone(neuron))
    steps, given = equations.described(), sympy.Symbol("beta_a")
    assert "Q_y(b) = " in steps.text()
    assert "beta_y = root(Q_y, 1.5)" in steps.text()
    assert r"{Q_{\text{y}}}(b) &= " in steps.latex()
    output = equations.composed().expanded()["y"]
    near = tn.respond(neuron, [[1.2], [1.2 + 1e-7]], model="ideal", time=0).steady_beta
    assert float(output.subs(given, 1.2)) == pytest.approx(near[0])
    assert float(output.diff(given).subs(given, 1.2)) == pytest.approx(
        np.diff(near)[0] / 1e-7, 1e-5
    )
    assert "no closed form" in error_of(equations.threshold_and_slope).message
