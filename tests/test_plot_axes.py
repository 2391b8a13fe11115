"""Axes as a reader takes them: round ticks that tell the truth, rising, with the unit once."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.integrate import solve_ivp

import tngraph as tn
from tests.geometry import faults_of
from tests.support import DATA, circuit, example
from tngraph.analysis.levels import levels_of
from tngraph.couplings.table import coupling_of
from tngraph.physics.technology.units import Units
from tngraph.views.plots.canvas import new_figure
from tngraph.views.plots.rulers import Ruler
from tngraph.views.plots.transient import transient_figure
from tngraph.views.report.formulas import formula_section, motion_steps

K_B, HBAR = 1.380649e-23, 1.054571817e-34
PREFIXES = {"": 1, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}


def axes(size=(6.4, 4.8)):
    return new_figure(size).subplots()


@cache
def far_apart(name):
    return tn.load_netlist(DATA / "reference" / "version3" / f"{name}.json")


@cache
def on_device():
    return tn.load_netlist(DATA / "released" / "243b169" / "superconducting.json")


def refrigerators(time=2e6):
    """Two with no modulator. The second is slow and small, so it hardly loads the first."""
    technology = tn.load_technology()
    first = tn.Neuron(
        technology=technology,
        name="m",
        inputs=["a"],
        h=[0, 1],
        epsilon=[3, 2],
        beta_0=1.5,
        epsilon_z=1,
        mu=1e-3,
        capacity=100,
        run_time=time,
        measured=False,
    )
    second = replace(first, name="y", inputs=["m"], mu=1e-4, capacity=10)
    return tn.Netlist(
        name="two",
        technology=technology,
        inputs=["a"],
        outputs=["y"],
        neurons=[first, second],
        autonomous_time=time,
    )


def number(text):
    power = re.fullmatch(r"\$(?:(.*)\{\\times\})?10\^\{(.*)\}\$", text)
    return float(power[1] or 1) * 10.0 ** int(power[2]) if power else float(text.replace("−", "-"))


def read_off(axis):
    """Each tick's place in the data, and what it says in the base unit, from start to end."""
    axis.figure.figure.draw_without_rendering()
    stated = re.search(r"\((\$10.*?\$)? ?(?:(\w?)[KsW])?[^(]*$", axis.get_label_text())
    unit = number(stated[1] or "1") * PREFIXES[stated[2] or ""] if stated else 1
    places = np.array(axis.get_majorticklocs())
    said = np.array([number(label.get_text()) for label in axis.get_majorticklabels()])
    along = int(axis is axis.axes.yaxis)
    corner = np.tile([axis.axes.get_xlim()[0], axis.axes.get_ylim()[0]], (len(places), 1))
    corner[:, along] = places
    order = axis.axes.transData.transform(corner)[:, along].argsort()
    return places[order], unit * said[order]


def assert_round_and_rising(said):
    assert len(said) >= 2 and (np.diff(said) > 0).all()
    even = np.ptp(np.diff(said)) < 1e-6 * np.ptp(said)
    steps = np.diff(said) if even else said
    assert {f"{step:.5e}"[:7] for step in steps} <= {f"{k}.00000" for k in (1, 2, 3, 5)}


def assert_temperatures(axis, kelvin):
    betas, said = read_off(axis)
    assert_round_and_rising(said)
    np.testing.assert_allclose(said, kelvin / betas, rtol=1e-9)


@pytest.mark.parametrize("seed", range(18))
def test_any_range_gets_round_true_ticks_that_keep_apart(seed):
    generator = np.random.default_rng(seed)
    low, ratio = 10 ** generator.uniform(-25, 25), 1 + 10 ** generator.uniform(-3, seed % 6 * 1.5)
    betas = 10 ** generator.uniform(-3, 1) * np.array([1, ratio])
    ax = axes((3.4, 2.6) if seed % 2 else (6.4, 4.8))  # a journal's column, and the usual
    Ruler("s").over(low, low * ratio).mark(ax.xaxis, "time")
    Ruler.of_beta(Units(0.1)).over(betas, margin=0.05).mark(ax.yaxis, "{β}")
    times, said = read_off(ax.xaxis)
    assert_round_and_rising(said)
    np.testing.assert_allclose(said, times, rtol=1e-9)
    assert_temperatures(ax.yaxis, 0.1)
    assert (ax.get_xscale() == "log", faults_of(ax.figure)) == (ratio > 20, [])


