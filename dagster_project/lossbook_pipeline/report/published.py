"""What every page of the report, and the board pack, is told of the run that it shows."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lossbook_pipeline.portfolio.booked import Booked
from lossbook_pipeline.portfolio.headline import Headline
from lossbook_pipeline.report.names import title
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

Row = dict[str, Any]
WHOLE_BOOK = "segments/all.html"
# The run's lines, with their book's exchange rate.
LINES = """(
    from results.line_allowances join (
        select distinct as_of_date, book, exchange_rate from results.allowance
    ) using (as_of_date, book)
)"""
# What one of those lines adds to the loans, in the lender's currency.
OWED = "coalesce(amortised_cost, balance) * exchange_rate"
_IDS = """
    select distinct id from (
        select unnest([line_id, borrower_id]) as id from results.line_allowances
    ) where id in (select unnest(?::varchar[]))
"""
# Shorter ones could as well be a count, a year or a word.
_LIKE_AN_ID = re.compile(r"(?<![\w,.-])(?=[\w/-]*\d)\w[\w/-]{3,}\w(?![\w-]|[,.]\d)")
# What a message quotes of a file's cell, or of a loan that is in no table.
_QUOTED = re.compile(r'(row \d+, column [^:]*: |such as the loan )"[^"]*"')


@dataclass(frozen=True)
class Segment:
    """A programme of a book. `page` is its address from the report's top folder."""

    book: str
    program: str
    label: str
    page: str

    @property
    def key(self) -> tuple[str, str]:
        return self.book, self.program


class Published:
    def __init__(self, warehouse: Warehouse) -> None:
        self.warehouse, self.headline = warehouse, Headline.read(warehouse.connection)
        self.run = self.rows("from audit.runs order by run_number desc limit 1")[0]
        self.settings = Settings.model_validate_json(self.run["settings"])

    def rows(self, query: str, *parameters: object) -> list[Row]:
        return records(self.warehouse, query, *parameters)

    @property
    def booked(self) -> Booked:
        """Only a run that has one may ask."""
        assert self.headline.booked
        return self.headline.booked

    @cached_property
    def rates(self) -> dict[str, float]:
        if not self.headline.booked:
            return {}
        return dict(self.booked.segments.select("book", "exchange_rate").rows())

    @property
    def is_partial(self) -> bool:
        return any(" (" in book for book in self.rates)

    def converted(self, rows: list[Row], *amounts: str) -> list[Row]:
        """Rows of a `book`, with those amounts in the lender's currency at today's rates."""
        rates = self.rates
        return [
            row | {name: row[name] and row[name] * rates.get(row["book"], 1) for name in amounts}
            for row in rows
        ]

    @cached_property
    def segments(self) -> list[Segment]:
        """The largest come first."""
        if not self.headline.booked:
            return []
        rows = self.booked.segments.to_dicts()
        rows.sort(key=lambda row: (-row["balance"] * row["exchange_rate"], row["program"]))
        keys = list(dict.fromkeys((row["book"], row["program"]) for row in rows))
        labels = [title(program) for _, program in keys]
        found: list[Segment] = []
        for (book, program), label in zip(keys, labels, strict=True):
            label = f"{label} ({title(book)})" if labels.count(label) > 1 else label
            name = "-".join(re.findall(r"[a-z0-9]+", label.lower()))[:60] or "segment"
            taken = {WHOLE_BOOK, *(each.page for each in found)}
            pages = (f"segments/{name}{f'-{n}' * (n > 1)}.html" for n in range(1, len(keys) + 2))
            found.append(Segment(book, program, label, next(p for p in pages if p not in taken)))
        return found

    @cached_property
    def findings(self) -> list[Row]:
        """Their `message` names no loan or borrower, since it is passed round. `whole` may."""
        rows = self.rows("from audit.findings order by step != 'models', step, position")
        seen = [word for row in rows for word in _LIKE_AN_ID.findall(row["message"])]
        ids = {row["id"] for row in self.rows(_IDS, seen)} if seen else set()

        def unnamed(text: str) -> str:
            text = _QUOTED.sub(r"\1[not shown]", text)
            return _LIKE_AN_ID.sub(lambda found: "[a loan]" if found[0] in ids else found[0], text)

        for row in rows:
            row |= {"message": unnamed(row["message"]), "whole": row["message"]}
        return [row | {"is_naming": row["message"] != row["whole"]} for row in rows]

    @property
    def warnings(self) -> list[str]:
        return [row["message"] for row in self.findings if row["severity"] == "warning"]

    @property
    def notes(self) -> list[str]:
        """What is said of several programmes is said once. A CECL lender is spared the stages."""
        whose: dict[str, list[str]] = {}
        for text in (row["message"] for row in self.findings if row["severity"] == "note"):
            if "IFRS 9 stages" not in text or self.shows("ifrs9"):
                found = re.fullmatch(r"Programme (.*?): (.*)", text, re.DOTALL)
                whose.setdefault(found[2] if found else text, []).extend(
                    [found[1]] if found else []
                )
        return [
            f"Programme{'s' * (len(names) > 1)} {', '.join(names)}: {text}" if names else text
            for text, names in whose.items()
        ]

    def shows(self, topic: str) -> bool:
        """IFRS 9's stages and Basel's IRB go with that standard, and tranches with stated ones."""
        if topic in self.settings.report.show:
            return True
        if topic == "tranches":
            return self.settings.simulation.tranches != Settings().simulation.tranches
        return self.settings.allowance.standard == "ifrs9"


def records(warehouse: Warehouse, query: str, *parameters: object) -> list[Row]:
    cursor = warehouse.connection.execute(query, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]
