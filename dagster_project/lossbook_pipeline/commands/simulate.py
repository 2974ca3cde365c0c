"""`lossbook simulate`: the risk of a tape that has its own PD, LGD and EAD."""

import json
from dataclasses import asdict
from pathlib import Path

import polars as pl

import lossbook
from lossbook.portfolio import STANDARD_LEVELS, STANDARD_TRANCHES
from lossbook_pipeline.commands.inspect import settings_near
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.formatting import percent, text_table
from lossbook_pipeline.readers import risk_tape
from lossbook_pipeline.readers.reading import UNREADABLE
from lossbook_pipeline.readers.recognise import read_path


def simulate(
    tape: Path, correlation: float, paths: int, seed: int, exposure: float | None, as_json: bool
) -> None:
    loans = _read(tape)
    try:
        result = lossbook.simulate(
            loans["pd"], loans["lgd"], loans["ead"], correlation, paths, seed, exposure=exposure
        )
    except ValueError as error:
        raise UserError(f"--{error}.") from None
    var = {str(level): result.var(level) for level in STANDARD_LEVELS}
    es = {str(level): result.es(level) for level in STANDARD_LEVELS}
    tranches = [result.tranche(tranche) for tranche in STANDARD_TRANCHES]
    if as_json:
        document = {
            "loans": loans.height,
            "exposure": result.exposure,
            "correlation": correlation,
            "paths": paths,
            "seed": seed,
            "expected_loss": result.expected_loss,
            "var": {level: estimate.value for level, estimate in var.items()},
            "es": {level: estimate.value for level, estimate in es.items()},
            "tranches": [asdict(tranche) for tranche in tranches],
        }
        print(json.dumps(document, indent=2))
        return

    measures = [["Expected loss", f"{result.expected_loss:,.2f}", "exact"]] + [
        [
            f"{name} {100 * float(level):g}%",
            f"{each.value:,.2f}",
            f"{each.low:,.2f} to {each.high:,.2f}",
        ]
        for name, estimates in (("VaR", var), ("ES", es))
        for level, each in estimates.items()
    ]
    slices = [
        [
            f"{100 * each.attachment:g}-{each.detachment:.0%}",
            percent(each.expected_loss),
            percent(each.hit_probability),
        ]
        for each in tranches
    ]
    print(
        f"{loans.height:,} loans, exposure {result.exposure:,.2f}; "
        f"correlation {correlation:g}, {paths:,} paths, seed {seed}",
        text_table(["", "Loss", "95% interval"], measures),
        text_table(["Tranche", "Expected loss", "Chance of a hit"], slices),
        sep="\n\n",
    )


def _read(tape: Path) -> pl.DataFrame:
    """Every row must be readable, since a loan left out would lower each figure unseen."""
    sources = list(read_path(tape, str(tape), settings_near(tape, None)))
    readings = [
        source.reading for source in sources if source.reading and source.kind is risk_tape.KIND
    ]
    if not readings:
        detail = next((s.detail for s in sources if s.detail and "simulate" in s.detail), "")
        raise UserError(
            f"{tape}: a tape needs the columns {', '.join(risk_tape.COLUMNS)}. {detail}"
        )
    if len(readings) > 1:
        names = " and ".join(reading.name for reading in readings)
        raise UserError(f"{names} are each a tape. Save the one to simulate as a file of its own.")
    (reading,) = readings
    if problems := [reading.locate(reason) for reason in reading.reasons() if reason in UNREADABLE]:
        raise UserError("\n".join(problems))
    if reading.rows.is_empty():
        raise UserError(f"{tape}: it has a header but no loans. Add a row for each loan.")
    return reading.rows
