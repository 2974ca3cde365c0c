"""Each programme's start from the industry, and its rate for the remaining-life method."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Any

import polars as pl

from lossbook.arrays import column
from lossbook.industry.knowledge import knowledge, last_year_end
from lossbook.industry.start import Start, book_prior
from lossbook.portfolio.correlation import Prior
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import note
from lossbook_pipeline.modelling.approved import LOSS_RATES, approved_rows
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.portfolio.pool_records import check_pool_names
from lossbook_pipeline.portfolio.starts import Starts
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

STATED, OWN, PEERS = "stated", "own", "peers"
Rate = Mapping[str, Any]
# With less, a programme's own rate counts only if it is above its peers'.
_LEAST_CHARGE_OFFS, _LEAST_YEARS = 10, 3
_FIRST_DAY = date(1900, 1, 1)


def store_loss_rates(warehouse: Warehouse, settings: Settings) -> None:
    """An approved version's row stays in force, unless the settings now ask for another."""
    books = [book for book in lending_books() if warehouse.count(book.mart)]
    fresh = [row for book in books for row in _of_book(warehouse, settings, book)]
    _check_names(settings, names := [row["program"] for row in fresh])
    check_pool_names(warehouse, names)
    approved = {
        (r["book"], r["program"]): r for r in approved_rows(warehouse, LOSS_RATES).to_dicts()
    }
    rows = []
    for row in fresh:
        was = approved.get((row["book"], row["program"]))
        stated_type = settings.peers.loan_types.get(row["program"])
        if was is None or stated_type not in (None, was["loan_type"]):
            rows.append(row | {"is_refit": False})
            continue
        is_wanted = settings.remaining_life.source in ("auto", was["source"])
        rate = was if is_wanted and STATED not in (row["source"], was["source"]) else row
        cycle = was["cycle"] if settings.peers.borrow_cycle else None
        kept = {"start": was.get("start"), "cycle": cycle, "is_refit": False}
        told = {"type_source": row["type_source"]} if was["loan_type"] == row["loan_type"] else {}
        rows += [rate | kept | told, row | {"is_refit": True}]
    warehouse.replace(LOSS_RATES, [pl.DataFrame(rows, infer_schema_length=None)])
    is_idle = settings.peers.borrow_cycle and not any(row.get("cycle") for row in rows)
    told_of = note(
        "borrow_cycle under [peers] does nothing now: every programme has the industry's."
    )
    warehouse.record("loss_rates", [told_of] * is_idle)


def loss_rates(warehouse: Warehouse, book: Book, is_refit: bool = False) -> dict[str, Rate]:
    """By programme, its row in force, or that which a refit would put in force."""
    if not warehouse.exists(LOSS_RATES):
        return {}
    rows = warehouse.read(
        f"from {LOSS_RATES} where book = ? and is_refit <= ? order by program, is_refit",
        [book.name, is_refit],
    )
    return {row["program"]: row for row in rows.to_dicts()}


def start_of(rate: Rate | None) -> Start | None:
    """None with no industry, and in a version that was approved before there was one."""
    return Start.from_json(rate["start"]) if rate and rate.get("start") else None


def is_by_remaining_life(rate: Rate | None, settings: Settings, has_models: bool) -> bool:
    options = settings.remaining_life
    if rate is None or rate["program"] in options.programs:
        return rate is not None
    is_asked = rate["source"] == STATED or options.source != "auto"
    return not has_models and (is_asked or not rate.get("start"))


def prior_of(warehouse: Warehouse, settings: Settings, book: Book) -> Prior | None:
    """From the starts in force. A version that borrowed a cycle takes those of a refit."""
    rates = loss_rates(warehouse, book, is_refit=False)
    if settings.peers.borrow_cycle and not any(map(start_of, rates.values())):
        rates = loss_rates(warehouse, book, is_refit=True)
    starts = {name: start for name, rate in rates.items() if (start := start_of(rate))}
    return mean_prior(warehouse, book, starts)


def mean_prior(warehouse: Warehouse, book: Book, starts: Mapping[str, Start]) -> Prior | None:
    """Each programme counts by its live lines."""
    if not starts:
        return None
    query = f"select program, count(*) from ({lending_of(book).live}) group by all"
    lines = dict(warehouse.read(query).rows())
    return book_prior([*starts.values()], [lines.get(name, 0) for name in starts])


def own_rates(
    warehouse: Warehouse, settings: Settings, book: Book, look_backs: Mapping[str, float | None]
) -> dict[str, dict[str, Any]]:
    """By programme, its `own_rate, charge_offs, years` over so many years, or over all.

    A pool history gives the quarters that it has, and the loans' own files the later ones.
    """
    starts, experience = Starts.read(warehouse, settings, book), lending_of(book).experience
    since, pools = {}, {}
    for name, years in look_backs.items():
        day = starts.economy.as_of - timedelta(round(365.25 * years)) if years else _FIRST_DAY
        pools[name] = starts.record.quarters.filter(pl.col("quarter_end") > day, program=name)
        since[name] = max([day, *pools[name]["quarter_end"]])
    days = pl.DataFrame({"program": list(since), "since": list(since.values())})
    rows = experience.loss_rates(warehouse, settings, days).to_dicts() if experience else []
    seen, found = {row["program"]: row for row in rows}, {}
    for name, pool in pools.items():
        own = {key: value or 0 for key, value in seen.get(name, {}).items()}
        lost = own.get("lost", 0) + (pool["charge_offs"] - pool["recoveries"]).sum()
        owed = own.get("balance_years", 0) + column(pool, "balance").sum() / 4
        found[name] = {
            "own_rate": max(lost, 0) / owed if owed else None,
            "charge_offs": own.get("charge_offs", 0) + (pool["charge_offs"] > 0).sum(),
            "years": own.get("years", 0) + pool.height / 4,
        }
    return found


def _of_book(warehouse: Warehouse, settings: Settings, book: Book) -> Iterator[dict[str, Any]]:
    starts, options = Starts.read(warehouse, settings, book), settings.remaining_life
    as_of, main = starts.economy.as_of, starts.described.unique("program", keep="first")
    spans = {n: options.look_backs_years.get(n, options.look_back_years) for n in main["program"]}
    own, today = own_rates(warehouse, settings, book, spans), starts.at(as_of.year)
    for name, kind, source, _ in main.sort("program").rows():
        quarters, known = (
            starts.peer_quarters(kind, as_of.year),
            knowledge(kind, last_year_end(as_of)),
        )
        peers = column(quarters, "rate").mean() if quarters.height else known.mean_rate
        row = {
            "book": book.name,
            "program": name,
            "loan_type": kind,
            "type_source": source,
            **own[name],
            "peer_rate": max(float(peers), 0.0),
            "peer_quarters": quarters.height,
            "start": today[name].to_json() if today else None,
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


def _check_names(settings: Settings, known: list[str]) -> None:
    options = settings.remaining_life
    for place, names in (
        ("[peers.loan_types]", settings.peers.loan_types),
        ("[remaining_life] programs", options.programs),
        ("[remaining_life.loss_rates_pct]", options.loss_rates_pct),
        ("[remaining_life.prepayments_pct]", options.prepayments_pct),
        ("[remaining_life.look_backs_years]", options.look_backs_years),
    ):
        for name in sorted({*names} - {*known}):
            hint = did_you_mean(name, known) or f" Use one of: {', '.join(known)}."
            raise UserError(f"{SETTINGS_FILE}: {place} names {name}, which is no programme.{hint}")
