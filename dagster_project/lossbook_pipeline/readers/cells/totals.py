"""Telling a total or a subtotal from a loan, a line, an account or a bank."""

from collections.abc import Sequence

import polars as pl

from lossbook_pipeline.readers.cells.numbers import decimal_evidence, parse_numbers, values_of

# The fields that name a row's subject, and that say which period it reports on.
_IDS = ("loan_id", "loan_number", "account_id", "bank_id", "certificate")
_PERIODS = ("report_date", "date", "month")
# A day that only one loan can have.
_OWN_DATE = "approval_date"

_TOTAL = r"(?:(?:grand|sub)[ _-]?)?totals?"
_OF_ALL = r"(?:all|portfolio|book|pool|overall|loans?|lines|facilities|accounts|banks|report)"
_AMOUNT = r"(?:amount|exposure|balance|outstanding|ead|general)"
_LABEL = (
    rf"(?:{_OF_ALL} )*{_TOTAL}(?: (?:{_OF_ALL}|{_AMOUNT}))*(?: ?[:(].*| (?:for|of|-) .*| \d+)?"
    rf"|(?:grand|sub)[ _-]?totals? .*|.* (?:grand|sub)[ _-]?totals?|all {_OF_ALL}"
    r"|sum|summe|gesamt|totale|totaal"
)
# Patterns for a row's cells joined by line breaks. Only a total is called by the first.
IS_LABELLED = rf"(?im)^[ *=-]*(?:{_LABEL})[ *=:.-]*$"
# In another column than the id, this may be a grade.
_IS_AVERAGE = r"(?i)^(?:weighted )?average:?$"
# "Total retail" and "Retail Total" may be totals, but "Total Wine" is a borrower.
MAY_BE_LABELLED = rf"(?im)^{_TOTAL} | {_TOTAL}:?$"
# Every row that either pattern matches has one of these, which are far quicker to look for.
HINT_OF_LABEL = r"(?i)tota|sum|gesamt|all "
_HAS_WORD = pl.col("_is_labelled") | pl.col("_may_be_labelled")


def find_totals(cells: pl.DataFrame, fields: Sequence[str]) -> tuple[pl.Series, pl.Series]:
    """The rows that are totals; and those that look like one, and cannot be shown to be.

    `cells` has the fields, and `_is_labelled` and `_may_be_labelled` from every column.
    """
    key, rows = id_field(fields), _with_suspects(cells, fields)
    if not rows["_is_suspect"].any():
        return rows["_is_suspect"], rows["_is_suspect"]
    rows = rows.with_columns(values_of(rows[field]) for field in fields)
    rows = _with_sums(rows, [field for field in fields if field not in (key, *_PERIODS)])
    rows = _with_gaps(rows, [field for field in fields if field != key])
    is_total = pl.col("_is_called_so") | _is_shown_to_be_total(rows, key)
    is_labelled = pl.col("_is_labelled")
    is_doubtful = ~is_total & pl.any_horizontal(
        is_labelled & (is_labelled.sum() == 1), _HAS_WORD & (pl.col("_summed") > 1)
    )
    judged = rows.select(
        total=is_total & pl.col("_is_suspect"), doubtful=is_doubtful & pl.col("_is_suspect")
    )
    return judged["total"], judged["doubtful"]


def told_by_sums(cells: pl.DataFrame, fields: Sequence[str]) -> pl.Series:
    """The numbers of the rows with an id that only the sums of a whole file can show to be totals.

    A row with no id is left out in any case.
    """
    key, rows = id_field(fields), _with_suspects(cells, fields)
    if key is None or not rows["_is_suspect"].any():
        return rows["row_number"].filter(rows["_is_suspect"])
    rows = rows.with_columns(values_of(rows[field]) for field in fields)
    return _with_gaps(rows, [field for field in fields if field != key]).filter(
        pl.col("_is_suspect") & ~pl.col("_is_called_so") & pl.col(key).is_not_null(),
        pl.col("_is_labelled") | (pl.col("_gaps") > 0) | pl.col(key).str.contains(MAY_BE_LABELLED),
    )["row_number"]


def _with_suspects(cells: pl.DataFrame, fields: Sequence[str]) -> pl.DataFrame:
    """`_is_suspect` for each row that may be a total, and `_is_called_so` where its id says so."""
    key = id_field(fields)
    if key is None and _OWN_DATE not in fields:
        return cells.with_columns(_is_suspect=False)
    cells = cells.with_columns(values_of(cells[key])) if key else cells
    name = pl.col(key) if key else pl.lit(None, pl.String)
    is_dated = pl.lit(False)
    if _OWN_DATE in fields:
        is_dated = pl.col(_OWN_DATE).str.contains(r"^\D{0,10}\d.*\d").fill_null(False)
    is_called_so = name.str.contains(f"{IS_LABELLED}|{_IS_AVERAGE}").fill_null(False)
    return cells.with_columns(_is_called_so=is_called_so).with_columns(
        _is_suspect=pl.col("_is_called_so") | (~is_dated & (_HAS_WORD | name.is_null()))
    )


