"""What `lossbook score` does with a tape or a history of term loans."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from lossbook.estimators.design import Design
from lossbook.histories import HistoryModels
from lossbook.projections import Segment
from lossbook.term_loans import LoanModels
from lossbook_pipeline.books.loans import BOOK
from lossbook_pipeline.books.loans.fit.findings import missing_macro_findings
from lossbook_pipeline.books.loans.fit.history_findings import line_findings
from lossbook_pipeline.books.loans.fit.holding import holding_of, load_models
from lossbook_pipeline.books.loans.fit.programmes import Programme
from lossbook_pipeline.books.loans.read import reports, sba, tape
from lossbook_pipeline.books.loans.read.fields import DEFAULT_PROGRAM
from lossbook_pipeline.books.loans.read.reconciling import as_a_run_reads, settle_loans
from lossbook_pipeline.books.loans.results.forecasts import drivers_of
from lossbook_pipeline.books.loans.results.proposals import as_funded, at_usual_rates
from lossbook_pipeline.books.loans.settings import HowWritten
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, about, warning
from lossbook_pipeline.modelling.features import code_findings, labels_of
from lossbook_pipeline.modelling.parts import Proposals, Scored, Scoring
from lossbook_pipeline.portfolio.holdings import segments_of
from lossbook_pipeline.portfolio.loss_rates import loss_rates
from lossbook_pipeline.readers.cells.own_columns import EXTRA
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_AS_IF_FUNDED = "To score such loans as if they were, give them the status of a live loan."


def _wanted(settings: Settings) -> str:
    needed = "loan_id", "approved_amount", "term_months"
    fields = ", ".join(getattr(settings.loans.columns, each) for each in needed)
    return f"one SBA release, one history of loans, or one tape with the columns {fields}"


def _to_read_with(fitted: Settings, now: Settings, stored: pl.DataFrame) -> Settings:
    labels = labels_of(_design(load_models(text)) for text in stored["fitted"].drop_nulls())
    reading = {name: getattr(now.loans, name) for name in (*HowWritten.model_fields, "files")}
    loans = fitted.loans.model_copy(update=reading | {"categorical_features": labels})
    return fitted.model_copy(update={"loans": loans})


def _design(models: LoanModels | HistoryModels) -> Design:
    return (
        models.moves.covariates.design
        if isinstance(models, HistoryModels)
        else models.default.design
    )


def _dated(source: Source, settings: Settings, stored: pl.DataFrame) -> Source:
    """A history is scored as of its last report, and a loan newer than its tape as a new one."""
    if source.kind is not reports.KIND:
        as_of = pl.col("as_of_date").fill_null(stored["as_of_date"].max())
        rows = source.scan.with_columns(
            pl.col("approval_date").fill_null(as_of),
            as_of_date=pl.max_horizontal(as_of, "approval_date"),
        )
        return as_a_run_reads([source.with_rows(rows)], settings)[0][0]
    loans = settings.loans.model_copy(update={"as_of_date": None})
    (settled,), _ = settle_loans([source], settings.model_copy(update={"loans": loans}))
    rows = settled.scan.with_columns(pl.col("program").fill_null(DEFAULT_PROGRAM))
    return replace(source.with_rows(rows), as_of_date=settled.as_of_date)


def _checked(source: Source, settings: Settings, stored: pl.DataFrame) -> Source:
    source = _with_programme(_dated(source, settings, stored), stored)
    if source.rows["status"].eq_missing("committed").all():
        raise UserError(f"{source.name}: none of its loans is funded yet. {_AS_IF_FUNDED}")
    for row in _faults(source, settings, stored).head(1).to_dicts():
        raise UserError(f"{source.name}, row {row['row_number']}{row['fault']}")
    if absent := [
        name for name in settings.loans.extra_features if EXTRA + name not in source.rows
    ]:
        raise UserError(
            f"{source.name}: it has no column {' or '.join(absent)}, which the models use. Add it."
        )
    return source


def _programmes(stored: pl.DataFrame) -> list[str]:
    return stored.remove("is_family")["program"].to_list()


def _with_programme(source: Source, stored: pl.DataFrame) -> Source:
    if len(names := _programmes(stored)) > 1:
        return source
    return source.with_rows(
        source.rows.with_columns(pl.col("program").replace(DEFAULT_PROGRAM, *names))
    )


def _faults(source: Source, settings: Settings, stored: pl.DataFrame) -> pl.DataFrame:
    """The `row_number` of each row that cannot be scored, and its `fault`, which follows that."""
    rows, names, options = source.rows, _programmes(stored), settings.loans
    remedy = f". Give the column {options.columns.program} one of: {', '.join(names)}."
    terms = pl.selectors.by_name("term_months", "maturity_date", require_all=False)
    is_termless = pl.all_horizontal(terms.is_null()) & (pl.col("status") == "live")
    faults = [
        pl.when(~pl.col("program").is_in(names)).then(
            ": there is no model of the programme " + pl.col("program") + remedy
        )
    ]
    if source.kind is not reports.KIND:
        faults.append(pl.when(is_termless).then(pl.lit(": the loan has no term. Fill it in.")))
    for name in (
        each for each in options.extra_features if each not in options.categorical_features
    ):
        if EXTRA + name in rows:
            text = pl.col(EXTRA + name)
            told = f', column {name}: "' + text.cast(pl.String) + '" is not a number. Correct it.'
            faults.append(pl.when(text.cast(float, strict=False).is_null()).then(told))
    return rows.select("row_number", fault=pl.coalesce(faults)).drop_nulls()


def _proposed(
    source: Source, settings: Settings, stored: pl.DataFrame, published: Warehouse
) -> Proposals:
    if source.kind is not tape.NEW_LOANS:
        raise UserError(f"{source.name}: give a tape of proposed loans, with one row for each.")
    source = _with_programme(
        _dated(source.with_rows(as_funded(source.rows)), settings, stored), stored
    )
    faults = _faults(source, settings, stored)
    rows, listing = at_usual_rates(source.rows, settings, published)
    fault = pl.col("fault").str.strip_chars_start(":, ")
    listing = listing.update(
        faults.select("row_number", remark="Not priced: " + fault), "row_number"
    )
    source = source.with_rows(rows.join(faults, "row_number", "anti", maintain_order="left"))
    return Proposals(source, listing)


def _score(scratch: Warehouse, settings: Settings, stored: pl.DataFrame) -> Iterator[Scored]:
    models = {k: load_models(text) for k, text in stored["program", "fitted"].rows() if text}
    rates = loss_rates(scratch, BOOK)
    for program in scratch.read("select distinct program from marts.loans order by 1")["program"]:
        programme = Programme(scratch, settings, program, "marts.loans")
        book, fitted = programme.book(with_history=False), models.get(program)
        listing = book.loans.select("row_number", "loan_id", "program", "status", "as_of_date")
        segments, _ = segments_of(scratch, settings, BOOK, holding_of([programme], models, rates))
        findings: list[Finding] = []
        if unscored := book.loans.height - sum(each.lines.height for each in segments):
            findings.append(warning(f"{unscored:,} loans are not live, and get no figures."))
        query = "select count(*) from raw.loans where status = 'committed' and program = ?"
        if unfunded := scratch.value(query, [program]):
            findings.append(
                warning(f"{unfunded:,} loans are left out, as not yet funded. {_AS_IF_FUNDED}")
            )
        segment = _with_drivers(segments[0]) if segments else None
        if segment and isinstance(fitted, HistoryModels):
            findings += line_findings(segment.lines, fitted)
        if segment:
            findings += missing_macro_findings(book, segment.lines, "live loans")
            findings += _feature_findings(_design(fitted), segment.lines) if fitted else ()
        yield Scored(listing, segment, about(program, findings))


def _with_drivers(segment: Segment) -> Segment:
    listed = pl.col("feature").sort_by("rank").str.join("; ")
    drivers = drivers_of(segment).group_by("loan_id").agg(risk_drivers=listed)
    return replace(
        segment, lines=segment.lines.join(drivers, "loan_id", "left", maintain_order="left")
    )


def _feature_findings(design: Design, live: pl.DataFrame) -> Iterator[Finding]:
    yield from code_findings(design, live, "live loans")
    for name, levels in design.unseen_levels(live).items():
        yield warning(
            f"The PD model has no effect of its own for {name} = {', '.join(levels[:10])}. "
            "Such loans are scored as rare levels were, or else as the most common one."
        )


SCORING = Scoring(
    (*sba.KINDS, reports.KIND, tape.NEW_LOANS),
    _wanted,
    ("forecast_start", "loan_reports", "loan_commitments"),
    ("models", "validation"),
    _score,
    _to_read_with,
    _checked,
    _proposed,
)
