"""Searching a window for up to four members of which the target is a threshold function.

Such a function is monotone in its literals, so for each pair of patterns with the target at 1
and at 0, one literal must be 1 and 0 on them too. That is a covering problem. It is solved on 64
pairs at a time, and each false solution supplies the pair that refutes it.
"""

import numpy as np

from tngraph.compiler.mapping.windows import CARE, MOST_MEMBERS, TARGET, flip_input, next_random
from tngraph.kernels import count_ones, subroutine

# Rows of the workspace. A literal is a member, plus `MOST_MEMBERS` if it is inverted.
_SEPARATES, _COVERED_BY, _OPEN, _BANNED, _WITNESS, _TRIAL, BEST, NEEDS = range(8)
WORKSPACE = (8, 2 * MOST_MEMBERS)
_MOST_STEPS = 3_000


@subroutine
def lowest(word: int) -> int:
    return count_ones((word & -word) - 1)


@subroutine
def _note_pair(
    values: np.ndarray, count: int, work: np.ndarray, pair: int, one: int, zero: int
) -> None:
    rising = falling = 0
    for member in range(count):
        high, low = (
            values[member, one >> 6] >> (one & 63) & 1,
            values[member, zero >> 6] >> (zero & 63) & 1,
        )
        rising |= (high & ~low) << member
        falling |= (low & ~high) << member
        for literal, bit in ((member, high & ~low), (member + MOST_MEMBERS, low & ~high)):
            work[_SEPARATES, literal] = work[_SEPARATES, literal] & ~(1 << pair) | bit << pair
    work[_COVERED_BY, 2 * pair], work[_COVERED_BY, 2 * pair + 1] = rising, falling


@subroutine
def _classify(values: np.ndarray, words: int, work: np.ndarray, size: int) -> tuple[int, int]:
    """The values of the trial's literals that occur with the target at 1, and at 0."""
    ones = zeros = 0
    for row in range(1 << size):
        for word in range(words):
            here = values[CARE, word]
            for k in range(size):
                literal = work[_TRIAL, k]
                here &= values[literal % MOST_MEMBERS, word] ^ -(
                    literal // MOST_MEMBERS ^ ~row >> k & 1
                )
            if here & values[TARGET, word]:
                ones |= 1 << row
                work[_WITNESS, 16 + row] = 64 * word + lowest(here & values[TARGET, word])
            if here & ~values[TARGET, word]:
                zeros |= 1 << row
                work[_WITNESS, row] = 64 * word + lowest(here & ~values[TARGET, word])
    return ones, zeros


@subroutine
def _function(ones: int, zeros: int, size: int, rising: np.ndarray, work: np.ndarray) -> int:
    """The cheapest threshold function that fits, in terms of the members, or −1."""
    rows = 1 << size
    for truth in rising:
        repeats = truth >> rows == truth & 0xFFFF >> rows  # it reads no further slot
        if repeats and ones & ~truth == 0 and zeros & truth == 0:
            for k in range(size):
                truth = flip_input(truth, k) if work[_TRIAL, k] >= MOST_MEMBERS else truth
            return truth
    return -1


@subroutine
def kept_area(needed: int, areas: np.ndarray) -> float:
    total = 0.0
    while needed:
        total += areas[lowest(needed)]
        needed &= needed - 1
    return total


@subroutine
def search(
    values: np.ndarray,
    count: int,
    words: int,
    allowed: int,
    terms: np.ndarray,
    bound: float,
    slowest: float,
    tables: tuple[np.ndarray, ...],
    work: np.ndarray,
    state: np.ndarray,
) -> tuple[int, int]:
    """The truth table and size of the cheapest choice under `bound`, left in `work[BEST]`.

    `terms` holds each member's area, its pull, and its arrival. A choice costs its own price,
    its members' pulls, and the area of the members in `work[NEEDS]` that it keeps alive.
    """
    prices, delays, rising, limits = tables
    widest, cheapest = int(limits[0]), limits[1]
    best_truth, best_size = -1, 0
    pairs = depth = 0
    work[_BANNED, 0] = work[_BANNED, 1] = ~allowed
    entering = True
    for _ in range(_MOST_STEPS):
        if entering:
            entering = False
            work[_OPEN, 2 * depth] = work[_OPEN, 2 * depth + 1] = 0
            uncovered = -1 if pairs >= 64 else (1 << pairs) - 1
            needed, cost, time = 0, 0.0, 0.0
            for k in range(depth):
                member = work[_TRIAL, k] % MOST_MEMBERS
                uncovered &= ~work[_SEPARATES, work[_TRIAL, k]]
                needed |= work[NEEDS, member]
                cost += terms[1, member]
                time = max(time, terms[2, member])
            cost += kept_area(needed, terms[0])
            if cost + (cheapest if depth > 1 else 0.0) >= bound:
                continue
            if not uncovered:
                ones, zeros = _classify(values, words, work, depth)
                clash, offset = -1, next_random(state)
                for turn in range(1 << 2 * depth):
                    both = turn + offset & (1 << 2 * depth) - 1
                    high, low = both >> depth, both & (1 << depth) - 1
                    if ones >> high & zeros >> low & 1 and high & ~low == 0:
                        clash = pairs % 64
                        _note_pair(
                            values,
                            count,
                            work,
                            clash,
                            work[_WITNESS, 16 + high],
                            work[_WITNESS, low],
                        )
                        break
                if clash < 0:
                    truth = _function(ones, zeros, depth, rising, work)
                    if (
                        truth >= 0
                        and cost + prices[truth] < bound
                        and time + delays[truth] <= slowest
                    ):
                        best_truth, best_size, bound = truth, depth, cost + prices[truth]
                        for k in range(depth):
                            work[BEST, k] = work[_TRIAL, k] % MOST_MEMBERS
                    continue
                pairs, uncovered = pairs + 1, 1 << clash
            plain, inverted, fewest = ~work[_BANNED, 2 * depth], ~work[_BANNED, 2 * depth + 1], 999
            while uncovered and depth < widest and plain | inverted:
                pair = lowest(uncovered)
                uncovered &= uncovered - 1
                up, down = (
                    plain & work[_COVERED_BY, 2 * pair],
                    inverted & work[_COVERED_BY, 2 * pair + 1],
                )
                if depth == widest - 1:  # the last literal has to cover all that is left
                    plain, inverted, fewest = up, down, 999
                if count_ones(up) + count_ones(down) < fewest:
                    fewest = count_ones(up) + count_ones(down)
                    work[_OPEN, 2 * depth], work[_OPEN, 2 * depth + 1] = up, down
        side = 0 if work[_OPEN, 2 * depth] else 1
        if not work[_OPEN, 2 * depth + side]:
            depth -= 1
            if depth < 0:
                break
            continue
        member = lowest(work[_OPEN, 2 * depth + side])
        work[_OPEN, 2 * depth + side] ^= 1 << member
        work[_BANNED, 2 * depth + side] |= 1 << member
        work[_TRIAL, depth] = member + MOST_MEMBERS * side
        for k in range(2):
            work[_BANNED, 2 * depth + 2 + k] = work[_BANNED, 2 * depth + k] | 1 << member
        depth += 1
        entering = True
    return best_truth, best_size
