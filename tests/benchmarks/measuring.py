"""Timing, and printing what was found."""

import csv
import os
import statistics
import sys
import time

import tngraph as tn
from tests.support import CORPUS


def timed(function):
    start = time.perf_counter()
    result = function()
    return result, time.perf_counter() - start


def cpu_seconds():
    """Of this process and of the children that have ended."""
    return sum(os.times()[:4])


def side_by_side(*functions, rounds=5):
    """Each function's median seconds. They take turns, so that all meet the same load."""
    for function in functions:
        function()
    times = [[timed(function)[1] for function in functions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def heading(title, *columns):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells):
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def corpus():
    return CORPUS or sys.exit("this benchmark needs TNGRAPH_CORPUS")


def public_circuit(name):
    folder = corpus()
    bench = folder / "iscas85" / f"{name}.bench"
    return tn.load(bench if bench.exists() else folder / "epfl" / f"{name}.aig")


def peers():
    with (corpus() / "peers.csv").open() as stream:
        return list(csv.DictReader(stream))
