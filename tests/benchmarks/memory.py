"""Machines with memory: autonomous ones with and without noise, and ISCAS-89 under measurement."""

import time

import tngraph as tn
from tests.benchmarks.measuring import heading, row
from tests.machines import bench_model
from tests.support import CORPUS, ROOT, example
from tngraph.analysis.costs.figures import own_clock
from tngraph.views.plots.canvas import save_figure
from tngraph.views.plots.waveform import waveform_figure


def main():
    sources = {
        "2-bit counter": example("counter", N=2),
        "4-bit counter": example("counter"),
        "LFSR": example("lfsr"),
        "detector": example("detector"),
        "processor": example("processor"),
    }
    if CORPUS:
        sources["s27"] = tn.load(CORPUS / "iscas89" / "s27.bench")
    titles = "neurons", "period", "jitter", "entropy a tick", "failed ticks of 20, and with noise"
    heading("Autonomous", "machine", *titles, "seconds to compile and run")
    for name, source in sources.items():
        started = time.perf_counter()
        netlist = tn.compile(source, coupling="autonomous")
        quiet = tn.simulate(netlist, ticks=20, summary=True)
        seconds = time.perf_counter() - started
        noisy = tn.simulate(netlist, ticks=20, noise=True, summary=True)
        clock = own_clock(netlist)
        costs = f"{clock.period:.1e}", f"{clock.jitter / clock.period:.2%}", f"{quiet.entropy:.1e}"
        row(name, len(netlist.neurons), *costs, f"{quiet.failed}, {noisy.failed}", f"{seconds:.0f}")
    counter = tn.compile(sources["2-bit counter"], coupling="autonomous")
    counted = tn.simulate(counter, {"enable": [1, 1, 1, 0, 1, 1]}, noise=True)
    save_figure(waveform_figure(counted), ROOT / "docs" / "figures" / "counter.png")
    if CORPUS:
        paths = sorted((CORPUS / "iscas89").glob("*.bench"))
        matched = sum(map(matches, paths))
        print(f"\n{matched} of {len(paths)} ISCAS-89 circuits match for 1,000 random ticks")


def matches(path):
    rows = list(tn.simulate(tn.compile(tn.load(path), proof_seconds=2), ticks=1000).rows())
    return [each["outputs"] for each in rows] == bench_model(path)([r["inputs"] for r in rows])
