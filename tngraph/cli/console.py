"""Results go to stdout; progress and warnings go to stderr."""

import json
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tngraph.errors import TngraphWarning
from tngraph.progress import Progress
from tngraph.views.grid import Grid

_QUIET_SECONDS = 0.5
_SECONDS_A_LOG_LINE = 2.0


def show(grids: Iterable[Grid]) -> None:
    text = "\n\n".join(grid.text() for grid in grids)
    has_rules = "┼".encode(sys.stdout.encoding or "utf-8", "ignore")
    print(text if has_rules else text.translate(str.maketrans("─│┼", "-|+")))


def show_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def session() -> Iterator[None]:
    """Print warnings plainly, each once."""
    said = set()

    def print_warning(message: Warning | str, category: type[Warning], *_: Any) -> None:
        if (
            text := str(message) if category is TngraphWarning else f"warning: {message}"
        ) not in said:
            said.add(text)
            say(text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", TngraphWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # one library's, about another
        warnings.showwarning = print_warning  # type: ignore[assignment]
        yield


@contextmanager
def working() -> Iterator[Progress]:
    """A bar on a terminal, or now and then a line in a log. It also announces kernel compiles."""
    from tngraph.cli.start_up import kernels_announced

    display = _Display()
    try:
        with kernels_announced(say):
            yield display.update
    finally:
        display.close()


class _Display:
    def __init__(self) -> None:
        self._began = self._logged = time.monotonic()
        self._bar: Any = None
        self._topic = ""

    def update(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        topic = stage.partition(" ")[0]
        # Training and sweeps are always worth a word, however quick they turn out.
        opens = topic in ("training", "sweeping") and topic != self._topic
        self._topic = topic
        if sys.stderr.isatty():
            if opens or now - self._began > _QUIET_SECONDS:
                self._draw(stage, done, total)
        elif opens or (now - self._logged > _SECONDS_A_LOG_LINE and done < total):
            self._logged = now
            filled = 20 * done // max(total, 1)
            say(f"{stage} [{'#' * filled:20}] {done:,}/{total:,}")

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _draw(self, stage: str, done: int, total: int) -> None:
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            columns = (
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
            )
            label = progress.TextColumn("{task.description}", markup=False)
            self._bar = progress.Progress(
                label, *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(stage)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], description=stage, completed=done, total=total)
