"""What `train` and `simulate --data` share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli.console import say, show, show_json, working
from tngraph.cli.flags import CompileFlags, read_netlist
from tngraph.errors import InputError
from tngraph.files import check_target, write_file

if TYPE_CHECKING:
    from tngraph.learning.data_files import FileOptions
    from tngraph.learning.evaluation import Predictions
    from tngraph.learning.table import Table


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class StudyFlags:
    sheet: str | None = None
    """The sheet of an .xlsx workbook; by default the first that has the columns."""
    header: int | None = None
    """The line of the data's header, or 0 if it has none; by default a guess."""
    delimiter: str | None = None
    """The character between its cells, or tab or space; by default a guess."""
    read: Annotated[tuple[str, ...], Parameter(negative=(), show_default=False)] = ()
    """A format, as price=comma: number, point, comma, date, dmy, mdy, ymd, duration, category."""
    predictions: str | None = None
    """Write the class of each row to this CSV."""
    plot_regions: str | None = None
    """Plot the decision regions over two inputs to this file."""
    plot_accuracy: str | None = None
    """Plot accuracy against entropy to this file."""
    plot_x: str | None = None
    """The input along the horizontal axis of the regions."""
    plot_y: str | None = None
    """The input along their vertical axis."""

    @property
    def file_options(self) -> "FileOptions":
        from tngraph.learning.data_files import FileOptions

        return FileOptions(sheet=self.sheet, header=self.header, delimiter=self.delimiter)

    @property
    def formats(self) -> dict[str | int, str]:
        formats: dict[str | int, str] = {}
        for text in self.read:
            column, _, name = text.rpartition("=")
            if not column:
                raise InputError(
                    f"--read needs a column and a format, as price=comma, not `{text}`"
                )
            formats[column] = name.strip()
        return formats

    def check(self, sources: list[str], output: str | None = None) -> None:
        """Before any work, refuse a target that cannot be written or that is also read."""
        plots = [each for each in (self.plot_regions, self.plot_accuracy) if each is not None]
        targets = [each for each in (output, self.predictions, *plots) if each is not None]
        if len({Path(target).resolve() for target in targets}) < len(targets):
            raise InputError("two outputs have the same file name")
        for target in targets:
            check_target(target, *sources)
        for plot in plots:
            from tngraph.views.plots.canvas import plot_format

            plot_format(plot)
        if self.plot_regions is None and (self.plot_x or self.plot_y):
            raise InputError("--plot-x and --plot-y apply to --plot-regions")

    def write(self, found: "Predictions", table: "Table", seed: int) -> None:
        if self.predictions is not None:
            from tngraph.files.spreadsheet import format_rows

            rows = list(found.rows())
            body = ([k + 1, *row.values()] for k, row in zip(table.rows, rows, strict=True))
            write_file(self.predictions, format_rows([["row", *rows[0]], *body]))
            say(f"wrote {self.predictions}")
        for path, plot, options in (
            (self.plot_regions, "plot_regions", {"x": self.plot_x, "y": self.plot_y}),
            (self.plot_accuracy, "plot_accuracy", {"seed": seed}),
        ):
            if path is not None:
                from tngraph.views.plots.canvas import new_figure, save_figure

                figure = new_figure()
                getattr(tn, plot)(found.netlist, table, ax=figure.subplots(), **options)
                save_figure(figure, path)
                say(f"wrote {path}")


NO_STUDY = StudyFlags()


def classify_file(
    files: Sequence[str],
    data: str,
    study: StudyFlags,
    flags: CompileFlags,
    noise: bool,
    run_time_scale: float,
    summary: bool,
    json: bool,
    output: str | None,
) -> int:
    """A wrong class is a measurement and no failure, so the status is 0."""
    study.check([*files, data], output)
    with working() as progress:
        from tngraph.learning.evaluation import readings_for, table_for
        from tngraph.learning.readings import layout_text
        from tngraph.simulation.running import prepared
        from tngraph.views.classifier_tables import prediction_grid, readings_grid, report_grids

        netlist = prepared(read_netlist(files, flags, progress), run_time_scale)
        table = table_for(netlist, data, study.file_options).told(study.formats)
        found = tn.classify(netlist, table, noise=noise, seed=flags.seed, progress=progress)
        readings = readings_for(netlist, table)
    if output is not None:
        found.to_csv(output)
        say(f"wrote {output}")
    if json:
        report = found.to_dict() | {"columns": [each._asdict() for each in readings]}
        show_json(report | ({} if summary else {"rows": list(found.rows())}))
    else:
        rows = [] if summary or output else [prediction_grid(found)]
        columns = readings_grid(readings, layout_text(table))
        show([*rows, *report_grids(found, f"{len(table):,}"), columns])
    study.write(found, table, flags.seed)
    return 0
