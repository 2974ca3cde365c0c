"""Which method forecasts a programme, and what its lines must say for that."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl
from pydantic import TypeAdapter

from lossbook.industry.ratings import rating_class
from lossbook.industry.start import Start
from lossbook.projections import Forecaster
from lossbook.projections.cycle import BorrowedCycle, Cycle
from lossbook.projections.remaining_life import RemainingLife
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.portfolio.loss_rates import (
    OWN,
    PEERS,
    STATED,
    Rate,
    is_by_remaining_life,
    start_of,
)
from lossbook_pipeline.settings import SETTINGS_FILE, RatingSettings, Settings

_CYCLE = TypeAdapter(Cycle)


def forecaster_of(
    rate: Rate | None, settings: Settings, own: Forecaster | None, shared: Forecaster | None = None
) -> Forecaster:
    """From a programme's row of the loss rates, and any models of its own or of its family."""
    if is_by_remaining_life(rate, settings, own is not None):
        assert rate
        own = _remaining_life(rate, settings)
    elif start := start_of(rate):
        return start.forecaster(own, shared, stated_by_rating(settings.ratings))
    assert own
    if rate and rate.get("cycle") and settings.peers.borrow_cycle:
        return BorrowedCycle(own, _CYCLE.validate_json(rate["cycle"]))
    return own


def stated_by_rating(options: RatingSettings) -> dict[str, tuple[float | None, float | None]]:
    pds = {name.upper(): pct / 100 for name, pct in options.pd_pct.items()}
    lgds = {name.upper(): lgd for name, lgd in options.lgd.items()}
    return {name: (pds.get(name), lgds.get(name)) for name in pds | lgds}


def with_rating_classes(
    lines: pl.DataFrame, start: Start | None, stated: Mapping[Any, tuple[str, ...]]
) -> pl.DataFrame:
    has_nine_grades = bool(start and start.has_nine_grades)
    for name in ("rating", "first_rating"):
        if (given := name.replace("rating", "risk_rating")) in lines:
            ratings = lines[given].cast(pl.String)
            known = {
                x: rating_class(x, stated, has_nine_grades) for x in ratings.unique().drop_nulls()
            }
            classes = ratings.replace_strict(known, default=None, return_dtype=pl.String)
            lines = lines.with_columns(classes.alias(f"{name}_class"))
    return lines


def _remaining_life(rate: Rate, settings: Settings) -> Forecaster:
    options, name = settings.remaining_life, rate["program"]
    if rate["source"] == PEERS and settings.peers.industry == "none":
        raise UserError(
            f'{SETTINGS_FILE}: [peers] industry is "none", and {name} has too few losses of its '
            "own to be reserved by. State its rate in loss_rates_pct under [remaining_life]."
        )
    prepayment = options.prepayments_pct.get(name, options.prepayment_pct)
    return RemainingLife(rate["loss_rate"], options.lgd, prepayment / 100)


def of_remaining_life(lines: pl.DataFrame, rate: Rate, settings: Settings) -> Iterator[Finding]:
    kind = rate["loan_type"].replace("_", " ")
    whose = {
        STATED: "as the settings state",
        OWN: f"its own rate, from {rate['charge_offs']} charge-offs",
        PEERS: f"the mean of its peers on {kind} loans",
    }
    yield note(
        f"REMAINING-LIFE METHOD. The {lines.height:,} live lines of {rate['program']} are reserved "
        f"at {rate['loss_rate']:.2%} of their balance a year: {whose[rate['source']]}. Arrears "
        "short of default change nothing. Its defaulted lines, capital and VaR assume an LGD of "
        f"{settings.remaining_life.lgd:.0%}."
    )
