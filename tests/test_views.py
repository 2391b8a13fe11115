import os
import shutil
import xml.etree.ElementTree as ElementTree

import numpy as np
import pygraphviz
import pytest
from matplotlib.figure import Figure
from vcd.reader import TokenKind, tokenize

import tngraph as tn
from tests.support import circuit, error_of, example, reference
from tngraph.views.diagrams.rendering import render

NAMES = ["node", "graph", "exp", "β₀", "u:1", "a\\", '"<b>&amp;', "\\N", "$x^$", "]", "_hidden"]
MARKUP = "</script><img/src/onerror>"


def awkward():
    lines = [f"INPUT({name})" for name in NAMES[:-1]] + [f"OUTPUT({NAMES[-1]})"]
    lines.append(f"{NAMES[-1]} = NOR({', '.join(NAMES[:-1])})")
    return tn.parse("\n".join(lines), format="bench")


def texts(svg):
    return {
        element.text
        for element in ElementTree.fromstring(svg).iter()
        if element.tag.endswith("text")
    }


@pytest.mark.parametrize("view", ["logic", "network", "machine"])
def test_names_stay_text_in_every_view(view):
    netlist = tn.compile(awkward(), strategy="direct")
    assert set(NAMES) <= texts(tn.draw(awkward() if view == "logic" else netlist, view=view).svg())


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.dot", b"digraph")],
)
def test_each_format_needs_no_system_graphviz(tmp_path, monkeypatch, name, start):
    monkeypatch.setenv("PATH", "")
    tn.draw(reference("xor_measured"), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_network_is_ranked_signed_and_coloured():
    netlist = tn.compile(example("full_adder"), strategy="direct")
    graph = pygraphviz.AGraph(tn.draw(netlist, inputs={"a": 1, "b": 0, "cin": 0}).dot)
    graph.layout("dot")
    place = {
        n: float(graph.get_node(f"s{k}").attr["pos"].split(",")[0])
        for n, k in netlist.signal_index.items()
    }
    columns = [{place[neuron.name] for neuron in layer} for layer in netlist.layers]
    assert all(len(column) == 1 for column in columns)
    assert [min(column) for column in columns] == sorted(min(column) for column in columns)
    assert sum(node.attr["label"].count("−1</b>") for node in graph.nodes()) == 4
    assert sum(edge.attr["style"] == "dashed" for edge in graph.edges()) == 4
    cold, hot = (bytes.fromhex(graph.get_node(key).attr["fillcolor"][1:]) for key in ("s0", "s1"))
    assert (cold[2] > cold[0], hot[0] > hot[2]) == (True, True)


def test_the_machine_shows_its_parts():
    shown = texts(tn.draw(reference("xor_measured"), neuron="nand").svg())
    assert {"collector", "modulator", "C₀", "C₁", "C₂", "ε = 20.1", "β₀ = 1.741", "a", "b"} <= shown


def test_a_cone_leaves_out_the_rest():
    shown = texts(tn.draw(tn.compile(example("adder")), only="s[1]").svg())
    assert {"a[1]", "c[1]", "s[1]"} <= shown
    assert not {"a[2]", "s[0]"} & shown


def test_a_large_picture_collapses():
    with pytest.warns(tn.TngraphWarning, match="collapsed by instance"):
        assert "adder_14" in texts(tn.draw(example("multiplier", N=16)).svg())
    chain = circuit("wire w[3001]\nw[0] = a\nfor i in 0..3000 { w[i + 1] = w[i] ^ b }\ny = w[3000]")
    with pytest.warns(tn.TngraphWarning, match="collapsed by layer"):
        assert {"layers 1–375", "375 gates"} <= texts(tn.draw(chain).svg())
    assert "no instances" in str(error_of(tn.draw, chain, collapse="instance"))


def test_the_transfer_plot_holds_both_models():
    ax = tn.plot_transfer(reference("not_paper_e20"), Figure().subplots())
    curves = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert np.ptp(curves["ideal, steady state"]) > 0.99
    assert np.ptp(curves["exact, steady state"]) < 1e-3


def test_the_response_map_has_its_axes_the_right_way_round():
    netlist = tn.compile(circuit("y = a & ~b"))
    for neuron in (None, "y"):
        image = tn.plot_response(netlist, Figure().subplots(), x="a", y="b", neuron=neuron).images[
            0
        ]
        assert (
            image.get_array()[:: len(image.get_array()) - 1, :: len(image.get_array()) - 1] > 1.5
        ).tolist() == [[0, 1], [0, 0]]


@pytest.mark.parametrize(
    "plot", ["plot_transfer", "plot_regimes", "plot_response", "plot_tradeoff", "plot_margins"]
)
def test_names_stay_text_in_plots(tmp_path, plot):
    source = tn.parse(
        "INPUT($\\bad{$)\nINPUT($x^$)\nOUTPUT($_$)\n$_$ = OR($\\bad{$, $x^$)", format="bench"
    )
    ax = getattr(tn, plot)(tn.compile(source), Figure().subplots())
    ax.figure.savefig(tmp_path / "plot.png")
    assert r"\$_\$" in ax.get_title() + ax.get_ylabel()


def test_the_transient_plot_gives_each_turn_its_own_axis():
    trace = tn.transient(reference("xor_clock_tapered"), {"a": 0, "b": 1})
    ax = tn.plot_transient(trace, Figure().subplots())
    assert ax.get_xlim() == (0, 2)
    assert ax.get_xticklabels(minor=True)[1].get_text() == "layer 2\ntime ($10^{23}$)"
    ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert ticks["2.0"] == pytest.approx(1 + 2e23 / trace.turns[1].time[-1])
    assert ax.lines[2].get_ydata()[-1] == pytest.approx(1.97588, abs=1e-4)


def test_a_vcd_file_reads_back_with_the_final_values(tmp_path):
    tn.write_vcd(tn.transient(reference("xor_clock_refresh"), {"a": 0, "b": 1}), tmp_path / "t.vcd")
    names, last, scope = {}, {}, None
    with (tmp_path / "t.vcd").open("rb") as stream:
        for token in tokenize(stream):
            if token.kind is TokenKind.SCOPE:
                scope = token.data.ident
            elif token.kind is TokenKind.VAR:
                names[scope, token.data.reference] = token.data.id_code
            elif token.kind in (TokenKind.CHANGE_REAL, TokenKind.CHANGE_SCALAR):
                last[token.data.id_code] = token.data.value
    assert last[names["beta", "and"]] == pytest.approx(1.97567, abs=1e-4)
    assert (last[names["outputs", "y"]], last[names["bits", "a"]]) == ("1", "0")
    assert last[names["schedule", "time"]] == pytest.approx(reference("xor_clock_refresh").time)


def test_everything_shows_itself_in_a_notebook():
    source = tn.Circuit.from_truth_table("01", [MARKUP])
    netlist = tn.compile(example("xor"))
    shown = [source, netlist, tn.simulate(tn.compile(source)), tn.simulate(netlist, summary=True)]
    shown += [tn.analyze(netlist, shots=1), tn.transient(netlist, {"a": 1, "b": 1})]
    for each in shown:
        bundle = each._repr_mimebundle_()
        rich = bundle.get("text/html") or bundle["image/svg+xml"]
        assert ("<svg" in rich or "<table" in rich) and "<img" not in rich
        assert len(bundle["text/plain"]) < 120


@pytest.mark.parametrize(
    "source", [circuit("y = 1", ""), example("adder", N=20)], ids=["empty", "large"]
)
def test_a_report_is_whole_at_either_extreme(source):
    page = tn.report(tn.compile(source))
    assert page.count("<section") == 7
    assert "Click an input" not in page


@pytest.fixture
def page():
    chromium = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if chromium is None and not os.getenv("CI"):
        pytest.skip("no Chromium is on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        yield browser.new_page(offline=True)
        browser.close()


def test_a_click_in_the_report_recolours_the_network(tmp_path, page):
    source = tn.Circuit.from_truth_table("0110", [MARKUP, "b"], name="<i>xor</i>")
    netlist = tn.compile(source)
    tn.report(netlist, tmp_path / "report.html")
    problems, requests = [], []
    page.on("pageerror", problems.append)
    page.on("console", problems.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    output = page.locator("#o0")
    hot = output.locator("polygon").get_attribute("fill")
    page.locator("#s0").click()
    beta = tn.simulate(netlist, {MARKUP: 1, "b": 0}).beta["y"]
    assert f"β {beta:.3f} → 1" in output.text_content()
    assert output.locator("polygon").get_attribute("fill") != hot
    assert page.locator("#reading").text_content().startswith(f"{MARKUP} = 1, b = 0 gives y = 1")
    page.locator("#s1").press("Enter")
    assert "→ 0" in output.text_content()
    assert page.locator("h1").text_content() == "<i>xor</i>"
    assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * 5
    assert (problems, [url for url in requests if not url.startswith(("data:", "file:"))]) == (
        [],
        [],
    )


@pytest.mark.parametrize("coupling", ["measure", "autonomous"])
def test_the_report_animates_a_machine_with_memory(tmp_path, page, coupling):
    source = tn.parse("circuit toggle() -> (y) { y = reg(~y) }")
    tn.report(tn.compile(source, coupling=coupling), tmp_path / "report.html")
    problems = []
    page.on("pageerror", problems.append)
    page.goto((tmp_path / "report.html").as_uri())
    assert "→ 0" in page.locator("#played-o0").text_content()
    page.locator("#moment").press("End")
    assert "→ 1" in page.locator("#played-o0").text_content()
    assert int(page.locator("#when").text_content().split()[1].strip(":")) % 2 == 1
    assert problems == []


def test_a_failed_layout_gives_its_cause():
    assert "DotError" in error_of(render, "digraph { -> }", "svg").message


@pytest.mark.parametrize("coupling", ["measure", "autonomous"])
def test_the_report_plays_a_transient_on_the_diagram(tmp_path, page, coupling):
    netlist = tn.compile(tn.Circuit.from_truth_table("0110", [MARKUP, "b"]), coupling=coupling)
    tn.report(netlist, tmp_path / "report.html")
    problems = []
    page.on("pageerror", problems.append)
    page.on("console", problems.append)
    page.goto((tmp_path / "report.html").as_uri())
    output, slider = page.locator("#played-o0"), page.locator("#moment")
    assert "β 1.500 → X" in output.text_content()
    start = output.locator("polygon").get_attribute("fill")
    slider.press("End")
    beta = tn.simulate(netlist, {MARKUP: 1, "b": 0}).beta["y"]
    assert float(output.text_content().split("β ")[1][:5]) == pytest.approx(beta, abs=2e-3)
    assert output.locator("polygon").get_attribute("fill") != start
    assert "→ 0" in page.locator("#o0").text_content()  # the other diagram keeps its own state
    page.locator("#play").click()
    page.locator("#when", has_not_text=page.locator("#when").text_content()).wait_for()
    page.locator("#play", has_text="Pause").click()
    assert 0 < int(slider.input_value()) < int(slider.get_attribute("max"))
    assert problems == []
