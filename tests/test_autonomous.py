"""Networks that are always on."""

import json
import runpy
import tracemalloc
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import ks_2samp
from vcd.reader import TokenKind, tokenize

import tngraph as tn
from tests import ladder
from tests.network_oracle import Network
from tests.support import (
    CORPUS,
    DATA,
    REFERENCE,
    circuit,
    edited,
    error_of,
    example,
    expected,
    needs_corpus,
    random_circuit,
    reference,
)
from tngraph.physics.solvers.rosenbrock import RODAS3, RODAS4


@cache
def adder(bits, **options):
    return tn.compile(example("adder", N=bits), coupling="autonomous", **options)


def oracle_of(netlist):
    return Network(json.loads(netlist.to_json()))


def started_at(netlist, betas):
    pairs = zip(netlist.neurons, betas, strict=True)
    return replace(netlist, neurons=[replace(n, beta_start=float(beta)) for n, beta in pairs])


def copies(neuron, count):
    return [replace(neuron, name=f"copy{k}") for k in range(count)]


def outer_edges(neuron):
    hottest, _, cold, coldest = neuron.bands
    return hottest, coldest or 10 * cold


def test_the_reference_adder_is_simulated_and_proved_from_its_numbers():
    netlist = reference("version2/adder_autonomous")
    for row in expected("version2/adder_autonomous"):
        result = tn.simulate(netlist, row["inputs"])
        assert dict(result.outputs) == row["outputs"]
        assert result.neuron_beta == pytest.approx(row["beta"], abs=2e-5)
        assert result.entropy == pytest.approx(row["entropy"], rel=1e-4)
    source = tn.parse("""
        circuit adder(a[2], b[2], cin) -> (s[2], cout) {
            c = maj(a[0], b[0], cin); cout = maj(a[1], b[1], c)
            s[0] = xor(a[0], b[0], cin); s[1] = xor(a[1], b[1], c)
        }""")
    found = tn.check(netlist, source)
    assert (found.ok, found.proof.status, found.error_bound < 1e-4) == (True, "proved", True)


@pytest.mark.parametrize(
    "path", [*sorted(REFERENCE.glob("version2/*_autonomous.json")), DATA / "autonomous_v2.json"]
)
def test_a_saved_one_opens_whole(path):
    assert json.loads(tn.load_netlist(path).to_json()) == json.loads(path.read_text())


@pytest.mark.parametrize("seed", range(7))
def test_random_circuits_settle_from_random_states_as_the_oracle_does(seed):
    generator = np.random.default_rng(seed)
    source, function = random_circuit(seed + 700, most_inputs=5, most_gates=14)
    options = [{}, {"strategy": "nor"}, {"max_gap": 400}, {}, {"strategy": "direct"}]
    netlist = tn.compile(source, coupling="autonomous", **options[seed % 5])
    for _ in range(4):
        starts = [generator.choice(outer_edges(neuron)) for neuron in netlist.neurons]
        result = tn.simulate(shaken := started_at(netlist, starts))
        rows = list(result.rows())
        assert [row["outputs"] for row in rows] == [function(row["inputs"]) for row in rows]
        for name in netlist.cone(output.source for output in netlist.outputs) & {
            *result.neuron_beta
        }:
            (hottest, hot, cold, coldest), beta = (
                netlist.neuron(name).bands,
                result.neuron_beta[name],
            )
            assert ((hottest <= beta) & (beta <= (coldest or np.inf))).all()
            assert ((beta <= hot) | (cold <= beta)).any()
    # Early on nothing has settled, so that is the harder comparison.
    for share in (0.1, 1) if netlist.neurons else ():
        early = replace(shaken, autonomous_time=share * netlist.time)
        pattern = rows[generator.integers(len(rows))]["inputs"]
        beta, entropy, heat = oracle_of(early).run({k: 1 + bit for k, bit in pattern.items()})
        result = tn.simulate(early, pattern)
        assert result.neuron_beta == pytest.approx(beta, rel=1e-3)
        assert [result.entropy, result.heat["modulator"]] == pytest.approx(
            [entropy, heat], rel=1e-4
        )


def test_the_time_of_one_neuron_is_needed_from_the_worst_state():
    netlist = tn.compile(example("not"), coupling="autonomous")
    worst = [started_at(netlist, [edge]) for edge in outer_edges(netlist.neuron())]
    assert all(tn.simulate(each).ok for each in worst)
    assert not all(tn.simulate(each, run_time_scale=0.25).ok for each in worst)


