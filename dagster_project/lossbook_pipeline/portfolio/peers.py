"""How much of each figure is the lender's own, and how each programme stands beside its peers."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from lossbook.industry.credibility import MARKETS, Credibility
from lossbook.industry.knowledge import Range
from lossbook.industry.start import fitted_share
from lossbook.projections import Segment
from lossbook.projections.remaining_life import REMAINING_LIFE
from lossbook_pipeline.findings import Finding, note, some_of, warning
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.portfolio.headline import SEVERE, WEIGHTED
from lossbook_pipeline.portfolio.holdings import Held, holdings
from lossbook_pipeline.portfolio.loan_types import GUESSED
from lossbook_pipeline.portfolio.loss_rates import Rate, loss_rates, own_rates, start_of
from lossbook_pipeline.portfolio.starts import Starts
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.sql_text import exact_sums
from lossbook_pipeline.store.warehouse import Warehouse

TABLES = CREDIBILITY, BENCHMARKS = "results.credibility", "results.benchmarks"
_RECENT_YEARS = 3
# A type that is a guess decides the figure when fitted models make less of it than this.
_LEAST_MODEL_SHARE = 0.5
_UNTYPED = f"""
    select distinct program, loan_type from {CREDIBILITY}
    where type_source = '{GUESSED}' and model_share < {_LEAST_MODEL_SHARE} order by all
"""


def store_peers(warehouse: Warehouse, settings: Settings) -> None:
    """Write TABLES."""
    tables: Tables = {name: [] for name in TABLES}
    findings: list[Finding] = []
    for held in (each for each in holdings(warehouse, settings) if each.segments):
        starts = Starts.read(warehouse, settings, held.book)
        rows = pl.DataFrame(
            list(_benchmarks(warehouse, settings, held, starts)), infer_schema_length=None
        )
        tables[BENCHMARKS].append(_of_book(rows, held))
        tables[CREDIBILITY].append(credibility_of(warehouse, settings, held))
        findings += held.about(_of_ratings(held, settings))
    for name, parts in tables.items():
        warehouse.replace(name, parts)
    told = unknown_types(warehouse)
    warehouse.record("peers", [*([warning(told)] if told else []), *findings])


def unknown_types(warehouse: Warehouse) -> str | None:
    """What to say, if any programme's figures rest on a guess of its type."""
    if not (rows := warehouse.read(_UNTYPED).rows()):
        return None
    guesses = some_of([f"{name} ({kind.replace('_', ' ')})" for name, kind in rows])
    return (
        f"THE TYPE OF LOAN IS A GUESS for {guesses}. The industry's losses on that type decide the "
        "allowance, so it cannot be closed. Add a column loan_type or call_code, or state the type "
        f'under [peers.loan_types] in {SETTINGS_FILE}, such as "{rows[0][0]}" = "{rows[0][1]}".'
    )


def _of_book(rows: pl.DataFrame, held: Held) -> pl.DataFrame:
    return rows.with_columns(book=pl.lit(held.name)) if rows.height else rows


def credibility_of(
    warehouse: Warehouse, settings: Settings, held: Held, is_refit: bool = False
) -> pl.DataFrame:
    """Rows of CREDIBILITY."""
    starts, rates = (
        Starts.read(warehouse, settings, held.book),
        loss_rates(warehouse, held.book, is_refit),
    )
    rows = _credibility(held, starts, rates, _correlation_weight(warehouse, held))
    return _of_book(pl.DataFrame(list(rows), infer_schema_length=None), held)


def _credibility(
    held: Held, starts: Starts, rates: Mapping[str, Rate], correlation: float
) -> Iterator[dict[str, Any]]:
    sources = {(name, kind): source for name, kind, source, _ in reversed(starts.described.rows())}
    for segment in held.segments:
        name, share = segment.lines["program"][0], fitted_share(segment.forecaster)
        start = start_of(rates.get(name))
        if start is None or segment.forecaster.method == REMAINING_LIFE:
            continue
        for kind in sorted(segment.lines["loan_type"].unique()):
            own = start.by_type.get(kind, start.main)
            severity, seen = (
                np.interp(0, MARKETS, x) for x in (own.severity, own.severity_weights)
            )
            for quantity, weight, level in (
                ("default", share + (1 - share) * own.default_weight, own.default),
                ("severity", share if start.keeps_lgd else seen, severity),
                ("prepayment", share + (1 - share) * own.prepayment_weight, own.prepayment),
                ("economy", share * own.economy_weight, None),
                ("correlation", correlation, None),
            ):
                yield {
                    "program": name,
                    "loan_type": kind,
                    "type_source": sources.get((name, kind)),
                    "quantity": quantity,
                    "own_weight": float(weight),
                    "level": level and float(level),
                    "model_share": share,
                    "industry_year": own.known.year,
                }


