"""Each programme's yearly loss rate for the remaining-life method, and the cycle of its peers."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import polars as pl
from pydantic import TypeAdapter

from lossbook import FitError
from lossbook.portfolio.capital import ExposureClass
from lossbook.projections.cycle import Cycle
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.modelling.approved import LOSS_RATES, approved_rows
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.readers.economy.peer_rates import CHARGE_OFF_RATE
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.setting_types import LoanType
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

STATED, OWN, PEERS = "stated", "own", "peers"
CYCLE = TypeAdapter(Cycle)
_LOAN_TYPES: Mapping[ExposureClass, LoanType] = {
    "corporate": "commercial_and_industrial",
    "sme": "commercial_and_industrial",
    "hvcre": "commercial_real_estate",
    "mortgage": "residential_real_estate",
    "revolving": "credit_cards",
    "other_retail": "other_consumer",
}
# The Federal Reserve's net charge-off rates of all US banks, in percent a year: the means of 1991
# to 2015. They serve where the inputs hold no such series.
_LONG_RUN_PCT: Mapping[LoanType, float] = {
    "commercial_and_industrial": 0.78,
    "commercial_real_estate": 0.63,
    "residential_real_estate": 0.50,
    "credit_cards": 4.89,
    "other_consumer": 1.22,
    "leases": 0.43,
    "farmland": 0.12,
    "agricultural": 0.26,
}
# With less, a programme's own rate counts only if it is above its peers'.
_LEAST_CHARGE_OFFS, _LEAST_YEARS = 10, 3
_PEER_QUARTERS = """
    with published as (
        from marts.macro_series where geography = 'US' and known_from <= $2::date + 1
    ),
    months as (
        select now.series, now.known_from, avg(now.value order by now.period_start) as value,
            avg(earlier.value order by earlier.period_start) as earlier
        from published as now
        left join published as earlier on earlier.series = now.series
            and earlier.period_start = now.period_start - interval 1 year
        where now.series in ('unemployment_rate', 'house_price_index')
        group by all
    )
    select
        rates.period_start, rates.value / 100 as rate, jobs.value as unemployment_pct,
        jobs.value - jobs.earlier as unemployment_change_pct,
        100 * ln(if(homes.value > 0 and homes.earlier > 0, homes.value / homes.earlier, null))
            as house_price_growth_pct
    from (from published where series = $1) as rates
    asof left join (from months where series = 'unemployment_rate') as jobs
        on rates.period_start >= jobs.known_from
    asof left join (from months where series = 'house_price_index') as homes
        on rates.period_start >= homes.known_from
    order by rates.period_start
"""


def store_loss_rates(warehouse: Warehouse, settings: Settings) -> None:
    """An approved version's rate stays in force, unless the settings now ask for another."""
    fresh = [row for book in lending_books() for row in _of_book(warehouse, settings, book)]
    _check_names(settings, [row["program"] for row in fresh])
    approved = {
        (r["book"], r["program"]): r for r in approved_rows(warehouse, LOSS_RATES).to_dicts()
    }
    rows = []
    for row in fresh:
        was = approved.get((row["book"], row["program"]))
        if was is None or was["loan_type"] != row["loan_type"]:
            rows.append(row | {"is_refit": False})
            continue
        is_wanted = settings.remaining_life.source in ("auto", was["source"])
        rate = was if is_wanted and STATED not in (row["source"], was["source"]) else row
        rows += [rate | {"cycle": was["cycle"] or row["cycle"], "is_refit": False}]
        rows += [row | {"is_refit": True}]
    warehouse.replace(LOSS_RATES, [pl.DataFrame(rows, infer_schema_length=None)])
    warehouse.record("loss_rates", _cycle_findings(rows) if settings.peers.borrow_cycle else ())


def loss_rates(
    warehouse: Warehouse, book: Book, is_refit: bool = False
) -> dict[str, dict[str, Any]]:
    """By programme, its row in force, or that which a refit would put in force."""
    rows = warehouse.read(
        f"from {LOSS_RATES} where book = ? and is_refit <= ? order by program, is_refit",
        [book.name, is_refit],
    )
    return {row["program"]: row for row in rows.to_dicts()}


