"""One id for several loans: in two programmes at once, or again after a loan has closed.

A close stores the ids, so the loan that had one first keeps it. Each other gets its programme or
its first day in brackets.
"""

from datetime import date

import polars as pl

from lossbook_pipeline.books.loans.read.fields import DEFAULT_PROGRAM
from lossbook_pipeline.books.loans.read.loan_reading import ID
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.readers.sources import Source

TERMS = ("approval_date", "approved_amount")
_CLOSED = ("paid", "charged_off", "sold")
_DAYS = ("report_date", "posted_date", "approval_date")
_KNOWN = pl.Schema(
    {
        **dict.fromkeys((ID, "program", "status"), pl.String()),
        **dict.fromkeys(("report_date", "approval_date", "as_of_date"), pl.Date()),
        **dict.fromkeys(("charge_off_date", "paid_date", "sold_date"), pl.Date()),
        **dict.fromkeys(("balance", "undrawn_commitment", "charge_off_amount"), pl.Float64()),
        "is_revolver": pl.Boolean(),
    }
)
_APPROVAL, _DAY, _PROGRAM = pl.col("approval_date"), pl.col("day"), pl.col("program")
_ENDING = pl.coalesce(
    pl.selectors.by_name("charge_off_date", "paid_date", "sold_date", require_all=False)
)
_LONGEST_STEP_DAYS = 95


def is_one_of_several(rows: pl.DataFrame) -> pl.Series:
    """Of a tape's rows that repeat an id, which are loans of their own."""
    ordered = rows.with_row_index().sort(_APPROVAL)
    has_ended = pl.col("status").is_in(_CLOSED) & (
        _ENDING.fill_null(_APPROVAL) <= _APPROVAL.shift(-1)
    )
    follows = (has_ended & (_APPROVAL.shift(-1) > _APPROVAL)).fill_null(False).head(pl.len() - 1)
    is_own = follows.all().over(ID, "program") & pl.struct(ID, *TERMS).is_unique()
    return ordered.with_columns(is_own=is_own).sort("index")["is_own"].fill_null(False)


def told_apart(files: list[Source], ledgers: list[Source]) -> tuple[list[Source], list[Finding]]:
    """The `files`, which are tapes and histories, and then the `ledgers`, with an id a loan."""
    read = [each for each in files if each.rows_kept]
    rows = _doubtful_rows(read)
    names = _names(rows) if rows.height else rows
    if names.is_empty():
        return [*files, *ledgers], []
    others = names.filter(pl.col("name") != pl.col(ID))
    told = note(
        "Some ids stand for more than one loan. The first loan keeps the id, and "
        f"{others.height:,} others get an addition to it."
    )
    return [_renamed(each, names) for each in (*files, *ledgers)], [told]


def _doubtful_rows(files: list[Source]) -> pl.DataFrame:
    """All the rows of each id that has two programmes or two approvals, or that owes again."""
    telling = {"program", "approval_date", "status", "charge_off_amount"}
    if not any(telling & set(each.columns) for each in files):
        return pl.DataFrame()
    rows = pl.concat([_rows(each, at) for at, each in enumerate(files)])
    program = _PROGRAM.hash()
    marks = rows.group_by(ID).agg(
        has_others=(_APPROVAL.min() != _APPROVAL.max())
        | (
            pl.when(_PROGRAM.is_not_null()).then(program).min()
            != pl.when(_PROGRAM.is_not_null()).then(program).max()
        ),
        ended=pl.when("has_ended").then("report_date").min(),
        owed=pl.when(~pl.col("has_ended")).then("report_date").max(),
    )
    ids = marks.filter(pl.col("has_others") | (pl.col("ended") < pl.col("owed"))).select(ID)
    doubtful = ids.collect()
    return rows.join(doubtful.lazy(), ID, "semi").collect() if doubtful.height else doubtful


def _rows(file: Source, place: int) -> pl.LazyFrame:
    absent = {name: pl.lit(None, kind) for name, kind in _KNOWN.items() if name not in file.columns}
    is_line = pl.col("is_revolver").fill_null(False) | (pl.col("undrawn_commitment") > 0)
    is_cleared = (pl.col("balance") <= 0) & ~is_line.fill_null(False)
    has_ended = pl.col("status").is_in(_CLOSED)
    return file.scan.with_columns(**absent).select(
        *(ID, "report_date", "approval_date", "balance"),
        _PROGRAM.replace(DEFAULT_PROGRAM, None),
        file=pl.lit(place),
        day=pl.coalesce("report_date", "approval_date"),
        until=pl.coalesce("report_date", _ENDING, "as_of_date", pl.lit(date.max)),
        # Owing nothing is an end only if another approval follows.
        is_cleared=has_ended.fill_null(is_cleared).fill_null(False),
        has_ended=has_ended.fill_null(is_cleared & (pl.col("charge_off_amount") > 0)).fill_null(
            False
        ),
    )


