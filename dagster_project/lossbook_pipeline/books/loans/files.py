"""The term loans' files: their kinds, their checks, and advice on one that is not recognised."""

from collections.abc import Iterator
from itertools import groupby

import polars as pl

from lossbook_pipeline.books.loans.guess.columns import TapeGuess, guess_tape, repeated_loan_id
from lossbook_pipeline.books.loans.guess.ledger import guess_ledger
from lossbook_pipeline.books.loans.guess.mapping import mapping_toml
from lossbook_pipeline.books.loans.guess.optional_columns import guess_history, with_optional_fields
from lossbook_pipeline.books.loans.read import ledger, reports, sba, tape
from lossbook_pipeline.books.loans.read.agency.files import with_agency_files
from lossbook_pipeline.books.loans.read.carrying_amounts import SOLD
from lossbook_pipeline.books.loans.read.fields import OPTIONAL_FIELDS, REQUIRED_FIELDS
from lossbook_pipeline.books.loans.read.loan_reading import ID, loan_reading, loans_in
from lossbook_pipeline.books.loans.read.mappings import mapping_for
from lossbook_pipeline.books.loans.read.reconciling import as_a_run_reads, settle_loans
from lossbook_pipeline.books.loans.read.releases import check_distinct_ids
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.readers.cells.own_columns import EXTRA, KEPT
from lossbook_pipeline.readers.cells.places import NAICS_RANGES
from lossbook_pipeline.readers.files.sampled_columns import sample_columns
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.readers.sources import Advice, Files, Inputs, Layout, NearMiss, Source
from lossbook_pipeline.settings import Settings

_TAPE, _HISTORY = "a loan tape", "a history of loans"


def _check(inputs: Inputs, settings: Settings) -> None:
    tapes, histories = inputs.feeding("loans"), inputs.feeding("loan_reports")
    check_distinct_ids(tapes)
    files = tapes + histories
    problems = [*_lacking_columns(files, settings), *_lacking_own_columns(files, settings)]
    if problems := problems or [*_of_participations(tapes, histories)]:
        raise UserError("\n".join(problems))
    if not histories:
        _check_terms(tapes)
    if (ledgers := inputs.feeding("loss_entries")) and not files:
        raise UserError(f"{ledgers[0].name} is a ledger, and no file has its loans. Add them.")


def _lacking_columns(files: list[Source], settings: Settings) -> Iterator[str]:
    """Each mapped header stands on some file. If one tape has a main one, so do its fellows."""

    def table(file: Source) -> str:
        return mapping_for(file.name, settings).table

    for _, group in groupby(sorted(files, key=table), table):
        readings = [(file, its) for file in group if (its := loan_reading(file))]
        found = {field for _, its in readings for field in its.mapped}
        reported = {f for file, its in readings if file.kind is reports.KIND for f in its.fields}
        told: dict[str, str] = {}
        for file, its in readings:
            is_fellow = file.kind is not reports.KIND and its.mapped - its.lacking.keys() - {
                "loan_id"
            }
            for field, problem in its.lacking.items():
                is_elsewhere = field in (*OPTIONAL_FIELDS, *reported, *its.fields)
                if field not in found or (is_fellow and not is_elsewhere):
                    told.setdefault(field, problem)
            if "charge_off_date" not in its.fields and Reason.UNDATED_CHARGE_OFF in its.reasons():
                told.setdefault(
                    "charge_off_date",
                    f"{its.describe(Reason.UNDATED_CHARGE_OFF)} Add a column charge_off_date, or "
                    f"give its header under {mapping_for(file.name, settings).place('columns')}.",
                )
        yield from told.values()


def _lacking_own_columns(files: list[Source], settings: Settings) -> Iterator[str]:
    loans = settings.loans
    for setting, prefix in (("extra_features", EXTRA), ("keep_columns", KEPT)) if files else ():
        for name in getattr(loans, setting):
            if not any(prefix + name in file.columns for file in files):
                yield (
                    f"lossbook.toml: {setting} names {name}, but {files[0].name} has no such "
                    "column, and neither has any other tape. Write it as the tape's header does."
                )
    for name in set(loans.categorical_features) - set(loans.extra_features):
        yield f"lossbook.toml: categorical_features names {name}. Add it to extra_features."


def _of_participations(tapes: list[Source], histories: list[Source]) -> Iterator[str]:
    """A history's balances replace the tape's, and might be the whole loans'."""
    holders = [each for each in tapes if SOLD in each.columns]
    for file in (each for each in histories if holders and SOLD not in each.columns):
        for holder in holders:
            shared = holder.rows.filter(pl.col(SOLD) > 0).join(loans_in([file]), ID, "semi")
            for loan in shared[ID].head(1):
                yield (
                    f"{holder.name} shows that part of {loan} is sold, and {file.name} gives its "
                    f"balances with no {SOLD}. Add that column to the history."
                )


