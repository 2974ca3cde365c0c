"""The break-even rate and the return on capital of proposed loans, beside the published book."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.planning import pricing
from lossbook.planning.ladders import ROW, with_better_ones
from lossbook.projections import Segment, line_capital
from lossbook.projections.allowance import Terms
from lossbook.projections.projection import in_blocks, years_left
from lossbook_pipeline.closing.terms import terms_of
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.planning.programmes import LINES
from lossbook_pipeline.planning.risk_weights import with_risk_weights
from lossbook_pipeline.portfolio.scoring import Scores, scored_file
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.registry import Book
from lossbook_pipeline.sections.planning import USUAL_TAX_PCT
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.published import has_table, last_run, open_published
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

MOST_LOANS = 20_000
_RISKS = ("expected_loss_pct", "capital", "break_even_rate_pct")
_RETURN = "return_on_capital_pct"
_FIGURES = (*_RISKS, _RETURN, "quoted_rate_pct", "lifetime_loss_pct")
_OWED = f"""
    select borrower_id, fsum(balance + coalesce(undrawn_commitment, 0)) as owed from {LINES}
    where borrower_id is not null group by all
"""


@dataclass(frozen=True, eq=False)
class _Book:
    """What a proposed loan is added to."""

    settings: Settings
    terms: Terms
    capital: float
    owed: dict[str, float]

    @property
    def costs(self) -> pricing.Costs:
        own, tax = self.settings.pricing, self.settings.capital.tax_rate_pct
        percents = own.funding_cost_pct, own.expenses_pct, own.hurdle_pct
        funding, expenses, hurdle = (each / 100 for each in percents)
        tax_rate = (USUAL_TAX_PCT if tax is None else tax) / 100
        return pricing.Costs(
            funding, expenses, hurdle, tax_rate, own.cost_per_loan, own.fee_pct / 100
        )


def price_tape(workspace: Workspace, tape: Path) -> Scores:
    """One row for each row of the file. One that cannot be priced has only a `remark`."""
    listings = []
    with open_published(workspace) as connection:
        if not has_table(connection, "results.budget"):
            raise UserError("An earlier Lossbook made this warehouse. Run `lossbook run` first.")
        published = Warehouse(connection, {})

        def prepared(
            book: Book, source: Source, settings: Settings, models: pl.DataFrame
        ) -> Source:
            scoring = lending_of(book).scoring
            if not (scoring and scoring.proposed):
                raise UserError(f"{tape} holds {book.label.lower()}, which cannot be priced.")
            if source.rows_kept > MOST_LOANS:
                raise UserError(f"{tape} has over {MOST_LOANS:,} loans. Split it.")
            proposals = scoring.proposed(source, settings, models, published)
            listings.extend([proposals.listing, *_left_out(source)])
            return proposals.source

        file = scored_file(workspace, tape, prepared)
        ran = Settings.model_validate_json(last_run(connection)["settings"])
        capital = published.value("select coalesce(fsum(capital), 0) from results.capital")
        owed = dict(published.read(_OWED).rows())
        book = _Book(workspace.settings(), terms_of(published, ran), capital, owed)
    listing = pl.concat(listings, how="diagonal_relaxed")
    empty = pl.DataFrame(schema={"row_number": pl.Int64} | dict.fromkeys(_FIGURES, pl.Float64))
    prices = [empty.drop("quoted_rate_pct")]
    for part in (each for each in file.parts if each.segment):
        assert part.segment
        rows = part.listing.select("row_number", line_id="loan_id")
        rows = rows.join(listing.select("row_number", "quoted_rate_pct"), "row_number")
        lines = part.segment.lines.drop("row_number", strict=False).join(rows, "line_id")
        prices += _priced(replace(part.segment, lines=lines), book)
    rows = listing.join(pl.concat(prices, how="diagonal_relaxed"), "row_number", "left")
    not_live = pl.when(pl.col("capital").is_null()).then(pl.lit("Not priced: it is not live."))
    is_synthetic = file.models["is_synthetic"].any()
    rows = rows.sort("row_number").select(
        "loan_id",
        *(pl.col(name).round(2 if name == "capital" else 4) for name in _FIGURES),
        remark=pl.coalesce("remark", not_live),
        is_synthetic=is_synthetic,
    )
    findings = [finding for part in file.parts for finding in part.findings]
    return Scores(rows, [*findings, _assumptions(book)], is_synthetic)


def _left_out(source: Source) -> Iterator[pl.DataFrame]:
    assert source.reading
    place = pl.concat_str(
        pl.format("Not priced: row {}", "row_number"),
        "column " + pl.col("column_name"),
        separator=", ",
        ignore_nulls=True,
    )
    rows = source.reading.excluded.remove(reason=Reason.NOT_DATA.value)
    yield rows.select("row_number", remark=place + ": " + pl.col("detail"))


def _priced(segment: Segment, book: _Book) -> Iterator[pl.DataFrame]:
    """A loan costs at least what it would with a better score or more collateral."""
    for lines in segment.lines.iter_slices(200):
        rungs = with_better_ones(lines)
        found = pl.concat(_figures(replace(segment, lines=each), book) for each in in_blocks(rungs))
        yield (
            found.group_by(rungs[ROW])
            .agg(pl.first("row_number"), pl.max(*_RISKS, "lifetime_loss_pct"), pl.min(_RETURN))
            .drop(ROW)
        )


def _figures(segment: Segment, book: _Book) -> pl.DataFrame:
    lines, terms = segment.lines, book.terms
    outlooks = [terms.outlooks[name] for name in terms.weights]
    each = segment.forecaster.project_each(lines, outlooks, 4 * years_left(lines))
    own = lines.select(terms.basis.own_share).to_series().to_numpy()
    ahead = pricing.Expected.of(list(zip(terms.weights.values(), each, strict=True)), own)
    capital = _capital(segment, book, own)
    paying, _, lost = ahead.at(column(lines, "interest_rate_pct"))
    quoted = column(lines, "quoted_rate_pct")
    earned = pricing.return_on_capital(ahead, np.nan_to_num(quoted), capital, book.costs)
    return lines.select(
        "row_number",
        expected_loss_pct=400 * lost.sum(axis=0) / paying.sum(axis=0).clip(min=1e-9),
        lifetime_loss_pct=100 * lost.sum(axis=0) / column(lines, "exposure").clip(min=1e-9),
        capital=capital,
        break_even_rate_pct=pricing.break_even_pct(ahead, capital, book.costs),
        return_on_capital_pct=pl.when(np.isfinite(quoted) & (capital > 0)).then(100 * earned),
    )


def _capital(segment: Segment, book: _Book, own_share: Floats) -> Floats:
    settings, lines = book.settings, segment.lines
    if settings.pricing.capital == "standardised":
        absent = {"is_nonaccrual": False, "collateral_value": None, "call_code": None}
        lines = lines.with_columns(
            balance="exposure", **{k: v for k, v in absent.items() if k not in lines}
        )
        weighted = column(with_risk_weights(lines, settings), "standardised")
        return weighted * settings.pricing.capital_ratio_pct / 100
    irb = line_capital(segment, settings.reserves.sme_sales_limit)
    irb = irb.with_columns(pl.col("capital", "regulatory_ead") * pl.Series(own_share))
    owed = lines["borrower_id"].replace_strict(book.owed, default=0.0, return_dtype=pl.Float64)
    return column(irb, "capital") + pricing.concentration_capital(
        irb, owed.to_numpy(), book.capital
    )


def _assumptions(book: _Book) -> Finding:
    costs = book.costs
    return note(
        f"Funding costs {costs.funding:.2%} a year and expenses {costs.expenses:.2%}. The hurdle "
        f"is {costs.hurdle:.2%} on {book.settings.pricing.capital} capital, after tax of "
        f"{costs.tax_rate:.0%}. Set your own under [pricing] in {SETTINGS_FILE}."
    )