def _names(rows: pl.DataFrame) -> pl.DataFrame:
    """The `name` of each loan of a shared id, by its `pool` if that tells, and the day `since`."""
    pool = pl.when(pl.col(ID).is_in(_in_several_programmes(rows).implode())).then(_PROGRAM)
    rows = rows.with_columns(pool=pool.otherwise(pl.lit(""))).drop_nulls("pool")
    loan = (ID, "pool")
    firsts = rows.group_by(loan).agg(first=pl.min_horizontal(_APPROVAL.min(), _DAY.min()))
    is_owner = pl.col("pool") == pl.col("pool").sort_by("first", "pool").first().over(ID)
    stems = firsts.select(
        *loan, stem=pl.when(is_owner).then(ID).otherwise(pl.format("{} ({})", ID, "pool"))
    )
    later = _later_starts(rows).join(stems, loan)
    names = pl.concat(
        [
            stems.select(*loan, since=pl.lit(date.min), name="stem"),
            later.select(*loan, "since", name=pl.format("{} ({})", "stem", "since")),
        ]
    )
    return names.filter(pl.col(ID).is_duplicated()).sort("since")


def _in_several_programmes(rows: pl.DataFrame) -> pl.Series:
    """The ids that two programmes have at one time: in one file, or with different approvals."""
    spans = (
        rows.drop_nulls("program")
        .group_by(ID, "program", "file", is_tape=pl.col("report_date").is_null())
        .agg(_APPROVAL.min(), start=_DAY.min(), end=pl.max("until"))
    )
    both = spans.join(spans, [ID, "is_tape"]).filter(pl.col("program_right") > _PROGRAM)
    overlap = (pl.col("start") <= pl.col("end_right")) & (pl.col("start_right") <= pl.col("end"))
    differ = overlap & (pl.col("approval_date_right") != _APPROVAL)
    is_one_file = pl.col("file") == pl.col("file_right")
    apart = both.filter(pl.when(is_one_file).then("is_tape").otherwise(differ))
    month = pl.col("report_date").dt.month_start()
    reports = rows.drop_nulls("report_date").group_by(ID, "file", month).agg(pl.n_unique("program"))
    return pl.concat([apart[ID], reports.filter(_PROGRAM > 1)[ID]]).unique()


def _later_starts(rows: pl.DataFrame) -> pl.DataFrame:
    """A renewal has a new approval too, but it follows a balance with no break."""
    loan = (ID, "pool", pl.col("report_date").is_null())

    def before(values: pl.Expr) -> pl.Expr:
        return values.shift().over(loan)

    has_break = (_DAY - before(_DAY)).dt.total_days() > _LONGEST_STEP_DAYS
    is_gone = before(pl.col("is_cleared")) | (has_break & pl.col("report_date").is_not_null())
    is_approved_anew = (before(_APPROVAL) < _APPROVAL) & (
        before(_DAY).dt.month_start() <= _APPROVAL
    )
    highest = pl.col("balance").fill_null(0).cum_max().shift().over(loan)
    owes_more = before(pl.col("has_ended")) & has_break & (pl.col("balance") > highest)
    is_new = pl.when(_APPROVAL.is_null()).then(owes_more).otherwise(is_gone & is_approved_anew)
    since = pl.max_horizontal(_APPROVAL.fill_null(_DAY), before(_DAY).dt.offset_by("1d"))
    found = rows.sort("day", "file").with_columns(is_new=is_new, since=since).filter("is_new")
    # A tape and a history may each show the same start.
    return found.group_by(ID, "pool", _APPROVAL.fill_null(_DAY)).agg(pl.max("since"))


def _renamed(file: Source, names: pl.DataFrame) -> Source:
    if not file.rows_kept:
        return file
    day = next(name for name in _DAYS if name in file.columns)
    program = _PROGRAM if "program" in file.columns else pl.lit(None, pl.String)
    is_pooled = pl.col(ID).is_in(names.filter(pl.col("pool") != "")[ID].implode())
    # A tape's loan is known by its approval, which may lie in the month of the other's last report.
    when = pl.col(day).dt.month_end().dt.offset_by("1d") if day == "approval_date" else pl.col(day)
    own = (
        file.scan.join(names.lazy(), ID, "semi")
        .select(
            ID, "row_number", day=when, pool=pl.when(is_pooled).then(program).otherwise(pl.lit(""))
        )
        .collect()
        .sort("day")
        .join_asof(names, left_on="day", right_on="since", by=[ID, "pool"], check_sortedness=False)
    )
    for row in own.filter(pl.col("name").is_null()).sort("row_number").head(1).to_dicts():
        pools = " and ".join(names.filter(pl.col(ID) == row[ID])["pool"].unique().sort())
        raise UserError(
            f"{file.name}, row {row['row_number']}: the id {row[ID]} stands for a loan in each of "
            f"{pools}, and the row does not say which. Give the file a column program."
        )
    new = own.filter(pl.col("name") != pl.col(ID))
    name = pl.col("row_number").replace_strict(new["row_number"], new["name"], default=pl.col(ID))
    return file.with_rows(file.scan.with_columns(name.alias(ID))) if new.height else file
