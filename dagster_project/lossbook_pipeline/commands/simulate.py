"""`lossbook simulate`: the risk of a tape that has its own PD, LGD and EAD."""

import json
import math
import re
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl

from lossbook import portfolio
from lossbook.portfolio import Dependence, Estimate, Pool, RandomLgd, Simulation, Tranche
from lossbook.portfolio.presets import PAPER_TRANCHES, PRESETS, bootstrapped_var, one_uniform
from lossbook.portfolio.simulation import Simulated
from lossbook_pipeline.commands.inspect import settings_near
from lossbook_pipeline.commands.outputs import check_output
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.formatting import csv_text, percent, text_table
from lossbook_pipeline.readers import risk_tape
from lossbook_pipeline.readers.files.recognise import read_path
from lossbook_pipeline.readers.reading import UNREADABLE
from lossbook_pipeline.workspace import replacing

_NAMES = {"var": "VaR", "es": "ES", "mean_bootstrapped_var": "Mean bootstrapped VaR"}


@dataclass(frozen=True)
class Options:
    """The command's options; None is the preset's value, or the usual one."""

    correlation: float | None
    paths: int | None
    seed: int
    exposure: float | None
    sector_correlation: float
    region_correlation: float
    degrees_of_freedom: float | None
    lgd_concentration: float | None
    lgd_correlation: float
    levels: list[float]
    tranches: list[str]
    years: float
    importance_sampling: bool
    preset: str | None
    small_by_moments: bool = False
    one_uniform: bool = False


def simulate(tape: Path, options: Options, contributions: Path | None, as_json: bool) -> None:
    check_output("--contributions", contributions, None, tape)
    if contributions and contributions.is_dir():
        raise UserError(f"--contributions would overwrite {contributions}. Give another file.")
    if options.exposure == 0:
        raise UserError("--exposure must be above 0. Leave it out to use the sum of ead.")
    if options.one_uniform:
        _check_one_uniform(options, contributions)
    loans, preset = _read(tape), PRESETS.get(options.preset or "")
    if preset:
        loans = loans[preset.choose(loans["pd"].to_numpy(), abs(options.seed))]
    usual = (0.0, preset.paths) if preset else (0.12, 100_000)
    correlation = usual[0] if options.correlation is None else options.correlation
    correlation = 1.0 if options.one_uniform else correlation
    paths = usual[1] if options.paths is None else options.paths
    levels = sorted({*portfolio.STANDARD_LEVELS, *options.levels})
    slices = [_tranche(text) for text in options.tranches]
    try:
        result = _simulated(tape, loans, options, correlation, paths, levels[-1])
        measures = {
            "var": {level: result.var(level) for level in levels},
            "es": {level: result.es(level) for level in levels},
        }
        if options.preset == "bereket":
            measures["mean_bootstrapped_var"] = {x: bootstrapped_var(result, x) for x in levels}
    except ValueError as error:
        raise UserError(_in_options(str(error))) from None
    usual_slices = PAPER_TRANCHES if preset else portfolio.STANDARD_TRANCHES
    tranches = [result.tranche(each) for each in slices or usual_slices]
    if contributions:
        assert isinstance(result, Simulation)
        parts = loans.select(
            "loan_id",
            expected_loss=pl.col("pd") * pl.col("lgd") * pl.col("ead"),
            **{f"es_{level}": result.es_contributions(level) for level in levels},
        )
        with replacing(contributions) as file:
            file.write_text(csv_text(parts), encoding="utf-8")
    if as_json:
        document = {
            "loans": loans.height,
            "exposure": result.exposure,
            "correlation": correlation,
            "paths": paths,
            "seed": options.seed,
            "loans_by_moments": result.loans_by_moments,
            "expected_loss": result.expected_loss,
            **{
                name: {str(level): each.value for level, each in by_level.items()}
                for name, by_level in measures.items()
            },
            **{
                f"{name}_interval": {
                    str(level): [each.low, each.high if math.isfinite(each.high) else None]
                    for level, each in by_level.items()
                }
                for name, by_level in measures.items()
            },
            "tranches": [asdict(tranche) for tranche in tranches],
        }
        print(json.dumps(document, indent=2))
        return
    print(
        f"{loans.height:,} loans, exposure {result.exposure:,.2f}; "
        f"correlation {correlation:g}, {paths:,} paths, seed {options.seed}"
        + _approximation(result),
        _measure_table(result.expected_loss, measures),
        _tranche_table(tranches),
        sep="\n\n",
    )


