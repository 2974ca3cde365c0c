"""A sheet with a known header: typed columns, and a record of each row that fails."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import NoReturn

import polars as pl
from polars.datatypes import DataTypeClass

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.readers.cells import conventions, currencies
from lossbook_pipeline.readers.cells.columns import load_cells, locate
from lossbook_pipeline.readers.cells.date_cells import days_of, periods_of, without_times
from lossbook_pipeline.readers.cells.dates import DateOrder
from lossbook_pipeline.readers.cells.measures import (
    Measure,
    UnclearUnitError,
    is_amount,
    measure_of,
)
from lossbook_pipeline.readers.cells.numbers import DecimalMark, decimal_evidence, values_of
from lossbook_pipeline.readers.cells.totals import find_totals, id_field, told_by_sums
from lossbook_pipeline.readers.files.evidence import Answer, Counts
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import EXCLUDED_SCHEMA, Reading, Reason, Rows, row_count
from lossbook_pipeline.settings import InputSettings

__all__ = ["FoundElsewhere", "NeedsWholeFile", "Table", "locate"]


class FoundElsewhere(UserError):
    """A file is refused for a value that is in another of its chunks."""


class NeedsWholeFile(Exception):
    """A chunk cannot be judged by itself. The message is for a file that is too large to hold."""


class Table:
    """The rows under `header_row`, holding only the columns in `positions`.

    `labels` name the columns where that row does not: the header is stacked, or there is none.
    With `is_ragged`, rows may have any width, and the caller must `reject_short` ones.

    A field that the sheet lacks reads as all null. A row keeps the first reason that it is
    rejected for. Empty rows are not rows.
    """

    def __init__(
        self,
        sheet: Sheet,
        header_row: int,
        positions: Mapping[str, int],
        settings: InputSettings,
        labels: Mapping[str, str] | None = None,
        is_ragged: bool = False,
    ) -> None:
        # A bank's items are used in ratios, so their currency and a shared scale change nothing.
        self._amounts = [] if "bank_id" in positions else list(filter(is_amount, positions))
        if self._amounts and not labels:
            named = locate(sheet, header_row, {"currency": currencies.CURRENCY_HEADERS})
            positions = {**positions, **({} if "currency" in positions else named)}
        self.name = sheet.name
        self.findings: list[Finding] = []
        self._sheet, self._positions, self._settings = sheet, positions, settings
        self._title = " ".join(chain.from_iterable(sheet.head[: max(header_row, 0)]))
        self._header_place = f"{sheet.name}, row {header_row + 1}"
        # Publishers' files have commas or typed cells, and a decimal point unless they show not.
        self._is_locally_saved = sheet.delimiter not in (",", None)
        self._required: set[str] = set()
        self._is_undated: dict[str, pl.Series] = {}
        self._rejected = [EXCLUDED_SCHEMA.to_frame()]
        header = [] if labels else sheet.head[header_row]
        self._labels = labels or {field: header[index] for field, index in positions.items()}
        self._cells = load_cells(sheet, header_row + 1, positions, len(header))
        self._values: dict[str, pl.Series] = {}
        self._is_rejected = pl.repeat(False, self._cells.height, eager=True)
        self._needed = max(positions.values()) + 1
        if not is_ragged:
            self._reject_malformed(header, positions)
        if sheet.encoding == "cp1252" and not settings.encoding:
            self._note_accents()

    def has(self, field: str) -> bool:
        return field in self._labels

    def label(self, field: str) -> str:
        """The field's header, as the file has it."""
        return self._labels.get(field, field)

    def text(self, field: str) -> pl.Series:
        """Trimmed text, with null for the usual marks of no value."""
        if field not in self._values:
            self._values[field] = (
                values_of(self._cells[field])
                if self.has(field)
                else pl.repeat(None, self._cells.height, dtype=pl.String, eager=True)
            )
        return self._values[field].clone()

    def inferred(
        self, question: Hashable, counts: Counts, rule: Callable[[Counts], Answer]
    ) -> Answer:
        """What `rule` makes of the `counts` of the whole file, of which this may be one chunk."""
        evidence = self._sheet.evidence
        return evidence.infer(question, counts, rule) if evidence else rule(counts)

    def counted(self, question: Hashable, rule: Callable[..., bool], *marks: pl.Series) -> bool:
        """What `rule` says of how many of the file's rows have each of the `marks`."""
        counts = Counter({at: int(each.sum()) for at, each in enumerate(marks)})
        return self.inferred(question, counts, partial(conventions.by_counts, rule, len(marks)))

    def blank(self, fields: Iterable[str], pattern: str) -> None:
        """Empty the cells that match, for a layout with its own marks of no value."""
        cells = pl.col([field for field in fields if self.has(field)])
        emptied = pl.when(~cells.str.contains(pattern)).then(cells).otherwise(pl.lit(""))
        self._cells = self._cells.with_columns(emptied)
        self._values.clear()

    def mapped(
        self,
        field: str,
        convert: Callable[[str], object],
        dtype: pl.DataType | DataTypeClass = pl.String,
    ) -> pl.Series:
        """`convert` applied once to each distinct value."""
        text = self.text(field)
        distinct = text.drop_nulls().unique()
        converted = pl.Series("value", [convert(each) for each in distinct], dtype=dtype)
        if distinct.is_empty():
            return converted.clear(len(text))
        lookup = pl.DataFrame([distinct.alias("text"), converted])
        joined = text.to_frame("text").join(lookup, on="text", how="left", maintain_order="left")
        return joined["value"]

    def categories(self, field: str, usual: Iterable[str] = ()) -> pl.Series:
        """Labels, of which those that differ only in case take the `usual` or first spelling."""
        labels = Counter(self.text(field).drop_nulls().unique(maintain_order=True).to_list())
        spellings = self.inferred(
            ("spellings", field), labels, partial(conventions.spellings, tuple(usual))
        )
        return self.mapped(field, spellings.__getitem__)

    def numbers(self, *fields: str, percent: Mapping[str, float] | None = None) -> pl.DataFrame:
        """The fields as floats, under the one decimal mark that they show between them.

        `percent` gives the fields that may be in percent, and what such a value is multiplied by.
        A unit in a header or a cell is applied once. A field with `months` or `days` in its name
        comes in that unit.
        """
        measures = self._measures(fields, percent or {})
        is_plain = all(m.is_plain for m in measures.values()) and not self._exchange_rates
        if fields and all(map(self.has, fields)) and is_plain:
            cells = self._cells.select(fields)
            is_whole = pl.all().str.contains("^(-?[0-9]{1,30})?$").all()
            are_whole = pl.Series(cells.filter(self.is_kept).select(is_whole).row(0))
            if not self.counted(("not whole", fields), bool, ~are_whole):
                return cells.cast(pl.Float64, strict=False)
        mark = self._settle_decimal_mark(fields)
        columns = {}
        for field, measure in measures.items():
            text = self.text(field)
            is_fraction = self._stored_as_fraction(field) if measure.is_in_percent else False
            columns[field] = self._converted(field, measure.parse(text, mark, is_fraction))
            remedy = f"is not a number. Write it like 1234{mark}56, or leave it empty"
            self.reject_unread(field, columns[field], remedy)
        return pl.DataFrame(columns)

    def optional_number(self, field: str, consequence: str) -> pl.Series:
        """As `numbers`, but a row whose cell cannot be read is kept, with a warning."""
        if not self.has(field):
            return self.text(field).cast(pl.Float64)
        measure = measure_of(field, self.label(field), None)
        values = measure.parse(self.text(field), self._settle_decimal_mark([field]), False)
        is_unread = values.is_null() & self.text(field).is_not_null()
        self.warn(is_unread, field, f"this is not a number, and {consequence}")
        return self._converted(field, values)

    def lenient_numbers(self, field: str, beside: Sequence[str] = ()) -> pl.Series:
        """Null where a cell cannot be read. The fields `beside` help to show the mark and scale."""
        fields = list(dict.fromkeys([field, *beside]))
        measure = self._measures(fields, {})[field]
        values = measure.parse(self.text(field), self._settle_decimal_mark(fields), False)
        return self._converted(field, values)

    def lenient_dates(self, field: str, approval: pl.Series, usual: DateOrder | None) -> pl.Series:
        """Null where a cell cannot be read. A month that holds the `approval` is not before it."""
        beside = "approval_date" if self.has("approval_date") else "report_date"
        periods = self._periods([field], usual, beside, has_stand_ins=True)[field]
        return days_of(periods, approval, is_end=False)

    def is_given(self, field: str) -> pl.Series:
        """Which cells hold more than a mark for no value, or for no date."""
        is_given = self.text(field).is_not_null()
        return is_given & ~self._is_undated[field] if field in self._is_undated else is_given

    def dates(
        self, *fields: str, usual: DateOrder | None = None, beside: str | None = None
    ) -> pl.DataFrame:
        """The fields as dates. `usual` is the publisher's order, for a file that shows none.

        The field `beside` helps to show the order. A placeholder for no date is null.

        A month or quarter stands for its first day, and in `as_of_date` and `report_date` for
        its last. One that holds the first field's day is not put before that day.
        """
        columns: dict[str, pl.Series] = {}
        for field, periods in self._periods(fields, usual, beside, has_stand_ins=True).items():
            is_end = field in ("as_of_date", "report_date")
            columns[field] = days_of(periods, columns.get(fields[0]), is_end)
            self._reject_undated(field, columns[field], "2009-10-31 or 2009-10")
        return pl.DataFrame(columns)

    def periods(
        self,
        field: str,
        usual: DateOrder | None = None,
        beside: str | None = None,
        is_required: bool = True,
    ) -> pl.DataFrame:
        """A field as `start, frequency`; the frequency is null for a plain date."""
        periods = self._periods([field], usual, beside, has_stand_ins=not is_required)[field]
        if is_required:
            self._required.add(field)
        self._reject_undated(field, periods["start"], "2009-10-31, 2009-10, 2009 Q4 or 2009")
        return periods

    def require(self, *fields: str) -> None:
        self._required.update(fields)
        for field in fields:
            self.reject(
                self.text(field).is_null(), Reason.MISSING, field, "it is empty. Fill it in"
            )
            if field in self._is_undated:
                problem = "stands for no date. Fill in the date"
                self.reject(self._is_undated[field], Reason.MISSING, field, problem, quote=True)

    def reject_short(self) -> None:
        detail = f"it has under the {self._needed} cells in use. Download the file again"
        self.reject(self._cells["_width"] < self._needed, Reason.WRONG_WIDTH, None, detail)

    def reject_unread(self, field: str, values: pl.Series, problem: str) -> None:
        """Reject the rows where the field has text and `values` has nothing."""
        is_unread = self.text(field).is_not_null() & values.is_null()
        self.reject(is_unread, Reason.UNREADABLE, field, problem, quote=True)

    def reject(
        self, where: pl.Series, reason: Reason, field: str | None, detail: str, quote: bool = False
    ) -> None:
        """Leave rows out. With `quote`, the detail begins with the field's value."""
        where = where.fill_null(False) & ~self._is_rejected
        if not where.any():
            return
        self._is_rejected |= where
        words = pl.lit(f"{detail}.")
        if quote and field:
            value = self._cells[field].filter(where).str.slice(0, 60)
            words = pl.concat_str(pl.lit('"'), value, pl.lit('" '), words)
        self._rejected.append(
            self._cells.filter(where).select(
                "row_number",
                column_name=pl.lit(field and self.label(field), pl.String),
                reason=pl.lit(reason.value),
                detail=words,
            )
        )

    def warn(
        self, where: pl.Series, field: str, message: str, kind: Callable[[str], Finding] = warning
    ) -> None:
        """Warn of rows that are kept, with their count and the first of them."""
        rows = self._cells.filter(where.fill_null(False) & ~self._is_rejected)["row_number"]
        if len(rows):
            place = f"{self.name}, row {rows[0]}, column {self.label(field)}"
            self.findings.append(kind(f"{place}: {message} ({row_count(len(rows))})"))

    def stop(self, where: pl.Series, field: str, problem: str) -> NoReturn:
        """Refuse the file, quoting the field's first value that matches."""
        if self._sheet.evidence and not where.any():
            raise FoundElsewhere(f"{self.name}, column {self.label(field)}: a value {problem}")
        row = self._cells.filter(where).row(0, named=True)
        place = f"{self.name}, row {row['row_number']}, column {self.label(field)}"
        raise UserError(f'{place}: "{row[field]}" {problem}')

    @property
    def is_kept(self) -> pl.Series:
        return ~self._is_rejected

    def kept(self, *columns: pl.DataFrame) -> pl.DataFrame:
        """The rows of `columns` not rejected so far, with their `row_number`."""
        return self.numbered(*columns).filter(self.is_kept)

    def numbered(self, *columns: pl.DataFrame) -> pl.DataFrame:
        return pl.concat([*columns, self._cells.select("row_number")], how="horizontal")

    def among(self, rows: pl.DataFrame) -> pl.Series:
        """Which of the table's rows appear in `rows`, by `row_number`."""
        return self._cells["row_number"].is_in(rows["row_number"].implode())

    def reading(self, rows: pl.DataFrame) -> Reading:
        kept, rejected = Rows(rows.lazy()), pl.concat(self._rejected).sort("row_number").lazy()
        found = tuple(self.findings), self._currencies[1]
        return Reading(self.name, self._cells.height, kept, rejected, *found)

    def _reject_malformed(self, header: list[str], positions: Mapping[str, int]) -> None:
        cells = self._cells
        if cells.is_empty():
            return
        if header:
            is_header = pl.all_horizontal(pl.col(f) == header[at] for f, at in positions.items())
            is_repeated = cells.select(is_header).to_series()
            self.reject(is_repeated, Reason.NOT_DATA, None, "it repeats the header")
        self._reject_totals()
        self._reject_footnotes()
        # Some programs end every row, but not the header, with a delimiter.
        counts = Counter(dict(cells["_width"].filter(self.is_kept).value_counts().iter_rows()))
        usual = self.inferred("width", counts, conventions.most_usual) or len(header)
        named = [at for at, cell in enumerate(header) if cell] if header else [usual - 1]
        needed = max(*positions.values(), *named) + 1
        widths = {len(header), needed, usual} if usual >= needed else {len(header), needed}
        is_wrong = ~cells["_width"].is_in(widths) | (cells["_is_overfull"] & bool(header))
        detail = (
            f"it does not have the {needed} cells of the header. "
            "Put quotes around a value that holds the delimiter, or complete the row"
        )
        self.reject(is_wrong, Reason.WRONG_WIDTH, None, detail)

    def _reject_footnotes(self) -> None:
        numbers = self._cells["row_number"]
        data = numbers.filter(~(self._cells["_is_prose"] | self._is_rejected))
        span = (data[-1] if len(data) else 0, numbers[-1])
        if self.inferred("footnotes", Counter([span]), conventions.ends_in_notes)[span]:
            self.reject(numbers > span[0], Reason.NOT_DATA, None, "it is a footnote")

    def _reject_totals(self) -> None:
        fields = list(self._positions)
        undecided = (
            told_by_sums(self._cells.filter(self.is_kept), fields) if self._sheet.evidence else ()
        )
        for row in undecided[:1]:
            raise NeedsWholeFile(
                f"{self.name}, row {row}: it may be a total, and the file is too large to check it "
                "against the other rows. Delete it if it is one; if not, split the file by month."
            )
        is_total, is_doubtful = find_totals(self._cells, fields)
        self.reject(is_total, Reason.NOT_DATA, None, "it is a total of other rows")
        told = "this looks like a total, but is kept. If it is one, delete the row"
        self.warn(is_doubtful, id_field(fields) or fields[0], told)

    def _note_accents(self) -> None:
        """A few words of another script pass for Western European, and only the user can tell."""
        told = (
            "the file is not Unicode, so this is read as Western European. If it is garbled, save "
            'the file as UTF-8, or set encoding = "cp1251" or the like under [inputs]'
        )
        for field, label in self._labels.items():
            if not label.isascii():
                self.findings.append(note(f"{self._header_place}, column {label}: {told}."))
            self.warn(self._cells[field].str.contains(r"[\p{L}--\p{ASCII}]"), field, told, note)

    def _measures(self, fields: Sequence[str], percent: Mapping[str, float]) -> dict[str, Measure]:
        try:
            measures = {f: measure_of(f, self.label(f), percent.get(f)) for f in fields}
        except UnclearUnitError as error:
            raise UserError(f"{self._header_place}, {error}") from None
        labels = {field: self.label(field) for field in fields if self.has(field)}
        filled = Counter(field for field in labels if (self._cells[field] != "").any())
        rule = partial(conventions.scales, labels, measures, self._title if self._amounts else "")
        told, is_refused = self.inferred(("scales", *fields), filled, rule)
        if is_refused:
            raise UserError(f"{self._header_place}, {told}")
        if told:
            self.findings.append(warning(f"{self._header_place}, {told}"))
        return measures

    @cached_property
    def _currencies(self) -> tuple[dict[str, pl.Series], frozenset[str]]:
        """Each amount's, by field, and all that the file names."""
        of_rows = self.text("currency") if self.has("currency") else None
        found = {
            field: codes.set(~self.is_kept, None)
            for field in self._amounts
            if (codes := currencies.currencies_of(self.text(field), self.label(field), of_rows))
            is not None
        }
        named = Counter(code for codes in found.values() for code in codes.drop_nulls().unique())
        return found, self.inferred("currencies", named, frozenset)

    @cached_property
    def _exchange_rates(self) -> dict[str, pl.Series]:
        """By field. An amount that names no currency is in the lender's own."""
        found, named = self._currencies
        rates = self._settings.exchange_rates if named else {}
        if lacking := currencies.unconverted(named, rates):
            problem = f"is in {lacking[-1]}. {currencies.remedy(named, rates)}"
            field = max(found, key=lambda each: bool((found[each] == lacking[-1]).any()))
            self.stop(found[field] == lacking[-1], field, problem)
        known = {**rates, currencies.DOLLAR: currencies.dollar_rate(rates)}
        return {
            field: codes.replace_strict(known, default=1.0, return_dtype=pl.Float64).fill_null(1)
            for field, codes in (found.items() if rates else ())
        }

    def _converted(self, field: str, values: pl.Series) -> pl.Series:
        rates = self._exchange_rates.get(field)
        return values if rates is None else (values * rates).round(6)

    def _stored_as_fraction(self, field: str) -> pl.Series:
        """Which cells a workbook shows in percent."""
        rows = self._sheet.percent_rows(self._positions[field])
        if rows is None and not (self.text(field).cast(pl.Float64, strict=False) > 1).any():
            raise UserError(
                f"{self._header_place}, column {self.label(field)}: this kind of workbook does not "
                "show whether 0.05 is 5% or 0.05%. Save it as xlsx or CSV."
            )
        return self._cells["row_number"].is_in(rows or [])

    def _texts(self, fields: Iterable[str]) -> pl.Series:
        return pl.concat([self.text(field).filter(self.is_kept).drop_nulls() for field in fields])

    def _settle_decimal_mark(self, fields: Sequence[str]) -> DecimalMark:
        if self._settings.decimal_mark and self._is_locally_saved:
            return self._settings.decimal_mark
        usual = None if self._is_locally_saved else self._settings.decimal_mark or "."
        evidence = Counter(decimal_evidence(self._texts(fields)))
        if mark := self.inferred(
            ("mark", *fields), evidence, partial(conventions.decimal_mark, usual)
        ):
            return mark
        for field in fields:
            is_ambiguous = self.text(field).str.contains(r"\d[.,]\d") & self.is_kept
            if is_ambiguous.any():
                self.stop(
                    is_ambiguous,
                    field,
                    "could have a decimal mark or a thousands mark. "
                    'Set decimal_mark = "." or "," under [inputs] in lossbook.toml.',
                )
        return "."

    def _periods(
        self,
        fields: Sequence[str],
        usual: DateOrder | None,
        beside: str | None,
        has_stand_ins: bool,
    ) -> dict[str, pl.DataFrame]:
        """Each field as `start, frequency`."""
        helping = [beside] if beside else []
        texts = {field: without_times(self.text(field)) for field in (*fields, *helping)}
        distinct = Counter(
            (field, each)
            for field, text in texts.items()
            for each in text.filter(self.is_kept).drop_nulls().unique(maintain_order=True).to_list()
        )
        rule = partial(
            conventions.date_meanings, fields, helping, self._settings, usual, has_stand_ins
        )
        meanings = self.inferred(("dates", *texts), distinct, rule)
        if isinstance(meanings, tuple):
            field, text, problem = meanings
            self.stop((texts[field] == text) & self.is_kept, field, problem)
        columns = {}
        for field in fields:
            dated = {text: each for (own, text), each in meanings.items() if own == field}
            columns[field] = periods_of(texts[field], dated)
            self._is_undated[field] = columns[field].drop_in_place("is_undated")
        return columns

    def _reject_undated(self, field: str, days: pl.Series, examples: str) -> None:
        is_unread = self.text(field).is_not_null() & days.is_null() & ~self._is_undated[field]
        problem = f"is not a date. Write it like {examples}, or set date_formats under [inputs]"
        self.reject(is_unread, Reason.UNREADABLE, field, problem, quote=True)
        if field in self._required:
            self.require(field)