@pytest.mark.parametrize("kind", ["transfer", "regimes", "margins", "response"])
@pytest.mark.parametrize("design", ["superconducting", "ring_dots"])
def test_temperatures_rise_in_round_steps(kind, design):
    netlist = on_device() if design == "superconducting" else far_apart(design)
    neuron = next(n.name for n in netlist.ordered[::-1] if n.fanin > 1)
    ax = getattr(tn, f"plot_{kind}")(netlist, axes(), neuron=neuron)
    bars = [bar.yaxis for bar in ax.figure.axes[1:]]
    for axis in [ax.xaxis, *bars] + [ax.yaxis] * (kind != "regimes"):
        assert_temperatures(axis, netlist.technology.kelvin)
    if kind == "regimes":
        betas, said = read_off(ax.yaxis)
        np.testing.assert_allclose(said, betas / netlist.technology.kelvin)
    if design == "ring_dots":
        assert ax.get_xscale() == "log"
    assert faults_of(ax.figure) == []


def test_a_map_in_si_has_its_colours_where_its_axes_say():
    netlist = far_apart("ring_dots")
    ax = tn.plot_response(netlist, axes(), neuron="r2")
    ax.figure.set_dpi(100)
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels, (image,) = np.asarray(canvas.buffer_rgba())[::-1], ax.images
    for betas in ([0.5, 0.5], [10, 0.5], [1, 10], [3.5, 0.6], [0.2, 2]):
        across, up = ax.transData.transform(betas).astype(int)
        expected = image.to_rgba(tn.respond(netlist.neuron("r2"), [betas]).beta, bytes=True)[0]
        assert np.abs(pixels[up, across].astype(int) - expected).max() < 8


def test_turns_of_like_length_share_one_true_axis_of_time():
    netlist = tn.compile(circuit("x = ~a; y = ~x", "a"), strategy="direct", family="bare")
    technology = replace(netlist.technology, kelvin=0.1)
    neurons = [replace(n, technology=technology) for n in netlist.ordered]
    neurons[1] = replace(neurons[1], run_time=3 * neurons[0].run_time)
    trace = tn.transient(replace(netlist, technology=technology, neurons=neurons), {"a": 1})
    figure = transient_figure(trace)
    first, _, last = figure.axes
    seconds = np.asarray(trace.time) * HBAR / (K_B * 0.1)
    np.testing.assert_allclose(first.lines[0].get_xdata(), seconds, rtol=1e-8)
    times, said = read_off(last.xaxis)
    assert_round_and_rising(said)
    np.testing.assert_allclose(said, times, rtol=1e-9)
    assert_temperatures(first.yaxis, 0.1)
    assert [each.get_text() for each in first.get_xticklabels(minor=True)] == ["layer 1", "layer 2"]
    assert faults_of(figure) == []


def test_lanes_far_from_the_rails_are_hot_upwards_and_only_outputs_are_read():
    netlist = far_apart("full_adder_dots")
    trace = tn.transient(netlist, {"a": 1, "b": 0, "cin": 1}, samples=6)
    ax = tn.plot_transient(trace, axes())
    assert faults_of(ax.figure) == [] and "logarithmically" in ax.get_title("left")
    assert sum("→" in text.get_text() for text in ax.texts) == len(netlist.outputs)
    for line, shade in zip(ax.lines, ax.images[0].get_array()[:, -1], strict=True):
        beta, drawn = line.get_ydata(), line.get_transform().transform(line.get_xydata())[:, 1]
        assert (drawn[-1] > drawn[0], shade < 0) == (beta[-1] < beta[0], beta[-1] < 1)


def test_an_inner_neuron_is_plotted_over_the_levels_of_its_sources():
    netlist = far_apart("adder_wide_levels")
    levels = levels_of(netlist)["bit3_5"]
    assert levels.gap is None and levels.hot < 0.067 < levels.middle < 0.94 < levels.cold
    ax = tn.plot_transfer(netlist, axes(), neuron="bit3_5")
    betas, ends = ax.lines[-1].get_data()  # with its other input at a rail it would be constant
    assert betas[0] < 0.067 and ends[0] > 0.94 and betas[-1] > 0.94 and ends[-1] < 0.067
    assert (ax.get_xscale(), ax.get_yscale(), list(ax.patches)) == ("log", "log", [])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_margins_keep_bands_that_have_no_outer_edge():
    netlist = refrigerators()
    ax = tn.plot_margins(netlist, axes())
    spans = {patch.get_label(): patch for patch in ax.patches}
    bands = coupling_of(netlist).bands(netlist)
    for bit in (0, 1):
        given, own = spans[f"input's band for {bit}"], spans[f"output's band for {bit}"]
        edges = np.clip(bands["m"][bit], *ax.get_xlim()), np.clip(bands["y"][bit], *ax.get_ylim())
        assert given.get_x() + np.array([0, given.get_width()]) == pytest.approx(edges[0])
        assert own.get_y() + np.array([0, own.get_height()]) == pytest.approx(edges[1])
    assert faults_of(ax.figure) == []


