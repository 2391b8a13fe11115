"""A classifier's decisions over a plane, and its accuracy at other sizes."""

from dataclasses import replace

import numpy as np

from tngraph.errors import InputError, did_you_mean
from tngraph.learning.evaluation import Predictions, run_shares
from tngraph.learning.sizing import resized
from tngraph.netlist.model import Netlist

FACTORS = (1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 1.0, 10.0)
_MOST_RUNS = 400_000  # of a neuron, for one map


def plane_of(netlist: Netlist, shares: np.ndarray, x: str | None, y: str | None) -> list[int]:
    """Two inputs; by default those that move the neurons most on these rows."""
    if len(netlist.inputs) < 2:
        raise InputError("decision regions need two inputs, and this classifier has one")
    for name in (x, y):
        if name is not None and name not in netlist.inputs:
            raise InputError(f"there is no input `{name}`", hint=did_you_mean(name, netlist.inputs))
    if x is not None and x == y:
        raise InputError("the two axes need different inputs")
    pull = np.zeros(len(netlist.signal_index))
    for neuron in netlist.neurons:
        gaps = np.array(neuron.epsilon[1:])
        pull[[netlist.signal_index[name] for name in neuron.inputs]] += gaps / gaps.sum()
    order = np.argsort(-pull[: len(netlist.inputs)] * shares.std(axis=0), kind="stable").tolist()
    spare = [index for index in order if netlist.inputs[index] not in (x, y)]
    if x is None and y is None:
        return sorted(spare[:2])
    return [spare[0] if name is None else netlist.inputs.index(name) for name in (x, y)]


def decision_map(netlist: Netlist, held: np.ndarray, plane: list[int]) -> np.ndarray:
    """(y, x): the choice without noise from rail to rail, with the other shares as `held`."""
    side = int(np.clip(np.sqrt(_MOST_RUNS / max(len(netlist.neurons), 1)), 30, 200))
    shares, centres = np.tile(held, (side * side, 1)), (np.arange(side) + 0.5) / side
    for index, values in zip(plane, np.meshgrid(centres, centres), strict=True):
        shares[:, index] = values.ravel()
    return run_shares(netlist, shares).choices.reshape(side, side)


def at_other_sizes(
    netlist: Netlist, shares: np.ndarray, labels: np.ndarray, seed: int
) -> list[Predictions]:
    """Noisy runs, with the trained neurons resized by each of `FACTORS`. Gates stay as they are."""
    runs = []
    for factor in FACTORS:
        neurons = tuple(
            n if n.weights or factor == 1 else replace(n, **resized(n, factor).parameters())
            for n in netlist.neurons
        )
        runs.append(run_shares(replace(netlist, neurons=neurons), shares, labels, True, seed))
    return runs
