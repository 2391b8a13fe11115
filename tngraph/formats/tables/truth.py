"""Truth files: one line an output, with the all-ones input first."""

from tngraph import limits
from tngraph.circuit.gate import Gate, Port
from tngraph.circuit.graph import Circuit
from tngraph.circuit.truth import smallest_table
from tngraph.errors import InputError
from tngraph.formats.reading import ReadOptions, SequentialBuilder, code_lines, stem

_ONES, _ZEROS = str.maketrans("01-", "010"), str.maketrans("01-", "100")


def read_truth(text: str, file: str, options: ReadOptions) -> Circuit:
    builder = SequentialBuilder(stem(file), file, options)
    width = None
    for index, (code, where) in enumerate(code_lines(text, file)):
        digits = "".join(code.split())
        if stray := digits.strip("01-"):
            raise InputError(f"unexpected `{stray[0]}`", where, "a line holds 0, 1 and -")
        if width is None:
            width = len(digits).bit_length() - 1
            limits.check_limit("inputs to tabulate", width, limits.TABULATED_INPUTS, where)
            for position in range(width):
                builder.add_input(f"x{position}", where)
        if len(digits) != 1 << width:
            wanted = f"the first has {1 << width}" if index else "that is not a power of two"
            raise InputError(f"this line has {len(digits)} characters, but {wanted}", where)
        ones, zeros = int(digits.translate(_ONES), 2), int(digits.translate(_ZEROS), 2)
        name, inputs = f"y{index}", tuple(builder.inputs)
        builder.add_gate(name, Gate("table", inputs, smallest_table(ones, zeros, width), where))
        free = None
        if "-" in digits:
            stated, free = ones | zeros, f"{name}_free"
            rows = smallest_table(((1 << len(digits)) - 1) ^ stated, stated, width)
            builder.add_gate(free, Gate("table", inputs, rows, where))
        builder.add_output(Port(name, name, free, where))
    return builder.complete()