def test_a_chain_of_two_refrigerators_follows_their_virtual_temperatures():
    ax = tn.plot_transfer(refrigerators(time=1e9), axes())
    (betas, last), (_, first) = (line.get_data() for line in ax.lines)
    settled = (betas > 1.2) & (betas < 1.9)  # elsewhere one of them heats without end
    assert settled.sum() > 25 and ax.get_xlabel() == "input β of a"
    np.testing.assert_allclose(first[settled], 4.5 - 2 * betas[settled], atol=2e-3)
    np.testing.assert_allclose(last[settled], 4.5 - 2 * first[settled], atol=2e-3)


def test_a_chain_is_held_so_that_its_input_decides_and_one_neuron_can_still_be_had(cli):
    netlist = tn.compile(circuit("x = a & b; y = x | c", "a, b, c"), strategy="direct")
    ax = tn.plot_transfer(netlist, axes())
    assert ax.get_title().endswith("b = 1, c = 0")
    betas, ends = ax.lines[0].get_data()
    np.testing.assert_allclose(
        ends, tn.simulate(netlist, {"b": 1, "c": 0}, beta={"a": betas}).beta["y"]
    )
    assert np.isnan(ends).any() and ends[0] < 1.1 and ends[-1] > 1.8
    for keywords in ({"neuron": "y"}, {"x": "x"}, {"x": "c", "held": {"x": 0}}):
        assert "on fixed baths" in tn.plot_transfer(netlist, axes(), **keywords).get_title()
    with pytest.raises(tn.InputError, match="`x` does not depend on `c`"):
        tn.plot_transfer(netlist, axes(), neuron="x", x="c")
    netlist.save("n.json")
    assert cli("plot", "n.json", "--x", "b", "--input", "a=1", "-o", "p.svg").status == 0


@pytest.mark.parametrize("design", ["bare", "superconducting"])
def test_the_reports_equation_of_motion_gives_the_simulation(design):
    netlist = on_device() if design != "bare" else tn.compile(example("nor"), family="bare")
    page, neuron = formula_section(netlist, "ideal"), netlist.ordered[0]
    assert "miss" not in page and "C dβ/dt = β² Q(β)" in page
    numbers = re.search(r"> = ([\d.e+]+), β.*?\(0\) = ([\d.e+]+), t.*? = ([\d.e+]+)", page)
    capacity, start, time = map(float, numbers.groups())
    steps, heat = motion_steps([neuron]), sympy.Symbol(f"Q_{neuron.name}")
    formulas = replace(steps, results={"Q": heat}).function()
    result = tn.simulate(netlist, dict.fromkeys(netlist.inputs, (0, 1)))
    for rail, simulated in zip(
        netlist.technology.rails, result.neuron_beta[neuron.name], strict=True
    ):
        current = formulas(dict.fromkeys(neuron.inputs, rail))["Q"]
        run = solve_ivp(
            lambda _, b, q=current: b**2 * q(b) / capacity, (0, time), [start], rtol=1e-8
        )
        assert run.y[0, -1] == pytest.approx(simulated, rel=1e-4)


def test_the_report_takes_the_exact_steady_states_where_the_ideal_ones_miss():
    page = formula_section(tn.load_netlist(DATA / "reference" / "not_paper_e20.json"), "ideal")
    assert "under the <code>exact</code> model" in page and "WARNING" not in page
    assert "dβ/dt" not in page


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_chain_may_have_an_infinitely_hot_rail():
    technology = tn.load_technology(beta_hot=0, beta_cold=1, read_low=0.1, read_high=0.9)
    ax = tn.plot_transfer(tn.compile(example("xor"), tech=technology), axes())
    ends = ax.lines[0].get_ydata()
    assert ax.get_xlim()[0] == 0 and ends[0] < 0.1 and ends[-1] > 0.9
