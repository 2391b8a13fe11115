"""The cases that a neuron meets when its inputs are on the rails.

Inputs of equal weight can be swapped, so a case says only how many of each weight are 1. A NOR
of 40 inputs then has 41 cases.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

MOST_CASES = 2**18


@dataclass(frozen=True)
class CaseLayout:
    """The case of a pattern is Σ strides[k]·bit[k]."""

    strides: np.ndarray  # (inputs,)
    bits: np.ndarray  # (cases, inputs): one pattern of each case
    shares: np.ndarray  # (cases,): the fraction of all patterns that each case stands for

    def decision_diagram(self, holds: np.ndarray) -> tuple[list[tuple[int, int, int]], int]:
        """A reduced diagram of the function that is 1 on the cases marked in `holds`.

        Each node is (input, node if 0, node if 1). The numbers 0 and 1 are the constants, and
        node k of the list is k + 2. The root is returned beside the list.
        """
        order = np.argsort(self.strides, kind="stable").tolist()
        reached = [[0]]
        for position in order[:-1]:
            stride = int(self.strides[position])
            reached.append(sorted({*reached[-1], *(case + stride for case in reached[-1])}))
        numbers: dict[tuple[int, int, int], int] = {}
        below = dict(enumerate(holds.astype(int).tolist()))
        for position, cases in reversed(list(zip(order, reached, strict=False))):
            stride = int(self.strides[position])
            branches = ((case, below[case], below[case + stride]) for case in cases)
            below = {
                case: low
                if low == high
                else numbers.setdefault((position, low, high), len(numbers) + 2)
                for case, low, high in branches
            }
        return list(numbers), below[0]


def case_count(weights: Sequence[Hashable]) -> int:
    return math.prod(len(members) + 1 for members in _groups(weights))


def lay_out_cases(weights: Sequence[Hashable]) -> CaseLayout:
    """The cases of inputs that are alike where their `weights` are equal."""
    cases = np.arange(case_count(weights))
    strides = np.zeros(len(weights), np.int64)
    bits = np.zeros((len(cases), len(weights)), np.uint8)
    shares = np.ones(len(cases))
    stride = 1
    for members in _groups(weights):
        size = len(members)
        ones = cases // stride % (size + 1)
        strides[members] = stride
        bits[:, members] = np.arange(size) < ones[:, None]
        shares *= np.array([math.comb(size, count) / 2**size for count in range(size + 1)])[ones]
        stride *= size + 1
    return CaseLayout(strides, bits, shares)


def _groups(weights: Sequence[Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for position, weight in enumerate(weights):
        groups.setdefault(weight, []).append(position)
    return list(groups.values())
