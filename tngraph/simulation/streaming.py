"""Summaries in constant memory."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from tngraph.couplings.measure.engine import MeasureEngine
from tngraph.errors import InputError
from tngraph.files import PathLike
from tngraph.files.columns import Columns, csv_file
from tngraph.kernels import in_parallel
from tngraph.physics.noise.scores import tail
from tngraph.progress import Progress, silent
from tngraph.simulation.experiment import Experiment, Rows
from tngraph.simulation.flat import Readings, flat_columns
from tngraph.simulation.summary import Tally, added_up
from tngraph.simulation.words import Judged, count_outputs
from tngraph.workers import run_tasks

_SHOTS_A_CHUNK = 2**16
_MOST_SPANS = 64
_WORDS_A_CHUNK = 1024
_FEW_PATTERNS = 4096  # too few to repay the building of a program
_FEW_CELLS = 2**21  # unless they are for so many neurons


def stream(
    experiment: Experiment,
    progress: Progress = silent,
    workers: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
) -> Tally:
    """With neither `workers` nor `scheduler`, on the threads of this process.

    With `output`, each row also goes to that CSV.
    """
    if reason := _why_in_order(experiment, output):
        if workers is not None or scheduler is not None:
            raise InputError(reason)
        with closing(_tallies_in_order(experiment, output)) as tallies:
            return added_up(experiment.netlist, tallies, experiment.evaluations, progress)
    tally = _baseline(experiment, progress)
    if _on_rails(experiment) and not experiment.noise:
        return tally
    total = experiment.evaluations
    chunk = _SHOTS_A_CHUNK if _on_rails(experiment) else experiment.engine.rows_a_chunk
    # Spans are fixed and added in order, so even the last digit is the same for any workers.
    size = chunk * max(-(-total // (chunk * _MOST_SPANS)), 4)
    spans = [
        (experiment, range(start, min(start + size, total), chunk))
        for start in range(0, total, size)
    ]
    if workers is None and scheduler is None:
        for _, starts in spans:
            tally = tally.plus(_run_span((experiment, starts), progress))
        return tally
    parts = {}
    with closing(run_tasks(_run_span, spans, workers, scheduler)) as finished:
        for index, part in finished:
            parts[index] = part
            progress("simulating", len(parts), len(spans))
    return reduce(Tally.plus, (parts[index] for index in sorted(parts)), tally)


def _why_in_order(experiment: Experiment, output: PathLike | None) -> str:
    """Why every row must be worked out in full, and in this process; or nothing."""
    if experiment.is_sequential:
        return "each tick needs the one before it, so workers cannot share them"
    if experiment.netlist.classifier:
        return "a classifier runs on threads, not on --workers or --scheduler"
    return "" if output is None else "one process writes the rows, so workers cannot share them"


def _tallies_in_order(
    experiment: Experiment, output: PathLike | None
) -> Generator[Tally, None, None]:
    if output is None:
        yield from experiment.each_chunk(lambda _, rows: rows.tally())
        return

    def take(start: int, rows: Rows) -> tuple[Columns, Tally]:
        return flat_columns(experiment, start, Readings.of(experiment.netlist, rows)), rows.tally()

    with csv_file(output) as append:
        append(flat_columns(experiment, 0, Readings.empty(experiment.netlist, 0)))
        for columns, tally in experiment.each_chunk(take):
            append(columns)
            yield tally


def _baseline(experiment: Experiment, progress: Progress) -> Tally:
    """On the rails, every shot as it would be with no noise. Otherwise nothing."""
    tally = Tally.empty(experiment.netlist)
    if not _on_rails(experiment):
        return tally
    quiet = replace(experiment, noise=False, shots=1) if experiment.noise else experiment
    cells = quiet.evaluations * len(quiet.netlist.neurons)
    if quiet.stimulus.expected is None and (
        quiet.evaluations > _FEW_PATTERNS or cells > _FEW_CELLS
    ):
        once = _bit_parallel(quiet, progress)
    else:
        once = _over_chunks(
            quiet, quiet.tally, range(0, quiet.evaluations, quiet.engine.rows_a_chunk), progress
        )
    return tally.plus(once, experiment.shots)


def _run_span(span: tuple[Experiment, range], progress: Progress = silent) -> Tally:
    """What these chunks add to the baseline."""
    experiment, starts = span
    work = _RareMisreads(experiment).correction if _on_rails(experiment) else experiment.tally
    return _over_chunks(experiment, work, starts, progress)


def _on_rails(experiment: Experiment) -> bool:
    return isinstance(experiment.engine, MeasureEngine) and not experiment.stimulus.analogue


def _over_chunks(
    experiment: Experiment, work: Callable[[int, int], Tally], starts: range, progress: Progress
) -> Tally:
    total = Tally.empty(experiment.netlist)
    for start, part in zip(starts, in_parallel(work, starts), strict=True):
        total = total.plus(part)
        progress("simulating", min(start + starts.step, starts.stop), experiment.evaluations)
    return total


def _bit_parallel(experiment: Experiment, progress: Progress) -> Tally:
    from tngraph.couplings.measure.bit_parallel import Program

    assert isinstance(experiment.engine, MeasureEngine)
    program, reference = (
        Program(experiment.netlist, experiment.engine.table.behaviours),
        experiment.reference,
    )
    ports = len(experiment.netlist.inputs) + 4 * len(experiment.netlist.outputs)
    words_at_once = min(_WORDS_A_CHUNK, max(2**20 // (ports + 1), 1))

    def run(start: int, stop: int) -> Tally:
        counts, total = program.new_counts(), Tally.empty(experiment.netlist)
        for first in range(start, stop, 64 * words_at_once):
            size = min(64 * words_at_once, stop - first)
            present = np.full(-(-size // 64), -1, np.int64)
            present[-1:].view(np.uint64)[:] >>= np.uint64(-size % 64)
            inputs = experiment.stimulus.words(first // 64, first // 64 + len(present))
            values, valid = program.run(inputs, present, counts)
            wanted, free = reference.evaluate(inputs) if reference else (values, values)
            by_output, by_row = count_outputs(Judged(values, valid, wanted, free), present)
            total = total.plus(Tally(size, *by_output, *by_row, total.ledger, 0.0))  # type: ignore[call-arg]
        return replace(total, ledger=program.ledger(counts))

    return _over_chunks(
        experiment, run, range(0, experiment.evaluations, 8 * 64 * words_at_once), progress
    )


class _RareMisreads:
    """Noise matters only where it carries a reading across a level, so only that is drawn.

    A neuron is a suspect in a shot when its noise exceeds its smallest margin in any case. Shots
    with a suspect are run again in full, with the noise drawn from beyond that margin.
    """

    def __init__(self, experiment: Experiment) -> None:
        assert isinstance(experiment.engine, MeasureEngine)
        self._experiment, self._table = experiment, experiment.engine.table
        self._chances = 2 * tail(self._table.nearest_levels)

    def correction(self, start: int, stop: int) -> Tally:
        from scipy.special import ndtri

        experiment, count = self._experiment, len(self._chances)
        generator = np.random.default_rng([experiment.seed, 2, start])
        hits = generator.binomial(stop - start, self._chances)
        suspects = np.repeat(np.arange(count), hits)
        total = Tally.empty(experiment.netlist)
        if not len(suspects):
            return total
        shots = np.concatenate(
            [generator.choice(stop - start, k, replace=False) for k in hits[hits > 0]]
        )
        beyond = -ndtri((1 - generator.random(len(shots))) * self._chances[suspects] / 2)
        beyond *= generator.choice([-1, 1], len(shots))
        order = np.argsort(shots, kind="stable")
        affected, rows = np.unique(shots[order], return_inverse=True)
        for first in range(0, len(affected), size := experiment.engine.rows_a_chunk):
            patterns = (start + affected[first : first + size]) // experiment.shots
            events = slice(*np.searchsorted(rows, [first, first + size]))
            draws = np.zeros((len(patterns), count))
            draws[rows[events] - first, suspects[order[events]]] = beyond[order[events]]
            noisy = partial(self._table.read_with, draws=draws)
            total = total.plus(experiment.evaluate(patterns, noisy).tally())
            total = total.plus(experiment.evaluate(patterns).tally(), -1)
        return total
