from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import tngraph as tn
from tngraph.cli.classifying import NO_STUDY, StudyFlags
from tngraph.cli.console import say, show, show_json, working
from tngraph.cli.flags import JsonFlag
from tngraph.errors import InputError


def run(
    data: Annotated[str, Parameter(help="A CSV or .xlsx file with a header.")],
    /,
    *,
    label: Annotated[str, Parameter(help="The column that holds each row's class.")],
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
    weight_price: Annotated[float, Parameter(help="The price of Σw²/2, in nats.")] = 1.0,
    fanin_price: Annotated[float, Parameter(help="The loss that an input must save.")] = 0.1,
    max_fanin: Annotated[int, Parameter(help="The most inputs of a neuron.")] = 128,
    blur: Annotated[float, Parameter(help="Thermal noise on a class score, in log-odds.")] = 0.1,
    band: Annotated[float, Parameter(help="The width in β that reads as invalid.")] = 0.0,
    tech: Annotated[str, Parameter(help="A preset or a TOML file, for rails and rates.")] = "paper",
    seed: Annotated[int, Parameter(help="For the split, hidden layers and the noise.")] = 0,
    json: JsonFlag = False,
    study: StudyFlags = NO_STUDY,
) -> None:
    """Train a classifier on a table of data, and measure it on rows that it has not seen."""
    study.check([data, tech], output)
    with working() as progress:
        from tngraph.learning.holdout import train_on_table
        from tngraph.learning.table import as_table
        from tngraph.learning.training import Settings
        from tngraph.views.classifier_tables import report_grids

        settings = Settings(
            hidden=_sizes(hidden), seed=seed, weight_price=weight_price, fanin_price=fanin_price,
            max_fanin=max_fanin, blur=blur, band=band, tech=tech,
        )  # fmt: skip
        table = as_table(data, [label], study.sheet)
        netlist, held = train_on_table(
            Path(data).stem, table, label, holdout, settings, progress,
            ignore=ignore or (), categorical=categorical or (), keep=keep or (),
        )  # fmt: skip
        if output is not None:
            netlist.save(output)
            say(f"wrote {output}")
        tested, trained = held if len(held) else table, len(table) - len(held)
        found = tn.classify(netlist, tested, noise=True, seed=seed, progress=progress)
    if json:
        show_json({"training_rows": trained, "held_out_rows": len(held)} | found.to_dict())
    elif len(held):
        show(report_grids(found, f"{trained:,} to train on, and {len(held):,} held out to measure"))
    else:
        show(report_grids(found, f"{trained:,}, none held out: the accuracy is on training rows"))
    study.write(found, tested, seed)


def _sizes(text: str | None) -> list[int]:
    try:
        return [int(part) for part in text.split(",")] if text else []
    except ValueError:
        raise InputError(f"--hidden needs sizes such as 8 or 8,4, not `{text}`") from None
