"""Which models forecast: an approved version's where one is in force, and else this run's refit."""

import io
import json
from collections.abc import Iterator, Sequence

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.evaluation import OUT_OF_TIME
from lossbook_pipeline.modelling.refit import is_refitting
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import SETTINGS_FILE, Settings, changed_settings, sections_json
from lossbook_pipeline.store.warehouse import Warehouse

APPROVED_ROWS, LOSS_RATES = "audit.approved_rows", "results.loss_rates"
COEFFICIENTS = "results.coefficients"
# The protocol of the coefficients that were fitted anew while an approved version is in force.
REFIT = "refit"
_FEATURES = ("extra_features", "extra_series")
# A change to any of these reaches the forecast whichever models are in force.
_APPLIED_ANEW = (
    *("inputs.", "validation.", "loans.as_of_date", "loans.columns", "loans.statuses"),
    *("loans.first_vintage", "loans.interest_rate_unit", "loans.commitment_conversion"),
    *(".columns", ".life_months", ".correlation", ".exchange_rate", ".interest_rate_pct"),
    *(".is_cancellable", "loans.charge_offs_include_interest"),
    *("loans.files", "loans.keep_columns", "loans.entry_types", "loans.balances", "loans.losses"),
    *("loans.deferred_fees", "loans.lists_open_loans_only"),
)


def approved_rows(warehouse: Warehouse, table: str) -> pl.DataFrame:
    """What the version in force keeps of that table. Dates are text."""
    query = f"select row_json from {APPROVED_ROWS} where table_name = ? order by position"
    rows = warehouse.read(query, [table])["row_json"]
    text = io.StringIO("\n".join(rows))
    return pl.read_ndjson(text, infer_schema_length=None) if len(rows) else pl.DataFrame()


def store_fits(
    warehouse: Warehouse,
    settings: Settings,
    book: Book,
    programs: Sequence[str],
    refits: Sequence[pl.DataFrame],
    coefficients: Sequence[pl.DataFrame],
    families: Sequence[str],
) -> None:
    """Write the book's tables of refitted and of fitted models, and its coefficients.

    A book that has one set of models has no column `program` in them, and its name as `programs`.
    """
    warehouse.replace(book.table("refitted_models"), refits)
    rates = approved_rows(warehouse, LOSS_RATES)
    known = set(rates.filter(book=book.name)["program"]) if rates.height else set()
    approved, terms = (
        approved_rows(warehouse, t) for t in (book.table("fitted_models"), COEFFICIENTS)
    )
    # A family of programmes has models, and no rate.
    known |= set(approved["program"]) if known and "program" in approved else set()
    frozen = [name for name in programs if name in known or (known and name == book.name)]

    def is_frozen(rows: pl.DataFrame) -> pl.Expr:
        return pl.col("program").is_in(frozen) if "program" in rows else pl.lit(bool(frozen))

    approved = approved.filter(is_frozen(approved))
    in_force = [approved, *(rows.remove(is_frozen(rows)) for rows in refits)]
    warehouse.replace(book.table("fitted_models"), in_force)
    is_replaced = pl.col("program").is_in(frozen) & (pl.col("protocol") == OUT_OF_TIME)
    protocol = pl.when(is_replaced).then(pl.lit(REFIT)).otherwise("protocol")
    listed = [rows.with_columns(protocol=protocol) for rows in coefficients]
    if terms.height:
        terms = terms.filter(is_frozen(terms), pl.col("family").is_in(families))
        listed.append(terms.filter(protocol=OUT_OF_TIME) if is_refitting(warehouse) else terms)
    warehouse.replace(COEFFICIENTS, listed, families=families)
    unapproved = [name for name in programs if name not in frozen] if rates.height else []
    findings = [*_of_settings(approved, settings, book), *map(_unapproved, unapproved)]
    warehouse.record(f"approved_{book.name}", findings)


def _unapproved(program: str) -> Finding:
    return warning(
        f"{program} is not in the approved version, so it is forecast with models that nobody has "
        "approved. Check them, and run `lossbook approve`."
    )


def _of_settings(approved: pl.DataFrame, settings: Settings, book: Book) -> Iterator[Finding]:
    """Refuse to forecast without a feature that the approved models use."""
    if approved.is_empty():
        return
    then = json.loads(approved["settings"][0])
    then = json.loads(sections_json(Settings.model_validate(then), then))
    now = json.loads(sections_json(settings, then))
    for section, values in then.items():
        labels = (set(each.get("categorical_features", ())) for each in (values, now[section]))
        retyped = set.symmetric_difference(*labels)
        for name in (each for each in _FEATURES if each in values):
            for lost in (f for f in values[name] if f not in now[section][name] or f in retyped):
                raise UserError(
                    f"{SETTINGS_FILE}: the approved models use {lost}, as {name} under "
                    f"[{section}] had it. Put it back. To move to models without it, set "
                    'models = "refit" under [allowance], run, approve, and remove that line.'
                )
    changed = [n for n in changed_settings(then, now) if not any(p in n for p in _APPLIED_ANEW)]
    if "reversion_years" not in settings.macro.model_fields_set:
        # Its default has changed since some versions were approved.
        changed = [name for name in changed if name != "macro.reversion_years"]
    if changed:
        yield warning(
            f"{book.label}: The approved models were fitted with other settings: "
            f"{', '.join(changed)}. The change reaches the forecast in full only when you run "
            "`lossbook approve`."
        )
