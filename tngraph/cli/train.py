from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli.classifying import NO_STUDY, StudyFlags
from tngraph.cli.console import say, show, show_json, working
from tngraph.cli.flags import JsonFlag, SetFlag, technology_changes
from tngraph.errors import InputError


def run(
    data: Annotated[str, Parameter(help="A CSV, .xlsx or ARFF file.")],
    /,
    *,
    label: Annotated[str, Parameter(help="The column of classes: its name, or its number.")],
    output: Annotated[str | None, Parameter(alias="-o", help="Save the netlist here.")] = None,
    hidden: Annotated[str | None, Parameter(help="Sizes of hidden layers, as in 8 or 8,4.")] = None,
    holdout: Annotated[float, Parameter(help="The share of rows kept back as a test.")] = 0.2,
    ignore: Annotated[list[str] | None, Parameter(help="A column to leave out.")] = None,
    categorical: Annotated[
        list[str] | None, Parameter(help="A column whose numbers are categories.")
    ] = None,
    keep: Annotated[
        list[str] | None, Parameter(help="A column that only looks like an ID.")
    ] = None,
    missing: Annotated[
        list[str] | None,
        Parameter(help="One more spelling of a missing cell, as -999.", allow_leading_hyphen=True),
    ] = None,
    class_weight: Annotated[
        str | None, Parameter(help="Weights of classes, as in ill=5,well=1, or balanced.")
    ] = None,
    weight_price: Annotated[float, Parameter(help="The price of Σw²/2, in nats.")] = 1.0,
    fanin_price: Annotated[float, Parameter(help="The loss that an input must save.")] = 0.1,
    max_fanin: Annotated[int, Parameter(help="The most inputs of a neuron.")] = 128,
    blur: Annotated[float, Parameter(help="Thermal noise on a class score, in log-odds.")] = 0.1,
    band: Annotated[float, Parameter(help="The width in β that reads as invalid.")] = 0.0,
    tech: Annotated[str, Parameter(help="The device: a preset or a TOML file.")] = "paper",
    changes: SetFlag = None,
    seed: Annotated[int, Parameter(help="For the split, hidden layers and the noise.")] = 0,
    json: JsonFlag = False,
    study: StudyFlags = NO_STUDY,
) -> None:
    """Train a classifier on a table of data, and measure it on rows that it has not seen."""
    study.check([data, tech], output)
    with working() as progress:
        from tngraph.learning.holdout import Roles, train_on_table
        from tngraph.learning.readings import layout_text
        from tngraph.learning.table import CATEGORY, Key, as_table
        from tngraph.learning.training import Settings
        from tngraph.views.classifier_tables import readings_grid, report_grids

        settings = Settings(
            hidden=_sizes(hidden),
            seed=seed,
            weight_price=weight_price,
            fanin_price=fanin_price,
            max_fanin=max_fanin,
            blur=blur,
            band=band,
            tech=tn.load_technology(tech, **technology_changes(changes)),
            class_weight=_weights(class_weight),
        )
        formats: dict[Key, str] = dict.fromkeys(categorical or (), CATEGORY)
        table = as_table(data, [label], study.file_options)
        table = table.told(formats | study.formats, missing or ())
        roles = Roles(label, ignore or (), keep or ())
        netlist, held, readings = train_on_table(
            Path(data).stem, table, roles, holdout, settings, progress
        )
        if output is not None:
            netlist.save(output)
            say(f"wrote {output}")
        tested, trained = held if len(held) else table, len(table) - len(held)
        found = tn.classify(netlist, tested, noise=True, seed=seed, progress=progress)
    if json:
        counts = {"training_rows": trained, "held_out_rows": len(held)}
        show_json(counts | found.to_dict() | {"columns": [each._asdict() for each in readings]})
    else:
        rows = f"{trained:,} to train on, and {len(held):,} held out to measure"
        if not len(held):
            rows = f"{trained:,}, none held out: the accuracy is on training rows"
        show([*report_grids(found, rows), readings_grid(readings, layout_text(table))])
    study.write(found, tested, seed)


def _sizes(text: str | None) -> list[int]:
    try:
        return [int(part) for part in text.split(",")] if text else []
    except ValueError:
        raise InputError(f"--hidden needs sizes such as 8 or 8,4, not `{text}`") from None


def _weights(text: str | None) -> dict[str, float] | str | None:
    if text is None or text == "balanced":
        return text
    try:
        pairs = (part.rsplit("=", 1) for part in text.split(","))
        return {name: float(weight) for name, weight in pairs}
    except ValueError:
        message = f"--class-weight needs `balanced` or weights such as ill=5,well=1, not `{text}`"
        raise InputError(message) from None
