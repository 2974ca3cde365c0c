"""Proposed loans, made ready to be priced, and set beside the loans that the models have seen."""

import re
from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID
from lossbook_pipeline.readers.cells.own_columns import EXTRA
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.sql_text import literal
from lossbook_pipeline.store.warehouse import Warehouse

_IS_A_RATE = re.compile(r"(?i)^(int(erest)?|note|loan|coupon)?[ _]?(rate|apr)([ _]?pct)?$")
_SEEN = {"approved_amount": "amount", "term_months": "term", "credit_score": "credit score"}
RATE, _LTV = "interest_rate_pct", "loan-to-value"
_USUAL_RATES = """
    select program, median(interest_rate_pct) as usual
    from (
        from marts.loans where interest_rate_pct is not null
        qualify approval_date > max(approval_date) over (partition by program) - 366
    )
    group by program
"""


def as_funded(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.col("status").replace("committed", "live"))


def at_usual_rates(
    rows: pl.DataFrame, settings: Settings, published: Warehouse
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows, in which nothing tells the models of the quote, and their listing.

    Riskier borrowers have paid more, so the models would take a higher quote for a higher risk.
    """
    assumed, features = settings.loans.assumed_interest_rate_pct, settings.loans.extra_features
    rates = dict(published.read(_USUAL_RATES).rows())
    usual = pl.col("program").replace_strict(rates, default=assumed, return_dtype=pl.Float64)
    quoted = pl.col(RATE) if RATE in rows else pl.lit(None, pl.Float64)
    unknown = [name for name in features if _IS_A_RATE.match(name) or EXTRA + name not in rows]
    remarks = [*_outside(rows, settings, published)]
    if lacking := [name for name in unknown if not _IS_A_RATE.match(name)]:
        remarks.append(
            pl.lit(f"The file has no {' or '.join(lacking)}, so a usual value is taken.")
        )
    listing = rows.select(
        "row_number",
        loan_id=ID,
        quoted_rate_pct=quoted,
        remark=pl.concat_str(remarks, separator=" ", ignore_nulls=True).replace("", None),
    )
    if "payment" in rows:
        interest = (usual - quoted).fill_null(0) * pl.col("approved_amount") / 1200
        rows = rows.with_columns(pl.col("payment") + interest)
    blank = (pl.lit(None, pl.String).alias(EXTRA + name) for name in unknown)
    return rows.with_columns(*blank, usual.alias(RATE)), listing


def _outside(rows: pl.DataFrame, settings: Settings, published: Warehouse) -> Iterator[pl.Expr]:
    """A remark for each number that lies past those of all the programme's loans."""
    options = settings.loans
    measures = {label: (pl.col(name), name) for name, label in _SEEN.items() if name in rows}
    if "collateral_value" in rows:
        own = 100 * pl.col("approved_amount") / pl.col("collateral_value")
        measures[_LTV] = own, "100 * approved_amount / nullif(collateral_value, 0)"
    for name in (
        each for each in options.extra_features if each not in options.categorical_features
    ):
        if EXTRA + name in rows and name not in _SEEN and not _IS_A_RATE.match(name):
            sql = f"try_cast(extra_features[{literal(name)}] as double)"
            measures[name] = pl.col(EXTRA + name).cast(pl.Float64, strict=False), sql
    for label, (own, sql) in measures.items():
        query = (
            f"select program, min({sql})::double, max({sql})::double from marts.loans group by 1"
        )
        for program, low, high in published.read(query).drop_nulls().rows():
            span = " to ".join(f"{round(each, 2):,.10g}" for each in (low, high))
            told = f"Its {label} is outside what the models have seen, {span}."
            yield pl.when(pl.col("program") == program, ~own.is_between(low, high)).then(
                pl.lit(told)
            )