def _alone(sources: list[Source], settings: Settings) -> tuple[list[Source], list[Finding]]:
    read, findings = as_a_run_reads(sources, settings)
    for its in filter(None, map(loan_reading, read)):
        if absent := sorted(its.lacking.keys() - its.fields):
            told = f"it has no column for {', '.join(absent)}, so another file must have each."
            findings.append(note(f"Though the settings map them, {told}"))
    return read, findings


def _check_terms(tapes: list[Source]) -> None:
    terms = pl.selectors.by_name("term_months", "maturity_date", require_all=False)
    has_term = pl.any_horizontal(terms.is_not_null())
    programs = [file.scan.filter(has_term).select("program").unique().collect() for file in tapes]
    with_terms = [name for each in programs for name in each["program"]]
    for file in tapes:
        termless = file.scan.filter(~pl.col("program").is_in(with_terms)).head(1).collect()
        if termless.height:
            raise UserError(
                f"{file.name}, row {termless['row_number'][0]}: no loan of the programme "
                f"{termless['program'][0]} has a term, so none has a schedule. Fill in the terms."
            )


def _layouts(settings: Settings) -> list[Layout]:
    headers = [getattr(settings.loans.columns, field) for field in REQUIRED_FIELDS]
    return [
        Layout("an SBA release", sba.REQUIRED_HEADERS),
        Layout(_TAPE, headers, "[loans.columns]"),
    ]


def _advise(sheet: Sheet, settings: Settings, near: NearMiss | None) -> Advice | None:
    columns = sample_columns(sheet)
    is_nearest = near is None or near.layout.name == _TAPE
    if is_nearest and (history := guess_history(columns)):
        return _guess_advice(_HISTORY, history), mapping_toml(history, sheet.name, settings)
    if is_nearest and (entries := guess_ledger(columns)):
        what = "a ledger of charge-offs and recoveries"
        return _guess_advice(what, entries), mapping_toml(entries, sheet.name, settings)
    if is_nearest and (ids := repeated_loan_id(columns)):
        return (
            f"It has several rows for each {ids.header}, and no date that tells them apart. Export "
            "each loan once or, for a history, add a column report_date.",
            None,
        )
    if (guess := guess_tape(columns)) is None:
        return None
    mapping = mapping_toml(with_optional_fields(guess), sheet.name, settings)
    if near is None or guess.share_guessed > near.share_found:
        return _guess_advice(_TAPE, guess), mapping
    return (near.advice(), mapping) if is_nearest else None


def _guess_advice(what: str, guess: TapeGuess) -> str:
    advice = (
        f"It looks like {what} with headers of its own. `lossbook inspect` on it prints a "
        "mapping: check that, and put it in lossbook.toml."
    )
    if guess.unguessed:
        advice += f" These required fields could not be guessed: {', '.join(guess.unguessed)}."
    return advice


def _is_tape(sheet: Sheet) -> bool:
    """Whether a table with a column named Date has a loan's id, and its status or balance too."""
    if sheet.find_header("date") is None:
        return False
    guess = guess_tape(columns := sample_columns(sheet))
    is_tape = guess is not None and {"loan_id", "status"} <= set(guess.fields)
    return is_tape or guess_history(columns) is not None


def _settings_row(settings: Settings) -> dict[str, object]:
    loans, triggers = settings.loans, settings.loans.default_triggers
    ratings = loans.default_ratings if "rating" in triggers else ()
    return {
        "assumed_interest_rate_pct": loans.assumed_interest_rate_pct,
        "is_default_rating_assumed": not {"default_ratings", "ratings"} & loans.model_fields_set,
        "loan_default_days": loans.default_days_past_due if "days_past_due" in triggers else None,
        "loan_default_ratings": [rating.upper() for rating in ratings] or None,
        "is_nonaccrual_default": "nonaccrual" in triggers,
        "forbearance_stops_default": loans.forbearance_stops_default,
        "market_rate_series": loans.market_rate_series,
        "naics_ranges": NAICS_RANGES,
        "immaterial_amount": loans.immaterial_amount,
        "lists_open_loans_only": loans.lists_open_loans_only,
    }


FILES = Files(
    (*sba.KINDS, ledger.KIND, reports.KIND, *tape.KINDS),
    settle=settle_loans,
    alone=_alone,
    check=_check,
    settings_row=_settings_row,
    layouts=_layouts,
    advise=_advise,
    resembles=_is_tape,
)
FILES = with_agency_files(FILES)
