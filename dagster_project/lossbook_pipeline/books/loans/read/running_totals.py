"""Charge-offs and recoveries that a history gives as totals to date, as each period's own."""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID
from lossbook_pipeline.books.loans.read.mappings import mapping_for
from lossbook_pipeline.books.loans.read.rows import MAX_LOSS_MULTIPLE
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note, some_of, warning
from lossbook_pipeline.readers.reading import row_count
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.settings import Settings

LOST, BACK = FLOWS = "charge_off_amount", "recovery_amount"
_KNOWN = pl.Schema(
    {
        **dict.fromkeys((*FLOWS, "balance", "approved_amount"), pl.Float64()),
        **dict.fromkeys(("program", "status"), pl.String()),
        "charge_off_date": pl.Date(),
    }
)
_PERIOD, _TO_DATE, _YEAR = "period", "to_date", "year_to_date"
_NEARLY_ALL = 0.9
# Costs and unpaid interest may take the charge-offs so far past the highest balance.
MOST_LOST = 1.25
# A borrower may well repay the same amount each month, so recoveries alone show totals only if so
# many loans' amounts rise and none falls.
_LEAST_RISING = 3
_IS_AHEAD = (pl.col("charge_off_date") > pl.col("report_date")).fill_null(False)
_IS_NEW_YEAR = (pl.col("report_date").dt.year().diff().over(ID) > 0).fill_null(False)


def as_each_periods(files: list[Source], settings: Settings) -> tuple[list[Source], list[Finding]]:
    """The loans of a programme are taken to be written alike, whichever files they are in."""
    if (rows := _with_losses(files, settings)).is_empty():
        return files, []
    pools = rows.partition_by("program", "stated", maintain_order=True)
    rows = pl.concat(each.with_columns(**_forms(each)) for each in pools).sort(ID, "report_date")
    rows = rows.with_columns(**{f"own {name}": _own_part(name) for name in FLOWS})
    findings = [*_of_forms(rows)]
    rows = _within_what_was_owed(rows, files, settings, findings)
    changed = rows.filter(
        pl.any_horizontal(pl.col(n).ne_missing(pl.col(f"own {n}")) for n in FLOWS)
    )
    return [_with_own(each, changed.filter(file=at)) for at, each in enumerate(files)], findings


def _with_losses(files: list[Source], settings: Settings) -> pl.DataFrame:
    """Each report of the loans that have any charge-off or recovery, in order."""
    scans = [
        file.scan.with_columns(
            **{
                name: pl.lit(None, kind)
                for name, kind in _KNOWN.items()
                if name not in file.columns
            }
        ).select(
            *(ID, "report_date", "row_number", *_KNOWN),
            file=pl.lit(at),
            stated=pl.lit(mapping_for(file.name, settings).written.losses, pl.String),
        )
        for at, file in enumerate(files)
        if file.rows_kept and set(FLOWS) & set(file.columns)
    ]
    if not scans:
        return pl.DataFrame()
    rows = pl.concat(scans)
    ids = rows.filter(pl.any_horizontal(pl.col(FLOWS) != 0)).select(ID).unique().collect()
    found = rows.join(ids.lazy(), ID, "semi").collect().sort(ID, "report_date")
    return found.with_columns(pl.first("program").over(ID))


def _forms(rows: pl.DataFrame) -> dict[str, pl.Expr]:
    """Whether each of FLOWS is the period's own, or a total to date or for the year."""
    stated = rows["stated"][0]
    lost, back = (_form(rows, name) for name in FLOWS)
    rises = rows.filter(pl.col(BACK) > _before(BACK), _before(BACK) > 0)[ID].n_unique()
    if lost == _PERIOD and rises < _LEAST_RISING:
        back = _PERIOD
    return {f"form {LOST}": pl.lit(stated or lost), f"form {BACK}": pl.lit(stated or back)}


def _before(name: str) -> pl.Expr:
    return pl.when(~_IS_AHEAD).then(pl.col(name).fill_null(0)).otherwise(0).shift().over(ID)


def _form(rows: pl.DataFrame, name: str) -> str:
    """A total stays or rises after its first amount. A period's own goes back to 0."""
    amount = pl.col(name).fill_null(0)
    # A further charge-off that the balance bears out may be that period's own.
    is_borne_out = (_before("balance") - pl.col("balance") >= 0.98 * amount) & (name == LOST)
    later = rows.with_columns(
        stays=amount >= _before(name), is_new_year=_IS_NEW_YEAR, is_borne_out=is_borne_out
    ).filter(_before(name) > 0)
    later = later.remove(pl.col("stays") & pl.col("is_borne_out").fill_null(False))
    within, across = (later.filter(is_new_year=each)["stays"] for each in (False, True))
    shown = within if len(within) else across
    if not len(shown) or shown.sum() < _NEARLY_ALL * len(shown):
        return _PERIOD
    return _YEAR if 2 * across.sum() < len(across) else _TO_DATE


