"""Every public file: read it, ask ABC whether it means the same, compile it and simulate it."""

import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import tngraph as tn
from tests.benchmarks.measuring import corpus, heading, row, timed
from tests.support import CIRCUIT_SUFFIXES, abc_opinion

ONLY_READ = ("hyp.aig",)


def main():
    columns = [
        "files",
        "same as ABC",
        "ABC cannot read",
        "differs",
        "proved",
        "undecided",
        "right",
        "seconds",
    ]
    heading("The corpus", "folder", *columns)
    for folder in sorted(path for path in corpus().iterdir() if path.is_dir()):
        counts = Counter()
        for path in sorted(path for path in folder.rglob("*") if path.suffix in CIRCUIT_SUFFIXES):
            source = tn.load(path, cut_registers=True)
            with tempfile.TemporaryDirectory() as scratch:
                counts.update(["files", abc_opinion(path, source, Path(scratch))])
            if path.name not in ONLY_READ:
                netlist, seconds = timed(partial(tn.compile, source))
                right = tn.simulate(netlist, random=10_000, summary=True).ok
                counts.update({netlist.proof.status: 1, "right": right, "seconds": seconds})
        row(folder.name, *(counts[column] for column in columns))
