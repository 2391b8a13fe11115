"""Measurement coupling on the rails, 64 patterns to a machine word.

The ledger needs only how often each case occurs. A neuron of up to four inputs counts the ones in
each product of its inputs, which fixes those numbers, and is itself the parity of some products.
A wider neuron, or one that can be invalid, is written out as multiplexers with one word a case.
"""

from typing import NamedTuple

import numpy as np

from tngraph.couplings.interface import account_count
from tngraph.couplings.measure.case_table import ledger_of
from tngraph.kernels import count_ones, kernel, subroutine
from tngraph.netlist.behaviour import Behaviour
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.reading import INVALID

BLOCK = 128  # words that pass through the whole program together, and so stay in the cache

_MUX, _COUNT, _TWO, _THREE, _FOUR = range(5)
_A, _B, _C, _D = 1, 2, 4, 8  # a product of operands is numbered by the sum of these
_ONES = 0  # in a row of counts, the place of the empty product holds those of the result
_FIRST_INPUT = 2  # word
_NONE, _ALL = 0, 1  # the words of no pattern and of every pattern
_ROWS = np.arange(16)
_SUBSET = (_ROWS[:, None] & _ROWS == _ROWS[:, None]).astype(np.int64)  # [a, b]: a ⊆ b
_INVERSE = np.rint(np.linalg.inv(_SUBSET)).astype(np.int64)


class _Instruction(NamedTuple):
    operation: int
    target: int
    a: int = _NONE
    b: int = _NONE
    c: int = _NONE
    d: int = _NONE
    parity: int = 0  # a bit for each product in it

    @property
    def operands(self) -> tuple[int, int, int, int]:
        return self.a, self.b, self.c, self.d


_INSTRUCTION = np.dtype((np.record, [(name, np.int64) for name in _Instruction._fields]))