def peer_quarters(warehouse: Warehouse, loan_type: str, day: date) -> pl.DataFrame:
    """What `Cycle.fit` takes, as far as it had been published by the day after."""
    return warehouse.read(_PEER_QUARTERS, [CHARGE_OFF_RATE + loan_type, str(day)])


def _of_book(warehouse: Warehouse, settings: Settings, book: Book) -> Iterator[dict[str, Any]]:
    lending, options = lending_of(book), settings.remaining_life
    names = set(warehouse.read(f"select distinct program from ({lending.live})")["program"])
    own: dict[str, dict[str, Any]] = {}
    if lending.experience:
        rows = warehouse.read(lending.experience.loss_rates(settings))
        own = {row["program"]: row for row in rows.to_dicts()}
    classes = {**lending.classes, **settings.reserves.exposure_classes}
    # A run of some vintages may cover none of a book's lines. It then has no date, and no reserve.
    as_of = warehouse.value(lending.as_of) or date.max
    for name in sorted(names | own.keys()):
        usual = _LOAN_TYPES[classes.get(name, lending.choices(settings).exposure_class)]
        kind, seen = settings.peers.loan_types.get(name, usual), own.get(name, {})
        quarters = peer_quarters(warehouse, kind, as_of)
        peers = max(quarters["rate"].to_numpy().mean(), 0) if quarters.height else None
        row = {
            "book": book.name,
            "program": name,
            "loan_type": kind,
            "charge_offs": seen.get("charge_offs"),
            "years": seen.get("years"),
            "own_rate": max(seen["lost"], 0) / seen["balance_years"]
            if seen.get("balance_years")
            else None,
            "peer_rate": _LONG_RUN_PCT[kind] / 100 if peers is None else float(peers),
            "peer_quarters": quarters.height,
            "cycle": _cycle(quarters, settings, name, kind),
        }
        stated = options.loss_rates_pct.get(name, options.loss_rate_pct)
        source = STATED if stated is not None else _source(row, options.source)
        rates = {STATED: (stated or 0) / 100, OWN: row["own_rate"], PEERS: row["peer_rate"]}
        yield row | {"source": source, "loss_rate": rates[source]}


def _source(row: Mapping[str, Any], wanted: str) -> str:
    if wanted == PEERS or row["own_rate"] is None:
        return PEERS
    is_enough = row["charge_offs"] >= _LEAST_CHARGE_OFFS and row["years"] >= _LEAST_YEARS
    return OWN if wanted == OWN or is_enough or row["own_rate"] > row["peer_rate"] else PEERS


def _cycle(quarters: pl.DataFrame, settings: Settings, program: str, kind: str) -> str | None:
    try:
        return CYCLE.dump_json(Cycle.fit(quarters, settings.macro.reversion_years)).decode()
    except FitError as error:
        if not settings.peers.borrow_cycle:
            return None
        raise UserError(
            f"{SETTINGS_FILE}: [peers] borrow_cycle is true, but {program} cannot borrow the cycle "
            f"of {kind} loans: {error}. Put the Federal Reserve's charge-off rates and FRED's "
            "UNRATE in inputs/, or set it to false."
        ) from None


def _check_names(settings: Settings, known: list[str]) -> None:
    for place, names in (
        ("[peers.loan_types]", settings.peers.loan_types),
        ("[remaining_life.loss_rates_pct]", settings.remaining_life.loss_rates_pct),
    ):
        for name in sorted(names.keys() - known):
            hint = did_you_mean(name, known) or f" Use one of: {', '.join(known)}."
            raise UserError(f"{SETTINGS_FILE}: {place} names {name}, which is no programme.{hint}")


def _cycle_findings(rows: list[dict[str, Any]]) -> Iterator[Finding]:
    for row in (each for each in rows if not each["is_refit"]):
        terms = CYCLE.validate_json(row["cycle"]).logit.coefficients().remove(term="intercept")
        slopes = ", ".join(f"{term} {slope:+.3f}" for term, slope, *_ in terms.iter_rows())
        yield note(
            f"Programme {row['program']}: Scenarios move its defaults as they would all banks' "
            f"charge-offs on {row['loan_type'].replace('_', ' ')} loans. In log odds a point: "
            f"{slopes or 'no series has an effect'}."
        )
