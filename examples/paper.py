"""The computed figures of Lipka-Bartosik, Perarnau-Llobet and Brunner, and one that it lacks.

Run `python paper.py [FOLDER]`. The paper is "Thermodynamic Computing via Autonomous Quantum
Thermal Machines". Values that it leaves open are marked "ours".
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tngraph as tn

MU, RUN_TIME, BETA_0 = 1e-4, 1e8, 1.5
CAPACITY, SIGMA, GAPS = 100.0, 0.2, (2, 5, 10, 20, 50)  # ours
BETAS = np.linspace(1, 2, 401)
XOR = "circuit XOR(a, b) -> (y) { y = a ^ b }"


def neuron(weights, theta, alpha, name="y", tech="paper"):
    rates = {"mu": MU, "capacity": CAPACITY, "run_time": RUN_TIME}
    inputs = "abc"[: len(weights)]
    return tn.design_neuron(
        weights, theta, alpha=alpha, name=name, inputs=inputs, tech=tech, **rates
    )


def inverter(gap, tech="paper"):
    """The paper's NOT gate with ε₁ = gap."""
    return replace(neuron([-1], -0.5, gap, "NOT", tech), beta_0=BETA_0)


def nor():
    return neuron([-2, -2], -1, alpha=5, name="NOR")


def majority():
    return neuron([3, 3, 3], 4, alpha=5, name="MAJORITY")


def xor():
    return tn.compile(tn.parse(XOR), strategy="trained", hidden=[2], seed=0)


def transfer(gap, model="ideal"):
    return tn.respond(inverter(gap), BETAS[:, None], model=model)


def trade_off():
    """Mean entropy and error for each ε₁."""
    points = [
        tn.trade_off(inverter(gap), [1], model="ideal", sigma=SIGMA)
        for gap in np.geomspace(1, 20, 40)
    ]
    columns = [[point.entropy[0], point.wrong[0], point.invalid[0]] for point in points]
    return np.transpose(columns)


def draw_regimes(figure):
    # At the paper's ε_z = 0.1 the heat pump is a sliver, so this one is wider.
    wide = inverter(2, tn.load_technology(epsilon_z=1))
    tn.plot_regimes(wide, figure.subplots())


def draw_not(figure):
    curves, costs = figure.subplots(1, 2)
    inset = costs.inset_axes((0.45, 0.13, 0.45, 0.28))
    for gap in GAPS:
        curves.plot(BETAS, transfer(gap).steady_beta, label=f"$ε_1$ = {gap}")
        inset.plot(BETAS, transfer(gap).entropy / 1e4, linewidth=1)
    curves.plot([1, 1.5, 1.5, 2], [2, 2, 1, 1], "k--", linewidth=1, label="a perfect NOT")
    curves.set(xlabel="$β_1$", ylabel="$β_z^∞$", title="Transfer curves (ideal)")
    curves.legend(frameon=False)
    entropy, wrong, invalid = trade_off()
    costs.semilogy(entropy, invalid, "k:", label="invalid")
    costs.semilogy(entropy, wrong, "k", label="flipped, the paper's ⟨ξ⟩")
    costs.set(xlabel="⟨Σ⟩", ylabel="probability", title=f"Error against dissipation (σ = {SIGMA})")
    costs.set_ylim(1e-9, 2)
    costs.legend(frameon=False, loc="upper right", bbox_to_anchor=(1, 0.88))
    inset.set(xlabel="$β_1$", ylabel="Σ / $10^4$")
    inset.tick_params(labelsize="x-small")


def draw_nor(figure):
    tn.plot_response(nor(), figure.subplots(), model="ideal")


def draw_majority(figure):
    for bit, ax in enumerate(figure.subplots(1, 2)):
        tn.plot_response(majority(), ax, held={"c": bit}, model="ideal")


def draw_xor(figure):
    netlist = xor()
    chained, measured, loss = figure.subplots(1, 3)
    response = tn.Equations(netlist).composed().function()
    beta = response({"a": BETAS[None, :], "b": BETAS[:, None]})["y"]
    tn.plot_response(netlist, measured, model="ideal")
    colours = measured.images[0].get_cmap()
    chained.imshow(beta, colours, origin="lower", extent=(1, 2, 1, 2), vmin=1, vmax=2)
    chained.set(xlabel="β of a", ylabel="β of b")
    chained.set_title("Temperatures passed on (ideal)", fontsize="medium")
    measured.set_title("Measured", fontsize="medium")
    tn.plot_loss(netlist, loss)


def draw_departure(figure):
    curves, rails = figure.subplots(1, 2)
    for colour, gap in enumerate((5, 10, 20)):
        curves.plot(BETAS, transfer(gap).steady_beta, f"C{colour}--", linewidth=1)
        curves.plot(BETAS, transfer(gap, "exact").steady_beta, f"C{colour}", label=f"$ε_1$ = {gap}")
    curves.set(xlabel="$β_1$", ylabel="$β_z^∞$", title="exact (solid) and ideal (dashed)")
    curves.legend(frameon=False, title="μ = $10^{-4}$")
    gaps = np.linspace(0.5, 30, 120)
    for colour, scale in enumerate((1, 1e-4, 1e-8, None)):
        slowed = [
            replace(each, mu=each.mu * (scale or 1), mu_prime=each.mu_prime * (scale or 1))
            for each in map(inverter, gaps)
        ]
        model = "exact" if scale else "ideal"
        ends = np.array([tn.respond(each, [[1], [2]], model=model).steady_beta for each in slowed])
        style, label = (f"C{colour + 3}", f"μ = {MU * scale:g}") if scale else ("k--", "ideal")
        rails.plot(gaps, ends[:, 0] - ends[:, 1], style, label=label)
    rails.set(xlabel="$ε_1$", ylabel="swing of the output", title="Where the virtual qubit starves")
    rails.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


FIGURES = {
    "regimes": (draw_regimes, (6, 4.6)),
    "not": (draw_not, (10.5, 4.2)),
    "nor": (draw_nor, (5, 4.3)),
    "majority": (draw_majority, (10, 4.4)),
    "xor": (draw_xor, (12.5, 4.1)),
    "departure": (draw_departure, (10.5, 4.2)),
}


def main(folder="figures"):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, (draw, size) in FIGURES.items():
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(path := Path(folder) / f"paper_{name}.png", dpi=110)
        print(path)


if __name__ == "__main__":
    main(*sys.argv[1:2])
