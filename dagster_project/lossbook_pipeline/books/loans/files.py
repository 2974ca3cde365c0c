"""The term loans' files: their kinds, their checks, and advice on one that is not recognised."""

import polars as pl

from lossbook_pipeline.books.loans.guess.columns import TapeGuess, guess_tape, repeated_loan_id
from lossbook_pipeline.books.loans.guess.mapping import mapping_toml
from lossbook_pipeline.books.loans.guess.optional_columns import guess_history, with_optional_fields
from lossbook_pipeline.books.loans.read import reports, sba, tape
from lossbook_pipeline.books.loans.read.agency.files import with_agency_files
from lossbook_pipeline.books.loans.read.fields import OPTIONAL_FIELDS
from lossbook_pipeline.books.loans.read.loan_reading import loan_reading
from lossbook_pipeline.books.loans.read.reconciling import settle_loans
from lossbook_pipeline.books.loans.read.releases import check_distinct_ids
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.own_columns import EXTRA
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
    _check_columns(tapes, histories)
    if not histories:
        _check_terms(tapes)
    files = tapes + histories
    for name in settings.loans.extra_features if files else ():
        if not any(EXTRA + name in file.columns for file in files):
            raise UserError(
                f"lossbook.toml: extra_features names {name}, but {files[0].name} has no such "
                "column, and neither has any other tape. Write it as the tape's header does."
            )
    for name in set(settings.loans.categorical_features) - set(settings.loans.extra_features):
        raise UserError(
            f"lossbook.toml: categorical_features names {name}. Add it to extra_features."
        )


def _check_columns(tapes: list[Source], histories: list[Source]) -> None:
    """A mapped column stands on every tape, or on a history. An optional one stands on any file."""
    on_tapes, reported = (
        {field for file in files if (its := loan_reading(file)) for field in its.fields}
        for files in (tapes, histories)
    )
    for file in (*tapes, *histories):
        if (reading := loan_reading(file)) is None:
            continue
        for field, problem in reading.lacking.items():
            may_be_elsewhere = file in histories or field in OPTIONAL_FIELDS
            if field not in reported and not (may_be_elsewhere and field in on_tapes):
                raise UserError(problem)
        if (
            "charge_off_date" not in reading.fields
            and Reason.UNDATED_CHARGE_OFF in reading.reasons()
        ):
            raise UserError(
                f"{reading.describe(Reason.UNDATED_CHARGE_OFF)} Add a column charge_off_date, or "
                "give its header under [loans.columns] in lossbook.toml."
            )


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
    headers = [getattr(settings.loans.columns, field) for field in tape.REQUIRED_FIELDS]
    return [
        Layout("an SBA release", sba.REQUIRED_HEADERS),
        Layout(_TAPE, headers, "[loans.columns]"),
    ]


def _advise(sheet: Sheet, settings: Settings, near: NearMiss | None) -> Advice | None:
    columns = sample_columns(sheet)
    is_nearest = near is None or near.layout.name == _TAPE
    if is_nearest and (history := guess_history(columns)):
        return _guess_advice(_HISTORY, history), mapping_toml(history, settings.loans)
    if is_nearest and (ids := repeated_loan_id(columns)):
        return (
            f"It has several rows for each {ids.header}, and no date that tells them apart. Export "
            "each loan once or, for a history, add a column report_date.",
            None,
        )
    if (guess := guess_tape(columns)) is None:
        return None
    mapping = mapping_toml(with_optional_fields(guess), settings.loans)
    if near is None or guess.share_guessed > near.share_found:
        return _guess_advice(_TAPE, guess), mapping
    return (near.advice(), mapping) if is_nearest else None


def _guess_advice(what: str, guess: TapeGuess) -> str:
    advice = (
        f"It looks like {what} with headers of its own. `lossbook inspect` on it prints a "
        "[loans.columns] mapping: check that, and put it in lossbook.toml."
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
    }


FILES = Files(
    (*sba.KINDS, reports.KIND, *tape.KINDS),
    settle=settle_loans,
    check=_check,
    settings_row=_settings_row,
    layouts=_layouts,
    advise=_advise,
    resembles=_is_tape,
)
FILES = with_agency_files(FILES)