def _correlation_weight(warehouse: Warehouse, held: Held) -> float:
    parts = dict(
        warehouse.read(f"select component, value from {held.book.table('correlations')}").rows()
    )
    if not {"own", "industry"} <= parts.keys():
        return 0.0
    moved, apart = (parts[name] - parts["industry"] for name in ("common", "own"))
    return float(np.clip(moved / (apart or 1), 0, 1))


def _benchmarks(
    warehouse: Warehouse, settings: Settings, held: Held, starts: Starts
) -> Iterator[dict[str, Any]]:
    """They are of US lenders, or of the peers in the inputs."""
    if not (today := starts.at(starts.economy.as_of.year)):
        return
    query = f"""
        select program, scenario, {exact_sums("exposure", "ecl_lifetime", "stress_loss")}
        from {held.book.table("reserves")} group by all
    """
    totals = {(row["program"], row["scenario"]): row for row in warehouse.read(query).to_dicts()}
    recent = own_rates(warehouse, settings, held.book, dict.fromkeys(today, _RECENT_YEARS))
    for name in (each.lines["program"][0] for each in held.segments):
        own, usual, severe = today[name].main, totals[name, WEIGHTED], totals[name, SEVERE]
        owed = usual["exposure"] or None
        has_record = own.default_weight > 0
        for measure, figure, peers in (
            ("coverage", owed and usual["ecl_lifetime"] / owed, own.known.coverage),
            (
                "net_charge_off_rate",
                recent[name]["own_rate"] if has_record else None,
                _recent(own, starts),
            ),
            ("severe_loss", owed and severe["stress_loss"] / owed, own.known.severe_loss),
        ):
            low, median, high = peers or (None, None, None)
            yield {
                "program": name,
                "loan_type": own.known.loan_type,
                "measure": measure,
                "own": figure,
                "peers_low": low,
                "peers_median": median,
                "peers_high": high,
            }


def _recent(own: Credibility, starts: Starts) -> Range | None:
    """The curve's mean rate over the same years, spread as single banks' rates are."""
    known, as_of = own.known, starts.economy.as_of
    days = pl.select(quarter_end=pl.date_range(pl.lit(as_of).dt.offset_by("-33mo"), as_of, "3mo"))
    index = known.curve.index_of(starts.economy.in_quarters(days))
    mean = float(known.curve.normal_rate * np.exp(index).mean())
    if known.charge_off_ratios is None:
        return None
    low, median, high = (mean * ratio for ratio in known.charge_off_ratios)
    return low, median, high


def _of_ratings(held: Held, settings: Settings) -> Iterator[Finding]:
    """How the ratings were read, wherever the industry's experience of them counts."""
    parts = [each.lines for each in held.segments if _reads_ratings(each)]
    if not parts:
        return
    lines = pl.concat(
        x.remove("is_in_default")["risk_rating", "rating_class"] for x in parts
    ).unique()
    known = (
        lines.drop_nulls().sort("risk_rating").group_by("rating_class", maintain_order=True).all()
    )
    others = sorted({*lines.filter(pl.col("rating_class").is_null())["risk_rating"].drop_nulls()})
    others = [each for each in others if each not in map(str.upper, settings.ratings.pd_pct)]
    if known.height and not settings.ratings.classes:
        read = "; ".join(
            f"{some_of(own)} as {name.replace('_', ' ')}" for name, own in known.rows()
        )
        yield note(f"Ratings are read so: {read}. If yours differ, state classes under [ratings].")
    if others and lines["risk_rating"].n_unique() > 1:
        yield warning(
            f"The ratings {some_of(others)} are of no known class, so they change no loan's "
            "reserve. State which are pass, special mention, substandard and doubtful in classes "
            "under [ratings]."
        )


def _reads_ratings(segment: Segment) -> bool:
    return "rating_class" in segment.lines and fitted_share(segment.forecaster) < _LEAST_MODEL_SHARE
