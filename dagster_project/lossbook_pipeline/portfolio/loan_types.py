"""Each line's type of loan, and from that its Basel class and its kind of collateral."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from lossbook.industry import loan_types
from lossbook.industry.knowledge import knowledge
from lossbook.lgd.collateral import kind_named
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import ReserveSettings, Settings

GUESSED = "a guess"


@dataclass(frozen=True, eq=False)
class LoanTypes:
    """Each mapping is by programme. `usual` has the type of one that nothing else tells."""

    stated: Mapping[str, str]
    published: Mapping[str, str]
    classes: Mapping[str, str]
    book_class: str
    usual: Mapping[str, str]

    @classmethod
    def of(cls, settings: Settings, book: Book, usual: Mapping[str, str]) -> "LoanTypes":
        lending = lending_of(book)
        classes = {**lending.classes, **settings.reserves.exposure_classes}
        book_class = lending.choices(settings).exposure_class
        return cls(settings.peers.loan_types, lending.loan_types, classes, book_class, usual)

    def applied(self, rows: pl.DataFrame) -> pl.DataFrame:
        """With `loan_type, type_source, exposure_class, collateral_kind`, from `program` and more.

        A guess sets no Basel class, and the class that every book has by default tells no type.
        """

        def each(name: str, meaning: Callable[[str], str | None]) -> pl.Expr:
            values = rows[name].drop_nulls().unique().to_list() if name in rows else []
            found = {value: meaning(value) for value in values}
            return _mapped(pl.col(name), found) if found else pl.lit(None, pl.String)

        is_default = self.book_class == ReserveSettings().exposure_class
        stated_class = pl.coalesce(
            each("exposure_class", str),
            each("program", self.classes.get),
            pl.lit(None if is_default else self.book_class, pl.String),
        )
        sources = {
            "the column loan_type": each("loan_type", loan_types.named_in),
            "the settings": each("program", self.stated.get),
            "the column call_code": each("call_code", loan_types.of_call_code),
            "the publisher": each("program", self.published.get),
            "its name": each("program", loan_types.named_in),
            "its Basel class": _mapped(stated_class, loan_types.OF_BASEL_CLASSES),
        }
        told = pl.coalesce(*sources.values())
        source = (pl.when(own.is_not_null()).then(pl.lit(name)) for name, own in sources.items())
        other = pl.lit(loan_types.OF_BASEL_CLASSES["corporate"])
        typed = rows.with_columns(
            loan_type=pl.coalesce(told, each("program", self.usual.get), other),
            type_source=pl.coalesce(*source, pl.lit(GUESSED)),
            exposure_class=pl.coalesce(
                stated_class, _mapped(told, loan_types.BASEL_CLASSES), pl.lit(self.book_class)
            ),
            collateral_kind=each("collateral_type", kind_named),
        )
        kinds: dict[str, str] = {
            name: knowledge(name).traits.collateral for name in loan_types.LOAN_TYPES
        }
        return typed.with_columns(
            pl.col("collateral_kind").fill_null(_mapped(pl.col("loan_type"), kinds))
        )


def _mapped(values: pl.Expr, meanings: Mapping[str, str | None]) -> pl.Expr:
    return values.replace_strict(dict(meanings), default=None, return_dtype=pl.String)
