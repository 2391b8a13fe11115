"""The rows of a simulation."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tngraph.buses import Bus, Ports
from tngraph.errors import InputError, did_you_mean, whole
from tngraph.files import PathLike
from tngraph.files.columns import check_csv_target, csv_file, dataframe_of
from tngraph.notebook import ShownInNotebook
from tngraph.progress import Progress
from tngraph.simulation.experiment import Experiment, Rows
from tngraph.simulation.flat import Readings, as_numbers, flat_columns
from tngraph.simulation.heat import HeatFlows
from tngraph.simulation.stimulus import UNSTATED
from tngraph.simulation.summary import Tally, added_up
from tngraph.simulation.ticks import Ticks, Waveforms

_CELLS_A_WRITE = 2**20


class Signals(dict[str, Any]):
    """Values by bit name. A bus's name gives its number, though only the bits are listed."""

    def __init__(
        self,
        names: Sequence[str],
        readings: np.ndarray,
        shaped: Callable[[np.ndarray], Any],
        declared: Sequence[Bus] = (),
    ) -> None:
        super().__init__(
            (name, shaped(as_numbers(readings[:, [k]]))) for k, name in enumerate(names)
        )
        columns, ports = {name: k for k, name in enumerate(names)}, Ports(names, "signal", declared)
        self._buses = {bus: [columns[bit] for bit in bits] for bus, bits in ports.buses.items()}
        self._readings, self._shaped, self._signed = readings, shaped, ports.signed

    def by_bus(self) -> dict[str, Any]:
        """The value of each bus and lone bit."""
        return {name: self[name] for name in self._buses}

    def __missing__(self, name: str) -> Any:
        if name not in self._buses:
            raise KeyError(f"{name!r}. {did_you_mean(name, [*self._buses, *self])}".strip())
        return self._shaped(as_numbers(self._readings[:, self._buses[name]], name in self._signed))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._buses

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