def test_the_adders_meet_their_targets():
    quick, cool = (
        tn.simulate(n, random=4, summary=True) for n in (adder(8), adder(8, optimize="entropy"))
    )
    assert (quick.ok, cool.ok, quick.reset_entropy) == (True, True, 0)
    assert "leaves nothing out" in quick.note
    assert (quick.time < 1e10, cool.entropy < 1.6e9) == (True, True)
    assert (quick.time < cool.time, cool.entropy < quick.entropy) == (True, True)
    assert max(max(neuron.gaps) for neuron in adder(8).neurons) < 1000
    assert 1e-7 < tn.check(adder(8)).error_bound <= 1e-6


@needs_corpus
def test_c6288_multiplies_also_after_the_opposite_pattern():
    netlist = tn.compile(tn.load(CORPUS / "iscas85" / "c6288.bench"), coupling="autonomous")
    bits = np.random.default_rng(1).integers(0, 2, 32)
    patterns = np.array([bits, 1 - bits])
    result = tn.simulate(netlist, dict(zip(netlist.inputs, patterns.T, strict=True)), carry=True)
    for given, row in zip(patterns.tolist(), result.rows(), strict=True):
        found = list(row["outputs"].values())
        found[30], found[31] = found[31], found[30]  # as the file lists them
        a, b, product = (
            sum(x << k for k, x in enumerate(v)) for v in (given[:16], given[16:], found)
        )
        assert (a * b, row["entropy"] < 1e13) == (product, True)


def test_a_multiplier_works_also_after_the_opposite_pattern():
    netlist = tn.compile(example("multiplier", N=3), coupling="autonomous")
    result = tn.simulate(netlist, {"a": [5, 2, 0, 7], "b": [3, 4, 0, 7]}, carry=True)
    assert result.outputs["p"].tolist() == [15, 8, 0, 49]


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (lambda n: replace(n, autonomous_time=n.time / 4), "too little time"),
        (
            lambda n: replace(n, neurons=[*n.neurons, *copies(n.neuron("s[1]"), 40)]),
            "out of tolerance",
        ),
        (lambda n: edited(n, "cout", mu_prime=n.neuron("cout").mu_prime * 10), "weak response"),
    ],
    ids=["hurried", "overloaded", "too weak"],
)
@pytest.mark.parametrize("stated", [True, False])
def test_check_finds_what_breaks_the_proof(change, kind, stated):
    netlist = adder(2)
    if not stated:
        netlist = replace(netlist, neurons=[replace(n, bands=None) for n in netlist.neurons])
    assert tn.check(netlist).ok
    if (kind, stated) == ("out of tolerance", False):  # no bands are found, which shows no fault
        kind = "fails in simulation"
    assert kind in {fault.kind for fault in tn.check(change(netlist)).faults}
    assert change(netlist).proof.status != "proved"


def test_the_papers_neurons_fail_when_always_on():
    base = reference("xor_clock_untapered")
    netlist = replace(base, autonomous_time=base.time)
    assert not tn.check(netlist).ok
    found, wired = tn.simulate(netlist), tn.simulate(base, no_clock=True)
    np.testing.assert_allclose(found.beta["y"], wired.beta["y"], atol=1e-4)


def test_a_state_is_carried_and_a_glitch_shows(tmp_path):
    source = circuit("n = ~a; m = ~n; k = ~m; y = nand(a, k)", "a")
    netlist = tn.compile(source, strategy="direct", coupling="autonomous")
    hurried = replace(netlist, autonomous_time=netlist.time / 10)
    result, state = tn.simulate(hurried, {"a": [0, 1, 1, 0]}, carry=True), None
    for row, bit in enumerate([0, 1, 1, 0]):
        beta, entropy, _ = oracle_of(hurried).run({"a": 1 + bit}, state)
        state = list(beta.values())
        assert {k: v[row] for k, v in result.neuron_beta.items()} == pytest.approx(beta, rel=1e-3)
        assert result.entropy[row] == pytest.approx(entropy, rel=1e-4)
    trace = tn.transient(netlist, {"a": [0, 1]}, carry=True)
    y = trace.turns[1].beta[:, -1]
    assert (y[0] > 1.8, y.min() < 1.6, y[-1] > 1.8) == (True,) * 3
    assert trace.time[-1] == pytest.approx(2 * netlist.time)
    tn.write_vcd(trace, tmp_path / "t.vcd")
    with (tmp_path / "t.vcd").open("rb") as stream:
        tokens = list(tokenize(stream))
    declared = [t.data for t in tokens if t.kind is TokenKind.VAR]
    code = next(each.id_code for each in declared if (each.reference, each.size) == ("a", 1))
    assert [
        t.data.value for t in tokens if t.kind is TokenKind.CHANGE_SCALAR and t.data.id_code == code
    ] == ["0", "1"]
    assert "needs an autonomous" in str(
        error_of(tn.simulate, reference("xor_measured"), carry=True)
    )


