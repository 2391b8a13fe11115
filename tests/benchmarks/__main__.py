"""Run `python -m tests.benchmarks [NAME …]` from the checkout. Each prints Markdown tables."""

import importlib
import os
import sys
import warnings

BENCHMARKS = (
    "speed",
    "noise",
    "mapping",
    "effort",
    "corpus",
    "training",
    "couplings",
    "families",
    "memory",
    "width",
    "devices",
    "classifiers",
    "counting",
)


def main(names):
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.simplefilter("ignore")
    for name in names or ["speed"]:
        importlib.import_module(f"tests.benchmarks.{name}").main()


if __name__ == "__main__":
    main(sys.argv[1:])