class Result(ShownInNotebook):
    """What `simulate` found.

    For one pattern each value is a number. For a batch it is an array of the inputs' shape, with
    a last axis for the shots if there are several. With memory, the first axis is the tick.
    `len(result)` counts the evaluations. Numbers are in natural units (k_B = ħ = 1).

    Args:
        experiment, progress: The run to make. Only `simulate` gives these.

    Attributes:
        inputs, outputs: 0 or 1 by bit name. A bus's name gives its number, though only bits are
            listed. An invalid value is None; an array that holds one has the dtype `object`, so
            that arithmetic on it fails and does not mislead.
        beta: The inverse temperature of each output bit; NaN where its neuron had an invalid input.
        neuron_beta: The same for every neuron. It is computed on first use, by running again.
        entropy: The entropy production of each evaluation, in k_B. `summary.note` says what it
            leaves out.
        heat: The energy into each kind of bath in each evaluation, by the keys of `Summary.heat`.
            It too runs again.
        time: How long one evaluation or tick takes; always one number.
        ticks: The number of ticks; None if it was not run in ticks.
        ok: Whether no output is invalid or wrong.
        summary: A `Summary` of all the evaluations.
        netlist, model: What was run, and under which model.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit flip(a[2]) -> (y[2]) { y = ~a }"))
        >>> result = tn.simulate(netlist, {"a": [0, 1, 2]})
        >>> result.outputs["y"].tolist(), result.beta["y[0]"].round(1).tolist(), result.ok
        ([3, 2, 1], [2.0, 1.0, 2.0], True)
    """

    def __init__(self, experiment: Experiment, progress: Progress) -> None:
        self.netlist = experiment.netlist
        self.model = experiment.conditions.model
        self.time = experiment.netlist.time
        self.ticks = experiment.stimulus.count if isinstance(experiment, Ticks) else None
        self._experiment = experiment
        self._kept = Readings.empty(self.netlist, experiment.evaluations)

        def keep(start: int, rows: Rows) -> Tally:
            self._kept.put(start, Readings.of(self.netlist, rows))
            return rows.tally()

        parts = experiment.each_chunk(keep)
        self.summary = experiment.summary(added_up(self.netlist, parts, len(self), progress))

    @cached_property
    def inputs(self) -> Signals:
        return Signals(self.netlist.inputs, self._kept.inputs, self._shaped, self.netlist.buses)

    @cached_property
    def outputs(self) -> Signals:
        """0, 1 or None by bit name, and numbers by bus name."""
        return Signals(self._output_names, self._kept.outputs, self._shaped, self.netlist.buses)

    @cached_property
    def beta(self) -> dict[str, Any]:
        """Each output's inverse temperature; NaN where its neuron had an invalid input."""
        return dict(zip(self._output_names, map(self._shaped, self._kept.beta.T), strict=True))

    @cached_property
    def neuron_beta(self) -> dict[str, Any]:
        """The same for every neuron. It is computed on first use, by running again."""
        table = self._again(lambda rows: rows.neurons.beta, len(self.netlist.neurons))
        return {n.name: self._shaped(table[:, k]) for k, n in enumerate(self.netlist.ordered)}

    @cached_property
    def heat(self) -> dict[str, Any]:
        """The heat into each kind of bath, as in `Summary.heat`. It too runs again."""
        flows = HeatFlows(self.netlist, self._experiment.conditions.no_clock)
        matrix = flows.matrix()
        table = self._again(
            lambda rows: np.tensordot(rows.neurons.ledger, matrix), len(flows.kinds)
        )
        return {kind: self._shaped(table[:, k]) for k, kind in enumerate(flows.kinds)}

    def waveforms(self, ticks: int | None = None) -> Waveforms:
        """Every signal's β through the ticks of the first shot. It runs the netlist again.

        Args:
            ticks: The most ticks to trace; by default all, as far as there is room.

        Returns:
            An object of arrays, in natural units. With registers that an agent holds, there is
            one moment a tick; an autonomous machine has many.
            time: The moments, with the shape (moments,).
            beta, outputs: β by signal and by output, each (moments,); NaN where none is valid.
            edges: When each traced tick ends and its outputs are read, (traced ticks,).
            ticks: The number of ticks in the whole run.

        Example:
            >>> import tngraph as tn
            >>> toggle = tn.compile(tn.parse("circuit toggle() -> (q) { q = reg(~q) }"))
            >>> waves = tn.simulate(toggle, ticks=4).waveforms()
            >>> waves.outputs["q"].tolist(), waves.edges.shape
            ([1.0, 2.0, 1.0, 2.0], (4,))
        """
        if not isinstance(self._experiment, Ticks):
            raise InputError(
                f"`{self.netlist.name}` was run with no ticks",
                hint="`tn.transient` follows one evaluation through time",
            )
        return self._experiment.waveforms(ticks and whole("ticks", ticks, 1))

    def _again(self, taken: Callable[[Rows], np.ndarray], width: int) -> np.ndarray:
        parts = self._experiment.each_chunk(lambda _, rows: taken(rows))
        return np.vstack([np.empty((0, width)), *parts])

    @property
    def entropy(self) -> Any:
        """The entropy production of each evaluation. `summary.note` says what it leaves out."""
        return self._shaped(self._kept.entropy)

    @property
    def ok(self) -> bool:
        """Whether no output is invalid or wrong."""
        return self.summary.ok

    def rows(self) -> Iterator[dict[str, Any]]:
        """Each evaluation as plain values, as `tngraph simulate --json` prints it.

        Returns:
            An iterator of dicts. Each has `inputs`, `outputs` and the outputs' `beta` by bit name,
            with None where there is no valid value, and `entropy` in k_B. Where they apply it also
            has `tick`, `shot`, `input_beta`, and `expected` for the outputs that miss their goal.

        Example:
            >>> import tngraph as tn
            >>> result = tn.simulate(tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }")))
            >>> [(row["inputs"], row["outputs"]) for row in result.rows()]
            [({'a': 0}, {'y': 1}), ({'a': 1}, {'y': 0})]
        """
        names, shots = self._output_names, self._experiment.shots
        analogue = {
            self.netlist.inputs[k]: v for k, v in self._experiment.stimulus.analogue.items()
        }
        bit, kept = (0, 1, None).__getitem__, self._kept
        for index in range(len(self)):
            betas = kept.beta[index].tolist()
            readings, wanted = kept.outputs[index].tolist(), kept.expected[index].tolist()
            row: dict[str, Any] = {
                "inputs": dict(
                    zip(self.netlist.inputs, map(bit, kept.inputs[index].tolist()), strict=True)
                ),
                "outputs": dict(zip(names, map(bit, readings), strict=True)),
                "beta": {
                    name: beta if beta == beta else None
                    for name, beta in zip(names, betas, strict=True)
                },
                "entropy": float(kept.entropy[index]),
            }
            if self.ticks is not None:
                row = {"tick": index // shots} | row
            if analogue:
                row["input_beta"] = {name: float(v[index // shots]) for name, v in analogue.items()}
            if shots > 1:
                row["shot"] = index % shots
            triples = zip(names, readings, wanted, strict=True)
            if missed := {name: goal for name, got, goal in triples if goal not in (got, UNSTATED)}:
                row["expected"] = missed
            yield row

    def to_dataframe(self) -> Any:
        """One flat row an evaluation, which `simulate` also takes as input. It needs pandas.

        Returns:
            A DataFrame. Its columns are `tick`, or with shots `pattern`; `shot`; each input and
            output, with a bus as one number; `beta_<bit>` for each output, and for an input that
            was given as a temperature; `entropy`; `time`; and `ok`, which is false if an output
            is wrong or invalid. An invalid output is missing. Numbers are in natural units. A
            technology with `kelvin` adds `kelvin_<bit>`, `joules_per_kelvin` and `seconds`.

        Example:
            >>> import tngraph as tn
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> frame = tn.simulate(netlist).to_dataframe()
            >>> list(frame.columns), frame["y"].tolist()
            (['a', 'y', 'beta_y', 'entropy', 'time', 'ok'], [1, 0])
        """
        return dataframe_of(flat_columns(self._experiment, 0, self._kept))

    def to_csv(self, path: PathLike) -> None:
        """Write the table of `to_dataframe`, with an empty cell for an invalid output.

        Args:
            path: The CSV file. Writing it needs no pandas.

        Example:
            >>> import tngraph as tn
            >>> from pathlib import Path
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> tn.simulate(netlist).to_csv("rows.csv")
            >>> Path("rows.csv").read_text().splitlines()[0]
            'a,y,beta_y,entropy,time,ok'
        """
        check_csv_target(path)
        size = _CELLS_A_WRITE // (len(self.netlist.inputs) + 2 * len(self.netlist.outputs) + 4) + 1
        with csv_file(path) as append:
            for start in range(0, max(len(self), 1), size):
                append(flat_columns(self._experiment, start, self._kept[start : start + size]))

    def __len__(self) -> int:
        return len(self._kept.entropy)

    def __repr__(self) -> str:
        if len(self) != 1:
            return repr(self.summary).replace("<Summary", "<Result", 1)
        values = [(bus, np.ravel(value)[0]) for bus, value in self.outputs.by_bus().items()]
        shown = ", ".join(f"{bus}={'X' if value is None else value}" for bus, value in values[:8])
        more = ", …" if len(values) > 8 else ""
        return (
            f"<Result {self.netlist.name}: {shown}{more}; time {self.time:.3g}, entropy "
            f"{self._kept.entropy[0]:.3g}>"
        )

    @property
    def _output_names(self) -> list[str]:
        return [output.name for output in self.netlist.outputs]

    def _shaped(self, column: np.ndarray) -> Any:
        shots = self._experiment.shots
        shape = (
            (*self._experiment.stimulus.shape, shots)
            if shots > 1
            else self._experiment.stimulus.shape
        )
        return column.reshape(shape) if shape else column.tolist()[0]