def test_each_shot_carries_a_state_of_its_own():
    found = tn.simulate(adder(2), {"a": [3, 0, 2], "b": 1}, carry=True, noise=True, shots=5)
    assert (found.outputs["s"] == np.array([[0], [1], [3]])).all()
    assert len(np.unique(found.beta["s[0]"])) == 15


def test_sampled_noise_is_that_of_single_jumps():
    netlist = tn.compile(circuit("x = ~a; y = ~x", "a"), strategy="direct", coupling="autonomous")
    # With few and large quanta in both contacts, each can be followed.
    neurons = [
        replace(n, capacity=n.epsilon_z * 30, run_time=netlist.time / 600) for n in netlist.neurons
    ]
    small = replace(netlist, neurons=neurons, autonomous_time=neurons[0].run_time)
    jumps = ladder.sample_jumps(small, {"a": 2.0}, 600, seed=3)
    shots = tn.simulate(small, {"a": 1}, noise=True, shots=3000)
    for name, beta in shots.neuron_beta.items():
        assert beta.std() > 0.02
        assert ks_2samp(jumps[name], beta).pvalue > 1e-3


def test_failures_under_noise_stay_below_the_bound_and_near_the_analysis():
    netlist = tn.load_netlist(DATA / "released" / "243b169" / "autonomous.json")
    noisy = [replace(n, capacity=n.capacity / 12) for n in netlist.neurons]
    netlist = replace(netlist, neurons=noisy, autonomous_time=netlist.time / 12)
    found = tn.analyze(netlist, shots=3000)
    assert 30 < found.failures.count < found.error_bound * found.evaluations
    analytic = sum(output.analytic_invalid for output in found.outputs)
    assert analytic == pytest.approx(found.failures.rate, rel=0.35)


def test_a_settled_network_is_followed_for_any_time():
    once, twice, endless = (
        tn.simulate(adder(2), {"a": 1, "b": 3}, run_time_scale=scale) for scale in (2, 3, 1e40)
    )
    assert endless.neuron_beta == pytest.approx(twice.neuron_beta, rel=1e-3)
    assert endless.entropy == pytest.approx((twice.entropy - once.entropy) * 1e40, rel=1e-3)


def test_memory_grows_in_proportion_to_the_neurons():
    peaks = []
    for bits in (25, 100):
        netlist = replace(adder(bits), autonomous_time=adder(bits).time / bits / 20)
        tracemalloc.start()
        tn.simulate(netlist, {"a": 1, "b": 2})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(netlist.neurons) > 1000
    assert peaks[1] < 6 * peaks[0]


def test_layers_are_only_for_drawing(saved):
    data = json.loads((layered := adder(1)).to_json())
    data["neurons"] = [neuron | {"layer": 1, "run_time": 0} for neuron in data["neurons"][::-1]]
    flat = tn.load_netlist(saved("n.json", json.dumps(data)))
    assert (flat.depth, tn.check(flat).ok) == (layered.depth, True)
    np.testing.assert_allclose(tn.simulate(flat).entropy, tn.simulate(layered).entropy, rtol=1e-6)
    assert sum(each.time for each in tn.analyze(flat, shots=1).layers) == pytest.approx(flat.time)


@pytest.mark.parametrize(
    ("old", "new", "report"),
    [
        ('"measured": false', '"measured": true', "`measured` must be false"),
        ('"time": 1e+46', '"time": -1', "`time` cannot be negative"),
        ('"time": 1e+46', '"period": 1', "needs a `time`"),
        ('"autonomous"', '"automatic"', "`coupling`"),
        ('"cycles": 1', '"cycles": 2', "`cycles` must be 1"),
        ('"epsilon_m": 1.0', '"epsilon_m": 0', "`epsilon_m` must be positive"),
    ],
)
def test_a_damaged_file_is_located(saved, old, new, report):
    text = (REFERENCE / "version2" / "adder_autonomous.json").read_text()
    error = error_of(tn.load_netlist, saved("n.json", text.replace(old, new, 1)))
    assert report in error.message
    assert error.location.line > 1