def _own_part(name: str) -> pl.Expr:
    """An amount that stands ahead of its date stays, and a total that goes blank has not fallen."""
    form, amount = pl.col(f"form {name}"), pl.col(name)
    span = pl.when(form == _YEAR).then(pl.col("report_date").dt.year()).otherwise(0)
    is_kept = (form == _PERIOD) | _IS_AHEAD
    is_cleared = (amount == 0) & (pl.col("balance") <= 0).fill_null(False)
    total = pl.when(~is_kept, ~is_cleared).then(amount).forward_fill().fill_null(0)
    change = (total - total.shift(fill_value=0)).over(ID, span).round(6)
    return pl.when(is_kept | amount.is_null()).then(amount).otherwise(change)


def _of_forms(rows: pl.DataFrame) -> Iterator[Finding]:
    for name in FLOWS:
        read = rows.filter(pl.col("stated").is_null(), pl.col(name) != pl.col(f"own {name}"))
        for (form,), own in read.group_by(f"form {name}", maintain_order=True):
            pools = some_of(own["program"].drop_nulls().unique().sort().to_list())
            yield note(
                f"{name} is read as a total {'for the year ' * (form == _YEAR)}to date"
                f"{f' in {pools}' * bool(pools)}, since it stays or rises from report to report. "
                "If "
                'it is each period\'s own, set losses = "period" under [loans] in lossbook.toml.'
            )


def _within_what_was_owed(
    rows: pl.DataFrame, files: list[Source], settings: Settings, findings: list[Finding]
) -> pl.DataFrame:
    """An export may repeat a closed loan's charge-off, which int_loan_reports counts once."""
    amount = pl.col(f"own {LOST}")
    was_closed = (pl.col("balance") <= 0) | (pl.col("status") == "charged_off")
    is_repeat = (amount == amount.shift()) & (
        was_closed | pl.col("charge_off_date").is_not_null()
    ).shift()
    counted = pl.when(~_IS_AHEAD, ~is_repeat.fill_null(False)).then(amount).fill_null(0)
    owed = pl.max_horizontal(pl.max("balance"), pl.max("approved_amount"))
    is_absurd = (pl.max("approved_amount") > 0) & (amount > MAX_LOSS_MULTIPLE * owed)
    rows = rows.with_columns(
        owed=owed.over(ID), counted=counted.over(ID), is_absurd=is_absurd.over(ID).fill_null(False)
    )
    absurd = rows.filter("is_absurd")
    for row in absurd.head(1).to_dicts():
        findings.append(
            warning(
                f"{files[row['file']].name}, row {row['row_number']}: a charge-off of over "
                f"{MAX_LOSS_MULTIPLE} times the loan counts as unknown. Write it in the balance's "
                f"unit ({row_count(absurd.height)})"
            )
        )
    total = pl.col("counted").cum_sum().over(ID)
    beyond = (
        rows.remove("is_absurd")
        .with_columns(total=total)
        .filter(
            pl.col("total") > MOST_LOST * pl.col("owed"),
            pl.col("owed") > 0,
            pl.col("counted") > 0,
            # Each amount was large, so that this is no last bill for costs.
            pl.min_horizontal(pl.col("total") - pl.col("counted"), "counted")
            > 0.1 * pl.col("owed"),
            pl.col("stated").is_null(),
        )
    )
    for row in beyond.head(1).to_dicts():
        file = files[row["file"]]
        raise UserError(
            f"{file.name}, row {row['row_number']}: with this row, {row[ID]} has had "
            f"{row['total']:,.2f} charged off, and it never owed over {row['owed']:,.2f}. Correct "
            f"the amounts or, under {mapping_for(file.name, settings).place()}, set losses = "
            '"to_date" or "year_to_date" if they are totals, or "period" if they are right.'
        )
    return rows.with_columns(pl.when(~pl.col("is_absurd")).then(amount).alias(f"own {LOST}"))


def _with_own(file: Source, changed: pl.DataFrame) -> Source:
    if changed.is_empty():
        return file
    amounts = (
        pl.col("row_number")
        .replace_strict(changed["row_number"], changed[f"own {name}"], default=pl.col(name))
        .alias(name)
        for name in FLOWS
        if name in file.columns
    )
    return file.with_rows(file.scan.with_columns(amounts))