def _simulated(
    tape: Path, loans: pl.DataFrame, options: Options, correlation: float, paths: int, level: float
) -> Simulated:
    shares = {"sector": options.sector_correlation, "region": options.region_correlation}
    for name, share in shares.items():
        if share and name not in loans:
            raise UserError(f"{tape}: --{name}-correlation needs a column {name}. Add it.")
    if options.lgd_correlation and options.lgd_concentration is None:
        raise UserError("--lgd-correlation needs LGDs that are drawn. Add --lgd-concentration.")
    pool = Pool.one_period(
        loans["pd"],
        loans["lgd"],
        loans["ead"],
        years=options.years,
        exposure=options.exposure,
        sector=loans.get_column("sector", default=None),
        region=loans.get_column("region", default=None),
    )
    lgd = None
    if options.lgd_concentration is not None:
        lgd = RandomLgd.beta(options.lgd_concentration, options.lgd_correlation)
    if options.one_uniform:
        shared = one_uniform(pool, paths, abs(options.seed), lgd)
        return Simulated(shared.losses, shared.exposure, shared.expected_loss)
    return portfolio.simulate_pool(
        pool,
        Dependence(correlation, shares["sector"], shares["region"], options.degrees_of_freedom),
        paths,
        options.seed,
        lgd=lgd,
        tail_level=level if options.importance_sampling else None,
        # The papers' paths are independent, and so must be those that are bootstrapped.
        stratified=options.preset is None,
        small_by_moments=options.small_by_moments,
    )


def _check_one_uniform(options: Options, contributions: Path | None) -> None:
    others = (
        *(options.correlation, options.sector_correlation, options.region_correlation),
        *(options.degrees_of_freedom, options.lgd_correlation, options.importance_sampling),
        *(options.small_by_moments, contributions),
    )
    if options.preset != "bereket" or any(others):
        raise UserError(
            "--one-uniform is part of one paper's experiment. Use it with --preset bereket, and "
            "with no option of correlation, sampling or contributions."
        )


def _approximation(result: Simulated) -> str:
    count = result.loans_by_moments
    return f"\n{count:,} small loans were drawn together, by their moments." if count else ""


def _in_options(message: str) -> str:
    """The library names its arguments, and the user gave options."""
    for pattern, option in (
        (r"^(sector|region) ", r"\1-correlation "),
        (r"^the LGD's ", "lgd-"),
        (r"^degrees_of_freedom", "degrees-of-freedom"),
        (r"^tail_level", "level"),
        (r"^period_years", "years"),
    ):
        message = re.sub(pattern, option, message)
    return f"{message}." if message.startswith(("a ", "an ")) else f"--{message}."


def _tranche(text: str) -> Tranche:
    try:
        attachment, detachment = (float(end) / 100 for end in text.replace("%", "").split("-"))
        if detachment <= 0.01 and "%" not in text:
            raise UserError(f"--tranche is {text!r}, and is in percent. Write 5-15, or 0.5%-1%.")
        return Tranche(attachment, detachment)
    except ValueError:
        raise UserError(
            f"--tranche is {text!r}. Give two percentages from 0 to 100, the lower first: 5-15."
        ) from None


def _measure_table(expected_loss: float, measures: dict[str, dict[float, Estimate]]) -> str:
    rows = [
        [
            f"{_NAMES[name]} {100 * level:g}%",
            f"{each.value:,.2f}",
            f"{each.low:,.2f} to {each.high:,.2f}" if math.isfinite(each.high) else "too few paths",
        ]
        for name, by_level in measures.items()
        for level, each in by_level.items()
    ]
    exact = ["Expected loss", f"{expected_loss:,.2f}", "exact"]
    return text_table(["", "Loss", "95% interval"], [exact, *rows])


def _tranche_table(tranches: list[portfolio.TrancheRisk]) -> str:
    rows = [
        [
            f"{100 * each.attachment:g}-{100 * each.detachment:g}%",
            *map(percent, (each.expected_loss, each.hit_probability, each.wipe_out_probability)),
            f"{10_000 * each.break_even_spread:,.1f} bp",
        ]
        for each in tranches
    ]
    header = ["Tranche", "Expected loss", "Chance of a hit", "Of a wipe-out", "Break-even spread"]
    return text_table(header, rows)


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
    told = [*map(reading.describe, reading.reasons()), *(each.message for each in reading.findings)]
    sys.stderr.writelines(f"{line}\n" for line in told)
    return reading.rows