def _is_shown_to_be_total(rows: pl.DataFrame, key: str | None) -> pl.Expr:
    """The less that a row's words say, the more its gaps and sums must."""
    gaps, summed = pl.col("_gaps"), pl.col("_summed")
    has_gaps, is_bare, is_sum = gaps > 0, gaps >= 0.5, summed > 0
    is_nameless = pl.col(key).is_null() if key else is_bare
    is_last = pl.int_range(pl.len()) == pl.len() - 1
    is_no_accident = is_last & (summed > 1)
    if key:
        is_no_accident |= ((summed > 1).all() & (pl.len() > 1)).over(key)
        # A bank with a full report in another period is a bank.
        is_bare &= is_nameless | has_gaps.all().over(key)
    return pl.any_horizontal(
        pl.col("_is_labelled") & (is_nameless | is_no_accident),
        _HAS_WORD & is_bare,
        _HAS_WORD & is_sum & (is_nameless | _names_a_group(rows, key)),
        _HAS_WORD & (summed > 1) & has_gaps,
        is_nameless & ((summed > 1) | (is_sum & is_last & has_gaps)),
    )


def id_field(fields: Sequence[str]) -> str | None:
    return next((field for field in _IDS if field in fields), None)


def _with_gaps(rows: pl.DataFrame, fields: Sequence[str]) -> pl.DataFrame:
    """`_gaps`: of the fields that nearly all other rows fill, the share that a row lacks."""
    others = rows.select(pl.col(fields).is_null().filter(~pl.col("_is_suspect")).mean())
    usual = [field for field in fields if others[field][0] is not None and others[field][0] < 0.1]
    gaps = pl.mean_horizontal(pl.col(usual).is_null()) if usual else pl.lit(0.0)
    return rows.with_columns(_gaps=gaps)


def _with_sums(rows: pl.DataFrame, fields: Sequence[str]) -> pl.DataFrame:
    """`_summed`: how many other rows add up to a suspect row's largest number.

    They are those since the last suspect, until the next, all above, all, or all of its period.
    """
    is_suspect = rows["_is_suspect"]
    suspects = rows.filter(is_suspect)
    numbers = {f: _numbers(rows[f]) for f in fields if _numbers(suspects[f]).is_not_null().any()}
    if not numbers:
        return rows.with_columns(_summed=0)
    periods = [field for field in _PERIODS if field in rows][:1]
    frame = rows.select(*periods, "_is_suspect", **numbers).with_columns(
        _next=is_suspect.cum_sum(),
        _last=is_suspect.cum_sum() - is_suspect,
        _largest=pl.max_horizontal(pl.lit(each).abs() for each in numbers.values()),
    )
    counts = []
    for field in numbers:
        value = pl.col(field)
        part = pl.when(pl.col("_is_suspect")).then(0.0).otherwise(value.fill_null(0))
        sums = [(part.cum_sum(), (part != 0).cum_sum()), (part.sum(), (part != 0).sum())]
        for group in ("_last", "_next", *periods):
            sums.append((part.sum().over(group), (part != 0).sum().over(group)))
        is_largest = value.abs() == pl.col("_largest")
        counts += [
            pl.when(is_largest & ((total - value).abs() <= 1e-4 * value.abs())).then(count)
            for total, count in sums
        ]
    return rows.with_columns(frame.select(_summed=pl.max_horizontal(counts).fill_null(0)))


def _numbers(text: pl.Series) -> pl.Series:
    evidence = decimal_evidence(text.head(1000))
    return parse_numbers(text, "," if evidence[","] > evidence["."] else ".")


def _names_a_group(rows: pl.DataFrame, key: str | None) -> pl.Expr:
    """Whether the id is "Retail Total", or "Total retail" where another row has that label."""
    if key is None:
        return pl.lit(False)
    texts = rows.select(pl.selectors.string())
    labels = pl.concat([each.unique() for each in texts]).str.to_lowercase()
    name = pl.col(key).str.to_lowercase()
    is_known = name.str.extract(rf"^{_TOTAL} (.+)").is_in(labels.implode())
    return (is_known | name.str.contains(rf" {_TOTAL}:?$")).fill_null(False)