class Program:
    """A netlist as instructions on words."""

    def __init__(self, netlist: Netlist, behaviours: list[Behaviour]) -> None:
        self._code: list[_Instruction] = []
        self._accounts = account_count(netlist)
        self._words = _FIRST_INPUT + len(netlist.inputs)
        values = {name: _FIRST_INPUT + index for index, name in enumerate(netlist.inputs)}
        valid = dict.fromkeys(netlist.inputs, _ALL)
        self._counter = {
            word: self._emit(_COUNT, _NONE, word) for word in (_NONE, _ALL, *values.values())
        }
        self._narrow: list[tuple[int, int, list[int]]] = []  # neuron, instruction, inputs' counters
        self._wide: list[tuple[int, int, np.ndarray]] = []  # neuron, instruction, the case's ledger
        tables: dict[Behaviour, tuple[int, np.ndarray]] = {}
        ledgers = []
        for index, (neuron, behaviour) in enumerate(zip(netlist.ordered, behaviours, strict=True)):
            operands, sound = [values[s] for s in neuron.inputs], {valid[s] for s in neuron.inputs}
            if neuron.fanin > 4 or sound - {_ALL} or INVALID in behaviour.reading:
                values[neuron.name], valid[neuron.name] = self._spell_out(
                    index, behaviour, operands, sound
                )
                continue
            if behaviour not in tables:
                tables[behaviour] = _as_products(behaviour, self._accounts)
            operands += [_NONE] * (4 - neuron.fanin)
            word = values[neuron.name] = self._fresh()
            valid[neuron.name] = _ALL
            self._counter[word] = self._emit(
                max(neuron.fanin, 2), word, *operands, tables[behaviour][0]
            )
            self._narrow.append(
                (index, self._counter[word], [self._counter[each] for each in operands])
            )
            ledgers.append(tables[behaviour][1])
        self._ledgers = np.reshape(ledgers, (-1, 16, self._accounts))
        self._neuron_count = len(behaviours)
        shown = [
            int(o.constant or 0) if o.source is None else values[o.source] for o in netlist.outputs
        ]
        shown += [_ALL if o.source is None else valid[o.source] for o in netlist.outputs]
        self._instructions, self._shown, self._slots = _allocate(
            self._code, shown, _FIRST_INPUT + len(netlist.inputs)
        )

    def new_counts(self) -> np.ndarray:
        return np.zeros((len(self._instructions), 16), np.int64)

    def run(
        self, inputs: np.ndarray, present: np.ndarray, counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Words of the outputs' values and validity. `present` marks the patterns that count."""
        outputs = np.empty((len(self._shown), len(present)), np.int64)
        memory = np.zeros((self._slots + 1) * BLOCK, np.int64)
        aligned = memory[-memory.ctypes.data // 8 % 8 :][: self._slots * BLOCK]
        _execute(
            self._instructions,
            self._shown,
            inputs,
            present,
            aligned.reshape(-1, BLOCK),
            counts,
            outputs,
        )
        return outputs[: len(outputs) // 2], outputs[len(outputs) // 2 :]

    def ledger(self, counts: np.ndarray) -> np.ndarray:
        """Each neuron's accounts, summed over the counted patterns."""
        total = np.zeros((self._neuron_count, self._accounts))
        if self._narrow:
            neurons, instructions, counters = map(np.array, zip(*self._narrow, strict=True))
            products = counts[instructions]
            products[:, _ONES] = counts[self._counter[_ALL], _ONES]
            products[:, [_A, _B, _C, _D]] = counts[counters, _ONES]
            total[neurons] = ((products @ _INVERSE.T)[..., None] * self._ledgers).sum(axis=1)
        for neuron, instruction, ledger in self._wide:
            total[neuron] += counts[instruction, _ONES] * ledger
        return total

    def _fresh(self) -> int:
        self._words += 1
        return self._words - 1

    def _emit(self, operation: int, target: int, *rest: int) -> int:
        self._code.append(_Instruction(operation, target, *rest))
        return len(self._code) - 1

    def _mux(self, select: int, low: int, high: int) -> int:
        self._emit(_MUX, word := self._fresh(), select, low, high)
        return word

    def _spell_out(
        self, index: int, behaviour: Behaviour, operands: list[int], sound: set[int]
    ) -> tuple[int, int]:
        runs = _ALL
        for word in sorted(sound - {_ALL}):
            runs = self._mux(word, _NONE, runs)
        cases = {0: runs}
        for stride, word in sorted(zip(behaviour.layout.strides.tolist(), operands, strict=True)):
            reached = sorted({*cases, *(case + stride for case in cases)})
            cases = {
                c: self._mux(word, cases.get(c, _NONE), cases.get(c - stride, _NONE))
                for c in reached
            }
        value, ledgers = _NONE, ledger_of(behaviour.device, behaviour.runs, self._accounts)
        for case, word in cases.items():
            self._wide.append((index, self._emit(_COUNT, _NONE, word), ledgers[case]))
            if behaviour.reading[case] == 1:
                value = self._mux(word, value, _ALL)
            elif behaviour.reading[case] == INVALID:
                runs = self._mux(word, runs, _NONE)
        self._counter[value] = self._emit(_COUNT, _NONE, value)
        return value, runs


def _as_products(behaviour: Behaviour, accounts: int) -> tuple[int, np.ndarray]:
    """The products whose parity is the output, and the ledger on each of the 16 patterns."""
    strides = behaviour.layout.strides
    cases = (_ROWS[:, None] >> np.arange(len(strides)) & 1) @ strides
    in_parity = behaviour.reading[cases] @ _SUBSET % 2
    ledger = ledger_of(behaviour.device, behaviour.runs, accounts)
    return int(in_parity @ (1 << _ROWS)), ledger[cases]


def _allocate(
    code: list[_Instruction], shown: list[int], fixed: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Give a word's slot to another once it has been read for the last time."""
    last_read = {word: step for step, each in enumerate(code) for word in each.operands}
    last_read |= dict.fromkeys([_NONE, _ALL, *shown], len(code))
    slots, count = {word: word for word in range(fixed)}, fixed
    free: list[int] = []
    placed = []
    for step, (operation, target, *operands, parity) in enumerate(code):
        if target not in slots:
            slots[target] = free.pop() if free else count
            count = max(count, slots[target] + 1)
        placed.append((operation, slots[target], *(slots[word] for word in operands), parity))
        free += [slots[word] for word in dict.fromkeys(operands) if last_read[word] == step]
    return (
        np.array(placed, _INSTRUCTION),
        np.array([slots[word] for word in shown], np.int64),
        count,
    )


@kernel
def _execute(
    instructions: np.ndarray,
    shown: np.ndarray,
    inputs: np.ndarray,
    present: np.ndarray,
    words: np.ndarray,
    counts: np.ndarray,
    outputs: np.ndarray,
) -> None:
    for start in range(0, len(present), BLOCK):
        size = min(BLOCK, len(present) - start)
        every, marks = words[_ALL], present[start:]
        for w in range(size):
            every[w] = marks[w]
        for k in range(len(inputs)):
            target, source = words[_FIRST_INPUT + k], inputs[k, start:]
            for w in range(size):
                target[w] = source[w] & every[w]
        for step in range(len(instructions)):
            each, tally = instructions[step], counts[step]
            code, parity, y = each.operation, each.parity, words[each.target]
            a, b, c, d = words[each.a], words[each.b], words[each.c], words[each.d]
            if code == _FOUR:
                _four(parity, size, every, a, b, c, d, y, tally)
            elif code == _THREE:
                _three(parity, size, every, a, b, c, y, tally)
            elif code == _TWO:
                ones = both = 0
                for w in range(size):
                    y[w] = result = _pair(parity, a[w], b[w]) & every[w]
                    ones, both = ones + count_ones(result), both + count_ones(a[w] & b[w])
                tally[_ONES] += ones
                tally[_A + _B] += both
            elif code == _MUX:
                for w in range(size):
                    y[w] = b[w] & ~a[w] | c[w] & a[w]
            else:
                ones = 0
                for w in range(size):
                    ones += count_ones(a[w])
                tally[_ONES] += ones
        for k in range(len(shown)):
            target, source = outputs[k, start:], words[shown[k]]
            for w in range(size):
                target[w] = source[w]


@subroutine
def _pair(parity: int, a: int, b: int) -> int:
    """The parity of those of 1, a, b and ab that the lowest four bits pick."""
    return (
        -(parity & 1) ^ -(parity >> 1 & 1) & a ^ (-(parity >> 2 & 1) ^ -(parity >> 3 & 1) & a) & b
    )


@subroutine
def _three(
    parity: int,
    size: int,
    every: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    third: np.ndarray,
    out: np.ndarray,
    tally: np.ndarray,
) -> None:
    ones = ab = ac = bc = abc = 0
    for w in range(size):
        a, b, c = first[w], second[w], third[w]
        out[w] = result = (_pair(parity, a, b) ^ _pair(parity >> 4, a, b) & c) & every[w]
        ones, abc = ones + count_ones(result), abc + count_ones(a & b & c)
        ab, ac, bc = ab + count_ones(a & b), ac + count_ones(a & c), bc + count_ones(b & c)
    tally[_ONES] += ones
    for product, total in ((_A + _B, ab), (_A + _C, ac), (_B + _C, bc), (_A + _B + _C, abc)):
        tally[product] += total


@subroutine
def _four(
    parity: int,
    size: int,
    every: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    third: np.ndarray,
    fourth: np.ndarray,
    out: np.ndarray,
    tally: np.ndarray,
) -> None:
    # Four counts of 16 bits share each sum, since every sum has to be gathered from its vector.
    low = middle = high = 0
    for w in range(size):
        a, b, c, d = first[w], second[w], third[w], fourth[w]
        without = _pair(parity, a, b) ^ _pair(parity >> 4, a, b) & c
        out[w] = result = (
            without ^ (_pair(parity >> 8, a, b) ^ _pair(parity >> 12, a, b) & c) & d
        ) & every[w]
        low += _packed(result, a & b, a & c, b & c)
        middle += _packed(a & b & c, a & d, b & d, a & b & d)
        high += _packed(c & d, a & c & d, b & c & d, a & b & c & d)
    for lane in range(4):
        tally[(_ONES, _A + _B, _A + _C, _B + _C)[lane]] += low >> 16 * lane & 0xFFFF
        tally[(_A + _B + _C, _A + _D, _B + _D, _A + _B + _D)[lane]] += middle >> 16 * lane & 0xFFFF
        tally[_C + _D + lane] += high >> 16 * lane & 0xFFFF


@subroutine
def _packed(first: int, second: int, third: int, fourth: int) -> int:
    return (
        count_ones(first)
        | count_ones(second) << 16
        | count_ones(third) << 32
        | count_ones(fourth) << 48
    )
