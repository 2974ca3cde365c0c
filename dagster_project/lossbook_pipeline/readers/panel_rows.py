"""What the readers of periodic reports share: ids, periods, and one row a line and period."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import polars as pl

from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.cells.today import is_future
from lossbook_pipeline.readers.reading import Reading, Reason, among


@dataclass(frozen=True, eq=False, kw_only=True)
class PanelReading(Reading):
    """`spellings` has `row_number, plain, spelled` for the rows whose id was made plain.

    `shared_ids` are the plain ids that stand for two lines, whose own spellings were kept.
    """

    spellings: pl.LazyFrame
    shared_ids: frozenset[str]


def plain_id(text: pl.Expr) -> pl.Expr:
    """A number without what a spreadsheet adds or drops, so that files agree on it."""
    text = text.str.replace(r"""^(?:="(\d+)"|'(\d+))$""", "${1}${2}")
    is_grouped = text.str.contains(r"^[1-9]\d{0,2}([.,\s]\d{3})+$")
    digits = pl.when(is_grouped).then(text.str.replace_all(r"\D", "")).otherwise(text)
    return digits.str.replace(r"^0*(\d+)(?:[.,]0+)?$", "${1}")


def ids(table: Table, field: str) -> pl.Series:
    return pl.select(plain_id(pl.lit(spelled_ids(table, field)))).to_series()


def spelled_ids(table: Table, field: str) -> pl.Series:
    text = table.text(field)
    problem = "has lost digits in a spreadsheet. Save the column as text"
    is_rounded = text.str.contains(r"^\d[.,]\d+[eE]\+\d+$")
    table.reject(is_rounded, Reason.UNREADABLE, field, problem, quote=True)
    table.require(field)
    return text


def report_periods(table: Table, field: str, months: int) -> pl.Series:
    """The first day of the month or quarter that each row reports on."""
    periods = table.periods(field)
    wanted = "quarter" if months == 3 else "month"
    is_wider = ~periods["frequency"].is_in(["monthly", f"{wanted}ly"])
    table.reject(is_wider, Reason.UNREADABLE, field, f"is not a {wanted}. Give one", quote=True)
    start = periods["start"].dt.truncate(f"{months}mo")
    problem = "is in the future. Correct it"
    table.reject(is_future(start), Reason.UNREADABLE, field, problem, quote=True)
    return start


def states(table: Table, field: str = "state") -> pl.Series:
    """Postal codes, with null for all else."""
    codes, text = table.mapped(field, places.state_code), table.text(field)
    counts = Counter(dict(text.filter(table.is_kept).drop_nulls().value_counts().iter_rows()))
    if abroad := table.inferred(("abroad", field), counts, places.code_from_abroad):
        told = f"{abroad} is no US state, so none of these codes is read as one"
        table.warn(text.is_not_null(), field, f"{told}, and all follow the national economy")
        return codes.clear(len(codes))
    is_unread = codes.is_null() & text.str.contains(r"[^0.]")
    table.warn(is_unread, field, "this is not a state, and counts as missing")
    return codes


def one_row_each(
    table: Table, rows: pl.DataFrame, line: Sequence[str], keeps_spellings: bool = True
) -> Reading:
    """Finish a reading. A repeated row counts once, and rows that disagree are all left out."""
    key = [*line, "period_start"]
    spellings = _spellings(table, rows, line, keeps_spellings)
    shared_ids = _shared_ids(rows, spellings, line)
    rows = with_own_spellings(rows, line[-1], spellings.lazy(), shared_ids)
    repeated = rows.filter(pl.struct(key).is_duplicated())
    first = repeated.unique(pl.exclude("row_number"), keep="first", maintain_order=True)
    conflicts = repeated.join(first.filter(pl.struct(key).is_duplicated()), key, "semi")
    problem = "another row gives other values for the same id and period. Keep one"
    table.reject(table.among(conflicts), Reason.CONFLICT, None, problem)
    is_copy = table.among(repeated) & ~table.among(first)
    table.reject(is_copy, Reason.DUPLICATE, None, "it repeats an earlier row")
    reading = table.reading(rows)
    reading = reading.with_rows(rows.remove(among(reading.excluded)))
    return PanelReading(**vars(reading), spellings=spellings.lazy(), shared_ids=shared_ids)


def with_own_spellings(
    rows: pl.DataFrame, id_column: str, spellings: pl.LazyFrame, plain_ids: Collection[str]
) -> pl.DataFrame:
    """The rows, with those of the `plain_ids` spelled as in their file."""
    if not plain_ids:
        return rows
    own = spellings.filter(pl.col("plain").is_in(list(plain_ids))).drop("plain").collect()
    spelled = rows.join(own, "row_number", "left", maintain_order="left")
    return spelled.with_columns(pl.coalesce("spelled", id_column).alias(id_column)).drop("spelled")


def _spellings(
    table: Table, rows: pl.DataFrame, line: Sequence[str], keeps_spellings: bool
) -> pl.DataFrame:
    """A bank has one number however it is spelled, so only a book's lines have any."""
    text, plain = pl.col("text"), pl.col("plain")
    texts = table.kept(table.text(line[-1]).to_frame("text"))
    respelled = texts.filter(text != plain_id(text), keeps_spellings)
    return (
        rows.select("row_number", plain=line[-1])
        .join(respelled, "row_number")
        .unique("row_number")
        # A reader may have put a prefix before the id.
        .select("row_number", plain, spelled=plain.str.strip_suffix(plain_id(text)) + text)
    )


def _shared_ids(rows: pl.DataFrame, spellings: pl.DataFrame, line: Sequence[str]) -> frozenset[str]:
    """Two spellings in one period are two lines. One that takes over from another is not."""
    if spellings.is_empty():
        return frozenset()
    key = [*line, "period_start"]
    repeated = rows.select(*key, "row_number").filter(pl.struct(key).is_duplicated())
    counts = (
        repeated.join(spellings, "row_number", "left").group_by(key).agg(pl.n_unique("spelled"))
    )
    return frozenset(counts.filter(pl.col("spelled") > 1)[line[-1]])
