"""The `tngraph` command: its table of commands, and its exit status."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Any, NoReturn

from tngraph import __version__
from tngraph.errors import TngraphError

COMMANDS = {
    "compile": "Compile a circuit to a proved netlist.",
    "simulate": "Run a circuit or a netlist on input patterns.",
    "train": "Train a classifier on a table of data.",
    "draw": "Draw the logic, the network or one neuron.",
    "check": "Prove a netlist again, and list its physical faults.",
    "equations": "Print virtual and output temperatures as formulas.",
    "analyze": "Give error rates, margins, parts, heat and time.",
    "plot": "Plot a transfer curve, a response map and more.",
    "report": "Write one HTML page about a design.",
    "sweep": "Compile over a grid of options, into a CSV.",
    "export": "Write logic or parameters for other tools.",
    "examples": "Copy the example circuits into a folder.",
}
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main() -> NoReturn:
    if sys.stdout is None:
        sys.exit(_PIPE_CLOSED)
    if sys.getfilesystemencoding() != "utf-8":
        from tngraph.cli.spelling import restart_in_utf8

        restart_in_utf8()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.unraisablehook = _interrupt_again
    # BLAS threads only spin here: the arrays are small, and the kernels have threads of their own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports, parsing and compiling make millions of objects that live on, and hardly any cycles.
    gc.set_threshold(500_000, 50, 50)
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        status = _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = _PIPE_CLOSED
    except (OSError, MemoryError) as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        print(f"error: {getattr(error, 'strerror', None) or 'out of memory'}", file=sys.stderr)
        status = TngraphError.exit_status
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # spares a last collection over all of them
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Carry out one command line, and return its exit status."""
    from cyclopts import App, CycloptsError, Parameter

    from tngraph.cli.console import session
    from tngraph.cli.help_page import FlagsByTask

    if not all(map(str.isascii, arguments)):
        from tngraph.cli.spelling import spelt_as_in_files

        arguments = spelt_as_in_files(arguments)
    app = App(
        name="tngraph",
        help="A compiler and simulator for logic that runs on heat.",
        version=__version__,
        default_parameter=Parameter(negative=()),
        help_format="plaintext",
    )
    for order, (name, summary) in enumerate(COMMANDS.items()):
        app.command(
            f"tngraph.cli.{name}:run",
            name=name,
            help=summary,
            sort_key=order,
            help_formatter=FlagsByTask(name),
        )
    try:
        command, bound, _ = app.parse_args(list(arguments), print_error=False, exit_on_error=False)
    except CycloptsError as error:
        print(f"error: {error}", file=sys.stderr)
        return TngraphError.exit_status
    try:
        with session():
            return int(command(*bound.args, **bound.kwargs) or 0)
    except TngraphError as error:
        print(error, file=sys.stderr)
        return error.exit_status


def _interrupt_again(lost: Any) -> None:
    """Python swallows a Ctrl-C that lands in a callback, as it may while kernels compile."""
    if issubclass(lost.exc_type, KeyboardInterrupt):
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(lost)
