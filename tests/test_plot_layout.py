"""Plots as they are drawn: every curve named, no text overprinted, every mark explained."""

import itertools
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import tngraph as tn
from tests import oracle
from tests.geometry import drawn_texts, faults_of
from tests.support import EXAMPLES, circuit, example
from tngraph.views.plots.canvas import new_figure
from tngraph.views.plots.transient import transient_figure
from tngraph.views.plots.waveform import waveform_figure

K_B, HBAR, KELVIN = 1.380649e-23, 1.054571817e-34, 0.1
DEVICE = EXAMPLES / "superconducting.toml"


@cache
def compiled(name, **options):
    return tn.compile(example(name), **options)


def on_device(name):
    return compiled(name, tech=DEVICE, family="bare", optimize="time", error=1e-3)


def axes():
    return new_figure().subplots()


def legend_of(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


@cache
def inverters(count):
    netlist = tn.compile(circuit("y = ~a", f"a[{count}]", f"y[{count}]"), strategy="direct")
    return tn.transient(netlist, {"a": (1 << count) // 3}, samples=12)


def test_the_canvas_does_see_overprinted_and_lost_text():
    figure = Figure()
    for x, text in ((0.5, "one"), (0.51, "two"), (0.99, "three")):
        figure.text(x, 0.5, text)
    assert faults_of(figure) == [("one", "two"), "three"]


@pytest.mark.parametrize("count", [2, 8])
def test_a_few_curves_differ_in_colour_and_dashes_and_have_a_legend(count):
    figure = transient_figure(inverters(count))
    lines = figure.axes[0].lines
    assert legend_of(figure.axes[0])[:count] == [f"y[{k}]" for k in range(count)]
    assert len({line.get_color() for line in lines}) == count
    assert sum(line.get_linestyle() == "-" for line in lines) == 1
    assert faults_of(figure) == []


@pytest.mark.parametrize("count", [25, 300])
def test_each_of_many_curves_runs_beside_its_own_name(count):
    trace = inverters(count)
    figure = transient_figure(trace)
    assert faults_of(figure) == []
    ax = figure.axes[0]
    names = [text for text in ax.texts if text.get_text() in trace.beta]
    heights = np.array([text.get_transform().transform(text.get_position())[1] for text in names])
    assert len(ax.lines) == len(names) == count
    assert min(text.get_fontsize() for text in names) >= 6
    for line in ax.lines:
        drawn = line.get_transform().transform(line.get_xydata())[:, 1]
        (nearest,) = set(np.abs(drawn[:, None] - heights).argmin(axis=1))
        beta = trace.beta[names[nearest].get_text()]
        np.testing.assert_array_equal(line.get_ydata(), beta)
        assert (drawn[-1] > drawn[0]) == (beta[-1] > beta[0])
    total = sum(each[-1] for each in trace.entropy.values())
    assert figure.axes[2].lines[0].get_ydata()[-1] == pytest.approx(total)


def test_small_axes_say_how_many_neurons_they_leave_out():
    ax = tn.plot_transient(inverters(300), axes(), quantity="entropy")
    assert ax.get_title("left").startswith(f"{len(ax.lines)} of 300 neurons")
    assert faults_of(ax.figure) == []


def test_the_labels_of_many_turns_keep_apart():
    trace = tn.transient(compiled("alu"), {"a": 5, "b": 3, "op": 0}, samples=12)
    assert faults_of(tn.plot_transient(trace, axes(), quantity="heat_current").figure) == []


def point(time, entropy, bound, **varied):
    return varied | {"status": "ok", "time": time, "entropy": entropy, "error_bound": bound}


def ringed(rows):
    ax = tn.plot_pareto(rows, axes())
    assert legend_of(ax)[0].startswith("Pareto front")
    places = ax.collections[1].get_offsets().tolist()
    return [[row["time"], row["entropy"]] in places for row in rows]


def test_half_the_error_does_not_put_a_slow_point_on_the_front():
    rows = [point(1e10, 1e6, 1e-6), point(1e23, 2e6, 5e-7), point(1e23, 1e4, 1e-6)]
    assert ringed(rows) == [True, False, True]
    assert ringed([rows[0], point(1e23, 2e6, 1e-12)]) == [True, True]


def test_a_lead_too_small_to_see_does_not_either():
    quick, cool, neither = point(6e10, 1.4e6, 1e-3), point(7e30, 3e4, 1e-3), point(5e30, 1e6, 1e-3)
    assert ringed([quick, cool, neither]) == [True, True, False]


def test_each_error_target_and_each_circuit_has_its_own_front():
    loose, tight = point(1, 1, 9e-4, error=1e-3), point(2, 2, 4e-4, error=5e-4)
    assert ringed([loose, tight, point(3, 3, 1e-9, error=1e-3)]) == [True, True, False]
    sizes = [point(n, n * k, 1e-6, N=n, seed=k) for n in (2, 8) for k in (1, 3)]
    assert ringed(sizes) == [True, False, True, False]


@pytest.mark.parametrize(("count", "seed"), [(12, 0), (60, 1)])
def test_the_labels_of_a_pareto_plot_cover_nothing(count, seed):
    generator = np.random.default_rng(seed)
    logs = generator.choice([10, 27, 31], (count, 1)) * [1, 0.2] + generator.random((count, 2))
    rows = [point(*10**each, 1e-6, strategy=f"design {k}") for k, each in enumerate(logs)]
    ax = tn.plot_pareto(rows, axes())
    drawn = drawn_texts(ax.figure)
    assert faults_of(ax.figure, drawn) == []
    texts = dict(drawn)
    labels = [box for text, box in texts.items() if text.startswith("design")]
    assert not any(box.padded(3).count_contains(ax.transData.transform(10**logs)) for box in labels)
    assert (
        len(labels) == 12 if count == 12 else f"no room for {count - len(labels)} labels" in texts
    )


@pytest.mark.parametrize("name", ["not", "nor", "full_adder"])
def test_the_regimes_fill_the_plot_and_each_is_named_truly(name):
    neuron = compiled(name).neuron()
    held = dict.fromkeys(neuron.inputs[1:], 0)
    ax = tn.plot_regimes(neuron, axes(), held=held)
    spans = sorted((p.get_x(), p.get_x() + p.get_width(), p.get_label()) for p in ax.patches)
    edges = [ax.get_xlim()[0], *(edge for span in spans for edge in span[:2]), ax.get_xlim()[1]]
    assert edges[::2] == pytest.approx(edges[1::2], rel=1e-12)
    assert len(spans) == (3 if name == "not" else 4)
    for (left, right, label), share in itertools.product(spans, (0.001, 0.999)):
        baths = [neuron.beta_0, left + share * (right - left), *[1.0] * len(held)]
        virtual = neuron.signed_gaps @ baths / neuron.epsilon_z
        kind = "refrigerator" if virtual > max(baths) else "passive"
        kind = "heat engine" if virtual < 0 else "heat pump" if virtual < min(baths) else kind
        assert label.startswith(kind) and label in legend_of(ax)


def test_the_trade_off_ends_where_the_first_pattern_starves():
    rates = {key: getattr(compiled("nor").neuron(), key) for key in ("mu", "capacity", "run_time")}
    neuron = tn.design_neuron([-2, -2], -1, alpha=5, **rates)
    ax = tn.plot_tradeoff(neuron, axes())
    raised = next(line for line in ax.lines if "raised" in line.get_label())
    assert "seldom occupied" in raised.get_label()
    errors = raised.get_ydata()
    assert (np.diff(np.log(errors[errors.argmin() :])) > 0.01).all()  # no steps
    scale, worst = float(re.search(r"×([\d.]+),", raised.get_label())[1]), []
    for alpha in 5 * scale * np.array([0.985, 1.01]):
        steep = tn.design_neuron([-2, -2], -1, alpha=alpha, **rates)
        netlist = replace(compiled("nor"), inputs=steep.inputs, neurons=[steep], outputs=[])
        hot = [{"x1": a, "x2": b} for a, b in ((1, 2), (2, 2))]
        worst.append(max(oracle.run(netlist, each, always_on=True)[0][steep.name] for each in hot))
    assert worst[0] < neuron.technology.read_low < worst[1]
    assert faults_of(ax.figure) == []


@pytest.mark.parametrize("kind", ["transfer", "regimes", "margins", "response", "tradeoff"])
def test_a_neurons_plots_are_legible_and_in_si(kind):
    ax = getattr(tn, f"plot_{kind}")(on_device("nor"), axes())
    drawn = drawn_texts(ax.figure)
    assert faults_of(ax.figure, drawn) == []
    words = " ".join(text for text, _ in drawn)
    assert "β" not in words and ("J/K" if kind == "tradeoff" else "mK") in words


def test_si_values_are_the_natural_ones_converted():
    netlist, pattern = on_device("not"), {"a": 1}  # one neuron, however it is sized
    trace = tn.transient(netlist, pattern)
    _, current, entropy = transient_figure(trace).axes
    assert ("W)" in current.get_ylabel(), "J/K)" in entropy.get_ylabel()) == (True, True)
    watts = trace.heat_current["y"] * (K_B * KELVIN) ** 2 / HBAR
    np.testing.assert_allclose(current.lines[-1].get_ydata()[1:], watts, rtol=1e-8)
    np.testing.assert_allclose(entropy.lines[0].get_ydata(), K_B * trace.entropy["y"])
    dot = tn.plot_tradeoff(netlist, axes()).lines[-1].get_xdata()
    np.testing.assert_allclose(dot, K_B * tn.simulate(netlist).summary.entropy, rtol=1e-4)
    for line in tn.plot_margins(netlist, axes()).lines[1:]:
        stated = float(re.fullmatch(r".*: (.*) mK", line.get_label())[1])
        assert stated == pytest.approx(np.ptp(1e3 * KELVIN / line.get_xdata()), rel=0.01)
    ax = tn.plot_pareto([point(5e7, 200, 1e-3) | {"seconds": 4e-3}], axes())
    np.testing.assert_allclose(ax.collections[0].get_offsets(), [[4e-3, 200 * K_B]])
    assert ax.get_xlabel() == "time (ms)"


def test_a_title_accounts_for_every_held_input():
    ax = tn.plot_response(compiled("adder"), axes(), held={"b": 8})
    assert ax.get_title().replace("\n", " ").endswith("with b[3] = 1, 5 other inputs at 0")
    assert legend_of(ax) == ["read levels", "invalid on the way"]


def test_a_waveform_spells_its_buses():
    figure = waveform_figure(tn.simulate(compiled("processor"), ticks=26, noise=True, shots=2))
    (ax,) = figure.axes
    lane = -[label.get_text() for label in ax.get_yticklabels()].index("b")
    spelled = [int(text.get_text()) for text in ax.texts if text.get_position()[1] == lane]
    assert (spelled, faults_of(figure)) == ([0, 1, 2, 3, 5, 8, 13, 21], [])


def test_a_waveform_spells_a_bus_as_it_is_declared():
    source = "module m(input c, output reg signed [0:2] q = 0);\n"
    source += "always @(posedge c) q <= q - 1; endmodule"
    result = tn.simulate(tn.compile(tn.parse(source, format="v")), ticks=6)
    spelled = [text.get_text() for text in tn.plot_waveform(result, axes()).texts]
    assert spelled == ["0", "-1", "-2", "-3", "-4", "3"]


def test_the_losses_of_many_blocks_stay_apart():
    netlist = compiled("xor_trained")
    (run,) = netlist.training
    runs = tuple(replace(run, block=f"b{k}", loss=run.loss[: k + 2]) for k in range(30))
    ax = tn.plot_loss(replace(netlist, training=runs), axes())
    assert "12 blocks of 30" in ax.get_title()
    assert (len(legend_of(ax)), faults_of(ax.figure)) == (12, [])


def test_many_classes_are_named_on_their_regions():
    points = np.array(list(itertools.product(range(4), range(3))) * 3, float)
    labels = [f"c{k}" for k in range(12)] * 3
    model = tn.Classifier(hidden=()).fit(points, labels)
    ax = tn.plot_regions(model.netlist_, points, labels, axes())
    named = {text.get_text(): text.xy for text in ax.texts if text.get_text()}
    assert model.predict(list(named.values())).tolist() == list(named) and len(named) == 12
    assert faults_of(ax.figure) == []
