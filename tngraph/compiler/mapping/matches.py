"""The ways in which one neuron can compute each node.

A cut that is no threshold function becomes one with a helper neuron as a further input: XOR is
[a + b − 2·(a AND b) ≥ 1]. Each helper is a new node, and a node of the graph that has the
helper's function may be just a wire to it. That is how a sum comes to share its carry.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tngraph.compiler.mapping.catalogue import FULL, SLOTS, VARIABLES, Catalogue, depends_on
from tngraph.compiler.mapping.cuts import Cuts
from tngraph.formats.gates.aiger_binary import PackedAig


@dataclass(frozen=True)
class Matches:
    """The matches of node n are the rows from `starts[n]` to `starts[n + 1]`."""

    order: np.ndarray  # the nodes that have matches, leaves first
    starts: np.ndarray
    leaves: np.ndarray
    truths: np.ndarray
    readers: np.ndarray  # an estimate for each node


@dataclass(frozen=True)
class Helpers:
    """For functions f and h of three inputs, `top[f, h]` gives f from the inputs and h, or is 0."""

    top: np.ndarray
    usual: np.ndarray  # the cheapest helper of each f, or 0


@lru_cache(maxsize=16)
def make_helpers(catalogue: Catalogue) -> Helpers:
    prices = catalogue.prices
    tops = np.flatnonzero(np.isfinite(prices) & (catalogue.weights[:, 3] != 0))
    tops = tops[np.lexsort((np.abs(catalogue.weights[tops]).sum(axis=1), prices[tops]))]
    small = prices[np.arange(256) * 257]
    helpers = np.flatnonzero(np.isfinite(small) & (small > 0) & (np.arange(256) % 2 == 0))
    top = np.zeros((256, 256), np.int64)
    for helper in helpers:
        functions, first = np.unique(tops & 0xFF & ~helper | tops >> 8 & helper, return_index=True)
        top[functions, helper] = tops[first]
    top[np.isfinite(small)] = 0
    # A helper may read only what its function reads, since the other leaves may not exist.
    reads = depends_on(np.arange(256) * 257)
    top[(reads[None, :] & ~reads[:, None]).any(axis=2)] = 0
    weight = np.abs(catalogue.weights).sum(axis=1)
    total = np.where(top > 0, prices[top] + small + 1e-6 * weight[top], np.inf)
    return Helpers(top, np.where(np.isfinite(total).any(axis=1), total.argmin(axis=1), 0))


def find_matches(graph: PackedAig, cuts: Cuts, catalogue: Catalogue, helpers: Helpers) -> Matches:
    count = len(graph.siblings)
    prices = catalogue.prices[cuts.truths]
    single = np.flatnonzero(np.isfinite(prices))
    narrow = cuts.leaves[:, 3] < 0
    low = cuts.truths & 0xFF
    keys = (cuts.leaves[:, :3] + 1) @ (count + 1) ** np.arange(3)
    _, group = np.unique(np.where(narrow, keys, -1), return_inverse=True)
    offered = np.flatnonzero(narrow & np.isfinite(prices) & (prices > 0))
    offers = group[offered] << 8 | low[offered] ^ 0xFF * (low[offered] & 1)
    needy = np.flatnonzero(narrow & (helpers.usual[low] > 0))

    # Pair each cut that needs a helper with every function that another node has of its leaves.
    known = _distinct(offers)
    begin, end = (np.searchsorted(known, group[needy] + side << 8) for side in (0, 1))
    users = np.repeat(needy, end - begin)
    wanted = known[np.arange(len(users)) + np.repeat(end - np.cumsum(end - begin), end - begin)]
    suits = helpers.top[low[users], wanted & 0xFF] > 0
    users = np.concatenate([users[suits], needy])
    wanted = np.concatenate([wanted[suits], group[needy] << 8 | helpers.usual[low[needy]]])
    made, sample, helper_of = np.unique(wanted, return_index=True, return_inverse=True)
    helper_leaves = cuts.leaves[users[sample]]
    with_helper = np.column_stack([cuts.leaves[users, :3], count + helper_of])
    nearest = np.searchsorted(made, offers)
    twins = np.append(made, -1)[nearest] == offers
    twin_helper = count + nearest[twins]
    wires = np.column_stack([twin_helper, np.full((len(twin_helper), SLOTS - 1), -1)])

    parts = [
        (cuts.nodes[offered[twins]], wires, VARIABLES[0] ^ FULL * (low[offered[twins]] & 1)),
        (cuts.nodes[single], cuts.leaves[single], cuts.truths[single]),
        (cuts.nodes[users], with_helper, helpers.top[low[users], wanted & 0xFF]),
        (count + np.arange(len(made)), helper_leaves, (made & 0xFF) * 257),
    ]
    nodes, leaves, truths = (np.concatenate(column) for column in zip(*parts, strict=True))
    rows = np.argsort(nodes, kind="stable")
    leaves = np.where(depends_on(truths), leaves, -1)
    total = count + len(made)
    places = np.concatenate([2 * np.arange(count), 2 * helper_leaves.max(axis=1, initial=0) + 1])
    order = np.argsort(places, kind="stable")
    edges = np.concatenate([graph.ands.ravel() >> 1, graph.outputs >> 1])
    readers = np.maximum(np.bincount(edges, minlength=total), 1).astype(float)
    readers[twin_helper] = 2
    starts = np.searchsorted(nodes[rows], np.arange(total + 1))
    return Matches(order[order > graph.input_count], starts, leaves[rows], truths[rows], readers)


def with_hoped_readers(matches: Matches, hope: float) -> Matches:
    """At 0 a node's readers are those in the graph, and at 1 all that have a match on it.

    Hope finds a node that pays only once many share it, as a decoder's first stage does.
    """
    count = len(matches.readers)
    nodes = np.repeat(np.arange(count), np.diff(matches.starts))
    pairs = _distinct((matches.leaves * count + nodes[:, None])[matches.leaves >= 0])
    possible = np.maximum(np.bincount(pairs // count, minlength=count), 1)
    return replace(matches, readers=matches.readers + hope * (possible - matches.readers))


def _distinct(keys: np.ndarray) -> np.ndarray:
    """`np.unique` would hash them, which on millions is many times slower than sorting."""
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) > 0]