def test_a_loop_runs_but_has_no_logic(cli):
    netlist, wanted = (
        reference("version2/counter_autonomous"),
        expected("version2/counter_autonomous"),
    )
    for time, count in list(zip(wanted["clock_falls_at"], wanted["q_then"], strict=True))[:5]:
        assert tn.simulate(replace(netlist, autonomous_time=time)).outputs["q"] == count
    netlist.save("n.json")
    for command in (
        ["simulate", "--plot", "p.png"],
        ["draw", "-o", "d.svg"],
        ["export", "--to", "csv"],
        ["simulate", "--ticks", "2", "--plot", "p.png"],
    ):
        assert cli(command[0], "n.json", *command[1:]).status == 0
    for command in (
        ["check"],
        ["equations"],
        ["export", "--to", "blif"],
    ):
        done = cli(command[0], "n.json", *command[1:])
        assert (done.status, "feeds back on itself" in done.err) == (2, True)


def test_every_command_takes_it(cli, capsys):
    adder(1).save("n.json")
    commands = [
        ["compile"],
        ["check", "--json"],
        ["report", "-o", "r.html"],
        ["simulate", "--no-clock"],
    ]
    commands += [["analyze", "--tolerance", "0.1%", "--samples", "3", "--shots", "2", "--json"]]
    commands += [
        ["draw", "--view", view, "-o", "d.svg"] for view in ("logic", "network", "machine")
    ]
    kinds = "transfer", "margins", "response", "regimes", "tradeoff"
    commands += [["plot", "--kind", kind, "-o", "p.png"] for kind in kinds]
    commands += [["export", "--to", to] for to in ("blif", "verilog", "tn", "csv", "graphml")]
    commands += [["export", "-o", "q.py"], ["simulate", "--carry", "--summary", "--vcd", "t.vcd"]]
    commands += [
        ["equations", "--model", m, "--symbols", s, "--derivative", "a[0]"]
        for m, s in (("exact", "gaps"), ("ideal", "alpha"))
    ]
    commands += [
        ["equations", "--neuron", "cout", "--symbols", "gaps"],
        ["simulate", "--noise", "--sigma", "0.001"],
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        done = [(each, cli(each[0], "n.json", *each[1:])) for each in commands]
    assert [(each, d.err) for each, d in done if d.status] == []
    # Formulas give steady states, and say so where a run ends before its own.
    assert all("these formulas miss" in d.err for _, d in done if "warning" in d.err)
    script = runpy.run_path("q.py")
    neuron = adder(1).neuron("cout")
    assert script["NEURONS"][neuron.name]["epsilon_m"] == neuron.epsilon_m
    hamiltonian, _ = script["machine"](neuron.name, [1.0] * neuron.fanin, 1.5)
    assert hamiltonian.dims[0] == [2] * (neuron.fanin + 2)


def test_a_sweep_over_families_and_couplings():
    grid = {"family": [None, "bare", "amplifying"], "coupling": ["measure", "autonomous"]}
    rows = tn.sweep(example("xor"), grid, workers=1)
    assert [row["status"] for row in rows] == ["ok", "ok", "ok", "failed", "ok", "ok"]
    assert rows[1]["entropy"] == rows[5]["entropy"]


@pytest.mark.parametrize(("method", "order"), [(RODAS3, 3), (RODAS4, 4)], ids=["3", "4"])
def test_each_rosenbrock_method_has_its_order(method, order):
    """On dy/dt = −y³, whose solution is 1/√(1 + 2t). The flux weights give the same step."""

    def miss(steps):
        y, step = 1.0, 1 / steps
        for _ in range(steps):
            changes, fluxes = np.zeros((2, len(method.memory)))
            for k, (argument, memory) in enumerate(
                zip(method.arguments[:-1], method.memory, strict=True)
            ):
                flux = -step * (y + argument @ changes) ** 3
                changes[k] = (flux + memory @ changes) / (1 / method.gamma + 3 * y * y * step)
                fluxes[k] = flux - 3 * y * y * step * changes[k]
            assert method.flux_weights @ fluxes == pytest.approx(method.arguments[-1] @ changes)
            y += method.arguments[-1] @ changes
        return abs(y - 3**-0.5)

    assert order - 0.2 < np.log2(miss(40) / miss(80)) < order + 0.6
